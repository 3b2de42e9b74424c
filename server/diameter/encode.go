package diameter

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"
)

const (
	protocolVersion  = 1
	maxMessageLength = 1<<24 - 1
)

// ErrTooLong is wrapped by the error of a request that Diameter, or the connection, cannot carry. Nothing was sent.
var ErrTooLong = errors.New("the message is too long")

// appendMessage serialises m onto buf, which it leaves as it was on failure.
func appendMessage(buf []byte, m *Message, longest int) ([]byte, error) {
	start := len(buf)
	out := appendAVPs(append(buf, make([]byte, diam.HeaderLength)...), m.AVPs)
	length := len(out) - start
	if length > longest {
		return buf, fmt.Errorf("%w: it has %d bytes, and this connection can carry %d", ErrTooLong, length, longest)
	}
	header := m.Header
	header.Version = protocolVersion
	header.MessageLength = uint32(length)
	header.SerializeTo(out[start:])
	return out, nil
}

// appendAVPs writes each length after the payload, so that nothing is measured
// twice and no group is serialised into a buffer of its own.
func appendAVPs(buf []byte, avps []*diam.AVP) []byte {
	for _, a := range avps {
		if a == nil {
			continue
		}
		start := len(buf)
		buf = binary.BigEndian.AppendUint32(buf, a.Code)
		buf = append(buf, 0, 0, 0, 0)
		if a.Flags&avp.Vbit != 0 {
			buf = binary.BigEndian.AppendUint32(buf, a.VendorID)
		}
		switch data := a.Data.(type) {
		case *diam.GroupedAVP:
			buf = appendAVPs(buf, data.AVP)
		case *datatype.OctetString:
			buf = append(buf, *data...)
		case *datatype.Unsigned32:
			buf = binary.BigEndian.AppendUint32(buf, uint32(*data))
		default:
			buf = append(buf, BytesOf(a)...)
		}
		length := len(buf) - start
		binary.BigEndian.PutUint32(buf[start+4:], uint32(length))
		buf[start+4] = a.Flags
		buf = append(buf, make([]byte, padded(length)-length)...)
	}
	return buf
}

// isEmpty reports whether a would be sent with no payload, or not at all.
func isEmpty(a *diam.AVP) bool {
	if a == nil || a.Data == nil {
		return true
	}
	group, ok := a.Data.(*diam.GroupedAVP)
	if !ok {
		return a.Data.Len() == 0
	}
	for _, member := range group.AVP {
		if member != nil {
			return false
		}
	}
	return true
}

func padded(length int) int { return (length + 3) &^ 3 }
