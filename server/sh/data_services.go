package sh

import (
	"context"
	"slices"

	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/identity"
	"pghss/server/internal/subscriber"
	"pghss/server/shdata"
	"pghss/server/shproto"
)

func renderSCSCFName(q *query, _ string, d *shdata.Document) bool {
	d.SCSCFName = new(subscriber.Value(q.User.Row.SCSCFName))
	return *d.SCSCFName != ""
}

func renderCharging(q *query, _ string, d *shdata.Document) bool {
	s := q.User.Row
	charging := shdata.ChargingInformation{
		PrimaryEvent: subscriber.Value(s.ChargingPrimaryEvent), SecondaryEvent: subscriber.Value(s.ChargingSecondaryEvent),
		PrimaryCollection: subscriber.Value(s.ChargingPrimaryCollection), SecondaryCollection: subscriber.Value(s.ChargingSecondaryCollection),
	}
	if charging == (shdata.ChargingInformation{}) {
		return false
	}
	d.ChargingInformation = &charging
	return true
}

// triggers reports whether a criterion leads to the AS with this canonical name.
func triggers(c *store.FilterCriterium, serverName string) bool {
	name, err := identity.Parse(c.ServerName)
	return err == nil && name.Canonical == serverName
}

// ownsDSAI reports whether a tag is bound to criteria of this AS.
func (q *query) ownsDSAI(serverName, tag string) bool {
	return slices.ContainsFunc(q.User.BoundTo(q.User.Own(), tag), func(c *store.FilterCriterium) bool { return triggers(c, serverName) })
}

// renderFilterCriteria leaves out those of other servers (6.1.1.1), and those whose DSAIs are all inactive (7.6.11).
func renderFilterCriteria(q *query, serverName string, d *shdata.Document) bool {
	d.IFCs = &shdata.IFCs{}
	for _, c := range q.User.ActiveCriteria(q.User.Own()) {
		if triggers(c, serverName) {
			d.IFCs.XML = append(d.IFCs.XML, c.XML)
		}
	}
	return len(d.IFCs.XML) > 0
}

// visibleDSAI is DSAIState for the access key of a request: a tag that is bound to another AS is not there.
func (q *query) visibleDSAI(tag string) (active, exists bool) {
	active, exists = q.User.DSAIState(q.User.Own(), tag)
	foreign := q.serverName != "" && len(q.User.BoundTo(q.User.Own(), tag)) > 0 && !q.ownsDSAI(q.serverName, tag)
	return active, exists && !foreign
}

// checkDSAI is step 3a of 6.1.3.1. Sh-Pull has no such step, and Sh-Update has its own.
func checkDSAI(q *query, tag string, op Operation) error {
	if _, exists := q.visibleDSAI(tag); op == Subscribe && !exists {
		return diameter.Errorf(shproto.DSAINotAvailable, "%s has no DSAI %q for %s", q.User.Identity, tag, q.serverName)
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
	serverName := "sip:" + u.Request.Origin
	if name, err := identity.Parse(subscriber.Value(u.as.ServerName)); err == nil {
		serverName = name.Canonical
	}
	for _, dsai := range u.document.DSAI {
		if _, exists := u.User.DSAIState(u.User.Own(), dsai.Tag); !exists {
			return diameter.Errorf(shproto.DSAINotAvailable, "%s has no DSAI %q", u.User.Identity, dsai.Tag)
		}
		if !u.ownsDSAI(serverName, dsai.Tag) {
			return diameter.Errorf(shproto.UserDataCannotBeModified,
				"the DSAI %q is bound to no filter criteria of %s; see server_name in peers", dsai.Tag, serverName)
		}
		row := store.DSAISetParams{SubscriberID: u.User.SubscriberID, PublicIdentityID: u.User.PublicID, Tag: dsai.Tag, State: "inactive"}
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
	d.PSIActive = new(q.User.Own().PSIActive)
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
	if u.User.Kind != subscriber.DistinctPSI {
		return diameter.Errorf(shproto.OperationNotAllowed, "only a distinct PSI can be activated or deactivated, and %s is a wildcard", u.User.Identity)
	}
	return tx.PSIActivationSet(ctx, store.PSIActivationSetParams{Active: *u.document.PSIActive, SubscriberID: u.User.SubscriberID, ID: u.User.PublicID})
}

// renderTraceInfo gives that of the public identity. For a number it is that of its tel URI, or else of the first
// associated identity that is traced.
func renderTraceInfo(q *query, _ string, d *shdata.Document) bool {
	if q.User.PublicID != 0 {
		d.ServiceLevelTraceInfo = q.User.Own().ServiceLevelTraceInfo
		return d.ServiceLevelTraceInfo != nil
	}
	for _, p := range q.User.Associated() {
		if p.ServiceLevelTraceInfo != nil && (d.ServiceLevelTraceInfo == nil || p.Identity == "tel:+"+q.User.Identity) {
			d.ServiceLevelTraceInfo = p.ServiceLevelTraceInfo
		}
	}
	return d.ServiceLevelTraceInfo != nil
}

func renderServicePriority(q *query, _ string, d *shdata.Document) bool {
	level := q.User.Own().ServicePriorityLevel
	if level != nil {
		d.ServicePriorityLevel = new(int(*level))
	}
	return level != nil
}

func renderExtendedPriority(q *query, _ string, d *shdata.Document) bool {
	for _, row := range q.User.Priorities {
		if row.PublicIdentityID == q.User.PublicID {
			d.ExtendedPriority = append(d.ExtendedPriority, shdata.ExtendedPriority{Namespace: row.Namespace, Level: row.Level})
		}
	}
	return len(d.ExtendedPriority) > 0
}
