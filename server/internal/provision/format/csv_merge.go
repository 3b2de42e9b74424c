package format

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	"pghss/server/internal/provision/check"
	"pghss/server/internal/provision/document"
)

// mainSet is the implicit set, and the alias set, that the identities of a new row get by default.
const mainSet = "main"

// MergeRow lays the cells of o, a row of CSV, over o.Subscriber, and checks the result. The caller has set o.Subscriber
// to what is stored, or to just the name if isNew. Unless domain is empty, the default identities are in it.
func MergeRow(o *document.Object, isNew bool, domain string) {
	(&merger{row: o.Row().(*row), at: o.Root(), subscriber: o.Subscriber, isNew: isNew, domain: domain}).merge()
}

// RowProfiles returns the service profiles that o names if it is a row of CSV, and the column that holds them.
func RowProfiles(o *document.Object) (profiles []string, at document.Field) {
	r, ok := o.Row().(*row)
	if !ok {
		return nil, at
	}
	values, _ := r.values(profileColumn)
	for _, value := range values {
		if profile, err := check.Name(value.Text); err == nil {
			profiles = append(profiles, profile)
		}
	}
	return profiles, o.Root().Key(profileColumn.name)
}

// merger lays one row over one subscriber.
type merger struct {
	row        *row
	at         document.Field
	subscriber *document.Subscriber
	isNew      bool
	unused     []document.Field // Cells that found no public identity.

	// Defaults are made of these. Each is empty if it is unknown or malformed.
	imsi, msisdn, domain string
}

func (m *merger) merge() {
	s := m.subscriber
	m.imsi, _ = check.IMSI(m.row.text(imsiColumn))
	m.msisdn, _ = check.E164(m.row.text(msisdnColumn))
	if m.domain == "" {
		m.domain = m.homeDomain()
	}
	for i := range s.PrivateIdentities.Value {
		// What is left out of these is kept.
		p := &s.PrivateIdentities.Value[i]
		p.Auth = document.Optional[document.Auth]{}
		for _, servingNode := range document.ServingNodes(p) {
			*servingNode = document.Optional[document.ServingNode]{}
		}
	}
	private := m.choosePrivate()
	m.choosePublics()
	_, listed := m.row.values(publicsColumn)
	if m.isNew && private == nil && !listed {
		m.at.Key("name").Fail("there is no such subscriber, and the row has no identity to create one with")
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
	if check.Subscriber(s, m.at); len(m.at.Object.Errors) == 0 {
		for _, at := range m.unused {
			at.Fail("the subscriber has no public identity for this to apply to")
		}
	}
}

func (m *merger) set(object any, c *column, value *document.Node) {
	target := reflect.ValueOf(object).Elem()
	for i, key := range c.path {
		if i > 0 {
			target = reflect.ValueOf(document.Give(target.Addr().Interface().(document.AnyOptional), true)).Elem()
		}
		target = target.Field(document.KeysOf(target.Type()).Index[key])
	}
	target.SetZero()
	decode(m.at.Key(c.name), value, target)
}

func (m *merger) setPublics(given cell, listed bool) {
	publics, at := m.subscriber.PublicIdentities.Value, m.at.Key(given.column.name)
	if len(given.values) > 1 && (!listed || len(given.values) != len(publics)) {
		at.Fail("must have one value, or one for each identity in the row's public_identities")
		return
	}
	if len(publics) == 0 && given.values[0].Kind != document.NullNode {
		m.unused = append(m.unused, at)
	}
	for i := range publics {
		if value := &given.values[i%len(given.values)]; value.Kind == document.NullNode || value.Text != "" {
			m.set(&publics[i], given.column, value)
		}
	}
}

// homeDomain is the domain of the row's own identities, or else that of its IMSI (TS 23.003 13.2).
func (m *merger) homeDomain() string {
	if _, realm, found := strings.Cut(m.row.text(privateColumn), "@"); found {
		realm, _ = check.HostName(realm)
		return realm
	}
	publics, _ := m.row.values(publicsColumn)
	for _, public := range publics {
		if _, host, found := strings.Cut(public.Text, "@"); found {
			host, _ = check.HostName(strings.ToLower(host[:strings.IndexAny(host+";", ";:?")]))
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
func (m *merger) choosePrivate() *document.PrivateIdentity {
	if !slices.ContainsFunc(m.row.cells, func(c cell) bool {
		return c.column.scope == ofPrivate && (c.values[0].Kind != document.NullNode || m.subscriber.PrivateIdentities.Valid)
	}) {
		return nil
	}
	privates, identity := &m.subscriber.PrivateIdentities, m.row.text(privateColumn)
	var matches []*document.PrivateIdentity
	for i := range privates.Value {
		p := &privates.Value[i]
		if p.Identity == identity || identity == "" && (len(privates.Value) == 1 || p.IMSI == document.Some(m.imsi) ||
			m.imsi == "" && p.MSISDN == document.Some(m.msisdn)) {
			matches = append(matches, p)
		}
	}
	at := m.at.Key(privateColumn.name)
	switch {
	case len(matches) == 1:
		return matches[0]
	case identity != "":
	case len(privates.Value) > 0:
		at.Fail("is required, because the subscriber has several and the row fits no single one")
		return nil
	case m.row.text(imsiColumn) == "" && m.row.text(msisdnColumn) == "":
		at.Fail("is required, or an imsi or an msisdn to make it from")
		identity = "unknown" // The other cells are still checked.
	default:
		identity = strings.TrimSuffix(cmp.Or(m.imsi, m.msisdn, "unknown")+"@"+m.domain, "@")
	}
	document.AppendTo(privates, document.PrivateIdentity{Identity: identity})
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
	publics := make([]document.PublicIdentity, len(listed))
	for i, uri := range listed {
		publics[i] = document.PublicIdentity{Identity: uri.Text, ImplicitSet: document.Some(mainSet)}
		if j := findPublic(stored, uri.Text); j >= 0 {
			publics[i] = stored[j]
		} else if len(stored) > 0 {
			publics[i].ImplicitSet, publics[i].ServiceProfile = stored[0].ImplicitSet, stored[0].ServiceProfile
		}
	}
	m.subscriber.PublicIdentities = document.Some(publics)
}

func findPublic(publics []document.PublicIdentity, uri string) int {
	if len(publics) == 0 {
		return -1
	}
	for _, syntax := range []check.Rule{check.Verbatim, check.DistinctIdentity, check.WildcardedIdentity} {
		canonical, _ := syntax(uri)
		if i := slices.IndexFunc(publics, func(p document.PublicIdentity) bool { return p.Identity == canonical }); i >= 0 {
			return i
		}
	}
	return -1
}

// addDefaultPublics gives a new subscriber its number as aliases, and the identity that a SIM registers with
// (TS 23.003 13.4B), which is barred if there is another.
func (m *merger) addDefaultPublics() {
	add := func(p document.PublicIdentity) {
		p.ImplicitSet = document.Some(mainSet)
		document.AppendTo(&m.subscriber.PublicIdentities, p)
	}
	if m.msisdn != "" && m.domain != "" {
		add(document.PublicIdentity{Identity: "sip:+" + m.msisdn + "@" + m.domain, AliasSet: document.Some(mainSet)})
	}
	if m.msisdn != "" {
		add(document.PublicIdentity{Identity: "tel:+" + m.msisdn, AliasSet: document.Some(mainSet)})
	}
	if m.imsi != "" && m.domain != "" {
		add(document.PublicIdentity{Identity: "sip:" + m.imsi + "@" + m.domain, Barred: document.Some(m.msisdn != "")})
	}
}
