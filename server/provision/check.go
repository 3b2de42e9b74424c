package provision

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"pghss/server/sh"
	"pghss/server/shdata"
)

// Check adds to o.Errors whatever is wrong with the object on its own, and puts its values in canonical form.
// It leaves alone an object that could not be read, whose gaps would show as more errors.
func (o *Object) Check() {
	switch {
	case len(o.Errors) > 0, o.row != nil: // A row is checked once it is merged.
	case o.Peer != nil:
		o.Peer.check(o.root())
	case o.ServiceProfile != nil:
		o.ServiceProfile.check(o.root())
	case o.HSSLocation != nil:
		o.HSSLocation.check(o.root())
	case o.Subscriber != nil:
		o.Subscriber.check(o.root())
	}
}

func (p *Peer) check(at field) {
	at.key("origin_host").check(&p.OriginHost, originHost)
	at.key("role").check(&p.Role, oneOf("application_server", "agent", "cscf"))
	at.text("server_name", &p.ServerName, sipURI)
	at.list("addresses", p.Addresses, network)
	for _, list := range p.Permissions.Value.lists() {
		for i, name := range list.names {
			if _, err := permitted(name, list.operation); err != nil {
				at.key("permissions").key(string(list.operation)).item(i).fail("%v", err)
			}
		}
	}
}

type permissionList struct {
	operation sh.Operation
	names     []string
}

func (p Permissions) lists() []permissionList {
	return []permissionList{{sh.Pull, p.Pull.Value}, {sh.Update, p.Update.Value}, {sh.Subscribe, p.Subscribe.Value}}
}

// permitted returns the references that one entry of a permission list stands for.
func permitted(name string, operation sh.Operation) ([]shdata.Reference, error) {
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
		if near := nearest(name, names); near != "" {
			return nil, fmt.Errorf("unknown Data-Reference; did you mean %s?", near)
		}
		return nil, errors.New("must be all, or the name or number of a Data-Reference")
	}
	if !sh.Allows(reference, operation) {
		return nil, fmt.Errorf("table 7.6.1 of TS 29.328 doesn't allow %s for %s", operation, reference)
	}
	return []shdata.Reference{reference}, nil
}

func (p *ServiceProfile) check(at field) {
	at.key("name").check(&p.Name, name)
	for i := range p.FilterCriteria.Value {
		criteria, at := &p.FilterCriteria.Value[i], at.key("filter_criteria").item(i)
		at.list("dsai_tags", criteria.DSAITags, name)
		at.key("xml").check(&criteria.XML, func(xml string) (string, error) {
			parsed, err := shdata.ParseFilterCriteria(xml)
			return parsed.XML, err
		})
	}
}
