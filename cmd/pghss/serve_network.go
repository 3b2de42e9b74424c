package main

import (
	"errors"
	"slices"
	"time"

	"pghss/server"
	"pghss/server/diameter"
)

type networkFlags struct {
	Listen            []string       `group:"Network" default:"127.0.0.1:3868" placeholder:"HOST:PORT" help:"Address for Diameter over plain TCP, or none. Repeatable (default: ${default})."`
	TLSListen         []string       `group:"Network" name:"tls-listen" placeholder:"HOST:PORT" help:"Address for Diameter over TLS, usually on port 5658. Repeatable."`
	SCTPListen        []string       `group:"Network" name:"sctp-listen" placeholder:"HOST:PORT" help:"Address for Diameter over SCTP; HOST/HOST:PORT is multi-homed. Repeatable."`
	Connect           []diameter.URI `group:"Network" placeholder:"URI" help:"Peer to dial: aaa://HOST[:PORT][;transport=sctp][;address=IP], or aaas:// for TLS. HOST is its Origin-Host. Repeatable."`
	ReconnectInterval time.Duration  `group:"Network" default:"30s" help:"Time between attempts to dial a peer (Tc)."`
	TLSCert           string         `group:"Network" name:"tls-cert" placeholder:"FILE" help:"This node's certificate chain for Diameter, in PEM. Changes to the TLS files apply to the next connection."`
	TLSKey            string         `group:"Network" name:"tls-key" placeholder:"FILE" help:"Its private key."`
	TLSClientCA       string         `group:"Network" name:"tls-client-ca" placeholder:"FILE" help:"Require of peers on --tls-listen a certificate from these authorities that names their Origin-Host."`
	TLSServerCA       string         `group:"Network" name:"tls-server-ca" placeholder:"FILE" help:"Authorities for the peers that are dialled over TLS. Default: the system's."`
}

func (f *networkFlags) network() server.Network {
	network := server.Network{
		TLS: f.TLSListen, SCTP: f.SCTPListen, Connect: f.Connect, Tc: f.ReconnectInterval,
		Cert: f.TLSCert, Key: f.TLSKey, ClientCA: f.TLSClientCA, ServerCA: f.TLSServerCA,
	}
	if !slices.Contains(f.Listen, "none") {
		network.TCP = f.Listen
	}
	return network
}

// checkNetwork refuses TLS flags that would have no effect, lest anyone believe a plain connection protected.
func (f *networkFlags) checkNetwork() error {
	n := f.network()
	addresses := slices.Concat(n.TCP, n.TLS, n.SCTP)
	listensTLS := len(n.TLS) > 0
	dialsTLS := slices.ContainsFunc(n.Connect, func(uri diameter.URI) bool { return uri.Secure })
	switch {
	case slices.Contains(addresses, ""):
		return errors.New("an address to listen on is empty; write HOST:PORT")
	case len(addresses)+len(n.Connect) == 0:
		return errors.New("no peer could connect: give --listen, --tls-listen, --sctp-listen or --connect")
	case n.Tc <= 0:
		return errors.New("--reconnect-interval must be more than 0")
	case (n.Cert == "") != (n.Key == ""):
		return errors.New("--tls-cert and --tls-key must be given together")
	case listensTLS && n.Cert == "":
		return errors.New("--tls-listen needs --tls-cert and --tls-key")
	case n.Cert != "" && !listensTLS && !dialsTLS:
		return errors.New("--tls-cert needs --tls-listen, or --connect with aaas://")
	case n.ClientCA != "" && !listensTLS:
		return errors.New("--tls-client-ca needs --tls-listen")
	case n.ServerCA != "" && !dialsTLS:
		return errors.New("--tls-server-ca needs --connect with aaas://")
	}
	return nil
}
