package check

import (
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"pghss/server/identity"
	"pghss/server/internal/provision/document"
)

// A Rule checks one value and returns it as it is stored. Its error doesn't repeat the value: a misplaced secret can
// end up in any field.
type Rule func(string) (string, error)

// Value applies a rule to a required field, and reports whether it holds.
func Value(f document.Field, value *string, r Rule) bool {
	canonical, err := r(*value)
	if err != nil {
		f.Fail("%v", err)
		return false
	}
	*value = canonical
	return true
}

// optionalValue applies a rule to an optional field of f.
func optionalValue(f document.Field, key string, value *document.Optional[string], r Rule) {
	if value.Valid {
		Value(f.Key(key), &value.Value, r)
	}
}

// optionalList applies a rule to each element of an optional field of f, which must all differ.
func optionalList(f document.Field, key string, values document.Optional[[]string], r Rule) {
	seen := distinct{}
	for i := range values.Value {
		if at := f.Key(key).Item(i); Value(at, &values.Value[i], r) {
			seen.add(at, values.Value[i])
		}
	}
}

func between[T int64 | float64](f document.Field, key string, value document.Optional[T], low, high int64) {
	if value.Valid && (value.Value < T(low) || value.Value > T(high)) {
		f.Key(key).Fail("must be from %d to %d", low, high)
	}
}

// distinct is a set of values that may each occur once.
type distinct map[string]bool

func (d distinct) add(at document.Field, value string) {
	if d[value] {
		at.Fail("%q is given twice", value)
	}
	d[value] = true
}

const maxNameBytes = 512

var errEmpty = errors.New("is empty")

// Verbatim is any text that XML and PostgreSQL can hold.
func Verbatim(s string) (string, error) {
	switch {
	case s == "":
		return "", errEmpty
	case !utf8.ValidString(s):
		return "", errors.New("is not valid UTF-8")
	case strings.ContainsFunc(s, func(r rune) bool {
		return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xFFFE || r == 0xFFFF
	}):
		return "", errors.New("holds a control character")
	}
	return s, nil
}

// Name is one line, short enough for an index.
func Name(s string) (string, error) {
	s = strings.TrimSpace(s)
	if len(s) > maxNameBytes {
		return "", fmt.Errorf("is longer than %d bytes", maxNameBytes)
	}
	if strings.ContainsFunc(s, unicode.IsControl) {
		return "", errors.New("holds a line break or another control character")
	}
	return Verbatim(s)
}

// serviceIndication takes what Sh does. Sh compares the bytes, so spaces around it are part of it.
func serviceIndication(s string) (string, error) {
	if len(s) > maxNameBytes {
		return "", fmt.Errorf("is longer than %d bytes", maxNameBytes)
	}
	if strings.ContainsFunc(s, func(r rune) bool { return r < ' ' }) {
		return "", errors.New("holds a line break or another control character")
	}
	return Verbatim(s)
}

// Word is a name without spaces.
func Word(s string) (string, error) {
	s, err := Name(s)
	if strings.ContainsFunc(s, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) }) {
		return "", errors.New("holds a space or an invisible character")
	}
	return s, err
}

func matching(pattern, want string) Rule {
	expression := regexp.MustCompile(pattern)
	return func(s string) (string, error) {
		s, err := Word(s)
		if err == nil && !expression.MatchString(s) {
			return "", errors.New("must be " + want)
		}
		return s, err
	}
}

func lowerCase(r Rule) Rule {
	return func(s string) (string, error) { return r(strings.ToLower(s)) }
}

func oneOf(choices ...string) Rule {
	return func(s string) (string, error) {
		if s = strings.ToLower(strings.TrimSpace(s)); !slices.Contains(choices, s) {
			return "", errors.New("must be one of " + strings.Join(choices, ", "))
		}
		return s, nil
	}
}

var (
	originHost   = lowerCase(matching(`^(\*\.)?[a-z0-9_][a-z0-9_.-]*$`, `a host name, or "*." and a domain`))
	HostName     = matching(`^\w[\w.-]*$`, "a host or domain name")
	DomainName   = lowerCase(HostName)
	sipURI       = matching(`^(?i:sips?):.`, "a SIP URI, such as sip:as.example.org")
	diameterURI  = matching(`^aaas?://.`, "a Diameter URI, such as aaa://ocs.example.org")
	localAtRealm = matching(`^[^@:]+@[^@]+$`, "local@domain")

	imsiDigits = digits("6 to 15", func(n int) bool { return n >= 6 && n <= 15 })
	imeisv     = digits("14 or 16", func(n int) bool { return n == 14 || n == 16 })
	plmn       = digits("5 or 6", func(n int) bool { return n == 5 || n == 6 })
)

