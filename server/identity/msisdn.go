package identity

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
)

// maxDigits is the length of the longest E.164 number.
const maxDigits = 15

// filler pads an odd number of TBCD digits.
const filler = 0xf

var (
	errNoDigits      = errors.New("telephone number has no digits")
	errTooManyDigits = fmt.Errorf("telephone number has more than %d digits", maxDigits)
)

// ParseMSISDN reads an international number as people write it, such as "+49 30 555-0100", and returns its 1 to 15
// digits.
func ParseMSISDN(s string) (string, error) {
	s = strings.TrimPrefix(strings.TrimSpace(s), "+")
	digits := strings.Map(func(r rune) rune {
		if isVisualSeparator(r) || r == '/' || unicode.Is(unicode.Zs, r) {
			return -1
		}
		return r
	}, s)
	for _, r := range digits {
		if r < '0' || r > '9' {
			return "", fmt.Errorf("telephone number contains %q", r)
		}
	}
	switch {
	case digits == "":
		return "", errNoDigits
	case len(digits) > maxDigits:
		return "", errTooManyDigits
	}
	return digits, nil
}

// DecodeTBCD reads the MSISDN AVP (TS 29.329 6.3.2): 1 to 15 digits, low half of each octet first, and a filler only
// at the very end. The first octet is digits like the rest, never a type of number.
func DecodeTBCD(octets []byte) (string, error) {
	if len(octets) == 0 {
		return "", errNoDigits
	}
	digits := make([]byte, 0, maxDigits)
	for i := range 2 * len(octets) {
		switch half := octets[i/2] >> (i % 2 * 4) & 0xf; {
		case half == filler && i == 2*len(octets)-1:
		case half > 9:
			return "", fmt.Errorf("octet %d (0x%02X) is not two TBCD digits", i/2+1, octets[i/2])
		case len(digits) == maxDigits:
			return "", errTooManyDigits
		default:
			digits = append(digits, '0'+half)
		}
	}
	return string(digits), nil
}

// EncodeTBCD is the inverse of DecodeTBCD. It takes bare digits, as ParseMSISDN returns them.
func EncodeTBCD(digits string) []byte {
	octets := make([]byte, (len(digits)+1)/2)
	for i := range len(digits) {
		octets[i/2] |= digits[i] & 0xf << (i % 2 * 4)
	}
	if len(digits)%2 == 1 {
		octets[len(octets)-1] |= filler << 4
	}
	return octets
}
