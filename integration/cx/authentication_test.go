package cx_test

import (
	"encoding/binary"
	"encoding/hex"
	"slices"
	"strings"
	"testing"

	"github.com/free5gc/util/milenage"

	h "pghss/integration/harness"
)

const (
	aka, digest = "Digest-AKAv1-MD5", "SIP Digest"

	aliceK, aliceOP, aliceOPc = "465b5ce8b199b49faa5f0a2ee238a6bc", "cdc202d5123e20f62b6d676ac72cb318", "cd63cb71954a9f4e48a5994e37a02baf"
	// deskHA1 is what md5sum gives for desk@ims.example.org:ims.example.org:made-up.
	deskHA1 = "6e72371489409bf4ed20af5de7c9a792"
)

var (
	k, _   = hex.DecodeString(aliceK)
	opc, _ = hex.DecodeString(aliceOPc)
)

// sequenceNumbers checks each vector of an answer as alice's SIM would.
func sequenceNumbers(t *testing.T, r h.Received) (numbers []uint64) {
	t.Helper()
	items := r.Expect(h.Success).All(authDataItem)
	expect(t, "SIP-Number-Auth-Items", r.Get(code(607)).Uint(), len(items))
	for i, item := range items {
		members := item.Members()
		challenge := members.Get(code(609)).Data
		expect(t, "the length of SIP-Authenticate", len(challenge), 32)
		sqn, _, ik, ck, res, err := milenage.GenerateKeysWithAUTN(opc, k, challenge[:16], challenge[16:])
		if err != nil {
			t.Fatal(err)
		}
		expect(t, "the item", members, h.AVPs{
			code(613).Uint(uint32(i + 1)), code(608).Text(aka), code(609).Text(string(challenge)),
			code(610).Text(string(res)), code(625).Text(string(ck)), code(626).Text(string(ik)),
		})
		expect(t, "AMF", challenge[22:24], []byte{0xb9, 0xb9})
		numbers = append(numbers, binary.BigEndian.Uint64(append([]byte{0, 0}, sqn...)))
	}
	return numbers
}

func (c *cscf) nextSQN() uint64 {
	c.t.Helper()
	return sequenceNumbers(c.t, c.mar(alice, aliceSIP, aka))[0]
}

func (c *cscf) expectDigest(scheme string) {
	c.t.Helper()
	ietf := func(number uint32) h.Code { return h.Code{Number: number, Mandatory: true} }
	answer := c.mar(desk, reception, scheme).Expect(h.Success)
	expect(c.t, "the item", answer.Get(authDataItem).Members(), h.AVPs{code(608).Text(digest), h.Code{Number: 635, Vendor: 10415}.Group(
		ietf(104).Text(h.Realm), ietf(111).Text("MD5"), ietf(110).Text("auth"), ietf(121).Text(deskHA1))})
}

func TestSchemes(t *testing.T) {
	c := start(t)
	c.mar(alice, conference, "other").Expect(h.UserUnknown)
	c.mar(desk, aliceSIP, "other").Expect(h.IdentitiesDontMatch)
	for _, refused := range [][3]string{{alice, aliceSIP, "NASS-Bundled"}, {alice, aliceSIP, digest}, {desk, reception, aka}, {tablet, reception, "Unknown"}} {
		c.mar(refused[0], refused[1], refused[2]).Expect(experimental(5006))
	}
	c.expectState("alice", "")

	answer := c.Do(c.marRequest(alice, aliceTel, aka, 3)).ExpectText(h.UserName, alice).ExpectText(h.PublicIdentity, aliceTel)
	expect(t, "SQNs", sequenceNumbers(t, answer), []int{96, 128, 160})
	c.db.Exec("UPDATE credentials SET op = NULL, opc = $1 WHERE k IS NOT NULL", opc)
	expect(t, "SQNs", sequenceNumbers(t, c.mar(alice, aliceSIP, "Unknown")), []int{192})
	expect(t, "vectors", len(sequenceNumbers(t, c.Do(c.marRequest(alice, aliceSIP, aka, 1<<31)))), 16)

	for _, scheme := range []string{digest, "unknown", "Digest-MD5"} {
		c.expectDigest(scheme)
	}
}

