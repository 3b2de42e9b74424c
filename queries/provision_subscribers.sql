-- The rows of a batch of subscribers. A Patch query takes a JSON array of objects, each with the key of a row and only
-- the columns that change: the others keep what they hold when the row is locked, so a concurrent write to them stays.

-- name: ProvisionSubscriberLock :exec
SELECT FROM subscribers WHERE id = ANY (@ids::bigint[]) ORDER BY id FOR NO KEY UPDATE;

-- name: ProvisionOwners :many
SELECT owned.kind, owned.value, (SELECT s.name FROM subscribers s WHERE s.id = owned.subscriber_id)::text AS owner
FROM (
    SELECT 'private identity'::text AS kind, identity AS value, subscriber_id FROM private_identities
    WHERE identity = ANY (@private_identities::text[])
    UNION ALL SELECT 'IMSI', imsi, subscriber_id FROM private_identities WHERE imsi = ANY (@imsis::text[])
    UNION ALL SELECT 'MSISDN', msisdn, subscriber_id FROM msisdns WHERE msisdn = ANY (@msisdns::text[])
    UNION ALL SELECT 'external identifier', identifier, subscriber_id FROM external_identifiers
    WHERE identifier = ANY (@external_identifiers::text[])
    UNION ALL SELECT 'public identity', identity, subscriber_id FROM public_identities
    WHERE identity = ANY (@public_identities::text[])
) owned;

-- name: ProvisionSubscriberList :many
SELECT id, name, scscf_name, charging_primary_event, charging_secondary_event, charging_primary_collection,
    charging_secondary_collection, mandatory_capabilities, optional_capabilities, scscf_candidates, visited_networks
FROM subscribers WHERE name = ANY (@names::text[]);

-- name: ProvisionSubscriberCopy :copyfrom
INSERT INTO subscribers (id, name, scscf_name, charging_primary_event, charging_secondary_event,
    charging_primary_collection, charging_secondary_collection,
    mandatory_capabilities, optional_capabilities, scscf_candidates, visited_networks)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11);

-- name: ProvisionSubscriberPatch :exec
UPDATE subscribers t SET (scscf_name, charging_primary_event, charging_secondary_event, charging_primary_collection,
    charging_secondary_collection, mandatory_capabilities, optional_capabilities, scscf_candidates, visited_networks) = (
    SELECT r.scscf_name, r.charging_primary_event, r.charging_secondary_event, r.charging_primary_collection,
        r.charging_secondary_collection, r.mandatory_capabilities, r.optional_capabilities, r.scscf_candidates, r.visited_networks
    FROM jsonb_populate_record(t, patch) r)
FROM jsonb_array_elements(@patches::jsonb) patch
WHERE t.id = (patch->>'id')::bigint;

-- name: ProvisionPrivateList :many
SELECT subscriber_id, id, identity, imsi, msisdn, additional_msisdn, imeisv, stn_sr, srvcc_capable, srvcc_5g_capable,
    sms_centre, ip_sm_gw, ip_sm_gw_host, ip_sm_gw_realm, preconfigured_ip_sm_gw, ipv4_address, ipv6_prefix,
    ipv6_interface_identifier, reference_access_type, reference_access_info, reference_access_value
FROM private_identities WHERE subscriber_id = ANY (@ids::bigint[]);

-- name: ProvisionPrivateCopy :copyfrom
INSERT INTO private_identities (subscriber_id, id, identity, imsi, msisdn, additional_msisdn, imeisv, stn_sr, srvcc_capable,
    srvcc_5g_capable, sms_centre, ip_sm_gw, ip_sm_gw_host, ip_sm_gw_realm, preconfigured_ip_sm_gw, ipv4_address,
    ipv6_prefix, ipv6_interface_identifier, reference_access_type, reference_access_info, reference_access_value)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18, $19, $20, $21);

-- name: ProvisionPrivatePatch :exec
UPDATE private_identities t SET (identity, imsi, msisdn, additional_msisdn, imeisv, stn_sr, srvcc_capable, srvcc_5g_capable,
    sms_centre, ip_sm_gw, ip_sm_gw_host, ip_sm_gw_realm, preconfigured_ip_sm_gw, ipv4_address, ipv6_prefix,
    ipv6_interface_identifier, reference_access_type, reference_access_info, reference_access_value) = (
    SELECT r.identity, r.imsi, r.msisdn, r.additional_msisdn, r.imeisv, r.stn_sr, r.srvcc_capable, r.srvcc_5g_capable,
        r.sms_centre, r.ip_sm_gw, r.ip_sm_gw_host, r.ip_sm_gw_realm, r.preconfigured_ip_sm_gw, r.ipv4_address,
        r.ipv6_prefix, r.ipv6_interface_identifier, r.reference_access_type, r.reference_access_info,
        r.reference_access_value
    FROM jsonb_populate_record(t, patch) r)
