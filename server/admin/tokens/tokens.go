// Package tokens decides what the bearer of a token may do. No error or method gives a token away.
package tokens

import (
	"crypto/pbkdf2"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Grant is what a token allows.
type Grant struct {
	// Actor names the token in history and the audit trail. It is the same on every node.
	Actor string
	Write bool
}

// Set is the tokens that a node accepts. The zero value accepts none.
type Set struct {
	digests [][sha256.Size]byte
	grants  []Grant
	// keys sign sessions.
	keys [][]byte
}

// Add accepts a token from now on, and returns its grant.
func (s *Set) Add(token string, write bool) (Grant, error) {
	if token == "" || strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return Grant{}, errors.New("a token must be printable ASCII without spaces")
	}
	digest := sha256.Sum256([]byte(token))
	if i := slices.Index(s.digests, digest); i >= 0 {
		if s.grants[i].Write != write {
			return Grant{}, errors.New("one token is given as both read-write and read-only")
		}
		return s.grants[i], nil
	}
	// Analysts can read actors, so testing a guess against one, or against a session, is made slow.
	key, err := pbkdf2.Key(sha256.New, token, []byte("pghss token actor"), 100_000, sha256.Size)
	if err != nil {
		return Grant{}, err
	}
	grant := Grant{Actor: fmt.Sprintf("token:%x", key[:4]), Write: write}
	s.digests, s.grants, s.keys = append(s.digests, digest), append(s.grants, grant), append(s.keys, key[4:])
	return grant, nil
}

// Empty reports whether no token is accepted.
func (s *Set) Empty() bool { return len(s.grants) == 0 }

// Check returns the grant of a token.
func (s *Set) Check(token string) (Grant, bool) {
	if i := s.find(token); i >= 0 {
		return s.grants[i], true
	}
	return Grant{}, false
}

// find compares digests, and all of them, so its time tells nothing of the tokens, not even their lengths.
func (s *Set) find(token string) int {
	digest, found := sha256.Sum256([]byte(token)), -1
	for i := range s.digests {
		found = subtle.ConstantTimeSelect(subtle.ConstantTimeCompare(digest[:], s.digests[i][:]), i, found)
	}
	return found
}
