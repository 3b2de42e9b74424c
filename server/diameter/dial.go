package diameter

import (
	"context"
	"fmt"
	"net"
)

// Dial connects to a peer over TCP and exchanges capabilities; ctx bounds only
// that. If the peer refuses the CER, the error wraps an *Error with its result
// and Error-Message.
func Dial(ctx context.Context, address string, config Config) (*Conn, error) {
	n, err := newNode(config)
	if err != nil {
		return nil, err
	}
	socket, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		n.cancel()
		return nil, err
	}
	c := newConn(n, socket)
	stop := context.AfterFunc(ctx, func() { c.abort(ctx.Err()) })
	err = c.sendCER(ctx)
	if !stop() {
		err = ctx.Err()
	}
	if err != nil {
		c.abort(err)
		n.cancel()
		return nil, fmt.Errorf("capabilities exchange with %s: %w", address, err)
	}
	go func() {
		defer n.cancel()
		c.run()
	}()
	return c, nil
}