FROM jsonb_array_elements(@patches::jsonb) patch
WHERE t.subscriber_id = (patch->>'subscriber_id')::bigint AND t.id = (patch->>'id')::bigint;

-- name: ProvisionPrivateDelete :exec
DELETE FROM private_identities t USING jsonb_populate_recordset(NULL::private_identities, @keys::jsonb) r
WHERE t.subscriber_id = r.subscriber_id AND t.id = r.id;

-- name: ProvisionCredentialsList :many
SELECT subscriber_id, private_identity_id, k, op, opc, amf, sqn, password
FROM credentials WHERE subscriber_id = ANY (@ids::bigint[]);

-- name: ProvisionCredentialsCopy :copyfrom
INSERT INTO credentials (subscriber_id, private_identity_id, k, op, opc, amf, sqn, password)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8);

-- name: ProvisionCredentialsPatch :exec
UPDATE credentials t SET (k, op, opc, amf, sqn, password) = (
    SELECT r.k, r.op, r.opc, r.amf, greatest(r.sqn, t.sqn), r.password
    FROM jsonb_populate_record(t, patch) r)
FROM jsonb_array_elements(@patches::jsonb) patch
WHERE t.subscriber_id = (patch->>'subscriber_id')::bigint
  AND t.private_identity_id = (patch->>'private_identity_id')::bigint;

-- name: ProvisionCredentialsDelete :exec
DELETE FROM credentials t USING jsonb_populate_recordset(NULL::credentials, @keys::jsonb) r
WHERE t.subscriber_id = r.subscriber_id AND t.private_identity_id = r.private_identity_id;

-- name: ProvisionExternalList :many
SELECT subscriber_id, identifier, private_identity_id
FROM external_identifiers WHERE subscriber_id = ANY (@ids::bigint[]);

-- name: ProvisionExternalCopy :copyfrom
INSERT INTO external_identifiers (subscriber_id, identifier, private_identity_id)
VALUES ($1, $2, $3);

-- name: ProvisionExternalPatch :exec
UPDATE external_identifiers t SET (private_identity_id) = (
    SELECT r.private_identity_id
    FROM jsonb_populate_record(t, patch) r)
FROM jsonb_array_elements(@patches::jsonb) patch
WHERE t.subscriber_id = (patch->>'subscriber_id')::bigint AND t.identifier = (patch->>'identifier');

-- name: ProvisionExternalDelete :exec
DELETE FROM external_identifiers t USING jsonb_populate_recordset(NULL::external_identifiers, @keys::jsonb) r
WHERE t.subscriber_id = r.subscriber_id AND t.identifier = r.identifier;

-- name: ProvisionPublicList :many
SELECT subscriber_id, id, identity, type, barred, implicit_set, alias_set, service_profile_id, psi_active,
    service_priority_level, service_level_trace_info, psi_server_name
FROM public_identities WHERE subscriber_id = ANY (@ids::bigint[]);

-- name: ProvisionPublicCopy :copyfrom
INSERT INTO public_identities (subscriber_id, id, identity, type, barred, implicit_set, alias_set, service_profile_id,
    psi_active, service_priority_level, service_level_trace_info, psi_server_name)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12);

-- name: ProvisionPublicPatch :exec
UPDATE public_identities t SET (type, barred, implicit_set, alias_set, service_profile_id, psi_active,
    service_priority_level, service_level_trace_info, psi_server_name) = (
    SELECT r.type, r.barred, r.implicit_set, r.alias_set, r.service_profile_id, r.psi_active, r.service_priority_level,
        r.service_level_trace_info, r.psi_server_name
    FROM jsonb_populate_record(t, patch) r)
FROM jsonb_array_elements(@patches::jsonb) patch
WHERE t.subscriber_id = (patch->>'subscriber_id')::bigint AND t.id = (patch->>'id')::bigint;

-- name: ProvisionPublicDelete :exec
DELETE FROM public_identities t USING jsonb_populate_recordset(NULL::public_identities, @keys::jsonb) r
WHERE t.subscriber_id = r.subscriber_id AND t.id = r.id;

-- name: ProvisionPairList :many
SELECT subscriber_id, public_identity_id, private_identity_id, registration_state
FROM identity_pairs WHERE subscriber_id = ANY (@ids::bigint[]);

-- name: ProvisionPairCopy :copyfrom
INSERT INTO identity_pairs (subscriber_id, public_identity_id, private_identity_id, registration_state)
VALUES ($1, $2, $3, $4);

-- name: ProvisionPairPatch :exec
UPDATE identity_pairs t SET (registration_state) = (
    SELECT r.registration_state
    FROM jsonb_populate_record(t, patch) r)
FROM jsonb_array_elements(@patches::jsonb) patch
WHERE t.subscriber_id = (patch->>'subscriber_id')::bigint
  AND t.public_identity_id = (patch->>'public_identity_id')::bigint
  AND t.private_identity_id = (patch->>'private_identity_id')::bigint;

