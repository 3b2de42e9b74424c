package api_test

import (
	"strings"
	"testing"

	h "pghss/integration/harness"
)

var oneTimeNotification = h.Code{Number: 712, Vendor: h.Vendor3GPP}

func subscribe(as *h.AS, reference uint32, more ...h.AVP) {
	as.Do(as.Request(h.SubscribeNotifications, h.User(alice), h.DataReference.Uint(reference), h.SubsReqType.Uint(0)).Add(more...)).Expect(h.Success)
}

func expectPNRWith(t *testing.T, as *h.AS, xml string) {
	t.Helper()
	if got := as.NextPNR().Get(h.UserData).Text(); !strings.Contains(got, xml) {
		t.Fatalf("want %s in %s", xml, got)
	}
}

func TestRegistrationIsSetForTheImplicitSetOrOneIdentity(t *testing.T) {
	t.Parallel()
	n := start(t)
	const path, states = "/public-identities/" + alice + "/registration", "registrations.*.state"
	as := n.node.Connect(tas)
	subscribe(as, 11)
	before := n.get(path).expect(states, "not_registered,not_registered")

	n.do(200, "PATCH "+path, `{"state": "registered", "scscf_name": "sip:scscf"}`).expect(states, "registered,registered")
	expectPNRWith(t, as, "<IMSUserState>1</IMSUserState>")
	n.get("/public-identities/sip:work@ims.example.org/registration").expect(states, "not_registered")
	n.do(412, "PATCH "+path, `{"state": "not_registered"}`, "If-Match", before.etag())

	n.do(200, "PATCH "+path, `{"state": "not_registered", "scope": "identity", "private_identity": "`+phone+`"}`).
		expect(states, "not_registered,registered").expect("scscf_name", "sip:scscf")
	expectPNRWith(t, as, "<IMSUserState>0</IMSUserState>")
}

func TestServingNodesAreReplacedPatchedAndReportReachability(t *testing.T) {
	t.Parallel()
	n := start(t)
	const nodes = "/private-identities/001010000000001/serving-nodes/"
	n.do(404, "GET "+nodes+"mme", "")
	created := n.do(201, "PUT "+nodes+"mme", `{"name": "mme1", "visited_plmn": "00101", "cell_id": 1, "located_at": "2020-01-01T00:00:00Z"}`)
	equal(t, n.do(200, "PUT "+nodes+"mme", created.body).etag(), created.etag())
	moved := n.do(200, "PATCH "+nodes+"mme", `{"cell_id": 2}`).expect("name", "mme1").expect("cell_id", "2")
	equal(t, moved.at("located_at") > created.at("located_at"), true)
	n.do(200, "PUT "+nodes+"mme", `{"name": "mme2"}`).expect("cell_id", "")
	n.db.Expect("mme|mme2|", "SELECT kind, name, cell_id FROM serving_nodes")
	n.do(204, "DELETE "+nodes+"mme", "")
	n.do(404, "DELETE "+nodes+"mme", "")
	n.do(201, "PUT "+nodes+"sgsn", `{"number": "15550190000"}`)

	as := n.node.Connect(tas)
	subscribe(as, 25, oneTimeNotification.Uint(0))
	n.do(422, "POST "+nodes+"vlr/reachable", "")
	n.do(204, "POST "+nodes+"mme/reachable", "")
	expectPNRWith(t, as, "<UEIPReachabilityMME>0</UEIPReachabilityMME>")
}

func TestTracesStartAndStop(t *testing.T) {
	t.Parallel()
	n := start(t)
	n.do(200, "PUT /traces/SIP:alice@IMS.example.org?seconds=60", "").expect("subscriber", "alice")
	n.db.Expect("00:01:00", "SELECT date_trunc('second', expires_at - started_at) FROM traces")
	n.get("/traces").expect("items.*.target", alice)
	n.do(422, "PUT /traces/alice?seconds=-1", "")
	n.do(204, "DELETE /traces/"+alice, "")
	n.do(404, "DELETE /traces/"+alice, "")
}
