package identity_test

import (
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"pghss/server/identity"
)

var canonicalForms = []struct{ in, canonical, tel string }{
	{"sip:alice@ims.example.org", "sip:alice@ims.example.org", ""},
	{"SIP:alice@IMS.Example.Org;transport=tcp", "sip:alice@ims.example.org", ""},
	{" \tsip:Alice@example.org \r\n", "sip:Alice@example.org", ""},
	{"SIPS:alice@example.org:05061?subject=x;user=phone", "sips:alice@example.org:5061", ""},
	{"sip:alice:secret@example.org", "sip:alice@example.org", ""},
	{"sip:Conf.Example.Org;lr", "sip:conf.example.org", ""},
	{"sip:alice@[2001:DB8:0::1]:5060", "sip:alice@[2001:db8::1]:5060", ""},
	{"sip:%61lice@atlanta.com;transport=TCP", "sip:alice@atlanta.com", ""},         // RFC 3261 19.1.4
	{"sip:alice;day=tuesday@atlanta.com", "sip:alice;day=tuesday@atlanta.com", ""}, // RFC 3261 19.1.3
	{"sip:chatlist!1@example.com", "sip:chatlist!1@example.com", ""},               // TS 23.003 13.5
	{"sip:j%c3%bcrgen%3b%2B@example.org", "sip:jürgen;+@example.org", ""},
	{"sip:a%40b%3a%2541@example.org", "sip:a%40b%3A%2541@example.org", ""},
	{"sip:%20%00%0a%ff%c2%a0%ef%bf%bf@example.org", "sip:%20%00%0A%FF%C2%A0%EF%BF%BF@example.org", ""},
	{"sip:+15550100001@ims.example.org;user=phone", "sip:+15550100001@ims.example.org", "tel:+15550100001"},
	{"sip:%2B1-555-0100;npdi@example.org;lr;User=PHONE", "sip:+15550100@example.org", "tel:+15550100"},
	{"sip:+1-555-0100@example.org", "sip:+1-555-0100@example.org", ""},
	{"sip:alice@example.org;user=phone", "sip:alice@example.org", ""},
	{"sip:70-42;phone-context=Example.com@gw.org;user=phone", "sip:7042;phone-context=example.com@gw.org", ""},
	{"tel:+1-555-010-0001;cpc=ordinary", "tel:+15550100001", ""},
	{"TEL:%2B49(30)555.0100;phone-context=x.org", "tel:+49305550100", ""},
	{"tel:+123456789012345", "tel:+123456789012345", ""},
	{"tel:863-1234;ext=1;phone-context=+1-914-555", "tel:8631234;phone-context=+1914555", ""},
	{"tel:*21A%23;Phone-Context=Example.COM", "tel:*21a#;phone-context=example.com", ""},
	{"sip:" + strings.Repeat("a", 506) + "@h", "sip:" + strings.Repeat("a", 506) + "@h", ""},
}

func TestParseGivesTheCanonicalForm(t *testing.T) {
	t.Parallel()
	for _, c := range canonicalForms {
		got, err := identity.Parse(c.in)
		if want := (identity.Public{Canonical: c.canonical, Tel: c.tel}); err != nil || got != want {
			t.Errorf("Parse(%q) = %+v, %v; want %+v", c.in, got, err, want)
		}
	}
}

var malformed = map[string]string{
	"":                                       "must start with",
	"alice@example.org":                      "must start with",
	"<sip:alice@example.org>":                "must start with",
	"ſip:alice@example.org":                  "must start with",
	"sip:":                                   "no host",
	"sip:alice:secret@":                      "no host",
	"sip:alice:secret":                       "port",
	"sip:@example.org":                       "nothing before",
	"sip:a@b@c":                              "'@'",
	"sip:a@exšmple.org":                      "'š'",
	"sip:a@example.org:65536":                "port",
	"sip:a@[10.0.0.1]":                       "IPv6",
	"sip:a@[fe80::1%25eth0]":                 "IPv6",
	"sip:al ice@example.org":                 "U+0020",
	"sip:alice@example.org\x00":              "U+0000",
	"sip:\xff@example.org":                   "UTF-8",
	"sip:a%4@example.org":                    "hexadecimal",
	"tel:+":                                  "no digits",
	"tel:+1555a":                             "'a'",
	"tel:+1555!1":                            "'!'",
	"tel:+1234567890123456":                  "more than 15",
	"tel:5550100":                            "phone-context",
	"tel:1;phone-context=a%20b":              "' '",
	"sip:" + strings.Repeat("a", 507) + "@h": "512 bytes",
}

func TestParseNamesWhatIsWrong(t *testing.T) {
	t.Parallel()
	for in, want := range malformed {
		_, err := identity.Parse(in)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("Parse(%q): %v; want an error with %q and no password", in, err, want)
		}
	}
}

func TestParseOfACanonicalIdentityDoesNotAllocate(t *testing.T) {
	for _, in := range []string{"sip:alice@ims.example.org", "sip:alice@ims.example.org:5060", "tel:+15550100001"} {
		if n := testing.AllocsPerRun(100, func() { _, _ = identity.Parse(in) }); n != 0 {
			t.Errorf("Parse(%q) allocates %v times", in, n)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, c := range canonicalForms {
		f.Add(c.in)
	}
	for in := range malformed {
		f.Add(in)
	}
	for _, c := range wildcards {
		f.Add(c.in)
	}
	f.Fuzz(func(t *testing.T, in string) {
		if w, err := identity.ParseWildcard(in); err == nil {
			checkStorable(t, w.Canonical)
			if again, err := identity.ParseWildcard(w.Canonical); err != nil || again.Canonical != w.Canonical {
				t.Errorf("wildcard %q parses to %q, %v", w.Canonical, again.Canonical, err)
			}
		}
		public, err := identity.Parse(in)
		if err != nil {
			return
		}
		for _, canonical := range []string{public.Canonical, public.Tel} {
			if canonical == "" {
				continue
			}
			checkStorable(t, canonical)
			if again, err := identity.Parse(canonical); err != nil || again.Canonical != canonical {
				t.Errorf("%q parses to %q, %v", canonical, again.Canonical, err)
			}
			for _, prefix := range identity.Prefixes(canonical) {
				checkStorable(t, prefix)
			}
		}
	})
}

func checkStorable(t *testing.T, s string) {
	t.Helper()
	if len(s) > 512 || !utf8.ValidString(s) || strings.ContainsFunc(s, unicode.IsSpace) || strings.ContainsFunc(s, unicode.IsControl) {
		t.Errorf("%q is too long, not UTF-8, or has invisible characters", s)
	}
}

func BenchmarkParse(b *testing.B) {
	for name, in := range map[string]string{
		"canonical": "sip:001010000000001@ims.example.org",
		"phone":     "sip:+1-555-010-0001@IMS.example.org;user=phone",
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := identity.Parse(in); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
