package diameter

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
)

// URI is a DiameterURI (RFC 6733 clause 4.3.1).
type URI struct {
	Host    string // the peer's Origin-Host, in lower case
	Address string // where it listens, for a Transport
	Secure  bool   // aaas
	SCTP    bool
}

var hostName = regexp.MustCompile(`^[a-z0-9_][a-z0-9_.-]{0,254}$`)

// UnmarshalText takes one parameter that the RFC lacks: ";address=" gives the
// host or IP address to dial, for a peer whose name is not in the DNS. For SCTP
// it may give several, joined by "/".
func (u *URI) UnmarshalText(text []byte) error {
	uri, err := parseURI(strings.ToLower(string(text)))
	if err != nil {
		return fmt.Errorf("the Diameter URI %q: %w", text, err)
	}
	*u = uri
	return nil
}

func parseURI(text string) (uri URI, err error) {
	scheme, rest, ok := strings.Cut(text, "://")
	if !ok || scheme != "aaa" && scheme != "aaas" {
		return uri, errors.New("it must start with aaa://, or with aaas:// for TLS")
	}
	uri.Secure = scheme == "aaas"
	parts := strings.Split(rest, ";")
	host, port, hasPort := strings.Cut(parts[0], ":")
	if _, err := netip.ParseAddr(host); err == nil || !hostName.MatchString(host) {
		return uri, errors.New("its host must be the peer's Origin-Host; an IP address goes in ;address=")
	}
	if number, err := strconv.ParseUint(port, 10, 16); hasPort && (err != nil || number == 0) {
		return uri, errors.New("its port must be from 1 to 65535")
	}
	uri.Host = host

	hosts := []string{host}
	for _, parameter := range parts[1:] {
		switch name, value, _ := strings.Cut(parameter, "="); {
		case name == "transport" && (value == "tcp" || value == "sctp"):
			uri.SCTP = value == "sctp"
		case name == "protocol" && value == "diameter":
		case name == "address":
			hosts = strings.Split(value, "/")
		default:
			return uri, fmt.Errorf("%q is not one of transport=tcp, transport=sctp, protocol=diameter and address=HOST", parameter)
		}
	}
	for i, host := range hosts {
		if ip, err := netip.ParseAddr(strings.Trim(host, "[]")); err == nil && ip.Is6() {
			hosts[i] = "[" + ip.String() + "]"
		} else if !hostName.MatchString(host) {
			return uri, fmt.Errorf("%q is no host name or IP address; a port goes after the URI's own host", host)
		}
	}
	switch {
	case uri.SCTP && uri.Secure:
		return uri, errDTLS
	case !uri.SCTP && len(hosts) > 1:
		return uri, errors.New("only SCTP takes several addresses")
	}
	uri.Address = strings.Join(hosts, "/") + ":" + cmp.Or(port, defaultPort(uri.Secure))
	return uri, nil
}
