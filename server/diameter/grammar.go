package diameter

import (
	"bytes"
	"math"
	"slices"
	"unicode/utf8"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"
)

// Grammar says how often AVPs may occur in a request or a group (RFC 6733
// clause 3.2). Order is free, and every grammar ends in *[ AVP ].
type Grammar []Rule

// Rule bounds the occurrences of one AVP.
type Rule struct {
	Def      *Def
	Min, Max int
}

// Required is { AVP }.
func Required(def *Def) Rule { return Rule{Def: def, Min: 1, Max: 1} }

// Optional is [ AVP ].
func Optional(def *Def) Rule { return Rule{Def: def, Max: 1} }

// OneOrMore is 1*{ AVP }.
func OneOrMore(def *Def) Rule { return Rule{Def: def, Min: 1, Max: math.MaxInt} }

// Any is *[ AVP ].
func Any(def *Def) Rule { return Rule{Def: def, Max: math.MaxInt} }

// Forbidden is 0*0[ AVP ].
func Forbidden(def *Def) Rule { return Rule{Def: def} }

// check returns the first way in which avps break the grammar.
func (g Grammar) check(avps AVPs, dict dictionary) *Error {
	var onStack [40]int
	counts := append(onStack[:0], make([]int, len(g))...)

	for _, a := range avps {
		def := dict.lookup(a)
		if def == nil {
			if a.Flags&avp.Mbit != 0 {
				return Errorf(AVPUnsupported, "%s is not known in this application, yet has the M bit set",
					dict.name(a)).WithFailed(a)
			}
			continue
		}
		if i := slices.IndexFunc(g, func(rule Rule) bool { return rule.Def == def }); i >= 0 {
			counts[i]++
			switch most := g[i].Max; {
			case most == 0:
				return Errorf(AVPNotAllowed, "%s is not allowed here", def.Name).WithFailed(a)
			case counts[i] > most:
				return TooMany(a, "%s occurs too often; send at most %d", def.Name, most)
			}
		}
		if err := def.checkValue(a, dict); err != nil {
			return err
		}
	}
	for i, rule := range g {
		if counts[i] < rule.Min {
			return Missing(rule.Def)
		}
	}
	return nil
}

// checkValue applies the data formats of RFC 6733 clauses 4.2 to 4.4.
func (d *Def) checkValue(a *diam.AVP, dict dictionary) *Error {
	if d.Type == datatype.GroupedType {
		err := d.Grammar.check(GroupOf(a), dict)
		if err == nil && d == VendorSpecificApplicationID {
			err = checkOneApplicationID(GroupOf(a))
		}
		if err != nil {
			return err.within(a, d.Name)
		}
		return nil
	}

	value := BytesOf(a)
	if size := d.fixedSize(); size != 0 && len(value) != size {
		return Errorf(InvalidAVPLength, "%s has %d bytes of data; its type takes %d", d.Name, len(value), size).WithFailed(a)
	}
	switch d.Type {
	case datatype.EnumeratedType:
		if n, _ := Uint32Of(a); !slices.Contains(d.Enum, n) {
			return Invalid(a, "%s %d is not defined; the values are %v", d.Name, n, d.Enum)
		}
	case datatype.UTF8StringType, datatype.DiameterURIType:
		if !utf8.Valid(value) {
			return Invalid(a, "%s is not valid UTF-8", d.Name)
		}
		if bytes.IndexByte(value, 0) >= 0 {
			return Invalid(a, "%s contains a NUL character", d.Name)
		}
	case datatype.DiameterIdentityType:
		if !isIdentity(value) {
			return Invalid(a, "%s %s", d.Name, identityRule)
		}
	case datatype.AddressType:
		if !isAddressLength(value) {
			return Errorf(InvalidAVPLength, "%s must be two bytes of address family, then an address of that family",
				d.Name).WithFailed(a)
		}
	default:
	}
	return nil
}

// checkOneApplicationID applies RFC 6733 clause 6.11.
func checkOneApplicationID(members AVPs) *Error {
	auth, acct := members.Find(AuthApplicationID), members.Find(AcctApplicationID)
	switch {
	case auth == nil && acct == nil:
		return Errorf(MissingAVP, "Auth-Application-Id or Acct-Application-Id is required").
			WithFailed(AuthApplicationID.Example(), AcctApplicationID.Example())
	case auth != nil && acct != nil:
		return TooMany(auth, "send Auth-Application-Id or Acct-Application-Id, not both").WithFailed(acct)
	default:
		return nil
	}
}

const identityRule = "must be a name of 1 to 255 ASCII characters, with no spaces or control characters"

// isIdentity is looser than DNS, because real hosts have underscores and the
// like in their names.
func isIdentity(name []byte) bool {
	return len(name) > 0 && len(name) <= 255 &&
		!slices.ContainsFunc(name, func(c byte) bool { return c <= ' ' || c > '~' })
}

func isAddressLength(value []byte) bool {
	const familyIPv4, familyIPv6 = "\x00\x01", "\x00\x02"
	if len(value) < 2 {
		return false
	}
	switch string(value[:2]) {
	case familyIPv4:
		return len(value) == 2+4
	case familyIPv6:
		return len(value) == 2+16
	default:
		return true
	}
}
