package plan

import (
	"context"
	"crypto/rand"
	"reflect"

	"pghss/db/store"
	"pghss/server/internal/provision/document"
)

var (
	subscriberColumns = columnsOf[subscriberRow]("id", "scscf_name charging_primary_event charging_secondary_event",
		"charging_primary_collection charging_secondary_collection mandatory_capabilities optional_capabilities",
		"scscf_candidates visited_networks")
	privateColumns = columnsOf[privateRow]("subscriber_id id", "identity imsi msisdn additional_msisdn imeisv stn_sr",
		"srvcc_capable srvcc_5g_capable sms_centre ip_sm_gw ip_sm_gw_host ip_sm_gw_realm preconfigured_ip_sm_gw",
		"ipv4_address ipv6_prefix ipv6_interface_identifier reference_access_type reference_access_info reference_access_value")
	credentialsColumns = columnsOf[credentialsRow]("subscriber_id private_identity_id", "k op opc amf sqn password")
	externalColumns    = columnsOf[externalRow]("subscriber_id identifier", "private_identity_id")
	nodeColumns        = columnsOf[nodeRow]("subscriber_id private_identity_id kind", document.KeysOf(reflect.TypeFor[document.ServingNode]()).Names...)
	publicColumns      = columnsOf[publicRow]("subscriber_id id", "type barred implicit_set alias_set service_profile_id",
		"psi_active psi_server_name service_priority_level service_level_trace_info")
	pairColumns     = columnsOf[pairRow]("subscriber_id public_identity_id private_identity_id", "registration_state")
	dsaiColumns     = columnsOf[dsaiRow]("subscriber_id public_identity_id tag", "state")
	priorityColumns = columnsOf[priorityRow]("subscriber_id public_identity_id namespace", "level")
)

// plan returns the statements that turn the stored rows into the wanted ones, and for each wanted subscriber whether
// any of them concerns it.
func (p *planner) plan(q *store.Queries) (steps []step, changed map[int64]bool) {
	changed = make(map[int64]bool, len(p.wanted.idOf))
	for _, id := range p.wanted.idOf {
		changed[id] = false
	}
	stored, wanted := p.stored, p.wanted
	subscribers := diff(subscriberColumns, &stored.subscribers, &wanted.subscribers, changed)
	privates := diff(privateColumns, &stored.privates, &wanted.privates, changed)
	credentials := diff(credentialsColumns, &stored.credentials, &wanted.credentials, changed)
	externals := diff(externalColumns, &stored.externals, &wanted.externals, changed)
	nodes := diff(nodeColumns, &stored.nodes, &wanted.nodes, changed)
	publics := diff(publicColumns, &stored.publics, &wanted.publics, changed)
	pairs := diff(pairColumns, &stored.pairs, &wanted.pairs, changed)
	dsai := diff(dsaiColumns, &stored.dsai, &wanted.dsai, changed)
	priorities := diff(priorityColumns, &stored.priorities, &wanted.priorities, changed)

	return []step{
		copyStep(q.ProvisionSubscriberCopy, subscribers.inserts),
		jsonStep(q.ProvisionSubscriberPatch, subscribers.patches),

		jsonStep(q.ProvisionPublicDelete, publics.deletes),
		jsonStep(q.ProvisionPublicPatch, publics.patches),
		copyStep(q.ProvisionPublicCopy, publics.inserts),

		// Private identities are deleted last. A number or an external identifier that passes from an old SIM to a
		// new one never leaves the subscriber, and so keeps its Sh subscriptions.
		jsonStep(q.ProvisionExternalDelete, externals.deletes),
		jsonStep(q.ProvisionPrivatePatch, p.releases(changed)),
		copyStep(q.ProvisionPrivateCopy, privates.inserts),
		jsonStep(q.ProvisionPrivatePatch, privates.patches),
		jsonStep(q.ProvisionExternalPatch, externals.patches),
		copyStep(q.ProvisionExternalCopy, externals.inserts),
		jsonStep(q.ProvisionPrivateDelete, privates.deletes),

		jsonStep(q.ProvisionCredentialsDelete, credentials.deletes),
		jsonStep(q.ProvisionCredentialsPatch, credentials.patches),
		copyStep(q.ProvisionCredentialsCopy, credentials.inserts),

		jsonStep(q.ProvisionPairDelete, pairs.deletes),
		jsonStep(q.ProvisionPairPatch, pairs.patches),
		copyStep(q.ProvisionPairCopy, pairs.inserts),

		jsonStep(q.ProvisionDSAIDelete, dsai.deletes),
		jsonStep(q.ProvisionDSAIPatch, dsai.patches),
		jsonStep(q.ProvisionDSAIInsert, dsai.inserts),

		jsonStep(q.ProvisionPriorityDelete, priorities.deletes),
		jsonStep(q.ProvisionPriorityPatch, priorities.patches),
		copyStep(q.ProvisionPriorityCopy, priorities.inserts),

		jsonStep(q.ProvisionNodeDelete, nodes.deletes),
		jsonStep(q.ProvisionNodePatch, nodes.patches),
		jsonStep(q.ProvisionNodeInsert, nodes.inserts),
		jsonStep(q.ProvisionNodePatch, p.redatings()),
	}, changed
}

