package provision

import (
	"reflect"
	"slices"
	"strings"
)

// RegistrationChange sets the registration state of a public identity.
type RegistrationChange struct {
	State string `json:"state"`
	// Scope is implicit_set, the default, or identity.
	Scope Optional[string] `json:"scope,omitzero"`
	// PrivateIdentity narrows the change to one of those that may use the identity.
	PrivateIdentity Optional[string] `json:"private_identity,omitzero"`
	SCSCFName       Optional[string] `json:"scscf_name,omitzero"`
}

// ReadRegistrationChange reads and checks a JSON body.
func ReadRegistrationChange(body []byte) (*RegistrationChange, error) {
	return readPart(body, "", "", func(c *RegistrationChange, at field) string {
		at.key("state").check(&c.State, registrationState)
		at.text("scope", &c.Scope, oneOf("implicit_set", "identity"))
		at.text("private_identity", &c.PrivateIdentity, word)
		at.text("scscf_name", &c.SCSCFName, sipURI)
		return ""
	})
}

// Registration is the state of one public identity with one private identity.
type Registration struct {
	PublicIdentity  string `json:"public_identity"`
	PrivateIdentity string `json:"private_identity"`
	State           string `json:"state"`
}

// Registrations returns the states of the implicit set that holds a public identity.
func (s *Subscriber) Registrations(public string) []Registration {
	registrations := []Registration{}
	for _, p := range s.implicitSet(public) {
		for _, private := range s.PrivateIdentities.Value {
			if p.pairedWith(private.Identity) {
				state := p.Registrations.Value[private.Identity].or(notRegistered)
				registrations = append(registrations, Registration{p.Identity, private.Identity, state})
			}
		}
	}
	return registrations
}

func (s *Subscriber) implicitSet(public string) (members []*PublicIdentity) {
	all := s.PublicIdentities.Value
	named := slices.IndexFunc(all, func(p PublicIdentity) bool { return p.Identity == public })
	for i := range all {
		if i == named || named >= 0 && all[named].ImplicitSet.Valid && all[i].ImplicitSet == all[named].ImplicitSet {
			members = append(members, &all[i])
		}
	}
	return members
}

// Register makes a change to the subscriber, for the private identities that may use the public one.
func (s *Subscriber) Register(public string, change *RegistrationChange) error {
	var privates []string
	for _, r := range s.Registrations(public) {
		if r.PublicIdentity == public && change.PrivateIdentity.or(r.PrivateIdentity) == r.PrivateIdentity {
			privates = append(privates, r.PrivateIdentity)
		}
	}
	if len(privates) == 0 {
		return Errors{{Field: "private_identity", Message: "must be one that may use " + public}}
	}
	for _, p := range s.implicitSet(public) {
		for _, private := range privates {
			if p.pairedWith(private) && (p.Identity == public || change.Scope.Value != "identity") {
				setState(&p.Registrations, private, change.State)
			}
		}
	}
	s.SCSCFName = change.SCSCFName
	return nil
}

// ServingNode returns the field for a kind of node of a private identity, or nil if either is unknown.
func (s *Subscriber) ServingNode(private, kind string) *Optional[ServingNode] {
	i := slices.IndexFunc(s.PrivateIdentities.Value, func(p PrivateIdentity) bool { return p.Identity == private })
	k := slices.Index(nodeKinds[:], kind)
	if i < 0 || k < 0 {
		return nil
	}
	return s.PrivateIdentities.Value[i].servingNodes()[k]
}

// ReadServingNode reads a JSON body with keys of a node, and checks them together with those of base that it leaves
// out. Applying the result makes the stored node just that.
func ReadServingNode(body []byte, kind string, base ServingNode) (*ServingNode, error) {
	return readPart(body, "", "", func(n *ServingNode, at field) string {
		if n.check(at, kind); len(at.object.Errors) > 0 {
			return ""
		}
		// Left out, located_at follows the location.
		locatedAt := n.LocatedAt
		*n = n.over(base)
		n.checkWhole(at, kind)
		fields := reflect.ValueOf(n).Elem()
		for i, key := range keysOf(fields.Type()).names {
			if value := fields.Field(i).Addr().Interface().(optional); !slices.Contains(nodeKeys[kind], key) {
				fields.Field(i).SetZero()
			} else if value.IsZero() {
				value.give(false)
			}
		}
		n.LocatedAt = locatedAt
		return ""
	})
}

// Reachable reports whether a kind of node can say that a UE became reachable (TS 29.328 7.6.17).
func Reachable(kind string) bool { return slices.Contains(nodeKeys[kind], "reachable_at") }

// NodeKinds lists the kinds of serving node, for a message.
func NodeKinds() string { return strings.Join(nodeKinds[:], ", ") }
