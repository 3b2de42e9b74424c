package provision

import (
	"cmp"
	"context"
	"reflect"
	"slices"
	"strings"
)

// mainSet is the implicit set, and the alias set, that the identities of a new row get by default.
const mainSet = "main"

// mergeRows makes a whole subscriber of each row of CSV, by laying its cells over what is stored. It drops the objects
// that turn out to be at fault.
func (a *Applier) mergeRows(ctx context.Context, objects []*Object, stored *state) ([]*Object, error) {
	if !slices.ContainsFunc(objects, func(o *Object) bool { return o.row != nil }) {
		return objects, nil
	}
	assembled := newAssembler(stored)
	if err := assembled.loadProfiles(ctx, a.q); err != nil {
		return nil, err
	}
	for id, name := range assembled.profiles {
		a.profiles[name] = id
	}
	return slices.DeleteFunc(objects, func(o *Object) bool {
		if o.row == nil {
			return false
		}
		s := Subscriber{Name: o.Subscriber.Name}
		id := stored.idOf[s.Name]
		if id != 0 {
			s = assembled.subscriber(id)
		}
		o.Subscriber = &s
		(&merger{row: o.row, at: o.root(), subscriber: &s, isNew: id == 0, domain: a.domain}).merge()
		a.errors = append(a.errors, o.Errors...)
		return len(o.Errors) > 0
	}), nil
}

// merger lays one row over one subscriber.
type merger struct {
	row        *row
	at         field
	subscriber *Subscriber
	isNew      bool
	unused     []field // Cells that found no public identity.

	// Defaults are made of these. Each is empty if it is unknown or malformed.
	imsi, msisdn, domain string
}

func (m *merger) merge() {
	s := m.subscriber
	m.imsi, _ = imsi(m.row.text(imsiColumn))
	m.msisdn, _ = e164(m.row.text(msisdnColumn))
	if m.domain == "" {
		m.domain = m.homeDomain()
	}
	for i := range s.PrivateIdentities.Value {
		// What is left out of these is kept.
		p := &s.PrivateIdentities.Value[i]
		p.Auth = Optional[Auth]{}
		for _, servingNode := range p.servingNodes() {
			*servingNode = Optional[ServingNode]{}
		}
	}
	private := m.choosePrivate()
	m.choosePublics()
	_, listed := m.row.values(publicsColumn)
	if m.isNew && private == nil && !listed {
		m.at.key("name").fail("there is no such subscriber, and the row has no identity to create one with")
		return
	}

	for _, cell := range m.row.cells {
		switch c := cell.column; {
		case c == nameColumn, c == privateColumn, c == publicsColumn:
		case c.scope == ofSubscriber:
			m.set(s, c, &cell.values[0])
		case c.scope == ofPublic:
			m.setPublics(cell, listed)
		case private != nil:
			m.set(private, c, &cell.values[0])
		}
	}
	// A fault elsewhere may be why there is no identity.
	if s.check(m.at); len(m.at.object.Errors) == 0 {
		for _, at := range m.unused {
			at.fail("the subscriber has no public identity for this to apply to")
		}
	}
}

func (m *merger) set(object any, c *column, value *node) {
	target := reflect.ValueOf(object).Elem()
	for i, key := range c.path {
		if i > 0 {
			target = reflect.ValueOf(target.Addr().Interface().(optional).give(true)).Elem()
		}
		target = target.Field(keysOf(target.Type()).index[key])
	}
	target.SetZero()
	decode(m.at.key(c.name), value, target)
}

func (m *merger) setPublics(given cell, listed bool) {
	publics, at := m.subscriber.PublicIdentities.Value, m.at.key(given.column.name)
	if len(given.values) > 1 && (!listed || len(given.values) != len(publics)) {
		at.fail("must have one value, or one for each identity in the row's public_identities")
		return
	}
	if len(publics) == 0 && given.values[0].kind != nullNode {
		m.unused = append(m.unused, at)
	}
	for i := range publics {
		if value := &given.values[i%len(given.values)]; value.kind == nullNode || value.text != "" {
			m.set(&publics[i], given.column, value)
		}
	}
}

