package notifications_test

import (
	"fmt"
	"maps"
	"slices"
	"strconv"

	h "pghss/integration/harness"
)

// publicIdentity is one of alice's, with the document "settings" as it sees that.
type publicIdentity struct {
	id                    string // its row
	aliasSet, implicitSet string
	content               string // "" if there is no document
	number                int
}

// identities are by name.
type identities map[string]publicIdentity

func (all identities) names() []string { return slices.Sorted(maps.Keys(all)) }

// history is what one identity has seen.
type history struct {
	id      string
	highest int // -1 before its first document
}

// numbering says who chose the sequence numbers of a step.
type numbering bool

const (
	byOthers numbering = false
	// byWriter is an AS that creates a document, at 0 as TS 29.328 6.1.2.1 demands, or SQL that sets the number.
	byWriter numbering = true
)

// observe reads what each identity sees now, and checks rule 2 against what it saw before.
func (m *model) observe(numbers numbering) {
	before := m.present
	m.present = identities{}
	for _, row := range m.rows(`
		SELECT p.identity, p.id, p.alias_set, p.implicit_set, d.service_data, coalesce(d.sequence_number, -1)
		FROM public_identities p LEFT JOIN repository_documents d ON d.identity = p.identity WHERE p.subscriber_id = 1`) {
		number, err := strconv.Atoi(row[5])
		if err != nil {
			m.t.Fatal(err)
		}
		m.present[row[0]] = publicIdentity{row[1], row[2], row[3], row[4], number}
	}
	if !maps.Equal(before, m.present) {
		m.t.Log("  now", m.present)
	}

	// An identity that was deleted is a new one when it returns: ASs were told to forget it.
	maps.DeleteFunc(m.histories, func(name string, past *history) bool { return m.present[name].id != past.id })
	for name, now := range m.present {
		if m.histories[name] == nil {
			m.histories[name] = &history{now.id, -1}
		}
		past, changed := m.histories[name], now.content != "" && now.content != before[name].content
		if changed && numbers == byOthers && now.number <= past.highest {
			m.violate(numberReused, "%s went from %v to %v, and has seen number %d", name, before[name], now, past.highest)
		}
		if changed || now.number > past.highest {
			past.highest = now.number
		}
	}
}

// settle comes before a step whose outcome is checked, which must be the only change.
func (m *model) settle() {
	m.commitOpenTransaction()
	m.observe(byOthers)
}

func (m *model) exec(sql string) {
	m.t.Helper()
	m.t.Log(sql)
	m.Exec(sql)
}

func (m *model) newContent() string { return fmt.Sprintf("<v>%d</v>", m.random.Uint32()) }

func writeDocument(identity, content string) string {
	return fmt.Sprintf(`INSERT INTO repository_data (subscriber_id, data_owner, service_indication, service_data)
		SELECT 1, data_owner, 'settings', '%s' FROM public_identities WHERE identity = '%s'
		ON CONFLICT (subscriber_id, data_owner, service_indication) DO UPDATE SET service_data = excluded.service_data`, content, identity)
}

func whereDocumentOf(identity string) string {
	return fmt.Sprintf(" WHERE data_owner = (SELECT data_owner FROM public_identities WHERE identity = '%s')", identity)
}

// writeDocuments gives most identities new content, which no other set has, and deletes a few documents.
func (m *model) writeDocuments() {
	m.settle()
	for _, name := range m.present.names() {
		if n := m.random.IntN(8); n == 0 {
			m.exec("DELETE FROM repository_data" + whereDocumentOf(name))
		} else if n < 6 {
			m.exec(writeDocument(name, m.newContent()))
		}
	}
	m.observe(byOthers)
}

func (m *model) setSequenceNumber() {
	m.settle()
	name, number := pick(m, m.present.names()...), m.random.IntN(30)
	if was := m.present[name]; was.content == "" || was.number == number {
		return
	}
	m.exec(fmt.Sprintf("UPDATE repository_data SET service_data = '%s', sequence_number = %d", m.newContent(), number) + whereDocumentOf(name))
	if m.observe(byWriter); m.present[name].number != number {
		m.violate(numberNotObeyed, "%s has %d, not %d", name, m.present[name].number, number)
	}
}

// export is the output of pghss export, and what the identities saw at that time.
type export struct {
	document   []byte
	identities identities
}

func (m *model) takeExport() {
	if document, ok := m.pghss("export", "--format=json"); ok {
		m.t.Log("export", len(m.exports), "is taken")
		m.exports = append(m.exports, export{document, m.present})
	}
}

func (m *model) importDocument(document []byte) bool {
	_, ok := m.pghss("import", h.WriteFile(m.t, "network.json", string(document)))
	m.Exec(givePasswords)
	return ok
}

// importOldExport brings back old sets and old content, but must bring back no old number.
func (m *model) importOldExport() {
	m.settle()
	n := m.random.IntN(len(m.exports))
	m.t.Log("export", n, "is imported")
	before, old := m.present, m.exports[n]
	if !m.importDocument(old.document) {
		return
	}
	m.observe(byOthers)

	allowed := documentsAfterMove(before, old.identities)
	for name, exported := range old.identities {
		if exported.content != "" {
			allowed[name] = []string{exported.content}
		}
		if was, now := before[name], m.present[name]; now.content != "" && now.aliasSet == was.aliasSet && now.number < was.number {
			m.violate(numberMovedBack, "%s went from %v to %v", name, was, now)
		}
	}
	m.expectDocuments(before, allowed)
}
