package notifications_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
)

// devicePool has the private identities that alice may have. She has one at least.
var devicePool = []string{"phone", "tablet", "spare"}

// givePasswords lets new private identities authenticate.
const givePasswords = `INSERT INTO credentials (subscriber_id, private_identity_id, password)
	SELECT subscriber_id, id, 'made-up' FROM private_identities ON CONFLICT DO NOTHING;`

// moveBySQL returns one transaction, in which one statement changes the sets of all identities that remain.
func moveBySQL(before, after identities) string {
	var deletes, rows, inserts []string
	for _, name := range before.names() {
		if _, remains := after[name]; !remains {
			deletes = append(deletes, deletePublic(name))
		}
	}
	for _, name := range after.names() {
		row := fmt.Sprintf("'%s', nullif('%s', ''), nullif('%s', '')", name, after[name].aliasSet, after[name].implicitSet)
		rows = append(rows, "("+row+")")
		if _, existed := before[name]; !existed {
			inserts = append(inserts,
				"INSERT INTO public_identities (subscriber_id, service_profile_id, identity, alias_set, implicit_set) VALUES (1, 1, "+row+")",
				"INSERT INTO identity_pairs SELECT 1, impu('"+name+"'), min(id) FROM private_identities WHERE subscriber_id = 1")
		}
	}
	update := "UPDATE public_identities p SET alias_set = v.alias_set, implicit_set = v.implicit_set FROM (VALUES " +
		strings.Join(rows, ", ") + ") v (identity, alias_set, implicit_set) WHERE p.identity = v.identity"
	return strings.Join(slices.Concat(deletes, []string{update}, inserts), "; ")
}

type object = map[string]any

// editByImport exports alice, and imports her after an edit. That import names no documents, so they are the HSS's to keep.
func (m *model) editByImport(edit func(publics, privates []object) (newPublics, newPrivates []object)) bool {
	document, ok := m.pghss("export", "--format=json")
	if !ok {
		return false
	}
	var root struct {
		Subscribers []object `json:"subscribers"`
	}
	if err := json.Unmarshal(document, &root); err != nil {
		m.t.Fatal(err)
	}
	root.Subscribers = slices.DeleteFunc(root.Subscribers, func(s object) bool { return s["name"] != "alice" })
	subscriber := root.Subscribers[0]
	objects := func(key string) (list []object) {
		for _, item := range subscriber[key].([]any) {
			delete(item.(object), "repository_data")
			list = append(list, item.(object))
		}
		return list
	}
	subscriber["public_identities"], subscriber["private_identities"] = edit(objects("public_identities"), objects("private_identities"))
	document, err := json.Marshal(root)
	if err != nil {
		m.t.Fatal(err)
	}
	m.t.Log("import", string(document))
	return m.importDocument(document)
}

func (m *model) moveByImport(after identities) bool {
	return m.editByImport(func(publics, privates []object) (moved, _ []object) {
		for _, name := range after.names() {
			p := object{"identity": name, "service_profile": "telephony", "private_identities": []any{privates[0]["identity"]}}
			if i := slices.IndexFunc(publics, func(p object) bool { return p["identity"] == name }); i >= 0 {
				p = publics[i]
			}
			for key, set := range map[string]string{"alias_set": after[name].aliasSet, "implicit_set": after[name].implicitSet} {
				if p[key] = set; set == "" {
					delete(p, key)
				}
			}
			moved = append(moved, p)
		}
		return moved, privates
	})
}

// setMSISDN gives the devices that have the number of one tel URI that of another.
func setMSISDN(from, to string) string {
	return fmt.Sprintf("UPDATE private_identities SET msisdn = '%s', additional_msisdn = NULL WHERE msisdn = '%s'",
		strings.TrimPrefix(to, "tel:+"), strings.TrimPrefix(from, "tel:+"))
}

// swapSIM replaces a device by one with the same number and identities, adds one beside it, or removes it.
func (m *model) swapSIM() {
	m.settle()
	devices := strings.Fields(m.Query("SELECT identity FROM private_identities WHERE subscriber_id = 1 ORDER BY identity"))
	old, imsi := pick(m, devices...), fmt.Sprintf("00101%010d", m.random.Uint32())
	remove := fmt.Sprintf("DELETE FROM private_identities WHERE identity = '%s'", old)
	unused := slices.DeleteFunc(slices.Clone(devicePool), func(name string) bool { return slices.Contains(devices, name) })
	if len(unused) == 0 {
		m.exec(remove)
		return
	}
	fresh := pick(m, unused...)
	add := fmt.Sprintf(`
		INSERT INTO private_identities (subscriber_id, identity, imsi, msisdn, srvcc_capable, srvcc_5g_capable)
		SELECT 1, '%[2]s', '%[3]s', msisdn, %[4]t, %[4]t FROM private_identities WHERE identity = '%[1]s';
		INSERT INTO identity_pairs SELECT 1, public_identity_id, impi('%[2]s') FROM identity_pairs WHERE private_identity_id = impi('%[1]s');`,
		old, fresh, imsi, m.chance(1, 2)) + givePasswords

	switch m.random.IntN(5) {
	case 0:
		m.exec(add)
	case 1:
		m.exec(add + remove)
	case 2:
		m.exec(setPrivate(old, fmt.Sprintf("imsi = '%s', identity = '%s'", imsi, pick(m, old, fresh))))
	default:
		m.editByImport(func(publics, privates []object) (_, _ []object) {
			device := privates[slices.IndexFunc(privates, func(d object) bool { return d["identity"] == old })]
			device["identity"], device["imsi"] = fresh, imsi
			for _, p := range publics {
				if states, given := p["registrations"].(object); given {
					delete(states, old)
				}
				users, _ := p["private_identities"].([]any)
				if i := slices.Index(users, any(old)); i >= 0 {
					users[i] = fresh
				}
			}
			return publics, privates
		})
	}
}
