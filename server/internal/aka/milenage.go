// Package aka authenticates SIMs (TS 33.102 6.3): Milenage's vectors, and the one sequence number (SQN) that all
// applications draw from.
package aka

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/free5gc/util/milenage"
)

// ResyncLength is that of RAND followed by AUTS, which a SIM sends when it finds a sequence number out of range.
const ResyncLength = milenage.RAND_LEN + milenage.AUTS_LEN

// ErrWrongMAC is the error of an AUTS that was not made with the SIM's keys.
var ErrWrongMAC = errors.New("the MAC in AUTS is wrong; the SIM's keys may differ from the HSS's")

// SIM holds the inputs of Milenage.
type SIM struct{ k, opc, amf []byte }

// NewSIM needs op or opc. A nil amf is zero.
func NewSIM(k, op, opc, amf []byte) (s SIM, err error) {
	if opc == nil {
		opc, err = milenage.GenerateOPc(k, op)
	}
	if amf == nil {
		amf = make([]byte, milenage.AMF_LEN)
	}
	return SIM{k, opc, slices.Clip(amf)}, err // The library appends to amf.
}

// Vector is an authentication vector.
type Vector struct{ RAND, AUTN, XRES, CK, IK []byte }

// Vector returns the one for this challenge and sequence number.
func (s SIM) Vector(challenge []byte, sqn int64) (v Vector, err error) {
	octets := binary.BigEndian.AppendUint64(nil, uint64(sqn))[8-milenage.SQN_LEN:]
	v.RAND = challenge
	v.IK, v.CK, v.XRES, v.AUTN, err = milenage.GenerateAKAParameters(s.opc, s.k, challenge, octets, s.amf)
	return v, err
}

// ReportedSQN reads the SIM's own sequence number from ResyncLength octets. Its error quotes none of them.
func (s SIM) ReportedSQN(resync []byte) (int64, error) {
	if len(resync) != ResyncLength {
		return 0, ErrWrongMAC
	}
	octets, err := milenage.ValidateAUTS(s.opc, s.k, resync[:milenage.RAND_LEN], resync[milenage.RAND_LEN:])
	if err != nil { // The library's error holds the MAC that would have passed.
		return 0, ErrWrongMAC
	}
	return int64(binary.BigEndian.Uint64(append(make([]byte, 8-milenage.SQN_LEN), octets...))), nil
}
