package tokens

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// StartSession exchanges a token for a text that stands for it until a time. The text is signed with a key made from
// the token, so nothing is stored, and it is good on just those nodes that accept the token.
func (s *Set) StartSession(token string, until time.Time) (session string, ok bool) {
	i := s.find(token)
	if i < 0 {
		return "", false
	}
	return sign(s.keys[i], fmt.Sprintf("%d.%s", until.Unix(), rand.Text())), true
}

// CheckSession returns the grant of the token that a session stands for.
func (s *Set) CheckSession(session string, now time.Time) (Grant, bool) {
	end, rest, _ := strings.Cut(session, ".")
	nonce, _, _ := strings.Cut(rest, ".")
	if until, err := strconv.ParseInt(end, 10, 64); err != nil || now.Unix() >= until {
		return Grant{}, false
	}
	for i, key := range s.keys {
		if hmac.Equal([]byte(session), []byte(sign(key, end+"."+nonce))) {
			return s.grants[i], true
		}
	}
	return Grant{}, false
}

func sign(key []byte, claim string) string {
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(claim))
	return claim + "." + hex.EncodeToString(mac.Sum(nil))
}
