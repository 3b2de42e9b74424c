package identity

import (
	"errors"
	"slices"
	"strings"
	"unicode"
)

// CheckServerName says why name cannot be that of an S-CSCF.
func CheckServerName(name string) error {
	uri, err := Parse(name)
	if err == nil && (!strings.HasPrefix(uri.Canonical, "sip") || name != strings.TrimSpace(name)) {
		return errors.New("it must be a SIP URI")
	}
	// The name is stored and exported, and provisioning takes none that hides a character.
	if err == nil && strings.ContainsFunc(name, func(r rune) bool { return unicode.Is(unicode.Cf, r) }) {
		return errors.New("it holds an invisible character")
	}
	return err
}

// SameServer compares two SIP URIs by RFC 3261 19.1.4, except that it ignores passwords and headers.
func SameServer(a, b string) bool {
	first, errA := Parse(a)
	second, errB := Parse(b)
	if errA != nil || errB != nil || first.Canonical != second.Canonical {
		return false
	}
	agrees := func(these, those map[string]string) bool {
		for name, value := range these {
			other, both := those[name]
			if both && other != value || !both && slices.Contains([]string{"transport", "user", "ttl", "method", "maddr"}, name) {
				return false
			}
		}
		return true
	}
	ofA, ofB := uriParameters(a), uriParameters(b)
	return agrees(ofA, ofB) && agrees(ofB, ofA)
}

func uriParameters(uri string) map[string]string {
	uri, _, _ = strings.Cut(uri[strings.IndexByte(uri, '@')+1:], "?")
	parameters := map[string]string{}
	for _, parameter := range strings.Split(strings.ToLower(uri), ";")[1:] {
		name, value, _ := strings.Cut(parameter, "=")
		parameters[name] = value
	}
	return parameters
}
