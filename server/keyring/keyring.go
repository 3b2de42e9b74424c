// Package keyring encrypts the secrets in the table credentials with AES-256-GCM.
//
// A sealed value is 4 bytes that name its key, a random nonce, the ciphertext and the tag. It is bound to its private
// identity and column, so it opens nowhere else. Values in the clear may stand beside sealed ones.
package keyring

import (
	"bytes"
	"cmp"
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
)

const (
	idBytes = 4
	// clearKeyBytes is the length of k, op and opc when they are not sealed.
	clearKeyBytes = 16
	// passwordMark precedes the base64 of a sealed password. No provisioning document can hold this character.
	passwordMark = "\x01"
)

// ErrDamaged is wrapped by the error for a value whose key is known, and which still does not open.
var ErrDamaged = errors.New("it was altered, or encrypted for another private identity; provision it again")

// Ring seals with its first key, and opens with any. The zero Ring leaves values in the clear.
type Ring struct{ keys []key }

type key struct {
	id   []byte
	aead cipher.AEAD
}

// Parse reads keys of 64 hexadecimal digits, between commas or white space. Its errors don't quote them.
func Parse(text string) (Ring, error) {
	var r Ring
	for i, digits := range strings.Fields(strings.ReplaceAll(text, ",", " ")) {
		secret, err := hex.DecodeString(digits)
		if err != nil || len(secret) != 32 {
			return Ring{}, fmt.Errorf("key %d is not 64 hexadecimal digits; `openssl rand -hex 32` makes one", i+1)
		}
		block, err := aes.NewCipher(secret)
		if err != nil {
			return Ring{}, err
		}
		aead, err := cipher.NewGCMWithRandomNonce(block)
		if err != nil {
			return Ring{}, err
		}
		id := sha256.Sum256(append([]byte("pghss key id "), secret...))
		r.keys = append(r.keys, key{id[:idBytes], aead})
	}
	return r, nil
}

// Empty reports whether there is no key.
func (r Ring) Empty() bool { return len(r.keys) == 0 }

// Secrets are the columns of a row of credentials that can be sealed.
type Secrets struct {
	K, OP, OPc []byte
	Password   *string
}

// Open returns all the secrets of a private identity in the clear.
func (r Ring) Open(private string, stored Secrets) (plain Secrets, err error) {
	var errK, errOP, errOPc error
	plain.K, errK = r.OpenKey(private, "k", stored.K)
	plain.OP, errOP = r.OpenKey(private, "op", stored.OP)
	plain.OPc, errOPc = r.OpenKey(private, "opc", stored.OPc)
	if stored.Password != nil {
		plain.Password = new("")
		*plain.Password, err = r.OpenPassword(private, *stored.Password)
	}
	return plain, cmp.Or(errK, errOP, errOPc, err)
}

// SealKey returns what the column k, op or opc is to hold. Nil stays nil.
func (r Ring) SealKey(private, column string, plain []byte) []byte {
	if plain == nil || r.Empty() {
		return plain
	}
	return r.seal(private, column, plain)
}

// OpenKey is the inverse of SealKey.
func (r Ring) OpenKey(private, column string, stored []byte) ([]byte, error) {
	if stored == nil || len(stored) == clearKeyBytes {
		return stored, nil
	}
	return r.open(private, column, stored)
}

// SealPassword returns what the column password is to hold.
func (r Ring) SealPassword(private, plain string) string {
	if r.Empty() {
		return plain
	}
	return passwordMark + base64.StdEncoding.EncodeToString(r.seal(private, "password", []byte(plain)))
}

// OpenPassword is the inverse of SealPassword.
func (r Ring) OpenPassword(private, stored string) (string, error) {
	sealed, isSealed := sealedPassword(stored)
	if !isSealed {
		return stored, nil
	}
	plain, err := r.open(private, "password", sealed)
	return string(plain), err
}

func sealedPassword(stored string) (sealed []byte, isSealed bool) {
	text, isSealed := strings.CutPrefix(stored, passwordMark)
	if isSealed {
		sealed, _ = base64.StdEncoding.DecodeString(text) // What is malformed will not open.
	}
	return sealed, isSealed
}

func (r Ring) seal(private, column string, plain []byte) []byte {
	return r.keys[0].aead.Seal(bytes.Clone(r.keys[0].id), nil, plain, binding(private, column))
}

func (r Ring) open(private, column string, sealed []byte) ([]byte, error) {
	id := sealed[:min(idBytes, len(sealed))]
	cause := fmt.Errorf("it needs the key with the id %x, which is not in --secret-key or --secret-key-file", id)
	for _, k := range r.keys {
		if !bytes.Equal(k.id, id) {
			continue
		}
		if plain, err := k.aead.Open(nil, nil, sealed[idBytes:], binding(private, column)); err == nil {
			return plain, nil
		}
		cause = ErrDamaged
	}
	return nil, fmt.Errorf("cannot decrypt the %s of %s: %w", column, private, cause)
}

func binding(private, column string) []byte { return []byte(column + " " + private) }
