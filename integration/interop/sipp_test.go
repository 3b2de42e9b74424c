//go:build interop

package interop_test

import (
	"encoding/base64"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/free5gc/util/milenage"
)

// sipp starts the example's scenario for a user, with the credentials in a file.
func (c *core) sipp(credentials, expires string) *program {
	c.t.Helper()
	// Left to itself, SIPp takes well-known ports, and its control port on every address.
	args := []string{"-i", "127.0.0.1", "-ci", "127.0.0.1", "-mi", "127.0.0.1"}
	for _, flag := range []string{"-p", "-cp", "-mp"} {
		free := listenSIP(c.t)
		args = append(args, flag, portOf(c.t, free.address()))
		must(c.t, free.Close())
	}
	return prepare(c.t, "sipp", append(args, c.icscf, "-sf", filepath.Join(c.folder, "register.xml"), "-inf", credentials,
		"-key", "contact", c.phone.address(), "-key", "expires", expires, "-m", "1", "-nostdin", "-default_behaviors", "abortunexp",
		"-trace_msg", "-message_file", "messages")...).start()
}

// register must succeed. It starts again only after a challenge that SIPp cannot answer.
func (c *core) register(user, expires string) {
	c.t.Helper()
	credentials := filepath.Join(c.folder, user+".csv")
	for {
		run := c.sipp(credentials, expires)
		run.awaitEnd()
		if !strings.Contains(run.output(), "403 Wrong Credentials") || !c.resHasZero(credentials, run) {
			run.awaitSuccess()
			return
		}
		c.t.Log("RES had a zero byte; registering again")
	}
}

var (
	akaKeys      = regexp.MustCompile(`aka_K=(\S+) aka_OP=(\S+)`)
	akaChallenge = regexp.MustCompile(`nonce="([^"]+)", algorithm=AKAv1-MD5`)
)

// resHasZero is true of 3% of IMS-AKA challenges. SIPp 3.6 cuts RES off at that byte.
func (c *core) resHasZero(credentials string, run *program) bool {
	c.t.Helper()
	keys := akaKeys.FindStringSubmatch(read(c.t, credentials))
	challenge := akaChallenge.FindStringSubmatch(read(c.t, filepath.Join(run.Dir, "messages")))
	if keys == nil || challenge == nil {
		return false
	}
	nonce, err := base64.StdEncoding.DecodeString(challenge[1])
	must(c.t, err)
	k := []byte(keys[1])
	opc, err := milenage.GenerateOPc(k, []byte(keys[2]))
	must(c.t, err)
	_, _, _, _, res, err := milenage.GenerateKeysWithAUTN(opc, k, nonce[:milenage.RAND_LEN], nonce[milenage.RAND_LEN:])
	must(c.t, err)
	return slices.Contains(res, 0)
}
