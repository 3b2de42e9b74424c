-- What S-CSCFs hold, and the requests that keep it current; see migration 12.

-- name: CxRegistrationList :many
SELECT * FROM scscf_registrations WHERE subscriber_id = @subscriber_id ORDER BY id;

-- name: CxRegistrationInsert :exec
INSERT INTO scscf_registrations (subscriber_id, origin_host, scscf_name, private_identity, public_identities, requested_identity,
    alias_indication, profile_digest, charging_digest)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9);

-- name: CxRegistrationNote :exec
UPDATE scscf_registrations SET alias_indication = @alias_indication, profile_digest = @profile_digest, charging_digest = @charging_digest
WHERE subscriber_id = @subscriber_id AND id = @id;

-- name: CxRegistrationDelete :exec
DELETE FROM scscf_registrations WHERE subscriber_id = @subscriber_id AND id = @id;

-- name: CxRegistrationEnd :exec
SELECT cx_end_registration(r, @reason::text, NULL) FROM scscf_registrations r WHERE r.subscriber_id = @subscriber_id AND r.id = @id;

-- name: CxRegistrationsMove :exec
-- The same S-CSCF speaks from another host, or under another name. What is queued for it follows.
WITH followed AS (
    UPDATE notification_outbox o SET origin_host = @origin_host
    WHERE o.identity = 'subscriber:' || sqlc.arg(subscriber_id)::bigint AND o.origin_host = sqlc.arg(old_host)::text AND o.origin_host <> @origin_host)
UPDATE scscf_registrations r SET origin_host = @origin_host, scscf_name = @scscf_name WHERE r.subscriber_id = sqlc.arg(subscriber_id)::bigint;

-- name: CxChangedRegistrations :many
-- Those with a row "profile_changed" in these streams, in the order of the first such rows.
SELECT sqlc.embed(r)
FROM (SELECT o.subscriber_id, o.access_key, min(o.id) AS first_id FROM notification_outbox o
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
SELECT cx_queue(r, 'push_profile', @content::text) FROM scscf_registrations r WHERE r.subscriber_id = @subscriber_id AND r.id = @id;

-- name: CxRefusedRegistrationEnd :exec
-- With a reason it ends all the subscriber's registrations, and without only the refused one. It waits for no writer.
SELECT cx_end_registration(r, sqlc.narg(reason)::text, NULL) FROM scscf_registrations r
WHERE r.subscriber_id = (SELECT s.id FROM subscribers s WHERE s.id = @subscriber_id FOR UPDATE SKIP LOCKED)
  AND (r.id::text = sqlc.arg(access_key)::text OR sqlc.narg(reason)::text IS NOT NULL AND EXISTS (
      SELECT FROM scscf_registrations refused WHERE refused.subscriber_id = r.subscriber_id AND refused.id::text = sqlc.arg(access_key)::text));
