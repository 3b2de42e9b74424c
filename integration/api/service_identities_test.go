package api_test

import (
	"net/url"
	"testing"
)

func TestServiceIdentityHasARegistrationOfItsOwnWhateverItsImplicitSet(t *testing.T) {
	t.Parallel()
	n := start(t)
	const service, other = "sip:service@ims.example.org", "sip:other@ims.example.org"
	n.putAlice(`{"identity": "`+alice+`", "implicit_set": "main"}`, `{"identity": "`+aliceWork+`", "implicit_set": "main"}`,
		`{"identity": "`+service+`", "implicit_set": "main", "type": "distinct_psi"}`,
		`{"identity": "`+other+`", "implicit_set": "main", "type": "distinct_psi"}`)
	registration := func(identity string) string { return "/public-identities/" + identity + "/registration" }
	const members, states = "registrations.*.public_identity", "registrations.*.state"

	n.do(200, "PATCH "+registration(alice), `{"state": "registered"}`).expect(members, alice+","+aliceWork)
	n.get(registration(service)).expect(members, service).expect(states, "not_registered")
	n.do(200, "PATCH "+registration(service), `{"state": "registered_unreg_services"}`)
	n.get(registration(alice)).expect(states, "registered,registered")
	n.get(registration(other)).expect(states, "not_registered")
}

func TestWildcardAsListedIsAKeyInPaths(t *testing.T) {
	t.Parallel()
	n := start(t)
	for wildcard, covered := range map[string]string{
		"tel:+4940!.*!":                         "tel:+4940123",
		"sip:ext![[:digit:]]+!@ims.example.org": "sip:ext12@ims.example.org",
	} {
		n.putAlice(`{"identity": "` + wildcard + `", "type": "wildcarded_impu"}`)
		path := "/public-identities/" + url.PathEscape(wildcard)
		n.do(201, "PUT "+path+"/repository-data/Notes", data("<a/>"))
		n.get("/public-identities/"+covered+"/repository-data/Notes").expect("service_data", "<a/>")
		n.get(path+"/registration").expect("registrations.*.public_identity", wildcard)
		n.get("/search?q="+url.QueryEscape(wildcard)).expect("items.*.subscriber", "alice")
	}
}
