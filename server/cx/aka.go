package cx

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"github.com/free5gc/util/milenage"

	"pghss/db/store"
	"pghss/server/cxproto"
	"pghss/server/diameter"
	"pghss/server/keyring"
)

const (
	// maxVectors is the most that one answer holds.
	maxVectors = 16
	// sqnStep leaves the low 5 bits alone, which a USIM may use as an index.
	sqnStep = 32
	maxSQN  = 1<<48 - 1
)

// sim holds the inputs of Milenage.
type sim struct{ k, opc, amf []byte }

func newSIM(k, op, opc, amf []byte) (s sim, err error) {
	if opc == nil {
		opc, err = milenage.GenerateOPc(k, op)
	}
	if amf == nil {
		amf = make([]byte, milenage.AMF_LEN)
	}
	return sim{k, opc, slices.Clip(amf)}, err // The library appends to amf.
}

// vector returns the members of SIP-Auth-Data-Item that hold one authentication vector (TS 29.229 6.3.10 and 6.3.11).
func (s sim) vector(challenge []byte, sqn int64) (diameter.AVPs, error) {
	octets := binary.BigEndian.AppendUint64(nil, uint64(sqn))[8-milenage.SQN_LEN:]
	ik, ck, xres, autn, err := milenage.GenerateAKAParameters(s.opc, s.k, challenge, octets, s.amf)
	return diameter.AVPs{
		cxproto.SIPAuthenticate.Bytes(slices.Concat(challenge, autn)), cxproto.SIPAuthorization.Bytes(xres),
		cxproto.ConfidentialityKey.Bytes(ck), cxproto.IntegrityKey.Bytes(ik),
	}, err
}

// reportedSQN reads the SIM's own sequence number from RAND and AUTS. Its errors quote neither.
func (s sim) reportedSQN(authorization []byte) (int64, error) {
	if len(authorization) != milenage.RAND_LEN+milenage.AUTS_LEN {
		return 0, diameter.Invalid(cxproto.SIPAuthDataItem.Group(cxproto.SIPAuthorization.Bytes(authorization)),
			"SIP-Authorization must be RAND and AUTS: 30 octets, not %d", len(authorization))
	}
	octets, err := milenage.ValidateAUTS(s.opc, s.k, authorization[:milenage.RAND_LEN], authorization[milenage.RAND_LEN:])
	if err != nil { // The library's error holds the MAC that would have passed.
		return 0, diameter.Errorf(diameter.UnableToComply, "the MAC in AUTS is wrong; the SIM's keys may differ from the HSS's")
	}
	return int64(binary.BigEndian.Uint64(append(make([]byte, 8-milenage.SQN_LEN), octets...))), nil
}

// fingerprint is the key of sqn_marks.
func (s sim) fingerprint(private string) []byte {
	mac := hmac.New(sha256.New, s.k)
	mac.Write([]byte("pghss sqn " + private))
	return mac.Sum(nil)[:16]
}

// akaItems draws sequence numbers and makes a vector of each. They leave the node only if the transaction commits.
// Numbers never go back, not even for a SIM that reports a lower one.
func (s *Service) akaItems(ctx context.Context, r *request, u *user, scheme string, stored *store.Credential) (diameter.AVPs, error) {
	plain, err := s.config.Keys.Open(u.private, keyring.Secrets{K: stored.K, OP: stored.Op, OPc: stored.Opc})
	if err != nil {
		return nil, err
	}
	card, err := newSIM(plain.K, plain.OP, plain.OPc, stored.Amf)
	if err != nil {
		return nil, err
	}

	var reported int64
	if r.synchronisationFailed() {
		if reported, err = card.reportedSQN(r.Group(cxproto.SIPAuthDataItem).Bytes(cxproto.SIPAuthorization)); err != nil {
			return nil, err
		}
	}
	asked, _ := r.Uint32(cxproto.SIPNumberAuthItems)
	count := int64(min(max(asked, 1), maxVectors))
	last, err := r.tx.CxSequenceAdvance(ctx, store.CxSequenceAdvanceParams{
		SubscriberID: u.ID, PrivateIdentityID: stored.PrivateIdentityID, Fingerprint: card.fingerprint(u.private),
		Known: max(stored.Sqn, reported), Step: count * sqnStep,
	})
	if err != nil {
		return nil, err
	} else if last > maxSQN {
		return nil, diameter.Errorf(diameter.UnableToComply, "%s has used up its sequence numbers, and needs a new key", u.private)
	}

	items := make(diameter.AVPs, count)
	for i := range count {
		challenge := make([]byte, milenage.RAND_LEN)
		rand.Read(challenge)
		vector, err := card.vector(challenge, last-(count-1-i)*sqnStep)
		if err != nil {
			return nil, err
		}
		head := diameter.AVPs{cxproto.SIPItemNumber.Uint32(uint32(i + 1)), cxproto.SIPAuthenticationScheme.String(scheme)}
		items[i] = cxproto.SIPAuthDataItem.Group(append(head, vector...)...)
	}
	return items, nil
}
