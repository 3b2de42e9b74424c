package diameter

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"
	"github.com/fiorix/go-diameter/v4/diam/dict"
)

// This file tests our codec and go-diameter's against each other, on random messages.

// crossedTypes are the data types that our dictionaries use, by their names in RFC 6733 clauses 4.2 and 4.3.
var crossedTypes = []string{
	"OctetString", "Unsigned32", "Unsigned64", "Grouped", "Address", "Time", "UTF8String", "DiameterIdentity", "DiameterURI", "Enumerated",
}

const (
	crossedApplication = 16777999
	crossedVendor      = 32473
	crossedDepth       = 4
)

// sample is an AVP as neither codec holds it. Its value is a string, uint32, uint64, time.Time, netip.Addr or []sample.
type sample struct {
	def   *Def
	value any
}

// sampler draws messages from AVPs that both codecs know.
type sampler struct {
	*rand.Rand
	defs   []*Def
	ours   dictionary
	theirs *dict.Parser
}

func newSampler(t *testing.T, seed uint64) *sampler {
	t.Helper()
	s := &sampler{Rand: rand.New(rand.NewPCG(6733, seed)), ours: dictionary{}}
	var xml strings.Builder
	for i, name := range crossedTypes {
		// A code has one type without a vendor and another with one, so that a codec which ignores the vendor fails.
		for code, vendor := range []uint32{0, crossedVendor} {
			def := &Def{
				Name: fmt.Sprint(name, vendor), Code: uint32(70000 + i + code), Vendor: vendor, Type: datatype.Available[name], Mandatory: i%2 == code,
			}
			s.defs = append(s.defs, def)
			s.ours.add(def)
			fmt.Fprintf(&xml, `<avp name=%q code="%d" vendor-id="%d"><data type=%q/></avp>`, def.Name, def.Code, vendor, name)
		}
	}
	// Neither dictionary has this one, so both codecs must keep its bytes.
	s.defs = append(s.defs, &Def{Name: "Unknown", Code: math.MaxUint32, Vendor: math.MaxUint32, Type: datatype.UnknownType})

	var err error
	if s.theirs, err = dict.NewParser(); err == nil {
		err = s.theirs.Load(strings.NewReader(fmt.Sprintf(`<diameter><application id="%d">%s</application></diameter>`, crossedApplication, &xml)))
	}
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func (s *sampler) header() diam.Header {
	return diam.Header{
		Version: 1, CommandFlags: uint8(s.IntN(16) << 4), CommandCode: s.Uint32N(1 << 24), ApplicationID: crossedApplication,
		HopByHopID: s.uint32(), EndToEndID: s.uint32(),
	}
}

// uint32 favours the ends of the signed and unsigned ranges. They are also the ends of the two eras of Time.
func (s *sampler) uint32() uint32 {
	return []uint32{0, math.MaxInt32, math.MaxInt32 + 1, math.MaxUint32, s.Uint32(), s.Uint32()}[s.IntN(6)]
}

func (s *sampler) bytes(n int) []byte {
	b := make([]byte, 0, n+8)
	for len(b) < n {
		b = binary.BigEndian.AppendUint64(b, s.Uint64())
	}
	return b[:n]
}

func (s *sampler) avps(depth int) []sample {
	var avps []sample
	for range s.IntN(10) {
		def := s.defs[s.IntN(len(s.defs))]
		if def.Type != datatype.GroupedType || depth < crossedDepth {
			avps = append(avps, sample{def, s.value(def.Type, depth)})
		}
	}
	return avps
}

func (s *sampler) value(kind datatype.TypeID, depth int) any {
	switch kind {
	case datatype.GroupedType:
		return s.avps(depth + 1)
	case datatype.Unsigned32Type, datatype.EnumeratedType:
		return s.uint32()
	case datatype.Unsigned64Type:
		return uint64(s.uint32())<<32 | uint64(s.uint32())
	case datatype.TimeType:
		return MinTime.Add(time.Duration(s.uint32()) * time.Second)
	case datatype.AddressType:
		address, _ := netip.AddrFromSlice(s.bytes([]int{4, 16}[s.IntN(2)]))
		return address
	case datatype.UTF8StringType:
		return string([]rune("aé日😀 z")[s.IntN(7):])
	case datatype.DiameterIdentityType:
		return fmt.Sprintf("as%d.example.org", s.Uint32()>>s.IntN(32))
	case datatype.DiameterURIType:
		return fmt.Sprintf("aaa://as%d.example.org:3868;transport=tcp", s.Uint32()>>s.IntN(32))
	default:
		if s.IntN(100) == 0 {
			return string(s.bytes(1<<16 + s.IntN(4))) // longer than the read buffer, and than two octets of length can say
		}
		return string(s.bytes(s.IntN(20)))
	}
}

func buildOurs(samples []sample) (avps AVPs) {
	for _, s := range samples {
		var a *diam.AVP
		switch value := s.value.(type) {
		case []sample:
			a = s.def.Group(buildOurs(value)...)
		case uint32:
			a = s.def.Uint32(value)
		case uint64:
			a = s.def.Uint64(value)
		case time.Time:
			a = s.def.Time(value)
		case netip.Addr:
			a = s.def.Address(value)
		case string:
			if a = s.def.String(value); s.def.Type == datatype.OctetStringType {
				a = s.def.Bytes([]byte(value))
			}
		}
		avps = append(avps, a)
	}
	return avps
}

func buildTheirs(samples []sample) (avps []*diam.AVP) {
	for _, s := range samples {
		avps = append(avps, diam.NewAVP(s.def.Code, s.flags(), s.def.Vendor, s.theirValue()))
	}
	return avps
}

func (s sample) flags() (flags uint8) {
	if s.def.Vendor != 0 {
		flags |= avp.Vbit
	}
	if s.def.Mandatory {
		flags |= avp.Mbit
	}
	return flags
}

func (s sample) theirValue() datatype.Type {
	switch s.def.Type {
	case datatype.GroupedType:
		return &diam.GroupedAVP{AVP: buildTheirs(s.value.([]sample))}
	case datatype.Unsigned32Type:
		return datatype.Unsigned32(s.value.(uint32))
	case datatype.EnumeratedType:
		return datatype.Enumerated(s.value.(uint32))
	case datatype.Unsigned64Type:
		return datatype.Unsigned64(s.value.(uint64))
	case datatype.TimeType:
		return datatype.Time(s.value.(time.Time).Local())
	case datatype.AddressType:
		return datatype.Address(s.value.(netip.Addr).AsSlice())
	case datatype.UTF8StringType:
		return datatype.UTF8String(s.value.(string))
	case datatype.DiameterIdentityType:
		return datatype.DiameterIdentity(s.value.(string))
	case datatype.DiameterURIType:
		return datatype.DiameterURI(s.value.(string))
	case datatype.OctetStringType:
		return datatype.OctetString(s.value.(string))
	default:
		return datatype.Unknown(s.value.(string))
	}
}

// theyRead reports whether go-diameter decoded a to the sample's value, with its type for it.
func theyRead(s sample, a *diam.AVP) bool { return reflect.DeepEqual(a.Data, s.theirValue()) }

// weRead reports whether our accessors find the sample's value in a.
func weRead(s sample, a *diam.AVP) bool {
	switch want := s.value.(type) {
	case uint32:
		got, ok := Uint32Of(a)
		return ok && got == want
	case uint64:
		return bytes.Equal(BytesOf(a), binary.BigEndian.AppendUint64(nil, want))
	case time.Time:
		got, ok := TimeOf(a)
		return ok && got.Equal(want)
	case netip.Addr:
		family := map[bool]string{true: "\x00\x01", false: "\x00\x02"}[want.Is4()]
		return StringOf(a) == family+string(want.AsSlice())
	default:
		return StringOf(a) == want
	}
}

// compareDecoded checks decoded AVPs against the samples that were encoded, and counts them by type.
func compareDecoded(t *testing.T, got []*diam.AVP, want []sample, read func(sample, *diam.AVP) bool, seen map[datatype.TypeID]int) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("decoded %d AVPs, want %d", len(got), len(want))
	}
	for i, s := range want {
		a := got[i]
		if a.Code != s.def.Code || a.VendorID != s.def.Vendor || a.Flags != s.flags() {
			t.Fatalf("%s has the code %d, vendor %d and flags %#x", s.def.Name, a.Code, a.VendorID, a.Flags)
		}
		if members, ok := s.value.([]sample); ok {
			compareDecoded(t, GroupOf(a), members, read, seen)
		} else if !read(s, a) {
			t.Fatalf("%s is %.200s, want %.200s", s.def.Name, fmt.Sprint(a.Data), fmt.Sprint(s.theirValue()))
		}
		seen[s.def.Type]++
	}
}

