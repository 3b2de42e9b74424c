package integration_test

import (
	"fmt"
	"testing"

	h "pghss/integration/harness"
)

// What testNetwork provisions.
const (
	tas     = "tas.ims.example.org"
	watcher = "watcher.ims.example.org"
	another = "another.ims.example.org"
	dra     = "dra.ims.example.org"

	alice        = "sip:alice@ims.example.org"
	aliceTel     = "tel:+15550100001" // her alias
	aliceWork    = "sip:alice.work@ims.example.org"
	alicePrivate = "001010000000001@ims.example.org"
	aliceMSISDN  = "\x51\x55\x10\x00\x00\xf1"
	bob          = "sip:bob@ims.example.org"
	bobPrivate   = "bob@ims.example.org"
	nobody       = "sip:nobody@ims.example.org"
	rooms        = "sip:room-!.*!@ims.example.org"
	extensions   = "tel:+1555020![0-9]{4}!"

	mmtel     = "MMTEL-Services"
	voicemail = "Voicemail"
	absent    = "Absent"
)

const testNetwork = `
peers:
  - {origin_host: tas.ims.example.org, role: application_server, permissions: {pull: [all], update: [all], subscribe: [all]}}
  - {origin_host: watcher.ims.example.org, role: application_server, permissions: {pull: [0], update: [0], subscribe: [0]}}
  - {origin_host: another.ims.example.org, role: application_server, permissions: {pull: [0], update: [0], subscribe: [0]}}
  - {origin_host: "*.pool.ims.example.org", role: application_server, permissions: {pull: [0], update: [0], subscribe: [0]}}
  - {origin_host: powerless.ims.example.org, role: application_server}
  - {origin_host: dra.ims.example.org, role: agent}

subscribers:
  - name: alice
    private_identities:
      - {identity: 001010000000001@ims.example.org, imsi: "001010000000001", msisdn: "15550100001", external_identifiers: [meter-1@iot.example.org]}
      - {identity: tablet@ims.example.org}
    public_identities:
      - identity: sip:alice@ims.example.org
        implicit_set: main
        alias_set: main
        repository_data:
          - {service_indication: MMTEL-Services, service_data: <v>0</v>}
          - {service_indication: Voicemail, service_data: <v>0</v>}
      - {identity: "tel:+15550100001", implicit_set: main, alias_set: main}
      - {identity: "sip:alice.work@ims.example.org", implicit_set: main, private_identities: [tablet@ims.example.org]}
  - name: bob
    private_identities: [{identity: bob@ims.example.org}]
    public_identities:
      - identity: sip:bob@ims.example.org
        repository_data: [{service_indication: MMTEL-Services, service_data: <bob/>}]
  - name: conferencing
    private_identities: [{identity: conferencing@ims.example.org}]
    public_identities:
      - {identity: "sip:room-!.*!@ims.example.org", type: wildcarded_psi}
      - {identity: "sip:room-lobby@ims.example.org", type: distinct_psi}
  - name: pbx
    private_identities: [{identity: pbx@ims.example.org}]
    public_identities:
      - {identity: "tel:+1555020![0-9]{4}!", type: wildcarded_impu}
`

var (
	bobsData = h.Version(mmtel, 0, "<bob/>")
	sendData = h.SendDataIndication.Uint(1)
)

// provisioned marks the test as parallel and gives it a database with testNetwork.
func provisioned(t *testing.T) *h.Database {
	t.Helper()
	t.Parallel()
	return h.NewImportedDatabase(t, testNetwork)
}

// serving adds a node, and tas connected to it.
func serving(t *testing.T, flags ...string) (*h.Database, *h.Node, *h.AS) {
	t.Helper()
	db := provisioned(t)
	node := db.StartNode(flags...)
	return db, node, node.Connect(tas)
}

// patient is for tests that hold a request up on purpose, and don't want the node to give up.
var patient = []string{"--lock-wait", "20s", "--request-timeout", "25s"}

// watching connects a host that subscribes to alice's documents, one request each.
func watching(node *h.Node, host string, indications ...string) *h.AS {
	as := node.Connect(host)
	for _, indication := range indications {
		as.Subscribe(alice, indication).Expect(h.Success)
	}
	return as
}

// version is the nth version of a document. Alice's start at 0.
func version(indication string, n int) h.Instance {
	return h.Version(indication, n, fmt.Sprintf("<v>%d</v>", n))
}

// changeSQL is the statement that writes the nth version of one of alice's documents, leaving the numbering to pghss.
func changeSQL(indication string, n int) string {
	return fmt.Sprintf(`UPDATE repository_data SET service_data = '<v>%d</v>' WHERE service_indication = '%s'
		AND subscriber_id = (SELECT id FROM subscribers WHERE name = 'alice')`, n, indication)
}

func poolHost(n int) string { return fmt.Sprintf("as%d.pool.ims.example.org", n) }

// eachProcedure builds a UDR, a PUR and an SNR that would succeed on alice's first version.
func eachProcedure(as *h.AS, identity string) []*h.Message {
	return []*h.Message{as.UDR(identity, mmtel), as.PUR(identity, version(mmtel, 1)), as.SNR(identity, mmtel)}
}

// forbidden is the result of each of eachProcedure's requests without the permission.
var forbidden = []h.Result{h.CannotBeRead, h.CannotBeModified, h.CannotBeNotified}

func expectForbidden(as *h.AS) {
	for i, request := range eachProcedure(as, alice) {
		as.Do(request).Expect(forbidden[i])
	}
}