// homeDomain is the domain of the row's own identities, or else that of its IMSI (TS 23.003 13.2).
func (m *merger) homeDomain() string {
	if _, realm, found := strings.Cut(m.row.text(privateColumn), "@"); found {
		realm, _ = hostName(realm)
		return realm
	}
	publics, _ := m.row.values(publicsColumn)
	for _, public := range publics {
		if _, host, found := strings.Cut(public.text, "@"); found {
			host, _ = hostName(strings.ToLower(host[:strings.IndexAny(host+";", ";:?")]))
			return host
		}
	}
	if m.imsi == "" {
		return ""
	}
	mcc, mnc := m.imsi[:3], "0"+m.imsi[3:5]
	if mcc == "302" || mcc >= "310" && mcc <= "316" || mcc == "334" { // An IMSI doesn't say how long its MNC is.
		mnc = m.imsi[3:6]
	}
	return "ims.mnc" + mnc + ".mcc" + mcc + ".3gppnetwork.org"
}

// choosePrivate returns the private identity that the row describes, which it adds if need be.
func (m *merger) choosePrivate() *PrivateIdentity {
	if !slices.ContainsFunc(m.row.cells, func(c cell) bool {
		return c.column.scope == ofPrivate && (c.values[0].kind != nullNode || m.subscriber.PrivateIdentities.Valid)
	}) {
		return nil
	}
	privates, identity := &m.subscriber.PrivateIdentities, m.row.text(privateColumn)
	var matches []*PrivateIdentity
	for i := range privates.Value {
		p := &privates.Value[i]
		if p.Identity == identity || identity == "" && (len(privates.Value) == 1 || p.IMSI == Some(m.imsi) ||
			m.imsi == "" && p.MSISDN == Some(m.msisdn)) {
			matches = append(matches, p)
		}
	}
	at := m.at.key(privateColumn.name)
	switch {
	case len(matches) == 1:
		return matches[0]
	case identity != "":
	case len(privates.Value) > 0:
		at.fail("is required, because the subscriber has several and the row fits no single one")
		return nil
	case m.row.text(imsiColumn) == "" && m.row.text(msisdnColumn) == "":
		at.fail("is required, or an imsi or an msisdn to make it from")
		identity = "unknown" // The other cells are still checked.
	default:
		identity = strings.TrimSuffix(cmp.Or(m.imsi, m.msisdn, "unknown")+"@"+m.domain, "@")
	}
	appendTo(privates, PrivateIdentity{Identity: identity})
	return &privates.Value[len(privates.Value)-1]
}

// choosePublics makes the public identities those that the row lists. One that is stored keeps all its values, and a
// new one joins the implicit set and the profile of the first that is stored.
func (m *merger) choosePublics() {
	listed, given := m.row.values(publicsColumn)
	if !given {
		if m.isNew {
			m.addDefaultPublics()
		}
		return
	}
	stored := m.subscriber.PublicIdentities.Value
	publics := make([]PublicIdentity, len(listed))
	for i, uri := range listed {
		publics[i] = PublicIdentity{Identity: uri.text, ImplicitSet: Some(mainSet)}
		if j := findPublic(stored, uri.text); j >= 0 {
			publics[i] = stored[j]
		} else if len(stored) > 0 {
			publics[i].ImplicitSet, publics[i].ServiceProfile = stored[0].ImplicitSet, stored[0].ServiceProfile
		}
	}
	m.subscriber.PublicIdentities = Some(publics)
}

func findPublic(publics []PublicIdentity, uri string) int {
	if len(publics) == 0 {
		return -1
	}
	for _, syntax := range []rule{verbatim, distinctIdentity, wildcardedIdentity} {
		canonical, _ := syntax(uri)
		if i := slices.IndexFunc(publics, func(p PublicIdentity) bool { return p.Identity == canonical }); i >= 0 {
			return i
		}
	}
	return -1
}

// addDefaultPublics gives a new subscriber its number as aliases, and the identity that a SIM registers with
// (TS 23.003 13.4B), which is barred if there is another.
func (m *merger) addDefaultPublics() {
	add := func(p PublicIdentity) {
		p.ImplicitSet = Some(mainSet)
		appendTo(&m.subscriber.PublicIdentities, p)
	}
	if m.msisdn != "" && m.domain != "" {
		add(PublicIdentity{Identity: "sip:+" + m.msisdn + "@" + m.domain, AliasSet: Some(mainSet)})
	}
	if m.msisdn != "" {
		add(PublicIdentity{Identity: "tel:+" + m.msisdn, AliasSet: Some(mainSet)})
	}
	if m.imsi != "" && m.domain != "" {
		add(PublicIdentity{Identity: "sip:" + m.imsi + "@" + m.domain, Barred: Some(m.msisdn != "")})
	}
}
