package plan

import (
	"context"
	"encoding/json"
	"errors"
	"iter"
	"slices"

	"github.com/jackc/pgx/v5"

	"pghss/db/store"
	"pghss/server/internal/provision/document"
	"pghss/server/internal/provision/format"
)

// profileID returns the id of a service profile, which it creates empty if there is none.
func (a *Applier) profileID(ctx context.Context, name string) (id int64, created bool, err error) {
	if id, ok := a.profiles[name]; ok {
		return id, false, nil
	}
	id, err = a.q.ProvisionProfileGet(ctx, name)
	if created = errors.Is(err, pgx.ErrNoRows); created && a.dry != nil {
		id, err = a.dry.newID(), nil
	} else if created {
		id, err = a.q.ProvisionProfileCreate(ctx, name)
	}
	a.profiles[name] = id
	return id, created, err
}

// resolveProfiles finds the profiles that a subscriber uses. One that is missing may yet be defined, so its error is
// kept until the end.
func (a *Applier) resolveProfiles(ctx context.Context, o *document.Object) error {
	for profile, at := range profilesOf(o) {
		_, created, err := a.profileID(ctx, profile)
		if err != nil {
			return err
		}
		if created && !a.badProfiles[profile] {
			a.undefined[profile] = at.Errorf("there is no service profile %q, in the database or in this import", profile)
		}
	}
	return nil
}

// profilesOf yields the service profiles that a subscriber names, and where it does so.
func profilesOf(o *document.Object) iter.Seq2[string, document.Field] {
	return func(yield func(string, document.Field) bool) {
		inRow, column := format.RowProfiles(o)
		for _, profile := range inRow {
			if !yield(profile, column) {
				return
			}
		}
		for i := range o.Subscriber.PublicIdentities.Value {
			profile := o.Subscriber.PublicIdentities.Value[i].ServiceProfile
			if profile.Valid && !yield(profile.Value, o.Root().Key("public_identities").Item(i).Key("service_profile")) {
				return
			}
		}
	}
}

type criteriaRow struct {
	Position int      `json:"position"`
	XML      string   `json:"xml"`
	DSAITags []string `json:"dsai_tags"`
}

func (a *Applier) applyProfile(ctx context.Context, p *document.ServiceProfile) error {
	id, created, err := a.profileID(ctx, p.Name)
	if err != nil {
		return err
	}
	stored, err := a.q.ProvisionCriteriaList(ctx, id)
	if err != nil {
		return err
	}
	changed := !slices.EqualFunc(stored, p.FilterCriteria.Value, func(row store.ProvisionCriteriaListRow, c document.FilterCriteria) bool {
		return row.XML == c.XML && slices.Equal(row.DSAITags, c.DSAITags.Value)
	})
	created = created || a.undefined[p.Name] != nil
	a.summary.ServiceProfiles.count(!created, changed)
	delete(a.undefined, p.Name)
	if a.dry != nil && (created || changed) {
		a.dry.report(Change{Kind: "service profile", Key: p.Name, Created: created, Fields: []string{"filter_criteria"}})
	}
	if a.dry != nil || !changed {
		return nil
	}

	wanted := make([]criteriaRow, len(p.FilterCriteria.Value))
	for i, c := range p.FilterCriteria.Value {
		wanted[i] = criteriaRow{i, c.XML, append([]string{}, c.DSAITags.Value...)}
	}
	encoded, err := json.Marshal(wanted)
	if err != nil {
		return err
	}
	if err := a.q.ProvisionProfileLock(ctx, id); err != nil {
		return err
	}
	return a.q.ProvisionCriteriaSet(ctx, store.ProvisionCriteriaSetParams{ServiceProfileID: id, Criteria: encoded})
}