-- name: ProvisionPairDelete :exec
DELETE FROM identity_pairs t USING jsonb_populate_recordset(NULL::identity_pairs, @keys::jsonb) r
WHERE t.subscriber_id = r.subscriber_id AND t.public_identity_id = r.public_identity_id AND t.private_identity_id =
  r.private_identity_id;

-- name: ProvisionDSAIList :many
SELECT subscriber_id, public_identity_id, tag, state
FROM dsai WHERE subscriber_id = ANY (@ids::bigint[]);

-- An application server may have added the row since it was looked for.
-- name: ProvisionDSAIInsert :exec
INSERT INTO dsai (subscriber_id, public_identity_id, tag, state)
SELECT subscriber_id, public_identity_id, tag, state FROM jsonb_populate_recordset(NULL::dsai, @rows::jsonb)
ON CONFLICT (subscriber_id, public_identity_id, tag) DO UPDATE SET state = excluded.state;

-- name: ProvisionDSAIPatch :exec
UPDATE dsai t SET (state) = (
    SELECT r.state
    FROM jsonb_populate_record(t, patch) r)
FROM jsonb_array_elements(@patches::jsonb) patch
WHERE t.subscriber_id = (patch->>'subscriber_id')::bigint
  AND t.public_identity_id = (patch->>'public_identity_id')::bigint
  AND t.tag = (patch->>'tag');

-- name: ProvisionDSAIDelete :exec
DELETE FROM dsai t USING jsonb_populate_recordset(NULL::dsai, @keys::jsonb) r
WHERE t.subscriber_id = r.subscriber_id AND t.public_identity_id = r.public_identity_id AND t.tag = r.tag;

-- name: ProvisionPriorityList :many
SELECT subscriber_id, public_identity_id, namespace, level
FROM extended_priorities WHERE subscriber_id = ANY (@ids::bigint[]);

-- name: ProvisionPriorityCopy :copyfrom
INSERT INTO extended_priorities (subscriber_id, public_identity_id, namespace, level)
VALUES ($1, $2, $3, $4);

-- name: ProvisionPriorityPatch :exec
UPDATE extended_priorities t SET (level) = (
    SELECT r.level
    FROM jsonb_populate_record(t, patch) r)
FROM jsonb_array_elements(@patches::jsonb) patch
WHERE t.subscriber_id = (patch->>'subscriber_id')::bigint
  AND t.public_identity_id = (patch->>'public_identity_id')::bigint
  AND t.namespace = (patch->>'namespace');

-- name: ProvisionPriorityDelete :exec
DELETE FROM extended_priorities t USING jsonb_populate_recordset(NULL::extended_priorities, @keys::jsonb) r
WHERE t.subscriber_id = r.subscriber_id AND t.public_identity_id = r.public_identity_id AND t.namespace = r.namespace;

-- name: ProvisionNodeList :many
SELECT jsonb_strip_nulls(to_jsonb(t))::jsonb FROM serving_nodes t WHERE subscriber_id = ANY (@ids::bigint[]);

-- name: ProvisionNodeInsert :exec
INSERT INTO serving_nodes SELECT (jsonb_populate_recordset(NULL::serving_nodes, @rows::jsonb)).*;

-- name: ProvisionNodePatch :exec
UPDATE serving_nodes t SET (name, number, msc_number, smsf_name, state, visited_plmn, location_area_code, routing_area_code,
    service_area_code, tracking_area_code, cell_id, nr_cell_id, csg_id, latitude, longitude, uncertainty_metres, ssid,
    bssid, operator_name, logical_access_id, located_at, utc_offset_minutes, daylight_saving_hours, rat_type,
    ims_voice_over_ps, gn_gp, last_activity_at, reachable_at, roaming_number) = (
    SELECT r.name, r.number, r.msc_number, r.smsf_name, r.state, r.visited_plmn, r.location_area_code, r.routing_area_code,
        r.service_area_code, r.tracking_area_code, r.cell_id, r.nr_cell_id, r.csg_id, r.latitude, r.longitude,
        r.uncertainty_metres, r.ssid, r.bssid, r.operator_name, r.logical_access_id, r.located_at, r.utc_offset_minutes,
        r.daylight_saving_hours, r.rat_type, r.ims_voice_over_ps, r.gn_gp, r.last_activity_at, r.reachable_at,
        r.roaming_number
    FROM jsonb_populate_record(t, patch) r)
FROM jsonb_array_elements(@patches::jsonb) patch
WHERE t.subscriber_id = (patch->>'subscriber_id')::bigint
  AND t.private_identity_id = (patch->>'private_identity_id')::bigint
  AND t.kind = (patch->>'kind');

-- name: ProvisionNodeDelete :exec
DELETE FROM serving_nodes t USING jsonb_populate_recordset(NULL::serving_nodes, @keys::jsonb) r
WHERE t.subscriber_id = r.subscriber_id AND t.private_identity_id = r.private_identity_id AND t.kind = r.kind;
