package diameter

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net"
	"slices"
	"time"
)

func (c *Conn) isSecure() bool {
	_, ok := c.socket.(*tls.Conn)
	return ok
}

// handshake sets up TLS on an accepted connection that has it, within the time for the CER.
func (c *Conn) handshake() error {
	secure, ok := c.socket.(*tls.Conn)
	if !ok {
		return nil
	}
	if err := secure.SetDeadline(c.since.Add(c.node.Limits.CERTimeout)); err != nil {
		return err
	}
	err := secure.HandshakeContext(c.node.ctx)
	if err == nil {
		return nil
	}
	// A TLS 1.3 client has sent its CER by now. Closing with that unread would
	// reset the connection, and lose the alert that tells it what is wrong.
	if raw, ok := secure.NetConn().(*net.TCPConn); ok && raw.CloseWrite() == nil && raw.SetDeadline(time.Now().Add(linger)) == nil {
		_, _ = io.Copy(io.Discard, raw) // until the stream ends, however it ends
	}
	return fmt.Errorf("TLS handshake: %w", err)
}

// checkCertificate holds a peer that showed a certificate to the names in it,
// and to its lifetime (RFC 6733 clause 13.1).
func (c *Conn) checkCertificate(host string) *Error {
	secure, ok := c.socket.(*tls.Conn)
	if !ok {
		return nil
	}
	chains := secure.ConnectionState().VerifiedChains
	if len(chains) == 0 {
		return nil
	}
	if err := chains[0][0].VerifyHostname(host); err != nil {
		return Errorf(UnknownPeer, "the TLS certificate must name the Origin-Host %s: %v", host, err)
	}
	hasExpired := func(certificate *x509.Certificate) bool { return time.Now().After(certificate.NotAfter) }
	if !slices.ContainsFunc(chains, func(chain []*x509.Certificate) bool { return !slices.ContainsFunc(chain, hasExpired) }) {
		return Errorf(UnknownPeer, "the TLS certificate of %s has expired; reconnect with a new one", host)
	}
	return nil
}