// crossCheck has roundTrip encode random messages with one codec and decode them with the other.
func crossCheck(t *testing.T, s *sampler, read func(sample, *diam.AVP) bool, roundTrip func(diam.Header, []sample) ([]byte, Message)) {
	t.Helper()
	seen := make(map[datatype.TypeID]int)
	for range 1000 {
		header, samples := s.header(), s.avps(0)
		wire, got := roundTrip(header, samples)
		if header.MessageLength = uint32(len(wire)); got.Header != header {
			t.Fatalf("the header is %v, want %v", &got.Header, &header)
		}
		compareDecoded(t, got.AVPs, samples, read, seen)
	}
	for _, def := range s.defs {
		if seen[def.Type] < 100 {
			t.Errorf("only %d AVPs had the type of %s", seen[def.Type], def.Name)
		}
	}
}

func TestGoDiameterDecodesWhatWeEncode(t *testing.T) {
	t.Parallel()
	s := newSampler(t, 1)
	crossCheck(t, s, theyRead, func(header diam.Header, samples []sample) ([]byte, Message) {
		wire, err := appendMessage(nil, &Message{Header: header, AVPs: buildOurs(samples)}, maxMessageLength)
		if err != nil {
			t.Fatal(err)
		}
		m, err := diam.ReadMessage(bytes.NewReader(wire), s.theirs)
		if err != nil {
			t.Fatalf("%v, in %.200x", err, wire)
		}
		if again, err := m.Serialize(); err != nil || !bytes.Equal(again, wire) {
			t.Fatalf("we encode %.200x\nand go-diameter %.200x, with the error %v", wire, again, err)
		}
		return wire, Message{Header: *m.Header, AVPs: m.AVP}
	})
}

