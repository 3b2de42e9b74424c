package plan

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"slices"

	"pghss/server/internal/provision/document"
	"pghss/server/keyring"
)

// credentials lays the given auth over a stored row. Sealing gives new bytes each time, so a secret that is stored
// already keeps the ones it has. Secrets that are not given are not opened, and need no key.
func (p *planner) credentials(private string, given *document.Auth, stored credentialsRow) credentialsRow {
	c := stored
	if given.OP.Valid || given.OPc.Valid {
		c.Op, c.Opc = nil, nil // Either replaces the other.
	}
	setKey := func(column string, value *[]byte, old []byte, digits document.Optional[string]) {
		if digits.Valid {
			key, _ := hex.DecodeString(digits.Value) // Checked.
			if was, err := p.keys.OpenKey(private, column, old); p.opened(err) && bytes.Equal(was, key) {
				*value = old
			} else {
				*value = p.keys.SealKey(private, column, key)
			}
		} else if digits.Given {
			*value = nil
		}
	}
	setKey("k", &c.K, stored.K, given.K)
	setKey("op", &c.Op, stored.Op, given.OP)
	setKey("opc", &c.Opc, stored.Opc, given.OPc)

	if c.Password = document.GivenOr(given.Password, stored.Password); given.Password.Valid {
		c.Password = new(p.keys.SealPassword(private, given.Password.Value))
		if stored.Password != nil {
			if was, err := p.keys.OpenPassword(private, *stored.Password); p.opened(err) && was == given.Password.Value {
				c.Password = stored.Password
			}
		}
	}
	if given.AMF.Valid {
		c.Amf, _ = hex.DecodeString(given.AMF.Value) // Checked.
	} else if given.AMF.Given {
		c.Amf = nil
	}
	c.Sqn = max(c.Sqn, given.SQN.Value)
	return c
}

// opened lets a damaged secret be replaced, but not one whose key is missing.
func (p *planner) opened(err error) bool {
	if p.keyFault == nil && !errors.Is(err, keyring.ErrDamaged) {
		p.keyFault = err
	}
	return err == nil
}

// checkKeys keeps new secrets from being stored in the clear, or under a wrong key, beside encrypted ones.
func (a *Applier) checkKeys(ctx context.Context, objects []*document.Object) error {
	givesSecret := func(d document.PrivateIdentity) bool {
		auth := &d.Auth.Value
		return auth.K.Valid || auth.OP.Valid || auth.OPc.Valid || auth.Password.Valid
	}
	if a.keysChecked || !slices.ContainsFunc(objects, func(o *document.Object) bool {
		return slices.ContainsFunc(o.Subscriber.PrivateIdentities.Value, givesSecret)
	}) {
		return nil
	}
	a.keysChecked = true
	return a.keys.Check(ctx, a.q)
}

// openCredentials puts the secrets of a state into the clear.
func (s *state) openCredentials(keys keyring.Ring) error {
	for _, private := range s.privates.byKey {
		if c := s.credentials.byKey[rowKey{subscriber: private.SubscriberID, private: private.ID}]; c != nil {
			plain, err := keys.Open(private.Identity, keyring.Secrets{K: c.K, OP: c.Op, OPc: c.Opc, Password: c.Password})
			if err != nil {
				return err
			}
			c.K, c.Op, c.Opc, c.Password = plain.K, plain.OP, plain.OPc, plain.Password
		}
	}
	return nil
}
