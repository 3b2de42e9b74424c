package certificates_test

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"pghss/server/certificates"
	"pghss/server/certificates/certificatestest"
)

const host = "hss.example.org"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// handshake returns the certificate that the server showed, or why either side gave up.
func handshake(t *testing.T, server, client *tls.Config) (*x509.Certificate, error) {
	t.Helper()
	listener, err := tls.Listen("tcp", "127.0.0.1:0", server)
	must(t, err)
	defer listener.Close()
	served := make(chan error, 1)
	go func() {
		socket, err := listener.Accept()
		if err == nil {
			err = socket.(*tls.Conn).HandshakeContext(t.Context())
			_ = socket.Close()
		}
		served <- err
	}()
	socket, err := new(net.Dialer).DialContext(t.Context(), "tcp", listener.Addr().String())
	must(t, err)
	defer socket.Close()
	client.ServerName = host
	conn := tls.Client(socket, client)
	if err := errors.Join(conn.HandshakeContext(t.Context()), <-served); err != nil {
		return nil, err
	}
	return conn.ConnectionState().PeerCertificates[0], nil
}

func TestServerKeepsTheOldPairUntilTheNewOneIsWhole(t *testing.T) {
	t.Parallel()
	ca := certificatestest.NewAuthority(t)
	old, renewed := ca.Issue(host), ca.Issue(host)
	var log bytes.Buffer
	server, err := certificates.Server(certificates.Files{Cert: old.CertFile, Key: old.KeyFile}, zerolog.New(&log))
	must(t, err)
	expect := func(want *certificatestest.Certificate, failures int) {
		t.Helper()
		for range 2 {
			got, err := handshake(t, server, &tls.Config{RootCAs: ca.Pool()})
			must(t, err)
			if !got.Equal(want.Leaf) || strings.Count(log.String(), "cannot reload") != failures {
				t.Fatalf("got serial %v, want %v and %d failures in the log:\n%s", got.SerialNumber, want.Leaf.SerialNumber, failures, &log)
			}
		}
	}

	expect(old, 0)
	certificatestest.Overwrite(t, old.CertFile, renewed.CertFile)
	expect(old, 1)
	must(t, os.Remove(old.KeyFile))
	expect(old, 2)
	certificatestest.Overwrite(t, old.KeyFile, renewed.KeyFile)
	expect(renewed, 2)
}

func TestBothSidesFollowAMoveToAnotherAuthority(t *testing.T) {
	t.Parallel()
	issue := func() certificates.Files {
		ca := certificatestest.NewAuthority(t)
		leaf := ca.Issue(host)
		return certificates.Files{Cert: leaf.CertFile, Key: leaf.KeyFile, CA: ca.CertFile}
	}
	files, next := issue(), issue()
	server, err := certificates.Server(files, zerolog.Nop())
	must(t, err)
	client, err := certificates.Client(files, zerolog.Nop())
	must(t, err)
	_, err = handshake(t, server, client())
	must(t, err)

	certificatestest.Overwrite(t, files.Cert, next.Cert)
	certificatestest.Overwrite(t, files.Key, next.Key)
	if _, err := handshake(t, server, client()); err == nil {
		t.Fatal("a certificate from an unknown authority was accepted")
	}
	certificatestest.Overwrite(t, files.CA, next.CA)
	_, err = handshake(t, server, client())
	must(t, err)
}

func TestUnusableFilesAreRefusedAtTheStart(t *testing.T) {
	t.Parallel()
	ca := certificatestest.NewAuthority(t)
	leaf := ca.Issue(host)
	whole, err := os.ReadFile(leaf.CertFile)
	must(t, err)
	short := filepath.Join(t.TempDir(), "short.pem")
	must(t, os.WriteFile(short, append(whole, whole[:100]...), 0o600))

	for want, files := range map[string]certificates.Files{
		"needs a certificate": {},
		"together":            {Cert: leaf.CertFile},
		"no such file":        {Cert: leaf.CertFile, Key: leaf.KeyFile + ".absent"},
		"does not match":      {Cert: leaf.CertFile, Key: ca.KeyFile},
		"cut short":           {Cert: short, Key: leaf.KeyFile},
		"no certificate":      {Cert: leaf.CertFile, Key: leaf.KeyFile, CA: ca.KeyFile},
	} {
		if _, err := certificates.Server(files, zerolog.Nop()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