func TestResynchronisation(t *testing.T) {
	c := start(t)
	failure := func(sqn ...byte) h.AVP {
		challenge := []byte("sixteen  octets.")
		auts, err := milenage.GenerateAUTS(opc, k, challenge, sqn)
		if err != nil {
			t.Fatal(err)
		}
		return code(610).Text(string(challenge) + string(auts))
	}
	expect(t, "SQN", c.nextSQN(), 96)

	forged := failure(0, 0, 9, 0, 0, 0)
	forged.Data[29] ^= 1
	c.mar(alice, aliceSIP, aka, forged).Expect(h.UnableToComply).ExpectText(authDataItem, "")
	c.mar(alice, aliceSIP, aka, code(610).Text("short")).ExpectFailed(h.InvalidAVPValue, code(610))
	c.connect("two.cscf.ims.example.org").mar(alice, aliceSIP, aka, failure(0, 0, 9, 0, 0, 0)).Expect(h.UnableToComply)
	c.expectState("alice", c.name, phone("authentication_pending")...)

	expect(t, "SQNs", sequenceNumbers(t, c.mar(alice, aliceSIP, aka, failure(0, 0, 0, 1, 0, 0))), []int{65536 + 32})
	expect(t, "SQNs", sequenceNumbers(t, c.mar(alice, aliceSIP, aka, failure(0, 0, 0, 0, 0, 32))), []int{65536 + 64})
	c.mar(alice, aliceSIP, aka, failure(255, 255, 255, 255, 255, 240)).Expect(h.UnableToComply)
}

func TestSequenceNumberNeverRepeats(t *testing.T) {
	c := start(t, "--lock-wait", "30s", "--request-timeout", "30s")
	other := c.at("--lock-wait", "30s", "--request-timeout", "30s")
	var sent []*h.Pending
	for range 10 {
		sent = append(sent, c.Send(c.marRequest(alice, aliceSIP, aka, 2)), other.Send(other.marRequest(alice, work, aka, 1)))
	}
	var numbers []uint64
	for _, p := range sent {
		numbers = append(numbers, sequenceNumbers(t, p.Wait())...)
	}
	slices.Sort(numbers)
	expect(t, "different SQNs", len(slices.Compact(numbers)), 30)
	other.node.Kill()

	last := numbers[29]
	for _, change := range []string{"SELECT", "UPDATE credentials SET sqn = 0", "DELETE FROM credentials", "SELECT erase_subscriber('alice')"} {
		c.db.Exec(change)
		c.db.Import(network)
		last += 32
		expect(t, "the SQN after "+change, c.nextSQN(), last)
	}
}

func TestVectorIsNotSentUnlessItsNumberIsCommitted(t *testing.T) {
	c := start(t)
	c.db.AtCommit("UPDATE ON credentials", "RAISE 'the disk is full'")
	c.mar(alice, aliceSIP, aka).Expect(h.UnableToComply).ExpectText(authDataItem, "")
}

func TestEncryptedKeysAndTheirRotation(t *testing.T) {
	oldKey, newKey := strings.Repeat("01", 32), strings.Repeat("02", 32)
	c := start(t, "--secret-key", oldKey)
	rotate := func(want string, status int, flags ...string) {
		t.Helper()
		out := h.Run(t, append([]string{"keys", "rotate", "--database-url", c.db.URL}, flags...)...)
		expect(t, out.Stderr, []any{out.Stdout, out.ExitCode}, []any{"credentials: " + want + "\n", status})
	}
	c.nextSQN()
	rotate("2 encrypted, 0 current, 0 unreadable", 0, "--secret-key", oldKey)
	c.db.Expect("0", "SELECT count(*) FROM credentials c WHERE c::text ~ $1", aliceK+"|"+aliceOP+"|made-up")
	c.nextSQN()
	c.expectDigest(digest)

	rotate("0 encrypted, 0 current, 2 unreadable", 1, "--secret-key", newKey)
	both := h.WriteFile(t, "keys", newKey+"\n"+oldKey+"\n")
	during := c.at("--secret-key-file", both)
	during.nextSQN()
	rotate("2 encrypted, 0 current, 0 unreadable", 0, "--secret-key-file", both)
	rotate("0 encrypted, 2 current, 0 unreadable", 0, "--secret-key", newKey)
	during.nextSQN()
	during.expectDigest(digest)

	c.mar(alice, aliceSIP, aka).Expect(h.UnableToComply)
	h.Eventually(t, "the cause in the log", func() bool {
		return strings.Contains(c.node.Log(), "cannot decrypt the k of "+alice+": it needs the key")
	})

	// A value opens neither in another column nor for another identity.
	c.db.Exec("UPDATE credentials SET op = k")
	during.mar(alice, aliceSIP, aka).Expect(h.UnableToComply)
	c.db.Exec("UPDATE credentials SET password = (SELECT max(password) FROM credentials)")
	during.mar(alice, aliceSIP, digest).Expect(h.UnableToComply)

	for _, secret := range []string{oldKey, newKey, aliceK, aliceOP, "made-up", deskHA1} {
		expect(t, "a secret in the log", strings.Contains(c.node.Log()+during.node.Log(), secret), false)
	}
	out := h.Run(t, "keys", "rotate", "--database-url", c.db.URL, "--secret-key", "0123456789")
	expect(t, out.Stderr, []bool{strings.Contains(out.Stderr, "64 hexadecimal digits"), strings.Contains(out.Stderr, "0123456789")}, []bool{true, false})
}
