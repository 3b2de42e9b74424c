-- The subscriber that a Cx request names, and its registration state.

-- name: CxPublicIdentityFind :one
-- The first of these identities that is stored.
SELECT subscriber_id, identity FROM public_identities
WHERE identity = ANY (@identities::text[]) ORDER BY array_position(@identities::text[], identity) LIMIT 1;

-- name: CxPrivateIdentityFind :one
SELECT subscriber_id FROM private_identities WHERE identity = @identity;

-- name: CxPublicIdentityList :many
-- In the order of a user profile, whose first identity is the default one (TS 29.228 6.5.1.1).
SELECT id, identity, type, barred, implicit_set, data_owner, service_profile_id, psi_active, psi_server_name, service_level_trace_info
FROM public_identities WHERE subscriber_id = @subscriber_id ORDER BY wildcard_prefix IS NOT NULL, barred, id;

-- name: CxPairList :many
-- A private identity that is paired with nothing has one row, with no public identity.
SELECT d.id AS private_identity_id, d.identity AS private_identity, p.public_identity_id, p.registration_state
FROM private_identities d LEFT JOIN identity_pairs p ON p.subscriber_id = d.subscriber_id AND p.private_identity_id = d.id
WHERE d.subscriber_id = @subscriber_id ORDER BY d.id;

-- name: CxFilterCriteriaList :many
-- The criteria of these identities, less those whose DSAIs are all inactive (TS 29.328 7.6.11).
SELECT p.id AS public_identity_id, f.xml
FROM public_identities p JOIN filter_criteria f ON f.service_profile_id = p.service_profile_id
WHERE p.subscriber_id = @subscriber_id AND p.id = ANY (@ids::bigint[])
  AND (f.dsai_tags = '{}' OR NOT f.dsai_tags <@ ARRAY(
      SELECT d.tag FROM dsai d WHERE d.subscriber_id = p.subscriber_id AND d.public_identity_id = p.id AND d.state = 'inactive'))
ORDER BY f.priority, f.position;

-- name: CxServiceProfilesShare :exec
-- Waits for open changes to the subscriber's filter criteria, and holds off new ones; see migration 7.
SELECT f.id FROM service_profiles f
WHERE f.id = ANY (ARRAY(SELECT p.service_profile_id FROM public_identities p WHERE p.subscriber_id = @subscriber_id)) FOR KEY SHARE;

-- name: CxPairStatesSet :exec
UPDATE identity_pairs p SET registration_state = k.state
FROM (SELECT unnest(@public_ids::bigint[]) AS public_id, unnest(@private_ids::bigint[]) AS private_id, unnest(@states::text[]) AS state) k
WHERE p.subscriber_id = @subscriber_id AND p.public_identity_id = k.public_id AND p.private_identity_id = k.private_id;

-- name: CxServerNameSet :exec
UPDATE subscribers SET scscf_name = sqlc.narg(scscf_name) WHERE id = @id;

-- name: CxQueuedFor :one
-- The hosts that the transaction queued notifications for.
SELECT coalesce(current_setting('pghss.queued_for', true), '')::text AS queued_for;

-- name: CxSubscriberRead :one
SELECT * FROM subscribers WHERE id = @id;
