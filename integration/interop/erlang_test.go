//go:build interop

package interop_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	h "pghss/integration/harness"
)

const (
	shDictionary = "testdata/sh.dia"

	tas   = "tas.ims.example.org"
	other = "other.ims.example.org"
	dra   = "dra.ims.example.org"
	alice = "sip:alice@ims.example.org"

	shNetwork = `
peers:
  - {origin_host: tas.ims.example.org, role: application_server, permissions: {pull: [0, 11, 12, 17], update: [0], subscribe: [all]}}
  - {origin_host: other.ims.example.org, role: application_server, permissions: {update: [0]}}
  - {origin_host: dra.ims.example.org, role: agent}
subscribers:
  - name: alice
    private_identities: [{identity: alice@ims.example.org, msisdn: "15550100001"}]
    public_identities:
      - identity: sip:alice@ims.example.org
        repository_data: [{service_indication: Notes, service_data: <first/>}]
      - {identity: "tel:+15550100001"}
  - name: conferencing
    private_identities: [{identity: conferencing@ims.example.org}]
    public_identities: [{identity: "sip:room-!.*!@ims.example.org", type: wildcarded_psi}]
`
)

// AVPs for [erlangAS.send]. Each is a list of values.
const (
	forAlice    = `'User-Identity' => [#{'Public-Identity' => ["` + alice + `"]}]`
	repository  = `'Data-Reference' => [0]`
	notes       = `'Service-Indication' => ["Notes"]`
	both        = `'Service-Indication' => ["Notes", "Barring"]`
	subscribe   = `'Subs-Req-Type' => [0]`
	allFeatures = `'Supported-Features' => [#{'Vendor-Id' => [10415], 'Feature-List-ID' => [1], 'Feature-List' => [15]}]`
)

func userData(instances ...h.Instance) string {
	return fmt.Sprintf("'User-Data' => [%q]", h.ShData(instances...))
}

func shDeployment(t *testing.T) (*h.Database, *h.Node) {
	t.Helper()
	t.Parallel()
	db := h.NewDatabase(t)
	db.Import(shNetwork)
	return db, db.StartNode()
}

func TestErlangDecodesEveryProcedureAndError(t *testing.T) {
	db, node := shDeployment(t)
	as := startErlang(t, shDictionary, tas, "connect", portOf(t, node.Diameter))
	as.next("up").expect("peer", h.HSSHost)

	allProcedures(db, node, as).expect("Route-Record")
	optionalAVPs(as)
	errorAnswers(as)

	as.send("UDR", forAlice, repository, notes, `'Destination-Realm' => ["elsewhere.example.org"]`)
	as.receive("answer-message").result("3003")
	as.disconnect()
}

// The other tests mean something only if a message that breaks the dictionary is reported.
func TestErlangReportsDecodeErrors(t *testing.T) {
	_, node := shDeployment(t)
	altered := strings.NewReplacer("[ User-Data ]", "", "306, PXY >\n    < Session-Id >", "306, PXY > < Session-Id > { Server-Name }",
		"629 Unsigned32       V", "629 Unsigned32 MV").Replace(read(t, shDictionary))
	as := startErlang(t, h.WriteFile(t, "sh.dia", altered), tas, "connect", portOf(t, node.Diameter))
	as.next("up")

	as.send("UDR", forAlice, repository, notes)
	faults := strings.Join(as.next("UDA").Values["error"], "\n")
	for _, want := range []string{"{5001,{diameter_avp,702,", "{5005,{diameter_avp,602,", "{wrong_m_bit,{diameter_avp,629,"} {
		if !strings.Contains(faults, want) {
			t.Errorf("%s is not among the errors:\n%s", want, faults)
		}
	}
}

