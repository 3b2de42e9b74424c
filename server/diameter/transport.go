package diameter

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/netip"
	"path"
	"strings"

	"pghss/server/sctp"
)

// payloadProtocol marks SCTP chunks as Diameter in clear text (RFC 6733 clause 2.1.1).
const payloadProtocol = 46

var errDTLS = errors.New("TLS over SCTP (DTLS) is not supported")

// Transport is what carries Diameter (RFC 6733 clause 2.1). The zero Transport is plain TCP.
type Transport struct {
	SCTP bool
	// TLS, if set, gives the configuration of each listener or dialled connection.
	TLS func() *tls.Config
}

func (t Transport) String() string {
	switch {
	case t.SCTP:
		return "sctp"
	case t.TLS != nil:
		return "tls"
	default:
		return "tcp"
	}
}

// WithPort adds the transport's usual port to an address that names none.
func (t Transport) WithPort(address string) string {
	others, last := path.Split(address) // of a multi-homed endpoint
	if _, _, err := net.SplitHostPort(last); err == nil {
		return address
	}
	return others + net.JoinHostPort(strings.Trim(last, "[]"), defaultPort(t.TLS != nil))
}

func defaultPort(secure bool) string {
	if secure {
		return "5658"
	}
	return "3868"
}

// Listen returns a listener for [Server.Serve]. For the addresses of SCTP, see package sctp.
func (t Transport) Listen(ctx context.Context, address string) (net.Listener, error) {
	switch {
	case t.SCTP && t.TLS != nil:
		return nil, errDTLS
	case t.SCTP:
		return sctp.Listen(ctx, address, payloadProtocol)
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil || t.TLS == nil {
		return listener, err
	}
	return tls.NewListener(listener, t.TLS()), nil
}

func (t Transport) dial(ctx context.Context, address string) (net.Conn, error) {
	switch {
	case t.SCTP && t.TLS != nil:
		return nil, errDTLS
	case t.SCTP:
		return sctp.Dial(ctx, address, payloadProtocol)
	case t.TLS != nil:
		return (&tls.Dialer{Config: t.TLS()}).DialContext(ctx, "tcp", address)
	default:
		return new(net.Dialer).DialContext(ctx, "tcp", address)
	}
}

// messageWriter gives each Diameter message of a write an SCTP message of its
// own, because peers take the one for the other.
type messageWriter struct{ net.Conn }

func (w messageWriter) Write(batch []byte) (written int, err error) {
	for written < len(batch) && err == nil {
		var n int
		n, err = w.Conn.Write(batch[written:][:uint24(batch[written:])])
		written += n
	}
	return written, err
}

// suit fits w to its socket's transport.
func (w *writer) suit() {
	w.longest = maxMessageLength
	if association, ok := w.socket.(*sctp.Conn); ok {
		w.socket, w.longest = messageWriter{association}, min(w.longest, association.MaxMessage)
	}
}

// localAddrs returns our Host-IP-Addresses (RFC 6733 clause 5.3.1).
func (c *Conn) localAddrs() []netip.Addr {
	if association, ok := c.socket.(*sctp.Conn); ok {
		return association.LocalAddrs
	}
	return []netip.Addr{addrPort(c.socket.LocalAddr()).Addr()}
}

// closeWrite ends our half of the stream, and reports whether the peer's half
// is worth waiting for.
func (c *Conn) closeWrite(awaitingAnswers bool) bool {
	switch socket := c.socket.(type) {
	case *sctp.Conn:
		// A shutdown would stop those answers too.
		return awaitingAnswers || socket.Shutdown() == nil
	case interface{ CloseWrite() error }:
		return socket.CloseWrite() == nil
	default:
		return false
	}
}

// closeSocket never blocks, which the Close of TLS may: that writes an alert.
func (c *Conn) closeSocket() {
	socket := c.socket
	if secure, ok := socket.(*tls.Conn); ok {
		socket = secure.NetConn()
	}
	_ = socket.Close() // nothing can be done about a failure
}
