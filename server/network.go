package server

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"time"

	"pghss/server/certificates"
	"pghss/server/diameter"
)

// Network is where a node listens for Diameter, and whom it dials.
type Network struct {
	TCP, TLS, SCTP []string // addresses to listen on
	Connect        []diameter.URI
	Tc             time.Duration

	// Paths of PEM files. The certificate is shown both to peers that connect and to those that are dialled.
	Cert, Key, ClientCA, ServerCA string
}

// listen opens every listener for Diameter, or none.
func (n *node) listen(ctx context.Context) (listeners, error) {
	network := n.config.Network
	var secure *tls.Config
	if len(network.TLS) > 0 {
		var err error
		if secure, err = certificates.Server(certificates.Files{Cert: network.Cert, Key: network.Key, CA: network.ClientCA}, n.log); err != nil {
			return nil, fmt.Errorf("--tls-listen: %w", err)
		}
	}

	var opened listeners
	for _, kind := range []struct {
		flag      string
		addresses []string
		diameter.Transport
	}{
		{"--sctp-listen", network.SCTP, diameter.Transport{SCTP: true}},
		{"--tls-listen", network.TLS, diameter.Transport{TLS: func() *tls.Config { return secure }}},
		{"--listen", network.TCP, diameter.Transport{}},
	} {
		for _, address := range kind.addresses {
			listener, err := kind.Listen(ctx, address)
			if err != nil {
				opened.close()
				return nil, fmt.Errorf("listen for Diameter (%s): %w", kind.flag, err)
			}
			opened = append(opened, listener)
			n.log.Info().Stringer("transport", kind.Transport).Stringer("address", listener.Addr()).Msg("listening")
		}
	}
	return opened, nil
}

// connect starts to dial. Shutdown ends that.
func (n *node) connect() error {
	network := n.config.Network
	if len(network.Connect) == 0 {
		return nil
	}
	secure, err := certificates.Client(certificates.Files{Cert: network.Cert, Key: network.Key, CA: network.ServerCA}, n.log)
	if err != nil {
		return fmt.Errorf("--connect: %w", err)
	}
	var links []diameter.Link
	for _, uri := range network.Connect {
		links = append(links, diameter.Link{URI: uri, TLS: secure, Tc: network.Tc})
	}
	if err := n.diameter.Connect(links...); err != nil {
		return fmt.Errorf("--connect: %w", err)
	}
	return nil
}

type listeners []net.Listener

// String is the address of the last, which is plain TCP if any is.
func (l listeners) String() string {
	if len(l) == 0 {
		return "none"
	}
	return l[len(l)-1].Addr().String()
}

func (l listeners) close() {
	for _, listener := range l {
		_ = listener.Close() // Shutdown may have closed it already.
	}
}
