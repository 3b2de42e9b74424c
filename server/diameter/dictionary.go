package diameter

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"
)

// Def defines an AVP. Its methods build instances, which are never modified
// once built and may be shared between messages.
type Def struct {
	Name      string
	Code      uint32
	Vendor    uint32
	Type      datatype.TypeID
	Mandatory bool     // whether we set the M bit; a peer's choice is ignored
	Secret    bool     // its value, members included, is kept out of traces
	Enum      []uint32 // the values of an Enumerated AVP
	Grammar   Grammar  // the members of a Grouped AVP
}

// Is reports whether a is an instance of d.
func (d *Def) Is(a *diam.AVP) bool {
	return a != nil && a.Code == d.Code && a.VendorID == d.Vendor
}

// String builds an AVP of any type that derives from OctetString.
func (d *Def) String(s string) *diam.AVP { return newAVP(d, datatype.OctetString(s)) }

// Bytes builds an AVP whose payload is b, which is not copied.
func (d *Def) Bytes(b []byte) *diam.AVP { return newAVP(d, datatype.Unknown(b)) }

// Uint32 builds an Unsigned32 or Enumerated AVP.
func (d *Def) Uint32(n uint32) *diam.AVP { return newAVP(d, datatype.Unsigned32(n)) }

// Uint64 builds an Unsigned64 AVP.
func (d *Def) Uint64(n uint64) *diam.AVP { return d.Bytes(binary.BigEndian.AppendUint64(nil, n)) }

// Group builds a Grouped AVP.
func (d *Def) Group(members ...*diam.AVP) *diam.AVP {
	return newAVP(d, diam.GroupedAVP{AVP: members})
}

// Address builds an Address AVP.
func (d *Def) Address(ip netip.Addr) *diam.AVP { return newAVP(d, datatype.Address(ip.AsSlice())) }

// The range of the Time format, with the extension of RFC 6733 clause 4.3.1.
var (
	MinTime = time.Date(1968, time.January, 20, 3, 14, 8, 0, time.UTC)
	MaxTime = time.Date(2104, time.February, 26, 9, 42, 23, 0, time.UTC)
)

// Time builds a Time AVP from t, clamped to MinTime and MaxTime and cut to
// whole seconds.
func (d *Def) Time(t time.Time) *diam.AVP {
	switch {
	case t.Before(MinTime):
		t = MinTime
	case t.After(MaxTime):
		t = MaxTime
	}
	return newAVP(d, datatype.Time(t))
}

// Example builds the zero-filled AVP of minimum length that stands for a
// missing one in Failed-AVP (RFC 6733 clause 7.5).
func (d *Def) Example() *diam.AVP {
	switch d.Type {
	case datatype.GroupedType:
		return d.Group()
	case datatype.AddressType:
		return d.Bytes(make([]byte, 2+4))
	case datatype.DiameterIdentityType:
		return d.Bytes(make([]byte, 1))
	default:
		return d.Bytes(make([]byte, d.fixedSize()))
	}
}

// fixedSize is the payload length that d's type demands, or 0 if it varies.
func (d *Def) fixedSize() int {
	switch d.Type {
	case datatype.Unsigned32Type, datatype.Integer32Type, datatype.Float32Type,
		datatype.EnumeratedType, datatype.TimeType:
		return 4
	case datatype.Unsigned64Type, datatype.Integer64Type, datatype.Float64Type:
		return 8
	default:
		return 0
	}
}

// newAVP makes an AVP and its value in one allocation: Data points at the
// value, where holding it would box a copy.
func newAVP[T any, P interface {
	*T
	datatype.Type
}](d *Def, value T) *diam.AVP {
	n := &struct {
		avp   diam.AVP
		value T
	}{avp: diam.AVP{Code: d.Code, VendorID: d.Vendor}, value: value}
	n.avp.Data = P(&n.value)
	if d.Vendor != 0 {
		n.avp.Flags |= avp.Vbit
	}
	if d.Mandatory {
		n.avp.Flags |= avp.Mbit
	}
	return &n.avp
}

// dictionary holds the AVPs that an application understands.
type dictionary map[uint64]*Def

func dictionaryKey(vendor, code uint32) uint64 { return uint64(vendor)<<32 | uint64(code) }

// newDictionary holds the base AVPs, those that app lists or its grammars name,
// and the members of all of these.
func newDictionary(app *Application) dictionary {
	dict := dictionary{}
	for _, def := range slices.Concat(baseAVPs, app.AVPs) {
		dict.add(def)
	}
	for _, command := range app.Commands {
		dict.addGrammar(command.Request)
	}
	return dict
}

func (dict dictionary) add(def *Def) {
	if key := dictionaryKey(def.Vendor, def.Code); dict[key] == nil {
		dict[key] = def
		dict.addGrammar(def.Grammar)
	}
}

func (dict dictionary) addGrammar(grammar Grammar) {
	for _, rule := range grammar {
		dict.add(rule.Def)
	}
}

// lookup returns nil for an unknown AVP.
func (dict dictionary) lookup(a *diam.AVP) *Def { return dict[dictionaryKey(a.VendorID, a.Code)] }

// name is what an Error-Message calls a.
func (dict dictionary) name(a *diam.AVP) string {
	if def := dict.lookup(a); def != nil {
		return def.Name
	}
	if a.VendorID == 0 {
		return fmt.Sprintf("AVP %d", a.Code)
	}
	return fmt.Sprintf("AVP %d of vendor %d", a.Code, a.VendorID)
}
