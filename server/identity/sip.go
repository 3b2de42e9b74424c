package identity

import (
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
	"unicode/utf8"
)

// appendSIP appends the canonical form of what follows a SIP URI's scheme (RFC 3261 10.3 and 19.1.4), and returns the
// tel URI that it stands for, if any.
func appendSIP(out []byte, s string, wild bool) (_ []byte, tel string, err error) {
	userinfo, rest, hasUser := strings.Cut(s, "@")
	if !hasUser {
		rest = s
	}
	rest, _, _ = strings.Cut(rest, "?")
	hostport, parameters, _ := strings.Cut(rest, ";")
	if hasUser {
		// The canonical form has no password (TS 23.003 13.4).
		user, _, _ := strings.Cut(userinfo, ":")
		if user == "" {
			return nil, "", errors.New(`SIP URI has nothing before its "@"`)
		}
		start := len(out)
		if isWord(parameter(parameters, "user"), "phone") {
			// Some equipment adds user=phone to any URI, so what isn't a number is taken as a name.
			if number, err := appendSubscriber(out, user, wild); err == nil {
				out = number
				if out[start] == '+' {
					tel = "tel:" + string(out[start:])
				}
			}
		}
		if len(out) == start {
			if out, err = appendUser(out, user); err != nil {
				return nil, "", err
			}
		}
		out = append(out, '@')
	}
	out, err = appendHostPort(out, hostport)
	return out, tel, err
}

// appendUser decodes escapes, except those of characters that would change the URI's structure or can't be shown.
func appendUser(out []byte, user string) ([]byte, error) {
	if !strings.Contains(user, "%") {
		return append(out, user...), nil
	}
	user, err := unescape(user)
	if err != nil {
		return nil, err
	}
	const hex = "0123456789ABCDEF"
	for user != "" {
		r, size := utf8.DecodeRuneInString(user)
		if r == '%' || r == '@' || r == ':' || invisible(r) || r == utf8.RuneError && size == 1 {
			for i := range size {
				out = append(out, '%', hex[user[i]>>4], hex[user[i]&0xf])
			}
		} else {
			out = append(out, user[:size]...)
		}
		user = user[size:]
	}
	return out, nil
}

func appendHostPort(out []byte, s string) ([]byte, error) {
	host, port, hasPort := s, "", false
	if i := strings.LastIndexByte(s, ':'); i > strings.LastIndexByte(s, ']') {
		host, port, hasPort = s[:i], s[i+1:], true
	}
	var err error
	if strings.HasPrefix(host, "[") && strings.HasSuffix(host, "]") {
		address, err := netip.ParseAddr(host[1 : len(host)-1])
		if err != nil || !address.Is6() || address.Zone() != "" {
			return nil, errors.New("SIP URI has no IPv6 address between its brackets")
		}
		out = append(address.AppendTo(append(out, '[')), ']')
	} else if out, err = appendDomain(out, host); err != nil {
		return nil, err
	}
	if hasPort {
		number, err := strconv.ParseUint(port, 10, 16)
		if err != nil {
			return nil, errors.New("SIP URI's port is not a number from 0 to 65535")
		}
		out = strconv.AppendUint(append(out, ':'), number, 10)
	}
	return out, nil
}

func appendDomain(out []byte, domain string) ([]byte, error) {
	if domain == "" {
		return nil, errors.New("identity has no host name")
	}
	for _, r := range domain {
		c := lower(byte(r))
		if r >= utf8.RuneSelf || (c < 'a' || c > 'z') && !isDigit(c) && c != '.' && c != '-' && c != '_' {
			return nil, fmt.Errorf("identity's host name contains %q", r)
		}
		out = append(out, c)
	}
	return out, nil
}