// applicationServerName is compared with the names in filter criteria, so it must parse. Other SIP URIs are only sent.
func applicationServerName(s string) (string, error) {
	s, err := sipURI(s)
	if err != nil {
		return "", err
	}
	if err := identity.CheckServerName(s); err != nil {
		return "", fmt.Errorf("must be a SIP URI: %w", err)
	}
	return s, nil
}

func externalIdentifier(s string) (string, error) {
	s, err := localAtRealm(s)
	local, domain, _ := strings.Cut(s, "@")
	return local + "@" + strings.ToLower(domain), err
}

var (
	scientific = regexp.MustCompile(`^\s*\d+([.,]\d+)?[eE]\+?\d{1,3}\s*$`)
	// A telephone number may hold dots and hyphens, so these would pass for other numbers.
	calculated = regexp.MustCompile(`^\s*(-\d+|\d+[.,]00?)\s*$`)

	ErrScientific  = errors.New("is in scientific notation, as a spreadsheet writes long numbers: format it as text and enter it again")
	ErrLostZeros   = errors.New("is too short, as when a spreadsheet drops leading zeros: format it as text and enter it again")
	errTrunkPrefix = errors.New(`holds "(0)", which is not part of the international number: remove it`)
	errNational    = errors.New("starts with 0, which no country code does: write it in international form, such as +49 30 555-0100")
	errCalculated  = errors.New("has a minus sign or decimals, as when a spreadsheet takes it for a quantity: format it as text and enter it again")
)

// ExplainRounding replaces the error of a number that has lost digits, such as 1.01E+12.
func ExplainRounding(s string, err error) error {
	if err != nil && scientific.MatchString(s) {
		return ErrScientific
	}
	return err
}

func allDigits(s string) bool { return s != "" && strings.Trim(s, "0123456789") == "" }

func digits(count string, fits func(int) bool) Rule {
	return func(s string) (string, error) {
		s = strings.TrimSpace(s)
		if !fits(len(s)) || !allDigits(s) {
			return "", ExplainRounding(s, fmt.Errorf("must be %s digits", count))
		}
		return s, nil
	}
}

// IMSI refuses what is left of a test network's IMSI, 001..., without its zeros. No country code starts with 1.
func IMSI(s string) (string, error) {
	s, err := imsiDigits(s)
	if len(s) == 13 && s[0] == '1' {
		return "", ErrLostZeros
	}
	return s, err
}

// E164 is a telephone number in international form, which is stored as its digits.
//
// A leading 0 is usually a national number given by mistake. But SQL and Sh can store one, so a "+" directly before
// bare digits, which is how an export writes it, says that the 0 is meant.
func E164(s string) (string, error) {
	switch {
	case strings.ContainsAny(s, "-.,") && calculated.MatchString(s):
		return "", errCalculated
	case strings.Contains(s, "(0)"):
		return "", errTrunkPrefix
	}
	number, err := identity.ParseMSISDN(s)
	if strings.HasPrefix(number, "0") && s != "+"+number {
		return "", errNational
	}
	return number, ExplainRounding(s, err)
}

func hexadecimal(octets int) Rule {
	return func(s string) (string, error) {
		s = strings.TrimSpace(s)
		if decoded, err := hex.DecodeString(s); err == nil && len(decoded) == octets {
			return s, nil
		}
		if len(s) < 2*octets && allDigits(s) && (s[0] != '0' || s == "0") {
			return "", fmt.Errorf("must be %d hexadecimal digits; it %w", 2*octets, ErrLostZeros)
		}
		return "", ExplainRounding(s, fmt.Errorf("must be %d hexadecimal digits", 2*octets))
	}
}

func address(family func(netip.Addr) bool, want string) Rule {
	return func(s string) (string, error) {
		a, err := netip.ParseAddr(strings.TrimSpace(s))
		if err != nil || !family(a) || a.Zone() != "" {
			return "", errors.New("must be " + want)
		}
		return a.String(), nil
	}
}

var (
	anyAddress          = address(netip.Addr.IsValid, "an IP address or a network, such as 192.0.2.0/24")
	ipv4Address         = address(netip.Addr.Is4, "an IPv4 address")
	interfaceIdentifier = address(netip.Addr.Is6, "an interface identifier, such as ::1:2:3:4")
)

// network is a prefix, or a single address.
func network(s string) (string, error) {
	prefix, err := netip.ParsePrefix(strings.TrimSpace(s))
	if err != nil {
		if s, err = anyAddress(s); err != nil {
			return "", err
		}
		single := netip.MustParseAddr(s)
		prefix = netip.PrefixFrom(single, single.BitLen())
	}
	if prefix != prefix.Masked() {
		return "", fmt.Errorf("has bits set after its prefix; did you mean %s?", prefix.Masked())
	}
	return prefix.String(), nil
}

func ipv6Prefix(s string) (string, error) {
	if !strings.Contains(s, ":") || !strings.Contains(s, "/") {
		return "", errors.New("must be an IPv6 prefix, such as 2001:db8::/64")
	}
	return network(s)
}
