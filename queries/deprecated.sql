-- Queries that pghss no longer sends. They stay because package store has exported them.

-- name: SubscriberRead :many
-- Deprecated: use SubscriberList.
SELECT id, scscf_name, charging_primary_event, charging_secondary_event, charging_primary_collection, charging_secondary_collection
FROM subscribers WHERE id = ANY (@subscriber_ids::bigint[]);

-- name: FilterCriteriaRead :many
-- Deprecated: use FilterCriteriaList.
SELECT * FROM filter_criteria
WHERE service_profile_id = ANY (ARRAY(SELECT p.service_profile_id FROM public_identities p WHERE p.identity = ANY (@identities::text[])))
ORDER BY priority, position;

-- name: ServiceProfileShare :exec
-- Deprecated: use ServiceProfilesShare.
SELECT f.id FROM service_profiles f JOIN public_identities p ON p.service_profile_id = f.id
WHERE p.identity = @identity FOR KEY SHARE OF f;

-- name: CxPublicIdentityFind :one
-- Deprecated: use PublicIdentityFind.
SELECT subscriber_id, identity FROM public_identities
WHERE identity = ANY (@identities::text[]) ORDER BY array_position(@identities::text[], identity) LIMIT 1;

-- name: CxPrivateIdentityFind :one
-- Deprecated: use PrivateIdentityFind.
SELECT subscriber_id FROM private_identities WHERE identity = @identity;

-- name: CxPublicIdentityList :many
-- Deprecated: use PublicIdentityRead.
SELECT id, identity, type, barred, implicit_set, data_owner, service_profile_id, psi_active, psi_server_name, service_level_trace_info
FROM public_identities WHERE subscriber_id = @subscriber_id ORDER BY wildcard_prefix IS NOT NULL, barred, id;

-- name: CxPairList :many
-- Deprecated: use IdentityPairRead.
SELECT d.id AS private_identity_id, d.identity AS private_identity, p.public_identity_id, p.registration_state
FROM private_identities d LEFT JOIN identity_pairs p ON p.subscriber_id = d.subscriber_id AND p.private_identity_id = d.id
WHERE d.subscriber_id = @subscriber_id ORDER BY d.id;

-- name: CxFilterCriteriaList :many
-- Deprecated: use FilterCriteriaList.
SELECT p.id AS public_identity_id, f.xml
FROM public_identities p JOIN filter_criteria f ON f.service_profile_id = p.service_profile_id
WHERE p.subscriber_id = @subscriber_id AND p.id = ANY (@ids::bigint[])
  AND (f.dsai_tags = '{}' OR NOT f.dsai_tags <@ ARRAY(
      SELECT d.tag FROM dsai d WHERE d.subscriber_id = p.subscriber_id AND d.public_identity_id = p.id AND d.state = 'inactive'))
ORDER BY f.priority, f.position;

-- name: CxServiceProfilesShare :exec
-- Deprecated: use ServiceProfilesShare.
SELECT f.id FROM service_profiles f
WHERE f.id = ANY (ARRAY(SELECT p.service_profile_id FROM public_identities p WHERE p.subscriber_id = @subscriber_id)) FOR KEY SHARE;

-- name: CxQueuedFor :one
-- Deprecated: use AppliedUpdateRecord.
SELECT coalesce(current_setting('pghss.queued_for', true), '')::text AS queued_for;

-- name: CxSubscriberRead :one
-- Deprecated: use SubscriberList.
SELECT * FROM subscribers WHERE id = @id;

-- name: AdminPublicIdentityFind :one
-- Deprecated: use PublicIdentityFind.
SELECT p.identity, p.data_owner, p.subscriber_id, s.name AS subscriber
FROM public_identities p JOIN subscribers s ON s.id = p.subscriber_id
WHERE p.identity = ANY (@identities::text[]) ORDER BY array_position(@identities::text[], p.identity) LIMIT 1;

-- name: AdminPrivateIdentityFind :one
-- Deprecated: use PrivateIdentityFind and IMSIFind.
SELECT p.identity, p.id, p.subscriber_id, s.name AS subscriber
FROM subscribers s JOIN (
    SELECT a.identity, a.id, a.subscriber_id, 1 AS rank FROM private_identities a WHERE a.identity = @identity
    UNION ALL SELECT b.identity, b.id, b.subscriber_id, 2 FROM private_identities b WHERE b.imsi = @identity) p ON s.id = p.subscriber_id
ORDER BY p.rank LIMIT 1;

-- name: OutboxTakeTurn :one
-- Deprecated: use OutboxLockHost.
SELECT array_append(peer_subscribable_references(@origin_host::text), -1)::integer[] AS permitted,
    pg_current_xact_id()::text::bigint AS xid, pg_snapshot_xmin(pg_current_snapshot())::text::bigint AS oldest_open_xid
FROM (SELECT pg_advisory_xact_lock(hashtextextended('pghss outbox ' || @origin_host, 0))) turn;

-- name: OutboxScan :many
-- Deprecated: use OutboxScanPriority.
SELECT id, identity, coalesce(greatest(leased_until, next_attempt_at) <= clock_timestamp(), true)::boolean AS due
FROM notification_outbox WHERE origin_host = @origin_host AND id > 0 AND id > @after ORDER BY id LIMIT @most;
