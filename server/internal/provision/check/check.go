// Package check finds what is wrong with a provisioning object on its own, and puts its values in canonical form.
// What depends on other objects or on the database is checked by package plan.
package check

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"pghss/server/internal/provision/document"
	"pghss/server/sh"
	"pghss/server/shdata"
)

// Object adds to o.Errors whatever is wrong with the object on its own, and puts its values in canonical form.
// It leaves alone an object that could not be read, whose gaps would show as more errors.
func Object(o *document.Object) {
	switch {
	case len(o.Errors) > 0, o.Row() != nil: // A row is checked once it is merged.
	case o.Peer != nil:
		checkPeer(o.Peer, o.Root())
	case o.ServiceProfile != nil:
		checkServiceProfile(o.ServiceProfile, o.Root())
	case o.HSSLocation != nil:
		checkLocation(o.HSSLocation, o.Root())
	case o.Subscriber != nil:
		Subscriber(o.Subscriber, o.Root())
	}
}

func checkPeer(p *document.Peer, at document.Field) {
	Value(at.Key("origin_host"), &p.OriginHost, originHost)
	Value(at.Key("role"), &p.Role, oneOf("application_server", "agent", "cscf"))
	optionalValue(at, "server_name", &p.ServerName, applicationServerName)
	optionalList(at, "addresses", p.Addresses, network)
	for _, list := range PermissionLists(p.Permissions.Value) {
		for i, name := range list.Names {
			if _, err := PermittedReferences(name, list.Operation); err != nil {
				at.Key("permissions").Key(string(list.Operation)).Item(i).Fail("%v", err)
			}
		}
	}
}

// PermissionList is the Data-References that a peer's document names for one operation.
type PermissionList struct {
	Operation sh.Operation
	Names     []string
}

// PermissionLists returns the list of each operation.
func PermissionLists(p document.Permissions) []PermissionList {
	return []PermissionList{{sh.Pull, p.Pull.Value}, {sh.Update, p.Update.Value}, {sh.Subscribe, p.Subscribe.Value}}
}

// PermittedReferences returns the references that one entry of a permission list stands for.
func PermittedReferences(name string, operation sh.Operation) ([]shdata.Reference, error) {
	name = strings.TrimSpace(name)
	all := shdata.References()
	if strings.EqualFold(name, "all") {
		return slices.DeleteFunc(all, func(r shdata.Reference) bool { return !sh.Allows(r, operation) }), nil
	}
	reference, err := shdata.ParseReference(name)
	if err != nil {
		names := make([]string, len(all))
		for i, r := range all {
			names[i] = r.String()
		}
		if near := document.Nearest(name, names); near != "" {
			return nil, fmt.Errorf("unknown Data-Reference; did you mean %s?", near)
		}
		return nil, errors.New("must be all, or the name or number of a Data-Reference")
	}
	if !sh.Allows(reference, operation) {
		return nil, fmt.Errorf("table 7.6.1 of TS 29.328 doesn't allow %s for %s", operation, reference)
	}
	return []shdata.Reference{reference}, nil
}

func checkServiceProfile(p *document.ServiceProfile, at document.Field) {
	Value(at.Key("name"), &p.Name, Name)
	for i := range p.FilterCriteria.Value {
		criteria, at := &p.FilterCriteria.Value[i], at.Key("filter_criteria").Item(i)
		optionalList(at, "dsai_tags", criteria.DSAITags, Name)
		Value(at.Key("xml"), &criteria.XML, func(xml string) (string, error) {
			parsed, err := shdata.ParseFilterCriteria(xml)
			return parsed.XML, err
		})
	}
}

// RegistrationChange checks the body of a request to set a registration state.
func RegistrationChange(c *document.RegistrationChange, at document.Field) {
	Value(at.Key("state"), &c.State, registrationState)
	optionalValue(at, "scope", &c.Scope, oneOf("implicit_set", "identity"))
	optionalValue(at, "private_identity", &c.PrivateIdentity, Word)
	optionalValue(at, "scscf_name", &c.SCSCFName, sipURI)
}
