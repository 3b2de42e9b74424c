package sh

import (
	"context"
	"slices"

	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/identity"
	"pghss/server/shdata"
	"pghss/server/shproto"
)

func renderSCSCFName(q *query, _ string, d *shdata.Document) bool {
	d.SCSCFName = new(value(q.user.subscriber.SCSCFName))
	return *d.SCSCFName != ""
}

func renderCharging(q *query, _ string, d *shdata.Document) bool {
	s := q.user.subscriber
	charging := shdata.ChargingInformation{
		PrimaryEvent: value(s.ChargingPrimaryEvent), SecondaryEvent: value(s.ChargingSecondaryEvent),
		PrimaryCollection: value(s.ChargingPrimaryCollection), SecondaryCollection: value(s.ChargingSecondaryCollection),
	}
	if charging == (shdata.ChargingInformation{}) {
		return false
	}
	d.ChargingInformation = &charging
	return true
}

// filterCriteria returns those of the user's service profile.
func (u *user) filterCriteria() []*store.FilterCriterium {
	return u.criteria[value(u.public().ServiceProfileID)]
}

// triggers reports whether a criterion leads to the AS with this canonical name.
func triggers(c *store.FilterCriterium, serverName string) bool {
	name, err := identity.Parse(c.ServerName)
	return err == nil && name.Canonical == serverName
}

// dsaiState returns the state of a tag, and whether the user has it: by a row of its own, or through its criteria.
func (u *user) dsaiState(tag string) (active, exists bool) {
	for _, row := range u.dsai {
		if row.PublicIdentityID == u.publicID && row.Tag == tag {
			return row.State == "active", true
		}
	}
	return true, len(u.boundTo(tag)) > 0
}

func (u *user) boundTo(tag string) []*store.FilterCriterium {
	return slices.DeleteFunc(slices.Clone(u.filterCriteria()), func(c *store.FilterCriterium) bool { return !slices.Contains(c.DSAITags, tag) })
}

// ownsDSAI reports whether a tag is bound to criteria of this AS.
func (u *user) ownsDSAI(serverName, tag string) bool {
	return slices.ContainsFunc(u.boundTo(tag), func(c *store.FilterCriterium) bool { return triggers(c, serverName) })
}

// renderFilterCriteria leaves out those of other servers (6.1.1.1), and those whose DSAIs are all inactive (7.6.11).
func renderFilterCriteria(q *query, serverName string, d *shdata.Document) bool {
	d.IFCs = &shdata.IFCs{}
	for _, c := range q.user.filterCriteria() {
		unmasked := len(c.DSAITags) == 0 || slices.ContainsFunc(c.DSAITags, func(tag string) bool {
			active, _ := q.user.dsaiState(tag)
			return active
		})
		if unmasked && triggers(c, serverName) {
			d.IFCs.XML = append(d.IFCs.XML, c.XML)
		}
	}
	return len(d.IFCs.XML) > 0
}

// visibleDSAI is dsaiState for the access key of a request: a tag that is bound to another AS is not there.
func (q *query) visibleDSAI(tag string) (active, exists bool) {
	active, exists = q.user.dsaiState(tag)
	foreign := q.serverName != "" && len(q.user.boundTo(tag)) > 0 && !q.user.ownsDSAI(q.serverName, tag)
	return active, exists && !foreign
}

// checkDSAI is step 3a of 6.1.3.1. Sh-Pull has no such step, and Sh-Update has its own.
func checkDSAI(q *query, tag string, op Operation) error {
	if _, exists := q.visibleDSAI(tag); op == Subscribe && !exists {
		return diameter.Errorf(shproto.DSAINotAvailable, "%s has no DSAI %q for %s", q.user.identity, tag, q.serverName)
	}
	return nil
}

func renderDSAI(q *query, tag string, d *shdata.Document) bool {
	active, exists := q.visibleDSAI(tag)
	if exists {
		d.DSAI = append(d.DSAI, shdata.DSAI{Tag: tag, Active: active})
	}
	return exists
}

func dsaiKeys(d *shdata.Document) []string {
	var tags []string
	for _, dsai := range d.DSAI {
		tags = append(tags, dsai.Tag)
	}
	return tags
}

// writeDSAI is step 4a of 6.1.2.1. A PUR has no Server-Name, so the one in peers says whose criteria are whose.
func writeDSAI(ctx context.Context, tx *store.Queries, u *update) error {
	serverName := "sip:" + u.request.Origin
	if name, err := identity.Parse(value(u.as.ServerName)); err == nil {
		serverName = name.Canonical
	}
	for _, dsai := range u.document.DSAI {
		if _, exists := u.user.dsaiState(dsai.Tag); !exists {
			return diameter.Errorf(shproto.DSAINotAvailable, "%s has no DSAI %q", u.user.identity, dsai.Tag)
		}
		if !u.user.ownsDSAI(serverName, dsai.Tag) {
			return diameter.Errorf(shproto.UserDataCannotBeModified,
				"the DSAI %q is bound to no filter criteria of %s; see server_name in peers", dsai.Tag, serverName)
		}
		row := store.DSAISetParams{SubscriberID: u.user.subscriberID, PublicIdentityID: u.user.publicID, Tag: dsai.Tag, State: "inactive"}
		if dsai.Active {
			row.State = "active"
		}
		if err := tx.DSAISet(ctx, row); err != nil {
			return err
		}
	}
	return nil
}

func renderPSIActivation(q *query, _ string, d *shdata.Document) bool {
	d.PSIActive = new(q.user.public().PSIActive)
	return true
}

// keyIf is the keys function of data that has one instance.
func keyIf(present bool) []string {
	if present {
		return noKey
	}
	return nil
}

func psiActivationKeys(d *shdata.Document) []string { return keyIf(d.PSIActive != nil) }

// writePSIActivation is step 4 of 6.1.2.1.
func writePSIActivation(ctx context.Context, tx *store.Queries, u *update) error {
	if u.user.kind != distinctPSI {
		return diameter.Errorf(shproto.OperationNotAllowed, "only a distinct PSI can be activated or deactivated, and %s is a wildcard", u.user.identity)
	}
	return tx.PSIActivationSet(ctx, store.PSIActivationSetParams{Active: *u.document.PSIActive, SubscriberID: u.user.subscriberID, ID: u.user.publicID})
}

// renderTraceInfo gives that of the public identity. For a number it is that of its tel URI, or else of the first
// associated identity that is traced.
func renderTraceInfo(q *query, _ string, d *shdata.Document) bool {
	if q.user.publicID != 0 {
		d.ServiceLevelTraceInfo = q.user.public().ServiceLevelTraceInfo
		return d.ServiceLevelTraceInfo != nil
	}
	for _, p := range q.user.associated() {
		if p.ServiceLevelTraceInfo != nil && (d.ServiceLevelTraceInfo == nil || p.Identity == "tel:+"+q.user.identity) {
			d.ServiceLevelTraceInfo = p.ServiceLevelTraceInfo
		}
	}
	return d.ServiceLevelTraceInfo != nil
}

func renderServicePriority(q *query, _ string, d *shdata.Document) bool {
	level := q.user.public().ServicePriorityLevel
	if level != nil {
		d.ServicePriorityLevel = new(int(*level))
	}
	return level != nil
}

func renderExtendedPriority(q *query, _ string, d *shdata.Document) bool {
	for _, row := range q.user.priorities {
		if row.PublicIdentityID == q.user.publicID {
			d.ExtendedPriority = append(d.ExtendedPriority, shdata.ExtendedPriority{Namespace: row.Namespace, Level: row.Level})
		}
	}
	return len(d.ExtendedPriority) > 0
}
