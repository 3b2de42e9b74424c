package api_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

const (
	aliceWork = "sip:work@ims.example.org"
	notes     = "Notes"
)

// putAlice replaces alice's public identities.
func (n *network) putAlice(members ...string) reply {
	n.t.Helper()
	return n.do(200, "PUT /subscribers/alice",
		`{"private_identities": [{"identity": "`+phone+`"}], "public_identities": [`+strings.Join(members, ", ")+`]}`)
}

func aliasMember(identity, aliasSet string, documents ...string) string {
	return fmt.Sprintf(`{"identity": %q, "alias_set": %q, "repository_data": [%s]}`, identity, aliasSet, strings.Join(documents, ", "))
}

func notesAt(sequence int, xml string) string {
	return fmt.Sprintf(`{"service_indication": %q, "sequence_number": %d, "service_data": %q}`, notes, sequence, xml)
}

// expectNumberAbove returns the sequence number at a path.
func (r reply) expectNumberAbove(path string, floor int) int {
	r.t.Helper()
	number, err := strconv.Atoi(r.at(path))
	if err != nil || number <= floor {
		r.t.Fatalf("%s: want %s above %d, in %s", r.call, path, floor, r.body)
	}
	return number
}

func TestPutThatRenamesAliasSetsKeepsTheirDocumentsAndHistory(t *testing.T) {
	t.Parallel()
	n := start(t)
	n.putAlice(aliasMember(alice, "1", notesAt(3, "<older/>")), aliasMember(aliceWork, "2", notesAt(7, "<work/>")))
	as := n.node.Connect(tas)
	as.Update(alice, h.Version(notes, 4, "<home/>")).Expect(h.Success)
	as.Subscribe(alice, notes).Expect(h.Success)
	as.Subscribe(aliceWork, notes).Expect(h.Success)

	for _, names := range [][2]string{{"2", "3"}, {"3", "2"}} {
		n.putAlice(aliasMember(alice, names[0]), aliasMember(aliceWork, names[1]))
		as.Pull(alice, notes).ExpectData(h.Version(notes, 4, "<home/>"))
		as.Pull(aliceWork, notes).ExpectData(h.Version(notes, 7, "<work/>"))
		as.ExpectNoPNR()
		n.get(aliceData+"/Notes/history").expect("items.*.service_data", "<home/>,<older/>")
		n.get("/public-identities/"+aliceWork+"/repository-data/Notes/history").expect("items.*.service_data", "<work/>")
	}
}

func TestPutThatReplacesEveryMemberOfAnAliasSetKeepsItsDocuments(t *testing.T) {
	t.Parallel()
	n := start(t)
	n.do(201, "PUT "+aliceData+"/Notes", data("<home/>"))
	n.putAlice(aliasMember("sip:+15550100009@ims.example.org", "main"), aliasMember("tel:+15550100009", "main"))
	n.get("/public-identities/tel:+15550100009/repository-data/Notes").expect("service_data", "<home/>").expect("sequence_number", "0")
}

func TestPutOfAnOldBodyNeverMovesASequenceNumberBack(t *testing.T) {
	t.Parallel()
	n := start(t)
	as := n.node.Connect(tas)
	as.Update(alice, h.Version(notes, 0, "<old/>")).Expect(h.Success)
	old := n.get("/subscribers/alice").body
	as.Update(alice, h.Version(notes, 1, "<newer/>")).Expect(h.Success)
	as.Update(alice, h.Version(notes, 2, "<newest/>")).Expect(h.Success)
	as.Subscribe(alice, notes).Expect(h.Success)

	put := n.do(200, "PUT /subscribers/alice", old).expect("public_identities.0.repository_data.0.sequence_number", "3")
	if put.header.Get("Warning") == "" {
		t.Errorf("no Warning among the headers %v", put.header)
	}
	as.ExpectPNR(alice, h.Version(notes, 3, "<old/>"))
	as.Update(alice, h.Version(notes, 1, "<stale/>")).Expect(h.OutOfSync)

	// Now only the number is lower.
	equal(t, n.do(200, "PUT /subscribers/alice", old).etag(), put.etag())
	equal(t, n.do(200, "PUT /subscribers/alice", put.body).header.Get("Warning"), "")
	as.ExpectNoPNR()
}

func TestDocumentThatTheAPICreatesAgainGoesOnAfterTheDeletedOne(t *testing.T) {
	t.Parallel()
	n := start(t)
	const path = aliceData + "/Notes"
	n.putAlice(aliasMember(alice, "main", notesAt(5, "<old/>")))
	version := n.get(path + "/history").at("items.0.id")

	n.do(204, "DELETE "+path, "")
	last := n.do(201, "PUT "+path, data("<again/>")).expectNumberAbove("sequence_number", 5)

	n.do(204, "DELETE "+path, "")
	last = n.putAlice(aliasMember(alice, "main", `{"service_indication": "Notes", "service_data": "<whole/>"}`)).
		expectNumberAbove("public_identities.0.repository_data.0.sequence_number", last)

	n.do(204, "DELETE "+path, "")
	n.do(201, "POST "+path+"/history/"+version+"/restore", "").expectNumberAbove("sequence_number", last)
}

func TestPutThatJoinsTwoAliasSetsGivesANumberAboveBoth(t *testing.T) {
	t.Parallel()
	n := start(t)
	n.putAlice(aliasMember(alice, "1", notesAt(3, "<home/>")), aliasMember(aliceWork, "2", notesAt(3, "<work/>")))
	n.putAlice(aliasMember(alice, "1"), aliasMember(aliceWork, "1"))
	n.get("/public-identities/"+aliceWork+"/repository-data/Notes").expect("service_data", "<home/>").expectNumberAbove("sequence_number", 3)
}
