package console

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"pghss/server/admin/operations"
	"pghss/server/provision"
	"pghss/server/shdata"
)

// subscribers lists them all, or searches. A search that finds just one goes to its page.
func (v *visit) subscribers() (err error) {
	page := struct {
		Query   string
		Matches []operations.Match
		All     list[provision.Subscriber]
	}{Query: v.field("q")}
	if page.Query == "" {
		page.All, err = paged(v, "after", func(p operations.Paging) (operations.Page[provision.Subscriber], error) {
			return v.service.Subscribers().List(v.ctx, p)
		})
	} else {
		page.Matches, err = v.service.Search(v.ctx, page.Query)
	}
	if err != nil {
		return err
	}
	if m := page.Matches; len(m) > 0 && !slices.ContainsFunc(m, func(other operations.Match) bool { return other.Subscriber != m[0].Subscriber }) {
		return v.redirect("/subscriber", "name", m[0].Subscriber)
	}
	return v.show("subscribers", page, nil)
}

type subscriberPage struct {
	provision.Subscriber
	Cx            operations.CxState
	Public        list[publicIdentity]
	Private       list[privateIdentity]
	Documents     list[ownedDocument]
	Criteria      list[criteria]
	Registrations list[operations.SCSCFRegistration]
	// Identity is the one that links to other pages start from.
	Identity string
	Traffic  traffic
}

type publicIdentity struct {
	provision.PublicIdentity
	State string
	// Pairs are the states that aren't not_registered, if there are several private identities.
	Pairs []string
}

type privateIdentity struct {
	provision.PrivateIdentity
	Nodes []servingNode
}

type servingNode struct {
	Kind  string
	Facts []string
}

type ownedDocument struct {
	provision.RepositoryData
	Identity, AliasSet string
}

type criteria struct {
	shdata.FilterCriteria
	Profile  string
	DSAITags []string
}

func (v *visit) subscriber() error {
	stored, err := v.service.Subscribers().Get(v.ctx, v.field("name"))
	if err != nil {
		return err
	}
	s := &stored.Value
	page := subscriberPage{Subscriber: *s}
	if page.Cx, err = v.service.CxState(v.ctx, s.Name); err != nil {
		return err
	}
	page.Registrations = pagedSlice(v, "registrations", page.Cx.Registrations)
	if page.Traffic, err = v.readTraffic(operations.Filter{Subscriber: s.Name}); err != nil {
		return err
	}

	var (
		public    []publicIdentity
		private   []privateIdentity
		documents []ownedDocument
		profiles  []string
	)
	for _, p := range s.PublicIdentities.Value {
		page.Identity, public = cmp.Or(page.Identity, p.Identity), append(public, withState(p, len(s.PrivateIdentities.Value) > 1))
		for _, d := range p.RepositoryData.Value {
			documents = append(documents, ownedDocument{d, p.Identity, p.AliasSet.Value})
		}
		if p.ServiceProfile.Valid && !slices.Contains(profiles, p.ServiceProfile.Value) {
			profiles = append(profiles, p.ServiceProfile.Value)
		}
	}
	for _, p := range s.PrivateIdentities.Value {
		nodes, err := servingNodes(s, p.Identity)
		if err != nil {
			return err
		}
		private = append(private, privateIdentity{p, nodes})
	}
	all, err := v.filterCriteria(profiles)
	if err != nil {
		return err
	}
	page.Public, page.Private = pagedSlice(v, "public", public), pagedSlice(v, "private", private)
	page.Documents, page.Criteria = pagedSlice(v, "documents", documents), pagedSlice(v, "criteria", all)
	return v.show("subscriber", page, nil)
}

// statesByRank is the order of TS 29.328 7.6.3: a shared identity has the most registered of its states.
var statesByRank = []string{"not_registered", "authentication_pending", "registered_unreg_services", "registered"}

func withState(p provision.PublicIdentity, showPairs bool) publicIdentity {
	shown, rank := publicIdentity{PublicIdentity: p}, 0
	for _, private := range slices.Sorted(maps.Keys(p.Registrations.Value)) {
		state := p.Registrations.Value[private].Value
		if rank = max(rank, slices.Index(statesByRank, state)); showPairs {
			shown.Pairs = append(shown.Pairs, private+": "+strings.ReplaceAll(state, "_", " "))
		}
	}
	shown.State = statesByRank[rank]
	return shown
}

// servingNodes describes each node by the keys of the provisioning format.
func servingNodes(s *provision.Subscriber, private string) (nodes []servingNode, _ error) {
	for kind := range strings.SplitSeq(provision.NodeKinds(), ", ") {
		stored := s.ServingNode(private, kind)
		if !stored.Valid {
			continue
		}
		var values map[string]json.RawMessage
		encoded, err := json.Marshal(stored.Value)
		if err = cmp.Or(err, json.Unmarshal(encoded, &values)); err != nil {
			return nil, err
		}
		node := servingNode{Kind: kind}
		for _, key := range slices.Sorted(maps.Keys(values)) {
			text := string(values[key])
			_ = json.Unmarshal(values[key], &text) // A number or a boolean stays as it is written.
			if string(values[key]) != "null" {
				node.Facts = append(node.Facts, fmt.Sprintf("%s: %s", key, text))
			}
		}
		nodes = append(nodes, node)
	}
	return nodes, nil
}

func (v *visit) filterCriteria(profiles []string) (all []criteria, _ error) {
	for _, name := range profiles {
		profile, err := v.service.ServiceProfiles().Get(v.ctx, name)
		if err != nil {
			return nil, err
		}
		for _, stored := range profile.Value.FilterCriteria.Value {
			parsed, _ := shdata.ParseFilterCriteria(stored.XML) // What SQL stored may not parse, and is shown all the same.
			parsed.XML = stored.XML
			all = append(all, criteria{parsed, name, stored.DSAITags.Value})
		}
	}
	return all, nil
}

func (v *visit) deregister() error {
	name := v.field("name")
	_, err := v.service.Deregister(v.ctx, v.Actor, operations.Deregistration{
		Subscriber: name, Identity: v.field("identity"), Reason: v.field("reason"), Message: v.field("message"),
	})
	if err != nil {
		return err
	}
	return v.redirect("/subscriber", "name", name, "done", "deregistered")
}
