package identity_test

import (
	"strings"
	"testing"

	"pghss/server/identity"
)

func TestTBCDBothWays(t *testing.T) {
	t.Parallel()
	for digits, octets := range map[string]string{
		"19175550123":     "\x91\x71\x55\x05\x21\xf3", // 0x91 is two digits, not a type of number.
		"491705550100":    "\x94\x71\x50\x55\x10\x00",
		"7":               "\xf7",
		"123456789012345": "\x21\x43\x65\x87\x09\x21\x43\xf5",
	} {
		if got, err := identity.DecodeTBCD([]byte(octets)); err != nil || got != digits {
			t.Errorf("DecodeTBCD(% x) = %q, %v; want %q", octets, got, err, digits)
		}
		if got := identity.EncodeTBCD(digits); string(got) != octets {
			t.Errorf("EncodeTBCD(%q) = % x, want % x", digits, got, octets)
		}
	}
}

func TestDecodeTBCDIsStrict(t *testing.T) {
	t.Parallel()
	for octets, want := range map[string]string{
		"":                                 "no digits",
		"\xff":                             "octet 1 (0xFF)",
		"\xf1\x21":                         "octet 1 (0xF1)",
		"\x21\x1f":                         "octet 2 (0x1F)",
		"\x21\xa3":                         "octet 2 (0xA3)",
		"\x21\x43\x65\x87\x09\x21\x43\x65": "more than 15",
	} {
		if _, err := identity.DecodeTBCD([]byte(octets)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("DecodeTBCD(% x): %v; want an error with %q", octets, err, want)
		}
	}
}

func TestParseMSISDNTakesHumanForms(t *testing.T) {
	t.Parallel()
	for in, want := range map[string]string{
		"+49 30 555-0100":           "49305550100",
		" +1\u00a0(555) 010.0001\n": "15550100001",
		"123456789012345":           "123456789012345",
		"1234567890123456":          "",
		"+":                         "",
		"1+2":                       "",
		"555-CALL":                  "",
		"١٢٣":                       "",
	} {
		if got, err := identity.ParseMSISDN(in); got != want || (err != nil) != (want == "") {
			t.Errorf("ParseMSISDN(%q) = %q, %v; want %q", in, got, err, want)
		}
	}
}
