package notifications_test

import (
	"maps"
	"slices"
)

// otherTel is the number that alice may change to.
const otherTel = "tel:+15550100009"

var (
	// Some of these identities exist at any time.
	identityPool = []string{alice, aliceTel, family, tablet, otherTel, "sip:work@example.org"}
	aliasSets    = []string{"alice", "a", "b"}
	implicitSets = []string{"phone", "a", "b"}
)

// members returns the identities of an alias set. The name "" is no set.
func (all identities) members(set string) []string {
	return slices.DeleteFunc(all.names(), func(name string) bool { return set == "" || all[name].aliasSet != set })
}

// movedSets maps each alias set that all its remaining members leave to the names that they go to. The set is renamed to
// those that keep no member of their own, or merged if all go to one that does.
func movedSets(before, after identities) (renamed map[string][]string, merged map[string]string) {
	destinations := map[string][]string{}
	for name, was := range before {
		if now, remains := after[name]; remains && was.aliasSet != "" && !slices.Contains(destinations[was.aliasSet], now.aliasSet) {
			destinations[was.aliasSet] = append(destinations[was.aliasSet], now.aliasSet)
		}
	}
	renamed, merged = map[string][]string{}, map[string]string{}
	for set, to := range destinations {
		if slices.Contains(to, set) {
			continue
		}
		for _, name := range to {
			switch inBeing := slices.Contains(destinations[name], name); {
			case name != "" && !inBeing:
				renamed[set] = append(renamed[set], name)
			case name != "" && len(to) == 1:
				merged[set] = name
			}
		}
	}
	return renamed, merged
}

// documentsAfterMove is rule 1. It returns the contents that each identity may see after one statement or import has
// changed the alias sets. There are several only where documents with an equal claim meet.
func documentsAfterMove(before, after identities) map[string][]string {
	contents := func(names []string) (found []string) {
		for _, name := range names {
			if before[name].content != "" {
				found = append(found, before[name].content)
			}
		}
		return found
	}
	renamed, merged := movedSets(before, after)
	allowed := map[string][]string{}
	for name, now := range after {
		if now.aliasSet == "" { // It keeps its document, or takes a copy of its set's.
			allowed[name] = []string{before[name].content}
			continue
		}
		// A name's own document is that of the set that took it, or else that of its old set unless that has moved.
		var founders []string
		for from, to := range renamed {
			if slices.Contains(to, now.aliasSet) {
				founders = append(founders, before.members(from)...)
			}
		}
		if founders == nil && renamed[now.aliasSet] == nil && merged[now.aliasSet] == "" {
			founders = before.members(now.aliasSet)
		}
		if allowed[name] = contents(founders); allowed[name] == nil {
			allowed[name] = contents(after.members(now.aliasSet))
		}
		if allowed[name] == nil {
			allowed[name] = []string{""}
		}
	}
	return allowed
}

func (m *model) expectDocuments(before identities, allowed map[string][]string) {
	for name, contents := range allowed {
		if now, exists := m.present[name]; !exists || !slices.Contains(contents, now.content) {
			m.violate(wrongDocument, "%s has %q, want one of %q\nbefore %v\n after %v", name, now.content, contents, before, m.present)
		}
	}
}

// move gives the identities these sets, by SQL or by import, and checks rule 1.
func (m *model) move(after identities) {
	before := m.present
	if len(after) == 0 {
		return
	}
	if m.chance(1, 2) {
		m.exec(moveBySQL(before, after))
	} else if !m.moveByImport(after) {
		return
	}
	m.observe(byOthers)
	m.expectDocuments(before, documentsAfterMove(before, after))

	renamed, _ := movedSets(before, after)
	for from, to := range renamed {
		name := before.members(from)[0]
		was, now := before[name], m.present[name]
		if slices.Equal(before.members(from), after.members(to[0])) && was.content == now.content && was.number != now.number {
			m.violate(renumbered, "%s went from %v to %v", name, was, now)
		}
	}
}

// edited returns the identities after a change to each.
func (all identities) edited(change func(name string, p *publicIdentity)) identities {
	after := identities{}
	for _, name := range all.names() {
		p := all[name]
		change(name, &p)
		after[name] = p
	}
	return after
}

// rotated returns the name so many places on, so that sets swap names or take each other's in a ring.
func rotated(names []string, name string, by int) string {
	if i := slices.Index(names, name); i >= 0 {
		return names[(i+by)%len(names)]
	}
	return name
}

func (m *model) moveAliasSets() {
	m.writeDocuments()
	anySet := func() string { return pick(m, append([]string{""}, aliasSets...)...) }
	someone, target := pick(m, m.present.names()...), pick(m, aliasSets...)
	set := m.present[someone].aliasSet
	switch m.random.IntN(6) {
	case 0: // A set is renamed, or merged into another.
		m.move(m.present.edited(func(_ string, p *publicIdentity) {
			if p.aliasSet == set {
				p.aliasSet = target
			}
		}))
	case 1:
		ring := aliasSets[m.random.IntN(2):]
		m.move(m.present.edited(func(_ string, p *publicIdentity) { p.aliasSet = rotated(ring, p.aliasSet, 1) }))
	case 2: // One identity joins or leaves.
		m.move(m.present.edited(func(name string, p *publicIdentity) {
			if name == someone {
				p.aliasSet = anySet()
			}
		}))
	case 3:
		m.move(m.withMembersReplaced(set))
	default: // Anything goes.
		after := identities{}
		for _, name := range identityPool {
			if name == someone || m.chance(3, 4) {
				after[name] = publicIdentity{aliasSet: anySet(), implicitSet: m.present[name].implicitSet}
			}
		}
		m.move(after)
	}
}

// withMembersReplaced deletes a set's members or makes them lone, and fills it with new identities.
func (m *model) withMembersReplaced(set string) identities {
	after := maps.Clone(m.present)
	for _, name := range m.present.members(set) {
		if after[name] = (publicIdentity{implicitSet: after[name].implicitSet}); m.chance(2, 3) {
			delete(after, name)
		}
	}
	for _, name := range identityPool {
		if _, exists := m.present[name]; !exists {
			after[name] = publicIdentity{aliasSet: set}
		}
	}
	return after
}

func (m *model) moveImplicitSets() {
	m.settle()
	someone, rename := pick(m, m.present.names()...), m.chance(1, 3)
	m.move(m.present.edited(func(name string, p *publicIdentity) {
		if rename {
			p.implicitSet = rotated(implicitSets, p.implicitSet, 1)
		} else if name == someone || m.chance(1, 4) {
			p.implicitSet = pick(m, "", "phone", "phone", "a")
		}
	}))
}

// changePhoneNumber replaces one tel URI by the other, and the MSISDN with it.
func (m *model) changePhoneNumber() {
	m.settle()
	from, to := aliceTel, otherTel
	if _, exists := m.present[from]; !exists {
		from, to = to, from
	}
	m.exec(setMSISDN(from, to))
	was, exists := m.present[from]
	after := maps.Clone(m.present)
	delete(after, from)
	after[to] = was
	if _, taken := m.present[to]; taken || !exists || m.chance(1, 2) {
		m.move(after)
		return
	}

	// An identity that SQL renames is still the same one, so it keeps its document even if it is lone.
	before, allowed := m.present, map[string][]string{}
	for name, p := range after {
		allowed[name] = []string{p.content}
	}
	m.exec(setPublic(from, "identity = '"+to+"'"))
	m.observe(byOthers)
	m.expectDocuments(before, allowed)
}
