package diameter

import (
	"context"
	"fmt"
)

// Dial connects to a peer over Config.Transport and exchanges capabilities; ctx
// bounds only that. If the peer refuses the CER, the error wraps an *Error with
// its result and Error-Message.
func Dial(ctx context.Context, address string, config Config) (*Conn, error) {
	n, err := newNode(config)
	if err != nil {
		return nil, err
	}
	c, err := n.dial(ctx, config.Transport, address, "")
	if err != nil {
		n.cancel()
		return nil, err
	}
	go func() {
		defer n.cancel()
		c.run()
	}()
	return c, nil
}

// dial returns a connection that is ready to run. Unless host is empty, the
// peer must be that host.
func (n *node) dial(ctx context.Context, transport Transport, address, host string) (*Conn, error) {
	socket, err := transport.dial(ctx, address)
	if err != nil {
		return nil, err
	}
	c := newConn(n, socket)
	stop := context.AfterFunc(ctx, func() { c.abort(ctx.Err()) })
	err = c.sendCER(ctx, host)
	if !stop() {
		err = ctx.Err()
	}
	if err != nil {
		c.abort(err)
		return nil, fmt.Errorf("capabilities exchange with %s: %w", address, err)
	}
	return c, nil
}
