package main

import (
	"crypto/tls"
	"errors"

	"github.com/rs/zerolog"

	"pghss/server/certificates"
	"pghss/server/diameter"
)

type shTransportFlags struct {
	SCTP          bool   `group:"Transport" name:"sctp" env:"SCTP" help:"Connect over SCTP."`
	TLS           bool   `group:"Transport" name:"tls" env:"TLS" help:"Connect over TLS. The other --tls flags imply it."`
	TLSCA         string `group:"Transport" name:"tls-ca" env:"TLS_CA" placeholder:"FILE" help:"Authorities for the HSS's certificate, in PEM. Default: the system's."`
	TLSServerName string `group:"Transport" name:"tls-server-name" env:"TLS_SERVER_NAME" placeholder:"HOST" help:"Name that the HSS's certificate must have. Default: the host in --hss."`
	TLSCert       string `group:"Transport" name:"tls-cert" env:"TLS_CERT" placeholder:"FILE" help:"Our certificate chain, which should name the origin host."`
	TLSKey        string `group:"Transport" name:"tls-key" env:"TLS_KEY" placeholder:"FILE" help:"Its private key."`
}

type shRedirectFlags struct {
	NoRedirect bool              `group:"Transport" env:"NO_REDIRECT" help:"Report an SLF's redirect, and don't follow it."`
	Resolve    map[string]string `group:"Transport" env:"RESOLVE" mapsep:"," placeholder:"HOST=IP" help:"Where to dial a host that a redirect names, in place of the DNS. Repeatable."`
}

func (f *shTransportFlags) transport() (diameter.Transport, error) {
	transport := diameter.Transport{SCTP: f.SCTP}
	files := certificates.Files{Cert: f.TLSCert, Key: f.TLSKey, CA: f.TLSCA}
	if !f.TLS && f.TLSServerName == "" && files == (certificates.Files{}) {
		return transport, nil
	}
	if f.SCTP {
		return transport, errors.New("--sctp cannot be combined with TLS")
	}
	current, err := certificates.Client(files, zerolog.Nop())
	transport.TLS = func() *tls.Config {
		config := current()
		config.ServerName = f.TLSServerName
		return config
	}
	return transport, err
}
