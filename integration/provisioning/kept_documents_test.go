package provisioning_test

import (
	"fmt"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

// documentOwner is a subscriber that one case has to itself, with an AS.
type documentOwner struct {
	t    *testing.T
	db   *h.Database
	as   *h.AS
	name string
}

// withDocumentOwners runs cases one after the other on one node.
func withDocumentOwners(t *testing.T, cases map[string]func(documentOwner)) {
	t.Helper()
	t.Parallel()
	db := h.NewDatabase(t)
	db.Import(network)
	shared, count := db.StartNode(), 0
	for name, check := range cases {
		t.Run(name, func(t *testing.T) {
			node, db := shared.Within(t)
			count++
			check(documentOwner{t, db, node.Connect(tas), fmt.Sprint("owner", count)})
		})
	}
}

func (o documentOwner) uri(user string) string { return "sip:" + user + "@" + o.name + ".example.org" }

// member is a public identity in an alias set, with the documents that the import gives for it.
func (o documentOwner) member(user, aliasSet string, documents ...string) string {
	return fmt.Sprintf("{identity: %q, alias_set: %q, repository_data: [%s]}", o.uri(user), aliasSet, strings.Join(documents, ", "))
}

// provision imports the subscriber with just these public identities.
func (o documentOwner) provision(members ...string) h.Output {
	o.t.Helper()
	return o.importText(fmt.Sprintf("subscribers: [{name: %[1]s, private_identities: [{identity: %[1]s}], public_identities: [%[2]s]}]",
		o.name, strings.Join(members, ", ")))
}

func (o documentOwner) importText(yaml string) h.Output {
	o.t.Helper()
	return succeed(o.t, "import", "--database-url", o.db.URL, h.WriteFile(o.t, "owner.yaml", yaml))
}

func (o documentOwner) expectDocument(user string, sequence int, data string) {
	o.t.Helper()
	o.as.Pull(o.uri(user), mmtel).ExpectData(h.Version(mmtel, sequence, data))
}

// expectDocumentAbove returns the document, whose number must be higher than this one.
func (o documentOwner) expectDocumentAbove(user string, sequence int, data string) h.Instance {
	o.t.Helper()
	got := o.as.Pull(o.uri(user), mmtel).Expect(h.Success).Document().Instances[0]
	if got.Data != data || got.Sequence <= sequence {
		o.t.Fatalf("%s has %s, want %s with a number above %d", user, got, data, sequence)
	}
	return got
}

func (o documentOwner) subscribe(users ...string) {
	o.t.Helper()
	for _, user := range users {
		o.as.Subscribe(o.uri(user), mmtel).Expect(h.Success)
	}
}

func (o documentOwner) expectWarning(out h.Output, want bool) {
	o.t.Helper()
	if strings.Contains(out.Stderr, "warning") != want {
		o.t.Fatalf("a warning is expected: %t; standard error has %q", want, out.Stderr)
	}
}

func numberedDocument(sequence int, data string) string {
	return fmt.Sprintf("{service_indication: %s, sequence_number: %d, service_data: %s}", mmtel, sequence, data)
}

func TestImportKeepsDocumentsWithTheirAliasSet(t *testing.T) {
	homeDocument, workDocument := numberedDocument(3, "<home/>"), numberedDocument(7, "<work/>")
	renaming := func(change func(o documentOwner) []string) func(documentOwner) {
		return func(o documentOwner) {
			o.provision(o.member("home", "1", homeDocument), o.member("number", "1"), o.member("work", "2", workDocument))
			o.subscribe("home", "work")
			o.provision(change(o)...)
			o.expectDocument("home", 3, "<home/>")
			o.expectDocument("work", 7, "<work/>")
			o.as.ExpectNoPNR()
			o.db.Expect("<home/>", `SELECT service_data FROM repository_data_history JOIN public_identities USING (subscriber_id, data_owner)
				WHERE identity = $1`, o.uri("home"))

			o.db.Exec(`UPDATE repository_data r SET service_data = '<next/>' FROM public_identities p
				WHERE (p.subscriber_id, p.data_owner) = (r.subscriber_id, r.data_owner) AND identity = $1`, o.uri("home"))
			o.as.ExpectPNR(o.uri("home"), h.Version(mmtel, 4, "<next/>"))
			o.as.ExpectNoPNR()
		}
	}
	withDocumentOwners(t, map[string]func(documentOwner){
		"1 and 2 become 2 and 3": renaming(func(o documentOwner) []string {
			return []string{o.member("home", "2"), o.member("number", "2"), o.member("work", "3")}
		}),
		"the names are swapped": renaming(func(o documentOwner) []string {
			return []string{o.member("home", "2"), o.member("number", "2"), o.member("work", "1")}
		}),
		"the import repeats the documents": renaming(func(o documentOwner) []string {
			return []string{o.member("home", "2", homeDocument), o.member("number", "2"), o.member("work", "3", workDocument)}
		}),
		"a member is replaced as well": renaming(func(o documentOwner) []string {
			return []string{o.member("new-number", "2"), o.member("home", "2"), o.member("work", "3")}
		}),
		"every member is replaced": func(o documentOwner) {
			o.provision(o.member("home", "main", homeDocument), o.member("number", "main"))
			o.provision(o.member("new-home", "main"), o.member("new-number", "main"))
			o.expectDocument("new-home", 3, "<home/>")
			o.expectDocument("new-number", 3, "<home/>")
		},
		"a set takes the name of one that is deleted": func(o documentOwner) {
			o.provision(o.member("home", "1", homeDocument), o.member("work", "2", workDocument))
			o.subscribe("home")
			o.provision(o.member("home", "2"))
			o.expectDocument("home", 3, "<home/>")
			o.as.ExpectNoPNR()
		},
		"a new set takes the name of one that is renamed": func(o documentOwner) {
			o.provision(o.member("home", "1", homeDocument))
			o.provision(o.member("stranger", "1"), o.member("home", "2"))
			o.expectDocument("home", 3, "<home/>")
			o.as.Pull(o.uri("stranger"), mmtel).ExpectData()
		},
	})
}

func TestImportNeverMovesASequenceNumberBack(t *testing.T) {
	withDocumentOwners(t, map[string]func(documentOwner){
		"an old export": func(o documentOwner) {
			home := o.uri("home")
			o.provision(o.member("home", "main", numberedDocument(0, "<old/>")))
			export := succeed(o.t, "export", "--database-url", o.db.URL).Stdout
			o.as.Update(home, h.Version(mmtel, 1, "<newer/>")).Expect(h.Success)
			o.as.Update(home, h.Version(mmtel, 2, "<newest/>")).Expect(h.Success)
			o.subscribe("home")

			out := o.importText(export)
			o.as.ExpectPNR(home, h.Version(mmtel, 3, "<old/>"))
			o.expectWarning(out, true)
			o.as.Update(home, h.Version(mmtel, 1, "<stale/>")).Expect(h.OutOfSync)

			o.importText(export)
			o.expectDocument("home", 3, "<old/>")
			o.as.ExpectNoPNR()
		},
		"a lower number with the same content": func(o documentOwner) {
			o.provision(o.member("home", "main", numberedDocument(5, "<same/>")))
			o.subscribe("home")
			out := o.provision(o.member("home", "main", numberedDocument(2, "<same/>")))
			o.expectDocument("home", 5, "<same/>")
			o.as.ExpectNoPNR()
			if !strings.Contains(out.Stdout, "0 changed, 1 unchanged") {
				o.t.Errorf("the import reports %q", out.Stdout)
			}
		},
		"a higher number": func(o documentOwner) {
			o.provision(o.member("home", "main", numberedDocument(5, "<old/>")))
			o.expectWarning(o.provision(o.member("home", "main", numberedDocument(9, "<new/>"))), false)
			o.expectDocument("home", 9, "<new/>")
		},
		"a document that is created again": func(o documentOwner) {
			o.provision(o.member("home", "main", numberedDocument(5, "<old/>")))
			o.as.Update(o.uri("home"), h.Removal(mmtel, 6)).Expect(h.Success)
			o.provision(o.member("home", "main", "{service_indication: "+mmtel+", service_data: <again/>}"))
			o.expectDocumentAbove("home", 5, "<again/>")
		},
		"an identity that joins a set": func(o documentOwner) {
			o.provision(o.member("home", "1", numberedDocument(3, "<home/>")), o.member("work", "2", numberedDocument(7, "<work/>")))
			o.subscribe("work")
			o.provision(o.member("home", "1"), o.member("work", "1"))
			o.as.ExpectPNR(o.uri("work"), o.expectDocumentAbove("work", 7, "<home/>"))
			o.as.ExpectNoPNR()
		},
	})
}