func TestWeDecodeWhatGoDiameterEncodes(t *testing.T) {
	t.Parallel()
	s := newSampler(t, 2)
	crossCheck(t, s, weRead, func(header diam.Header, samples []sample) ([]byte, Message) {
		header.MessageLength = diam.HeaderLength
		theirs := diam.Message{Header: &header}
		for _, a := range buildTheirs(samples) {
			theirs.AddAVP(a)
		}
		wire, err := theirs.Serialize()
		if err != nil {
			t.Fatal(err)
		}
		frame, err := newFrameReader(bytes.NewReader(wire), func(int) func() { return func() {} }).next(maxMessageLength)
		if err != nil || frame.fault != nil {
			t.Fatalf("error %v and fault %v, in %.200x", err, frame.fault, wire)
		}
		avps, complete, fault := decode(frame.body, s.ours, &Limits{AVPs: len(wire), Nesting: crossedDepth})
		if !complete || fault != nil {
			t.Fatalf("fault %v, in %.200x", fault, wire)
		}
		m := Message{Header: frame.header, AVPs: avps}
		if again, err := appendMessage(nil, &m, maxMessageLength); err != nil || !bytes.Equal(again, wire) {
			t.Fatalf("go-diameter encodes %.200x\nand we %.200x, with the error %v", wire, again, err)
		}
		return wire, m
	})
}
