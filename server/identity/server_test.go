package identity_test

import (
	"testing"

	"pghss/server/identity"
)

func TestServerNamesCompareAsSIPURIs(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		a, b string
		same bool
	}{
		{"sip:scscf.example.org:6060;transport=TCP", "SIP:SCSCF.example.org:6060;Transport=tcp", true},
		{"sip:scscf.example.org;lr", "sip:scscf.example.org", true},
		{"sip:scscf.example.org;x=1", "sip:scscf.example.org;x=2", false},
		{"sip:scscf.example.org", "sip:scscf.example.org;transport=udp", false},
		{"sip:scscf.example.org", "sip:scscf.example.org:5060", false},
		{"sip:a@scscf.example.org", "sip:A@scscf.example.org", false},
		{"sip:scscf.example.org", "sips:scscf.example.org", false},
		{"", "", false},
	} {
		if identity.SameServer(c.a, c.b) != c.same || identity.SameServer(c.b, c.a) != c.same {
			t.Errorf("%q and %q: want %t", c.a, c.b, c.same)
		}
	}
}

func TestServerNameMustBeAVisibleSIPURI(t *testing.T) {
	t.Parallel()
	for name, valid := range map[string]bool{
		"SIP:scscf.example.org:6060;lr": true, "sip:ü@[::1]": true,
		"tel:+1": false, "sip:a\u00a0": false, "sip:a:b": false, "sip:a\u200bb@h": false, "sip:h;x=\ufeff": false,
	} {
		if err := identity.CheckServerName(name); (err == nil) != valid {
			t.Errorf("%q: %v", name, err)
		}
	}
}
