package aka

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"errors"

	"github.com/free5gc/util/milenage"

	"pghss/db/store"
	"pghss/server/keyring"
)

const (
	// sqnStep leaves the low 5 bits alone, which a USIM may use as an index.
	sqnStep = 32
	maxSQN  = 1<<48 - 1
)

// ErrExhausted is the error of a SIM that has had the last sequence number.
var ErrExhausted = errors.New("the SIM has used up its sequence numbers, and needs a new key")

// Request asks for vectors.
type Request struct {
	// PrivateIdentity owns Credentials, which the transaction has locked.
	PrivateIdentity string
	Credentials     *store.Credential
	Count           int
	// Resync is RAND and AUTS, or nil.
	Resync []byte
}

// Draw takes the next sequence numbers and makes a vector of each. They may leave the node only if the transaction
// commits. Numbers never go back, not even for a SIM that reports a lower one.
func Draw(ctx context.Context, tx *store.Queries, keys keyring.Ring, r Request) ([]Vector, error) {
	stored := r.Credentials
	plain, err := keys.Open(r.PrivateIdentity, keyring.Secrets{K: stored.K, OP: stored.Op, OPc: stored.Opc})
	if err != nil {
		return nil, err
	}
	sim, err := NewSIM(plain.K, plain.OP, plain.OPc, stored.Amf)
	if err != nil {
		return nil, err
	}
	var reported int64
	if r.Resync != nil {
		if reported, err = sim.ReportedSQN(r.Resync); err != nil {
			return nil, err
		}
	}
	last, err := tx.CxSequenceAdvance(ctx, store.CxSequenceAdvanceParams{
		SubscriberID: stored.SubscriberID, PrivateIdentityID: stored.PrivateIdentityID, Fingerprint: sim.fingerprint(r.PrivateIdentity),
		Known: max(stored.Sqn, reported), Step: int64(r.Count) * sqnStep,
	})
	if err != nil {
		return nil, err
	} else if last > maxSQN {
		return nil, ErrExhausted
	}

	vectors := make([]Vector, r.Count)
	for i := range vectors {
		challenge := make([]byte, milenage.RAND_LEN)
		rand.Read(challenge)
		if vectors[i], err = sim.Vector(challenge, last-int64(r.Count-1-i)*sqnStep); err != nil {
			return nil, err
		}
	}
	return vectors, nil
}

// fingerprint is the key of sqn_marks.
func (s SIM) fingerprint(privateIdentity string) []byte {
	mac := hmac.New(sha256.New, s.k)
	mac.Write([]byte("pghss sqn " + privateIdentity))
	return mac.Sum(nil)[:16]
}
