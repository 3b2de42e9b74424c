-- What S-CSCFs hold, and the requests that keep it current; see migration 12.

-- name: CxRegistrationList :many
SELECT * FROM scscf_registrations WHERE subscriber_id = @subscriber_id ORDER BY id;

-- name: CxRegistrationLock :exec
-- Waits for a sender that is making a push for the subscriber, and holds off others.
SELECT FROM scscf_registrations WHERE subscriber_id = @subscriber_id ORDER BY id FOR UPDATE;

-- name: CxRegistrationInsert :exec
INSERT INTO scscf_registrations (subscriber_id, origin_host, scscf_name, private_identity, public_identities, requested_identity,
    alias_indication, profile_digest, charging_digest)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9);

-- name: CxRegistrationNote :exec
UPDATE scscf_registrations SET alias_indication = @alias_indication, profile_digest = @profile_digest, charging_digest = @charging_digest
WHERE subscriber_id = @subscriber_id AND id = @id;

-- name: CxRegistrationOutdate :exec
-- The S-CSCF has one profile for a shared set. Once one private identity has downloaded it, what is noted for the others
-- no longer holds if it differs.
UPDATE scscf_registrations SET profile_digest = CASE WHEN profile_digest = @profile_digest THEN profile_digest END,
    charging_digest = CASE WHEN charging_digest = @charging_digest THEN charging_digest END
WHERE subscriber_id = @subscriber_id AND id = ANY (@ids::bigint[]) AND alias_indication = @alias_indication;

-- name: CxRegistrationRestate :exec
-- A push that is still on its way would replace what the S-CSCF has just downloaded, so the present profile follows it.
UPDATE scscf_registrations r SET profile_digest = NULL, charging_digest = NULL
WHERE r.subscriber_id = @subscriber_id AND r.id = @id AND EXISTS (
    SELECT FROM notification_outbox o
    WHERE o.identity = 'subscriber:' || r.subscriber_id AND o.origin_host = r.origin_host AND o.kind = 'push_profile'
      AND o.requested_identity = r.public_identities[1])
RETURNING cx_queue(r.*, 'profile_changed', NULL);

-- name: CxRegistrationDelete :exec
DELETE FROM scscf_registrations WHERE subscriber_id = @subscriber_id AND id = @id;

-- name: CxRegistrationEnd :exec
SELECT cx_end_registration(r, @reason::text, NULL) FROM scscf_registrations r WHERE r.subscriber_id = @subscriber_id AND r.id = @id;

-- name: CxRegistrationsMove :exec
-- The same S-CSCF speaks from another host, or under another name. What is queued for it follows, in order. It is
-- inserted afresh, because a sender looks only for ids above those that it has seen.
WITH taken AS (
    DELETE FROM notification_outbox o
    WHERE o.identity = 'subscriber:' || sqlc.arg(subscriber_id)::bigint AND o.origin_host = sqlc.arg(old_host)::text AND o.origin_host <> @origin_host
    RETURNING o.*
), followed AS (
    INSERT INTO notification_outbox (application, priority, origin_host, subscriber_id, identity, identity_type, requested_identity,
        user_name, data_reference, access_key, combinable, kind, content, created_at)
    SELECT t.application, t.priority, @origin_host, t.subscriber_id, t.identity, t.identity_type, t.requested_identity,
        t.user_name, t.data_reference, t.access_key, t.combinable, t.kind, t.content, t.created_at
    FROM taken t ORDER BY t.id)
UPDATE scscf_registrations r SET origin_host = @origin_host, scscf_name = @scscf_name WHERE r.subscriber_id = sqlc.arg(subscriber_id)::bigint;

-- name: CxChangedRegistrations :many
-- Those with a row "profile_changed" in these streams, in the order of the first such rows.
SELECT sqlc.embed(r), c.priority::text AS priority
FROM (SELECT o.subscriber_id, o.access_key, min(o.id) AS first_id, min(o.priority) AS priority FROM notification_outbox o
      WHERE o.identity = ANY (@identities::text[]) AND o.origin_host = @origin_host AND o.kind = 'profile_changed'
      GROUP BY o.subscriber_id, o.access_key) c
JOIN scscf_registrations r ON r.subscriber_id = c.subscriber_id AND r.id = c.access_key::bigint
ORDER BY c.first_id FOR UPDATE OF r SKIP LOCKED;

-- name: CxChangedDelete :one
-- Returns the stream.
WITH deleted AS (
    DELETE FROM notification_outbox o
    WHERE o.identity = 'subscriber:' || sqlc.arg(subscriber_id)::bigint AND o.origin_host = @origin_host AND o.kind = 'profile_changed'
      AND o.access_key = sqlc.arg(id)::bigint::text
    RETURNING o.identity)
SELECT identity FROM deleted LIMIT 1;

-- name: CxPushQueue :exec
-- It goes to the back of its stream, behind any older version.
SELECT cx_queue(r, 'push_profile', @content::text, nullif(@priority::text, '')::notification_priority)
FROM scscf_registrations r WHERE r.subscriber_id = @subscriber_id AND r.id = @id;

-- name: CxRefusedRegistrationEnd :exec
-- With a reason it ends all the subscriber's registrations, and without only the refused one.
SELECT cx_end_registration(r, sqlc.narg(reason)::text, NULL) FROM scscf_registrations r
WHERE r.subscriber_id = (SELECT s.id FROM subscribers s WHERE s.id = @subscriber_id FOR UPDATE)
  AND (r.id::text = sqlc.arg(access_key)::text OR sqlc.narg(reason)::text IS NOT NULL AND EXISTS (
      SELECT FROM scscf_registrations refused WHERE refused.subscriber_id = r.subscriber_id AND refused.id::text = sqlc.arg(access_key)::text));

-- name: CxObsoleteRows :many
-- Those of these rows of the outbox that are no longer to be sent.
SELECT k.id::bigint FROM (SELECT unnest(@identities::text[]) AS identity, unnest(@ids::bigint[]) AS id) k
WHERE NOT cx_row_is_live(k.identity, @origin_host::text, k.id);

-- name: CxObsoleteRowsSweep :execrows
DELETE FROM notification_outbox WHERE ctid = ANY (ARRAY(
    SELECT o.ctid::tid FROM notification_outbox o WHERE o.application = 'cx' AND NOT cx_row_is_live(o.identity, o.origin_host, o.id)
    LIMIT @most FOR UPDATE SKIP LOCKED));
