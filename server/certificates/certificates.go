// Package certificates makes TLS configurations from PEM files, and follows changes to those files.
//
// The files are read at each handshake and parsed only when their bytes differ, so there is no goroutine to stop, and
// a change is seen however it was made: in place, by a rename, or by swapping a symbolic link.
package certificates

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"

	"github.com/rs/zerolog"
)

// Files names PEM files.
type Files struct {
	Cert, Key string // our certificate chain, leaf first, and its private key
	CA        string // the authorities that the other side's certificate must come from
}

// Server returns the configuration of a TLS server. With files.CA, clients must show a certificate from it.
//
// It fails if the files are unusable now. If they become so later, that is logged and the last good ones stay in use.
func Server(files Files, log zerolog.Logger) (*tls.Config, error) {
	if files.Cert == "" {
		return nil, errors.New("a TLS server needs a certificate and its key")
	}
	pair, authorities, err := files.follow(log)
	if err != nil {
		return nil, err
	}
	config := &tls.Config{
		MinVersion:     tls.VersionTLS12,
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return pair.current(), nil },
	}
	if files.CA != "" {
		// A resumed session would skip the check against authorities that have changed since.
		config.SessionTicketsDisabled = true
		config.ClientAuth = tls.RequireAndVerifyClientCert
		config.GetConfigForClient = func(*tls.ClientHelloInfo) (*tls.Config, error) {
			current := config.Clone()
			current.ClientCAs = authorities.current()
			return current, nil
		}
	}
	return config, nil
}

// Client returns a function that gives a new configuration for each connection, from the files as they are then.
// Without files.CA the system's authorities are trusted, and without files.Cert no certificate is shown. Unusable
// files are treated as in [Server].
func Client(files Files, log zerolog.Logger) (func() *tls.Config, error) {
	pair, authorities, err := files.follow(log)
	if err != nil {
		return nil, err
	}
	return func() *tls.Config {
		config := &tls.Config{MinVersion: tls.VersionTLS12}
		if pair != nil {
			// Shown even if the server asks for another authority, so that its log names the real problem.
			config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return pair.current(), nil }
		}
		if authorities != nil {
			config.RootCAs = authorities.current()
		}
		return config
	}, nil
}

// follow returns nil for what f does not name.
func (f Files) follow(log zerolog.Logger) (pair *followed[*tls.Certificate], authorities *followed[*x509.CertPool], err error) {
	if (f.Cert == "") != (f.Key == "") {
		return nil, nil, errors.New("a TLS certificate and its key must be given together")
	}
	if f.Cert != "" {
		if pair, err = follow("TLS certificate", []string{f.Cert, f.Key}, parsePair, log); err != nil {
			return nil, nil, err
		}
	}
	if f.CA != "" {
		if authorities, err = follow("TLS authorities", []string{f.CA}, parseAuthorities, log); err != nil {
			return nil, nil, err
		}
	}
	return pair, authorities, nil
}

func parsePair(contents [][]byte) (*tls.Certificate, error) {
	// crypto/tls would take a chain whose last certificate is half written.
	if _, err := parseCertificates(contents[0]); err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair(contents[0], contents[1])
	return &pair, err
}

func parseAuthorities(contents [][]byte) (*x509.CertPool, error) {
	certificates, err := parseCertificates(contents[0])
	pool := x509.NewCertPool()
	for _, certificate := range certificates {
		pool.AddCert(certificate)
	}
	return pool, err
}

// parseCertificates passes over other kinds of block, since one file may hold a chain and its key.
func parseCertificates(text []byte) ([]*x509.Certificate, error) {
	begun := bytes.Count(text, []byte("-----BEGIN CERTIFICATE-----"))
	var certificates []*x509.Certificate
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if block.Type == "CERTIFICATE" {
			certificate, err := x509.ParseCertificate(block.Bytes)
			if err != nil {
				return nil, fmt.Errorf("certificate %d: %w", len(certificates)+1, err)
			}
			certificates = append(certificates, certificate)
		}
	}
	switch {
	case begun == 0:
		return nil, errors.New("no certificate in PEM form")
	case begun != len(certificates):
		return nil, errors.New("a certificate is damaged or cut short")
	}
	return certificates, nil
}
