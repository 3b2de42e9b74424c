package diameter

import (
	"encoding/binary"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"
)

const (
	avpHeaderLength       = 8
	vendorAVPHeaderLength = 12

	// Room left in each slab for the groups of a typical message.
	spareAVPs   = 8
	spareGroups = 3
)

// decodedAVP keeps an AVP beside its payload, which stays in the frame.
type decodedAVP struct {
	avp     diam.AVP
	payload datatype.Unknown
}

// decoder finds the structure of one message. Values and grammar are not its
// concern, so that answers can be read leniently.
type decoder struct {
	dict   dictionary
	limits *Limits
	count  int

	avps     []decodedAVP
	pointers []*diam.AVP
	groups   []diam.GroupedAVP
}

// decode returns as many AVPs of body as can be found, so that even a faulty
// request's answer has its Session-Id and Proxy-Info, and the first fault. A
// faulty group is kept as bytes; complete reports that no top-level AVP is lost.
func decode(body []byte, dict dictionary, limits *Limits) (avps AVPs, complete bool, fault *Error) {
	d := decoder{dict: dict, limits: limits}
	return d.sequence(body, 0)
}

// sequence decodes the AVPs in b, which lies inside depth groups.
func (d *decoder) sequence(b []byte, depth int) (avps AVPs, complete bool, fault *Error) {
	n, rest := countAVPs(b, d.limits.AVPs-d.count)
	d.count += n
	slots := take(&d.avps, n, spareAVPs)
	avps = take(&d.pointers, n, spareAVPs)

	for i := range slots {
		slot := &slots[i]
		slot.avp = decodeAVPHeader(b)
		length := slot.avp.Length
		slot.payload = b[headerLength(b[4]):length:length]
		slot.avp.Data = &slot.payload
		avps[i] = &slot.avp
		b = b[min(padded(length), len(b)):]

		if def := d.dict.lookup(&slot.avp); def != nil && def.Type == datatype.GroupedType {
			if err := d.group(slot, def, depth+1); fault == nil {
				fault = err
			}
		}
	}
	if fault == nil && len(rest) > 0 {
		fault = d.explain(rest)
	}
	return avps, len(rest) == 0, fault
}

func (d *decoder) group(slot *decodedAVP, def *Def, depth int) *Error {
	if depth > d.limits.Nesting {
		return Errorf(UnableToComply, "%s is nested deeper than the limit of %d groups", def.Name, d.limits.Nesting).
			WithFailed(def.Example())
	}
	members, _, fault := d.sequence(slot.payload, depth)
	if fault != nil {
		return fault.within(&slot.avp, def.Name)
	}
	group := &take(&d.groups, 1, spareGroups)[0]
	group.AVP = members
	slot.avp.Data = group
	return nil
}

// explain says why countAVPs stopped at rest.
func (d *decoder) explain(rest []byte) *Error {
	if avpLength(rest) != 0 {
		return Errorf(UnableToComply, "the message has more than the limit of %d AVPs", d.limits.AVPs)
	}
	// RFC 6733 clause 7.1.5: the header, padded with zeros, and an example payload.
	var header [vendorAVPHeaderLength]byte
	copy(header[:], rest)
	broken := decodeAVPHeader(header[:])
	broken.Data = datatype.Unknown{}
	if def := d.dict.lookup(&broken); def != nil {
		broken.Data = def.Example().Data
	}
	return Errorf(InvalidAVPLength, "%s has AVP Length %d, but its header takes %d bytes and %d are left",
		d.dict.name(&broken), broken.Length, headerLength(broken.Flags), len(rest)).WithFailed(&broken)
}

// countAVPs counts the well-formed AVPs at the start of b, up to limit, and
// returns what follows them. The last one may lack its padding.
func countAVPs(b []byte, limit int) (n int, rest []byte) {
	for ; n < limit; n++ {
		length := avpLength(b)
		if length == 0 {
			break
		}
		b = b[min(padded(length), len(b)):]
	}
	return n, b
}

// avpLength returns the length of the AVP that starts b, or 0 if it can't be right.
func avpLength(b []byte) int {
	if len(b) < avpHeaderLength {
		return 0
	}
	length := int(uint24(b[4:]))
	if length < headerLength(b[4]) || length > len(b) {
		return 0
	}
	return length
}

func headerLength(flags uint8) int {
	if flags&avp.Vbit != 0 {
		return vendorAVPHeaderLength
	}
	return avpHeaderLength
}

// decodeAVPHeader drops the reserved flags, which must be neither heeded nor
// sent back (RFC 6733 clause 4.1).
func decodeAVPHeader(b []byte) diam.AVP {
	a := diam.AVP{
		Code:   binary.BigEndian.Uint32(b),
		Flags:  b[4] & (avp.Vbit | avp.Mbit | avp.Pbit),
		Length: int(uint24(b[4:])),
	}
	if a.Flags&avp.Vbit != 0 {
		a.VendorID = binary.BigEndian.Uint32(b[avpHeaderLength:])
	}
	return a
}

// take cuts n elements from a slab, first replacing the slab if it is short.
func take[T any](slab *[]T, n, spare int) []T {
	if len(*slab) < n {
		*slab = make([]T, n+spare)
	}
	taken := (*slab)[:n:n]
	*slab = (*slab)[n:]
	return taken
}
