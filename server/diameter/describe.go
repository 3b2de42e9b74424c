package diameter

import (
	"encoding/binary"
	"fmt"
	"time"
	"unicode/utf8"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/datatype"
)

// maxDescribedBytes bounds one value, and has room for the largest usual document.
const maxDescribedBytes = 128 << 10

// Described is an AVP for people to read: its name, with a number, a string or
// for a group a []Described.
type Described map[string]any

// Describe decodes the message's AVPs, in order. show may give the value of an
// AVP whose format the application knows better, or else returns nil. The value
// of a Def that is Secret is left out. So are those of unknown AVPs and of
// malformed groups, which could hold a secret too.
func (t *Tapped) Describe(show func(*Def, []byte) any) []Described {
	return t.app.dict.describe(t.Message.AVPs, show)
}

func (dict dictionary) describe(avps AVPs, show func(*Def, []byte) any) []Described {
	described := make([]Described, 0, len(avps))
	for _, a := range avps {
		if a != nil {
			described = append(described, Described{dict.name(a): dict.describeValue(a, show)})
		}
	}
	return described
}

func (dict dictionary) describeValue(a *diam.AVP, show func(*Def, []byte) any) any {
	def := dict.lookup(a)
	group, isGroup := a.Data.(*diam.GroupedAVP)
	switch {
	case def != nil && def.Secret:
		return "(secret)"
	case isGroup:
		return dict.describe(group.AVP, show)
	case def == nil || def.Type == datatype.GroupedType:
		return fmt.Sprintf("(%d bytes)", len(BytesOf(a)))
	}
	value := BytesOf(a)
	if shown := show(def, value); shown != nil {
		return shown
	}
	if len(value) == def.fixedSize() {
		switch def.Type {
		case datatype.Unsigned32Type, datatype.EnumeratedType:
			return binary.BigEndian.Uint32(value)
		case datatype.Unsigned64Type:
			return binary.BigEndian.Uint64(value)
		case datatype.TimeType:
			at, _ := TimeOf(a)
			return at.Format(time.RFC3339)
		default:
		}
	}
	part := value[:min(len(value), maxDescribedBytes)]
	text := string(part)
	if !utf8.Valid(value) || def.fixedSize() != 0 {
		text = fmt.Sprintf("%#x", part)
	}
	if len(part) < len(value) {
		text += fmt.Sprintf("... (%d bytes in all)", len(value))
	}
	return text
}
