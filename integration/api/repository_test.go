package api_test

import (
	"strings"
	"testing"

	h "pghss/integration/harness"
)

func TestEditedDataReachesTheSubscribedASAndTheHistory(t *testing.T) {
	t.Parallel()
	n := start(t)
	const path = aliceData + "/A%2F1"
	as := n.node.Connect(tas)
	as.Update(alice, h.Version("A/1", 0, "<a/>")).Expect(h.Success)
	as.Subscribe(alice, "A/1").Expect(h.Success)

	read := n.get("/public-identities/tel:+1-555-010-0001/repository-data/A%2F1").expect("service_data", "<a/>")
	n.do(200, "PUT "+path, read.body).expect("sequence_number", "0")
	n.do(200, "PUT "+path, strings.Replace(read.body, "<a/>", " <b/><!-- ü -->", 1)).expect("sequence_number", "1")
	as.ExpectPNR(alice, h.Version("A/1", 1, " <b/><!-- ü -->"))
	n.do(409, "PUT "+path, read.body).expect("errors.*.location", "body.sequence_number")

	first := n.get(path+"/history").expect("items.*.source", "api,sh").expect("items.1.changed_by", tas).at("items.1.id")
	n.do(412, "POST "+path+"/history/"+first+"/restore", "", "If-Match", read.etag())
	n.do(200, "POST "+path+"/history/"+first+"/restore", "")
	as.ExpectPNR(alice, h.Version("A/1", 2, "<a/>"))

	n.do(204, "DELETE "+path, "")
	as.ExpectPNR(alice, h.Removal("A/1", 3))
	n.do(404, "GET "+path, "")
	n.do(404, "DELETE "+path, "")
	equal(t, n.walk(path+"/history", "sequence_number"), "3,2,1,0")
	n.do(409, "POST "+path+"/history/"+n.get(path+"/history").at("items.0.id")+"/restore", "")
	n.do(404, "POST "+aliceData+"/B/history/"+first+"/restore", "")
	n.do(201, "POST "+path+"/history/"+first+"/restore", "")
	as.Pull(alice, "A/1").ExpectData(h.Version("A/1", 4, "<a/>"))

	n.do(201, "PUT "+aliceData+"/B", `{"service_data": "<x:b/>", "namespaces": {"x": "urn:x"}}`).expect("namespaces.x", "urn:x")
	n.do(200, "PUT "+aliceData+"/B", data(`\\u003c`)).expect("service_data", `\u003c`)
	equal(t, n.walk(aliceData, "service_indication"), "A/1,B")
	as.ExpectNoPNR()
}

func TestRepositoryDataHasTheLimitsOfSh(t *testing.T) {
	t.Parallel()
	n := start(t, "--max-service-data", "20", "--max-xml-depth", "4", "--max-service-indications", "2")
	as := n.node.Connect(tas)
	whole := func(indication, xml string) string {
		return strings.Replace(aliceBody, `"alias_set": "main"`,
			`"alias_set": "main", "repository_data": [{"service_indication": "`+indication+`", "service_data": "`+xml+`"}]`, 1)
	}
	fits := "<a>" + strings.Repeat("x", 13) + "</a>"
	as.Update(alice, h.Version("A", 0, fits)).Expect(h.Success)
	n.do(201, "PUT "+aliceData+"/B", data(fits))
	for _, c := range []struct {
		indication string
		sequence   int
		xml        string
		sh         h.Result
		status     int
	}{{"A", 1, fits + " ", h.TooMuchData, 413}, {"A", 1, "<a><b/></a>", h.InvalidAVPValue, 422}, {"C", 0, "<c/>", h.TooMuchData, 413}} {
		as.Update(alice, h.Version(c.indication, c.sequence, c.xml)).Expect(c.sh)
		n.do(c.status, "PUT "+aliceData+"/"+c.indication, data(c.xml))
		n.do(c.status, "PUT /subscribers/alice", whole(c.indication, c.xml)).says("public_identities[0].repository_data")
	}
	n.db.Expect("2", "SELECT count(*) FROM repository_data_history")
}
