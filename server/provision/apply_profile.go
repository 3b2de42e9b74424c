package provision

import (
	"context"
	"encoding/json"
	"errors"
	"iter"
	"slices"

	"github.com/jackc/pgx/v5"

	"pghss/db/store"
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
func (a *Applier) resolveProfiles(ctx context.Context, o *Object) error {
	for profile, at := range o.profiles() {
		_, created, err := a.profileID(ctx, profile)
		if err != nil {
			return err
		}
		if created && !a.badProfiles[profile] {
			a.undefined[profile] = at.errorf("there is no service profile %q, in the database or in this import", profile)
		}
	}
	return nil
}

// profiles yields the service profiles that a subscriber names, and where it does so.
func (o *Object) profiles() iter.Seq2[string, field] {
	return func(yield func(string, field) bool) {
		if o.row != nil {
			values, _ := o.row.values(profileColumn)
			for _, value := range values {
				if profile, err := name(value.text); err == nil && !yield(profile, o.root().key(profileColumn.name)) {
					return
				}
			}
		}
		for i := range o.Subscriber.PublicIdentities.Value {
			profile := o.Subscriber.PublicIdentities.Value[i].ServiceProfile
			if profile.Valid && !yield(profile.Value, o.root().key("public_identities").item(i).key("service_profile")) {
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

func (a *Applier) applyProfile(ctx context.Context, p *ServiceProfile) error {
	id, created, err := a.profileID(ctx, p.Name)
	if err != nil {
		return err
	}
	stored, err := a.q.ProvisionCriteriaList(ctx, id)
	if err != nil {
		return err
	}
	changed := !slices.EqualFunc(stored, p.FilterCriteria.Value, func(row store.ProvisionCriteriaListRow, c FilterCriteria) bool {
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
