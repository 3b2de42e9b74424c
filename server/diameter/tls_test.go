package diameter_test

import (
	"crypto/tls"
	"testing"
	"time"

	"pghss/server/certificates/certificatestest"
	"pghss/server/diameter"
)

func TestStalledHandshakeIsCutOff(t *testing.T) {
	t.Parallel()
	server := startServer(t, echoData, withLimits(diameter.Limits{CERTimeout: 100 * time.Millisecond}))
	own := certificatestest.NewAuthority(t).Issue(serverHost)
	listener := tls.NewListener(listen(t), &tls.Config{Certificates: []tls.Certificate{own.Certificate}})
	background(func() error { return server.Serve(listener) })

	server.address = listener.Addr().String()
	s := server.connect(t)
	s.send("\x16\x03\x01") // the start of a handshake record
	s.expectEOF()
}
