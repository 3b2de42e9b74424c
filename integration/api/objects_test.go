package api_test

import (
	"net/url"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

func TestObjectsAreCreatedListedAndDeleted(t *testing.T) {
	t.Parallel()
	n := start(t)
	names := []string{"100% a+b?#", "a/b c", "zoë/日本"}
	for _, name := range names {
		for _, kind := range []string{"/subscribers/", "/service-profiles/"} {
			path := kind + url.PathEscape(name)
			n.do(404, "GET "+path, "")
			created := n.do(201, "PUT "+path, `{}`).expect("name", name)
			equal(t, n.do(200, "PUT "+path, created.body).etag(), created.etag())
			equal(t, n.get(path).body, created.body)
		}
	}
	equal(t, n.walk("/subscribers", "name"), "100% a+b?#,a/b c,alice,zoë/日本")
	equal(t, n.walk("/service-profiles", "name"), strings.Join(names, ","))

	n.do(201, "PUT /peers/*.Pool.Example.Org", `{"role": "agent"}`).expect("origin_host", "*.pool.example.org")
	equal(t, n.walk("/peers", "origin_host"), "*.pool.example.org,"+tas)
	n.do(204, "DELETE /peers/*.POOL.example.org", "")
	n.do(404, "DELETE /peers/*.pool.example.org", "")

	n.do(201, "PUT /subscribers/bob", `{"public_identities": [{"identity": "sip:bob@ims.example.org", "service_profile": "a/b c"}]}`)
	n.do(409, "DELETE /service-profiles/a%2Fb%20c", "")
	n.do(204, "DELETE /subscribers/bob", "")
	n.do(204, "DELETE /service-profiles/a%2Fb%20c", "")
	n.do(404, "GET /subscribers/bob", "")
}

func TestErasingRemovesWhatDeletingKeeps(t *testing.T) {
	t.Parallel()
	n := start(t)
	const records = `SELECT EXISTS (SELECT FROM repository_data_history), EXISTS (SELECT FROM audit_trail WHERE object_name = 'alice')`
	n.do(201, "PUT "+aliceData+"/A", data("<a/>"))
	n.do(204, "DELETE /subscribers/alice", "")
	n.db.Expect("t|t", records)
	n.do(204, "DELETE /subscribers/alice?erase=true", "")
	n.db.Expect("f|f", records)
	n.do(404, "DELETE /subscribers/alice?erase=true", "")

	n.do(201, "PUT /subscribers/alice", aliceBody)
	n.do(422, "DELETE /subscribers/alice?erace=true", "")
	n.do(204, "DELETE /subscribers/alice?erase=true", "")
	n.db.Expect("f|f", records)
	n.do(404, "GET /subscribers/alice", "")
}

func TestPuttingBackWhatWasReadChangesNothing(t *testing.T) {
	t.Parallel()
	db := h.NewDatabase(t)
	if out := h.Run(t, "import", "--database-url", db.URL, "../../server/provision/testdata/every-key.yaml"); out.ExitCode != 0 {
		t.Fatal(out.Stderr)
	}
	// The stored documents are over this limit, which holds only for what changes.
	c := connect(t, db.StartNode("--api-token", writeToken, "--max-service-data", "1"), writeToken)
	const rows = `SELECT (SELECT count(*) FROM audit_trail), (SELECT count(*) FROM repository_data_history),
		(SELECT string_agg(n::text, '') FROM serving_nodes n), (SELECT string_agg(c::text, '') FROM credentials c)`
	before := db.Query(rows)
	for kind, key := range map[string]string{"/subscribers": "name", "/service-profiles": "name", "/peers": "origin_host"} {
		for name := range strings.SplitSeq(c.walk(kind, key), ",") {
			path := kind + "/" + url.PathEscape(name)
			read := c.get(path)
			written := c.do(200, "PUT "+path, read.body, "If-Match", read.etag())
			equal(t, written.body+written.etag(), read.body+read.etag())
		}
	}
	db.Expect(before, rows)
}

func TestSearchFindsAnySpellingOfAnyIdentity(t *testing.T) {
	t.Parallel()
	n := start(t)
	n.do(201, "PUT /subscribers/rooms", `{"public_identities": [{"identity": "sip:room-!.*!@ims.example.org", "type": "wildcarded_psi"}]}`)
	n.do(201, "PUT /subscribers/lobby", `{"public_identities": [{"identity": "sip:room-0@ims.example.org"}]}`)
	for text, want := range map[string]string{
		"alice": "alice name",
		"SIP:alice@IMS.Example.Org;transport=tcp":     "alice public_identity",
		"alice@ims.example.org":                       "alice public_identity",
		"tel:+1-555-010-0001;cpc=ordinary":            "alice,alice msisdn,public_identity",
		"sip:+15550100001@ims.example.org;user=phone": "alice,alice msisdn,public_identity",
		" +1 555 010-0001 ":                           "alice,alice msisdn,public_identity",
		"001010000000001":                             "alice imsi",
		phone:                                         "alice private_identity",
		"meter@IOT.example.org":                       "alice external_identifier",
		"sip:room-7@ims.example.org":                  "rooms public_identity",
		"sip:room-!.*!@ims.example.org":               "rooms public_identity",
		"sip:room-0@ims.example.org":                  "lobby public_identity",
		"sip:Alice@ims.example.org":                   " ",
		"' OR true --":                                " ",
	} {
		found := n.get("/search?q=" + url.QueryEscape(text))
		if got := found.at("items.*.subscriber") + " " + found.at("items.*.kind"); got != want {
			t.Errorf("%q finds %q, want %q", text, got, want)
		}
	}
}

func TestAChangedNumberIsFoundByTheNextUDR(t *testing.T) {
	t.Parallel()
	n := start(t)
	as := n.node.Connect(tas)
	pull := func(tbcd string) h.Received {
		return as.Do(as.Request(h.UserDataCommand, h.UserIdentity.Group(h.MSISDN.Text(tbcd)), h.DataReference.Uint(10)))
	}
	const before, after = "\x51\x55\x10\x00\x00\xf1", "\x51\x55\x10\x00\x00\xf9"
	pull(before).Expect(h.Success)
	n.do(200, "PUT /subscribers/alice", strings.ReplaceAll(aliceBody, "15550100001", "15550100009"))
	pull(after).Expect(h.Success)
	pull(before).Expect(h.UserUnknown)
}

func TestFaultsAreProblemsThatNameTheField(t *testing.T) {
	t.Parallel()
	n := start(t, "--api-max-body", "2000")
	const node = "/private-identities/" + phone + "/serving-nodes/mme"
	for _, c := range []struct {
		status               int
		call, body, location string
	}{
		{422, "PUT /subscribers/x", `{"private_identities": [{"identity": "x", "imsi": "1", "msisdn": "a"}]}`,
			"body.private_identities[0].imsi,body.private_identities[0].msisdn"},
		{422, "PUT /subscribers/x", `{"private_identities": [{"identity": "x", "msisdn": 15550100001}]}`, "body.private_identities[0].msisdn"},
		{422, "PUT /subscribers/x", `{"public_identities": [{"identity": "sip:x@y", "service_profile": "no"}]}`, "body.public_identities[0].service_profile"},
		{422, "PUT /subscribers/x", `{"name": "y"}`, "body.name"},
		{422, "PUT /subscribers/x", `{"scscf": "sip:s"}`, "body"},
		{422, "PUT /subscribers/x", `[]`, "body"},
		{422, "PUT /subscribers/x%00", `{}`, "body.name"},
		{422, "PUT /peers/x", `{}`, "body.role"},
		{422, "PUT /service-profiles/x", `{"filter_criteria": [{"xml": "<a/>"}]}`, "body.filter_criteria[0].xml"},
		{422, "PUT " + aliceData + "/A", data("<a>"), "body.service_data"},
		{422, "PUT " + aliceData + "/A", `{"service_data": null}`, "body.service_data"},
		{422, "PUT " + node, `{"cell_id": 1}`, "body.visited_plmn"},
		{422, "PUT " + node, `{"ssid": "x"}`, "body.ssid"},
		{422, "PATCH /public-identities/" + alice + "/registration", `{"state": "on"}`, "body.state"},
		{422, "PATCH /public-identities/" + alice + "/registration", `{"state": "registered", "private_identity": "x"}`, "body.private_identity"},
		{422, "GET /subscribers?limit=1001", "", "query.limit"},
		{422, "GET /search", "", "query.q"},
		{422, "GET /subscribers/%ff", "", ""},
		{422, "GET /notifications/pending?after=x", "", ""},
		{400, "PUT /subscribers/x", `{"name": `, ""},
		{400, "PUT /subscribers/x", `{} {}`, ""},
		{400, "PUT /subscribers/x", "", ""},
		{413, "PUT /subscribers/x", "{" + strings.Repeat(" ", 2000) + "}", ""},
		{404, "GET ", "", ""},
		{404, "GET /nothing", "", ""},
		{404, "GET /public-identities/nobody/repository-data", "", ""},
		{404, "GET /private-identities/" + phone + "/serving-nodes/hlr", "", ""},
		{404, "GET /sh-subscriptions?subscriber=nobody", "", ""},
	} {
		n.do(c.status, c.call, c.body).expect("errors.*.location", c.location)
	}
	n.do(422, "PUT /peers/x", `{}`).expect("detail", "role: is required")
	equal(t, n.do(405, "POST /peers/x", "").header.Get("Allow"), "DELETE, GET, HEAD, PUT")
	n.db.Expect("1|0", "SELECT (SELECT count(*) FROM subscribers), (SELECT count(*) FROM service_profiles)")
}

func TestTheDescriptionShowsObjectsAsTheyAreWritten(t *testing.T) {
	t.Parallel()
	node := h.NewDatabase(t).StartNode()
	status, body := node.Get("/openapi.json")
	equal(t, status, 200)
	const schemas = "components.schemas."
	reply{t: t, body: body}.
		expect(schemas+"Subscriber.required.*", "name").
		expect(schemas+"Subscriber.properties.private_identities.items.$ref", "#/components/schemas/PrivateIdentity").
		expect(schemas+"PrivateIdentity.properties.imsi.type.*", "string,null").
		expect(schemas+"PrivateIdentity.properties.mme.anyOf.*.type", "null").
		expect(schemas+"PrivateIdentity.properties.auth.writeOnly", "true").
		expect(schemas+"ServingNode.properties.located_at.format", "date-time").
		expect(schemas+"PublicIdentity.properties.dsai.additionalProperties.type.*", "string,null").
		expect("paths./v1/peers/{origin_host}.put.requestBody.content.application/json.schema.required.*", "role")
	equal(t, strings.Contains(body, `"Given"`) || strings.Contains(body, "octet-stream"), false)
}
