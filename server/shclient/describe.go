package shclient

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/datatype"

	"pghss/server/diameter"
	"pghss/server/shdata"
	"pghss/server/shproto"
)

// maxValueShown bounds a value in a status line: a Failed-AVP may hold a whole User-Data.
const maxValueShown = 120

// requestAVPs are the AVPs that can come back in a Failed-AVP, members of groups included.
var requestAVPs = sync.OnceValue(func() []*diameter.Def {
	defs := shproto.ClientApplication().AVPs
	for i := 0; i < len(defs); i++ {
		for _, member := range defs[i].Grammar {
			defs = append(defs, member.Def)
		}
	}
	return defs
})

func describeAll(avps diameter.AVPs) []string {
	var texts []string
	for _, a := range avps {
		texts = append(texts, describe(a))
	}
	return texts
}

// describe writes an AVP for people, as in `Service-Indication = "MMTEL-Services"`.
func describe(a *diam.AVP) string {
	i := slices.IndexFunc(requestAVPs(), func(def *diameter.Def) bool { return def.Is(a) })
	if i < 0 {
		return fmt.Sprintf("AVP %d of vendor %d = %s", a.Code, a.VendorID, describeOctets(diameter.BytesOf(a)))
	}
	def := requestAVPs()[i]
	return def.Name + " = " + describeValue(def, a)
}

func describeValue(def *diameter.Def, a *diam.AVP) string {
	number, fourOctets := diameter.Uint32Of(a)
	switch {
	case def.Type == datatype.GroupedType:
		return "{" + strings.Join(describeAll(diameter.GroupOf(a)), ", ") + "}"
	case def == shproto.MSISDN:
		return msisdnText(diameter.BytesOf(a))
	case fourOctets && def == shproto.DataReference && shdata.Reference(number).Valid():
		return fmt.Sprintf("%d (%s)", number, shdata.Reference(number))
	case fourOctets && (def.Type == datatype.EnumeratedType || def.Type == datatype.Unsigned32Type):
		return fmt.Sprint(number)
	case fourOctets && def.Type == datatype.TimeType:
		at, _ := diameter.TimeOf(a)
		return at.Format(time.RFC3339)
	default:
		return describeOctets(diameter.BytesOf(a))
	}
}

func describeOctets(octets []byte) string {
	text := fmt.Sprintf("%#.*x", maxValueShown, octets)
	if utf8.Valid(octets) {
		text = fmt.Sprintf("%.*q", maxValueShown, octets)
	}
	if len(octets) > maxValueShown {
		text += fmt.Sprintf(" (%d bytes in all)", len(octets))
	}
	return text
}
