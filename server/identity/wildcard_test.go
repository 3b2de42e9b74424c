package identity_test

import (
	"slices"
	"strings"
	"testing"

	"pghss/server/identity"
)

var wildcards = []struct {
	in, canonical, prefix string
	matches, misses       []string
}{
	{ // TS 23.003 13.5
		"sip:chatlist!.*!@example.com", "sip:chatlist!.*!@example.com", "sip:chatlist",
		[]string{"sip:chatlist1@example.com", "sip:chatlistAbC@example.com", "sip:chatlist!1@example.com", "sip:chatlist@example.com"},
		[]string{"sip:Chatlist1@example.com", "sip:chatlist1@example.com.au", "sip:chatlist1@exampleXcom", "sips:chatlist1@example.com"},
	},
	{
		" SIP:%52oom.![[:digit:]]{2}|[^@;A-Z]!-x@Example.COM;x=!", "sip:Room.![[:digit:]]{2}|[^@;A-Z]!-x@example.com", "sip:Room.",
		[]string{"sip:Room.42-x@example.com", "sip:Room.ü-x@example.com"},
		[]string{"sip:Room.421-x@example.com", "sip:Room.1a-x@example.com", "sip:Room.A-x@example.com", "sip:Room-42-x@example.com"},
	},
	{"sip:!a!b!@h", "sip:!a!b!@h", "sip:", []string{"sip:a!b@h"}, []string{"sip:ab@h"}},
	{"sip:ab!.*!ba@h", "sip:ab!.*!ba@h", "sip:ab", []string{"sip:abba@h"}, []string{"sip:aba@h"}},
	{
		"tel:+1-555-![0-9]{4}!;cpc=x", "tel:+1555![0-9]{4}!", "tel:+1555",
		[]string{"tel:+15550100"}, []string{"tel:+155501000", "tel:+15560100"},
	},
	{`tel:!\+49.*!`, `tel:!\+49.*!`, "tel:", []string{"tel:+4930"}, []string{"tel:+149"}},
	{"sip:+1-555!.+!@h;user=phone", "sip:+1555!.+!@h", "sip:+1555", []string{"sip:+15551@h"}, []string{"sip:+1555@h"}},
}

func TestWildcardMatchesWholeIdentitiesAndIsFoundByPrefix(t *testing.T) {
	t.Parallel()
	for _, c := range wildcards {
		w, err := identity.ParseWildcard(c.in)
		if err != nil || w.Canonical != c.canonical || w.Prefix != c.prefix {
			t.Errorf("ParseWildcard(%q) = %q, %q, %v; want %q, %q", c.in, w.Canonical, w.Prefix, err, c.canonical, c.prefix)
		}
		for _, id := range c.matches {
			if !w.Match(id) || !slices.Contains(identity.Prefixes(id), c.prefix) {
				t.Errorf("%s: match of %s is %v, with prefixes %q", c.canonical, id, w.Match(id), identity.Prefixes(id))
			}
		}
		for _, id := range c.misses {
			if w.Match(id) {
				t.Errorf("%s matches %s", c.canonical, id)
			}
		}
	}
}

func TestParseWildcardNamesWhatIsWrong(t *testing.T) {
	t.Parallel()
	for in, want := range map[string]string{
		"sip:room@h":        `two "!"`,
		"sip:room!.*@h":     `two "!"`,
		"sip:room@!.*!":     `two "!"`,
		"sip:!.*!.org":      "host name",
		"sip:a%21!.*!@h":    "only around",
		"tel:+1;x=!.*!":     "only around",
		"sip:room!!@h":      "empty",
		"sip:room!a)|(b!@h": "POSIX",
		`sip:room!\d+!@h`:   "POSIX",
		"room!.*!@h":        "must start with",
	} {
		if _, err := identity.ParseWildcard(in); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("ParseWildcard(%q): %v; want an error with %q", in, err, want)
		}
	}
}

func TestPrefixesEndWhereAnExpressionCouldStart(t *testing.T) {
	t.Parallel()
	for in, want := range map[string][]string{
		"sip:aü@h":              {"sip:aü", "sip:a", "sip:"},
		"sip:a!b@h":             {"sip:a", "sip:"},
		"tel:+1":                {"tel:+1", "tel:+", "tel:"},
		"tel:7;phone-context=h": {"tel:7", "tel:"},
		"sip:example.org":       nil,
		"":                      nil,
	} {
		if got := identity.Prefixes(in); !slices.Equal(got, want) {
			t.Errorf("Prefixes(%q) = %q, want %q", in, got, want)
		}
	}
}

func BenchmarkParseWildcardAndMatch(b *testing.B) {
	for name, in := range map[string]string{"any": "sip:room-!.*!@example.org", "digits": "sip:room-![0-9]{4}!@example.org"} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if w, err := identity.ParseWildcard(in); err != nil || !w.Match("sip:room-1234@example.org") {
					b.Fatal("no match", err)
				}
			}
		})
	}
}