// allProcedures has the AS pull, update, subscribe, be notified and unsubscribe. It returns a PNR.
func allProcedures(db *h.Database, node *h.Node, as *erlangAS) decoded {
	as.t.Helper()
	as.do("UDR", forAlice, repository, notes).result("2001").expect("Origin-Host", h.HSSHost).userDataHas("<first/>")
	as.do("PUR", forAlice, repository, userData(h.Version("Barring", 0, "<off/>"))).result("2001")
	db.Expect("0|<off/>", "SELECT sequence_number, service_data FROM repository_data WHERE service_indication = 'Barring'")

	expiry := time.Now().UTC().AddDate(0, 0, 1).Format("{{2006,1,2},") + "{12,0,0}}"
	as.do("SNR", forAlice, repository, both, subscribe, allFeatures, `'Send-Data-Indication' => [1]`, `'Expiry-Time' => [`+expiry+`]`).
		result("2001").expect("Expiry-Time", expiry).userDataHas("<first/>", "<off/>")

	writer := node.Connect(other).WithFeatures(h.NotifEff | h.UpdateEff)
	writer.Update(alice, h.Version("Notes", 1, "<second>Grüße</second>"), h.Version("Barring", 1, "<on/>")).Expect(h.Success)
	combined := as.receive("PNR").expect("Origin-Host", h.HSSHost).expect("Destination-Host", tas).
		expect("User-Identity/Public-Identity", alice).userDataHas("<second>Grüße</second>", "<on/>")

	long := "<long>" + strings.Repeat("x", 60000) + "</long>"
	writer.Update(alice, h.Version("Notes", 2, long)).Expect(h.Success)
	as.receive("PNR").userDataHas(long)
	db.AwaitEmptyOutbox()
	db.Expect("0", "SELECT count(*) FROM notification_failures")

	as.do("SNR", forAlice, repository, both, `'Subs-Req-Type' => [1]`, allFeatures).result("2001")
	db.Expect("0", "SELECT count(*) FROM sh_subscriptions")
	return combined
}

func optionalAVPs(as *erlangAS) {
	as.t.Helper()
	const state = `'Data-Reference' => [11]`
	as.do("UDR", forAlice, state, `'OC-Supported-Features' => [#{'OC-Feature-Vector' => [1]}]`, `'DRMP' => [2]`).
		result("2001").expect("OC-Supported-Features/OC-Feature-Vector", "1").
		expect("Load/Load-Type", "0").expect("Load/SourceID", h.HSSHost).
		expect("Supported-Features/Feature-List", "15").userDataHas("<IMSUserState>0<")
	as.do("UDR", forAlice, state, `'Proxy-Info' => [#{'Proxy-Host' => ["p.example.org"], 'Proxy-State' => ["kept"]}]`).
		result("2001").expect("Proxy-Info/Proxy-State", "kept")
	as.do("UDR", `'User-Identity' => [#{'MSISDN' => [<<16#5155100000F1:48>>]}]`, `'Data-Reference' => [17]`).
		result("2001").userDataHas("15550100001")
	as.do("PUR", `'User-Identity' => [#{'Public-Identity' => ["sip:room-7@ims.example.org"]}]`, repository, userData(h.Version("Room", 0, "<open/>"))).
		result("2001").expect("Wildcarded-Public-Identity", "sip:room-!.*!@ims.example.org")
}

func errorAnswers(as *erlangAS) {
	as.t.Helper()
	const nobody = `'User-Identity' => [#{'Public-Identity' => ["sip:nobody@ims.example.org"]}]`
	stale := h.Version("Notes", 9, "<stale/>")
	as.do("PUR", forAlice, repository, userData(stale)).experimental("5105")
	as.do("PUR", forAlice, repository, allFeatures, userData(h.Version("New", 0, "<new/>"), stale)).
		experimental("5105").expect("Repository-Data-ID/Service-Indication", "Notes")
	as.do("UDR", nobody, repository, notes).experimental("5001")
	as.do("SNR", nobody, repository, notes, subscribe).experimental("5001")
	as.do("UDR", forAlice, `'Data-Reference' => [16]`).experimental("5102")
	as.do("SNR", forAlice, repository, subscribe, `'Service-Indication' => ["Absent"]`).experimental("5106")

	as.do("UDR", forAlice, repository).result("5005").expect("Failed-AVP/AVP", "704")
	as.do("UDR", repository, notes).result("5005").expect("Failed-AVP/AVP", "700")
	as.do("SNR", forAlice, repository, notes).result("5005").expect("Failed-AVP/AVP", "705")
	const undefinedReference = `'AVP' => [{diameter_avp, 703, 10415, true, false, <<99:32>>, undefined, undefined, undefined, undefined}]`
	as.do("UDR", forAlice, undefinedReference).result("5004").expect("Failed-AVP/AVP", "703")
	as.do("UDR", forAlice, repository, both).result("5009").expect("Failed-AVP/AVP", "704")
}