// releases free the unique values that private identities give up, so that others can take them in any order.
func (p *planner) releases(changed map[int64]bool) (patches []map[string]any) {
	if len(p.stored.privates.keys) == 0 {
		return nil
	}
	kept := map[rowKey]bool{}
	for _, row := range p.wanted.privates.byKey {
		for _, number := range []*string{row.MSISDN, row.AdditionalMSISDN} {
			if number != nil {
				kept[rowKey{subscriber: row.SubscriberID, text: *number}] = true
			}
		}
	}
	for _, key := range p.stored.privates.keys {
		if !changed[key.subscriber] {
			continue
		}
		old := *p.stored.privates.byKey[key]
		released := old
		row, stays := p.wanted.privates.get(key)
		if !stays {
			released.Identity = "leaving-" + rand.Text() // Unique, and gone before the commit.
		}
		if !reflect.DeepEqual(row.IMSI, old.IMSI) {
			released.IMSI = nil
		}
		for _, number := range []**string{&released.MSISDN, &released.AdditionalMSISDN} {
			if *number != nil && !kept[rowKey{subscriber: key.subscriber, text: **number}] {
				*number = nil
			}
		}
		if released != old {
			patches = append(patches, privateColumns.patch(old, released))
		}
	}
	return patches
}

// redatings put back a given located_at, which a trigger sets to the present when only the location changes.
func (p *planner) redatings() (patches []map[string]any) {
	for _, row := range p.dated {
		if old, _ := p.stored.nodes.get(row.key()); old != row && old.LocatedAt == row.LocatedAt {
			patch := nodeColumns.patch(row, row)
			patch["located_at"] = row.LocatedAt
			patches = append(patches, patch)
		}
	}
	return patches
}

// reserveIDs draws a key for each row that these subscribers will add.
func reserveIDs(
	ctx context.Context, draw func(context.Context, string, int32) ([]int64, error), objects []*document.Object, stored *state,
) (ids newIDs, err error) {
	var subscribers, privates, publics int32
	for _, o := range objects {
		id := stored.idOf[o.Subscriber.Name]
		if id == 0 {
			subscribers++
		}
		for i := range o.Subscriber.PrivateIdentities.Value {
			if stored.privates.byKey[rowKey{subscriber: id, text: o.Subscriber.PrivateIdentities.Value[i].Identity}] == nil {
				privates++
			}
		}
		for i := range o.Subscriber.PublicIdentities.Value {
			if stored.publics.byKey[rowKey{subscriber: id, text: o.Subscriber.PublicIdentities.Value[i].Identity}] == nil {
				publics++
			}
		}
	}
	reserve := func(pool *idPool, table string, count int32) step {
		return func(ctx context.Context) (err error) {
			if count > 0 {
				*pool, err = draw(ctx, table, count)
			}
			return err
		}
	}
	err = run(ctx, reserve(&ids.subscribers, "subscribers", subscribers),
		reserve(&ids.privates, "private_identities", privates), reserve(&ids.publics, "public_identities", publics))
	return ids, err
}
