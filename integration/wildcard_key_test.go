package integration_test

import (
	"testing"

	h "pghss/integration/harness"
)

// An AS may take an identity from a list that the HSS gave it, and ask about that.
func TestWildcardAsListedIsAKey(t *testing.T) {
	db, shared, _ := serving(t)
	db.Import(`
subscribers:
  - name: ranges
    private_identities: [{identity: ranges@ims.example.org}]
    public_identities:
      - {identity: "tel:+4940!.*!", type: wildcarded_impu}
      - {identity: "sip:ext![[:digit:]]+!@ims.example.org", type: wildcarded_impu}
      - {identity: "sip:room-a![0-9]?!@ims.example.org", type: wildcarded_psi}
`)
	for wildcard, covered := range map[string]string{
		"tel:+4940!.*!":                         "tel:+4940123",
		"sip:ext![[:digit:]]+!@ims.example.org": "sip:ext12@ims.example.org",
		// As text, this one is also covered by another subscriber's "sip:room-!.*!".
		"sip:room-a![0-9]?!@ims.example.org": "sip:room-a1@ims.example.org",
	} {
		t.Run(covered, func(t *testing.T) {
			node, db := shared.Within(t)
			writer, subscriber := node.Connect(another), node.Connect(watcher)
			writer.Pull(wildcard, mmtel).ExpectData()
			writer.Update(wildcard, version(mmtel, 0)).Expect(h.Success)
			writer.Pull(covered, mmtel).ExpectData(version(mmtel, 0))

			subscriber.Subscribe(wildcard, mmtel).Expect(h.Success)
			writer.Update(covered, version(mmtel, 1)).Expect(h.Success)
			subscriber.ExpectPNR(wildcard, version(mmtel, 1))
			subscriber.Unsubscribe(wildcard, mmtel).Expect(h.Success)
			db.Expect("0", "SELECT count(*) FROM sh_subscriptions WHERE identity = $1", wildcard)
		})
	}
}
