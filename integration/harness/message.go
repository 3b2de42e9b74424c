package harness

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
)

const (
	headerSize      = 20
	vendorBit       = 0x80
	mandatoryBit    = 0x40
	secondsTo1970   = 2208988800 // from 1900, where Diameter time starts
	lengthFieldMask = 1<<24 - 1
)

// Code is the header of an AVP. Look-ups ignore Mandatory.
type Code struct {
	Number, Vendor uint32
	Mandatory      bool
}

// AVP is one attribute (RFC 6733 4.1). The zero AVP stands for an absent one.
type AVP struct {
	Code
	Data []byte
}

// Text makes an AVP of any string type, OctetString included.
func (c Code) Text(value string) AVP { return AVP{c, []byte(value)} }

// Uint makes an Unsigned32 or Enumerated AVP.
func (c Code) Uint(value uint32) AVP { return AVP{c, binary.BigEndian.AppendUint32(nil, value)} }

// Time makes a Time AVP.
func (c Code) Time(value time.Time) AVP { return c.Uint(uint32(value.Unix() + secondsTo1970)) }

// Group makes a Grouped AVP.
func (c Code) Group(members ...AVP) AVP { return AVP{c, AVPs(members).encode(nil)} }

// Text reads any string type.
func (a AVP) Text() string { return string(a.Data) }

// Uint reads an Unsigned32 or Enumerated value. Anything else gives -1.
func (a AVP) Uint() int64 {
	if len(a.Data) != 4 {
		return -1
	}
	return int64(binary.BigEndian.Uint32(a.Data))
}

// Time reads a time between 1968 and 2104 (RFC 6733 4.3.1).
func (a AVP) Time() time.Time {
	seconds := a.Uint()
	if seconds < 1<<31 {
		seconds += 1 << 32
	}
	return time.Unix(seconds-secondsTo1970, 0)
}

// Members reads a Grouped value. A malformed one has none.
func (a AVP) Members() AVPs {
	members, _ := decodeAVPs(a.Data)
	return members
}

func (a AVP) is(code Code) bool { return a.Number == code.Number && a.Vendor == code.Vendor }

// AVPs is the content of a message or a group.
type AVPs []AVP

// All returns the AVPs with this code, in order. It doesn't look inside groups.
func (l AVPs) All(code Code) AVPs {
	return slices.DeleteFunc(slices.Clone(l), func(a AVP) bool { return !a.is(code) })
}

// Has reports whether there is an AVP with this code.
func (l AVPs) Has(code Code) bool { return len(l.All(code)) > 0 }

// Get returns the first AVP with this code, or the zero AVP.
func (l AVPs) Get(code Code) AVP {
	if all := l.All(code); len(all) > 0 {
		return all[0]
	}
	return AVP{}
}

func (l AVPs) encode(b []byte) []byte {
	for _, a := range l {
		flags, length := uint32(0), uint32(8+len(a.Data))
		if a.Mandatory {
			flags |= mandatoryBit
		}
		if a.Vendor != 0 {
			flags, length = flags|vendorBit, length+4
		}
		b = binary.BigEndian.AppendUint32(b, a.Number)
		b = binary.BigEndian.AppendUint32(b, flags<<24|length)
		if a.Vendor != 0 {
			b = binary.BigEndian.AppendUint32(b, a.Vendor)
		}
		b = append(append(b, a.Data...), make([]byte, -length&3)...)
	}
	return b
}

func decodeAVPs(b []byte) (AVPs, error) {
	var l AVPs
	for len(b) > 0 {
		if len(b) < 8 {
			return nil, errors.New("an AVP's header is cut short")
		}
		a := AVP{Code: Code{Number: binary.BigEndian.Uint32(b), Mandatory: b[4]&mandatoryBit != 0}}
		start, length := 8, int(binary.BigEndian.Uint32(b[4:])&lengthFieldMask)
		if b[4]&vendorBit != 0 {
			start = 12
		}
		padded := (length + 3) &^ 3
		if length < start || padded > len(b) {
			return nil, fmt.Errorf("AVP %d has the length %d, with %d bytes left", a.Number, length, len(b))
		}
		if start == 12 {
			a.Vendor = binary.BigEndian.Uint32(b[8:])
		}
		a.Data = b[start:length]
		l, b = append(l, a), b[padded:]
	}
	return l, nil
}

// Message is a Diameter message (RFC 6733 clause 3).
type Message struct {
	Flags                                    byte
	Command, Application, HopByHop, EndToEnd uint32
	AVPs
}

// Add appends AVPs.
func (m *Message) Add(avps ...AVP) *Message {
	m.AVPs = append(m.AVPs, avps...)
	return m
}

// Remove takes out every AVP with this code.
func (m *Message) Remove(code Code) *Message {
	m.AVPs = slices.DeleteFunc(m.AVPs, func(a AVP) bool { return a.is(code) })
	return m
}

// Set replaces the AVPs that have this one's code.
func (m *Message) Set(avp AVP) *Message { return m.Remove(avp.Code).Add(avp) }

// Resend returns the request as it is sent after a failover: the T flag, and the same End-to-End identifier.
func (m *Message) Resend() *Message {
	return &Message{m.Flags | FlagRetransmitted, m.Command, m.Application, identifiers.Add(1), m.EndToEnd, slices.Clone(m.AVPs)}
}

// Bytes encodes the message.
func (m *Message) Bytes() []byte {
	b := m.encode(make([]byte, headerSize))
	for i, word := range []uint32{1<<24 | uint32(len(b)), uint32(m.Flags)<<24 | m.Command, m.Application, m.HopByHop, m.EndToEnd} {
		binary.BigEndian.PutUint32(b[4*i:], word)
	}
	return b
}

// Result returns an answer's result, or the zero Result.
func (m *Message) Result() Result {
	if experimental := m.Get(ExperimentalResult).Members(); experimental.Get(VendorID).Uint() == Vendor3GPP {
		return Result{uint32(experimental.Get(ExperimentalResultCode).Uint()), true}
	}
	return Result{uint32(max(0, m.Get(ResultCode).Uint())), false}
}

func (m *Message) String() string {
	var s strings.Builder
	fmt.Fprintf(&s, "command %d, flags %#02x, End-to-End %#x", m.Command, m.Flags, m.EndToEnd)
	for _, a := range m.AVPs {
		if a.Uint() >= 0 && a.Data[0] < ' ' {
			fmt.Fprintf(&s, "\n  %d: %d", a.Number, a.Uint())
		} else {
			fmt.Fprintf(&s, "\n  %d: %.600q", a.Number, a.Data)
		}
	}
	return s.String()
}

func readFrame(r io.Reader) ([]byte, error) {
	frame := make([]byte, headerSize)
	if _, err := io.ReadFull(r, frame); err != nil {
		return nil, err
	}
	length := max(headerSize, int(binary.BigEndian.Uint32(frame)&lengthFieldMask))
	frame = slices.Grow(frame, length-headerSize)[:length]
	_, err := io.ReadFull(r, frame[headerSize:])
	return frame, err
}

func decodeMessage(frame []byte) (*Message, error) {
	word := func(i int) uint32 { return binary.BigEndian.Uint32(frame[4*i:]) }
	if word(0) != 1<<24|uint32(len(frame)) {
		return nil, fmt.Errorf("bad version or length in % x", frame[:4])
	}
	avps, err := decodeAVPs(frame[headerSize:])
	return &Message{frame[4], word(1) & lengthFieldMask, word(2), word(3), word(4), avps}, err
}
