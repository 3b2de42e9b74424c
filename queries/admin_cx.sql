-- What the API and the console show of Cx, and do to it.

-- name: AdminSCSCFRegistrations :many
SELECT origin_host, scscf_name, private_identity, public_identities, created_at FROM scscf_registrations
WHERE subscriber_id = @subscriber_id ORDER BY id;

-- name: AdminAuthenticationSchemes :many
-- Says which secrets there are, and nothing of their values.
SELECT d.identity, (c.k IS NOT NULL AND coalesce(c.op, c.opc) IS NOT NULL)::boolean AS aka, (c.password IS NOT NULL)::boolean AS digest
FROM credentials c JOIN private_identities d ON d.subscriber_id = c.subscriber_id AND d.id = c.private_identity_id
WHERE c.subscriber_id = @subscriber_id;

-- name: AdminDeregister :one
SELECT deregister(@name::text, nullif(@identity::text, ''), @reason::text, @message::text)::integer;

-- name: AdminProfileRefresh :execrows
-- Queues the present profile in place of a failed push, whatever the S-CSCF is thought to have.
UPDATE scscf_registrations r SET profile_digest = NULL, charging_digest = NULL
FROM notification_failures f WHERE f.id = @id AND r.subscriber_id = f.subscriber_id AND r.id::text = f.access_key
RETURNING cx_queue(r.*, 'profile_changed', NULL);

-- name: AdminTerminationRequeue :execrows
-- Queues a termination again, unless it would end a newer registration.
INSERT INTO notification_outbox (application, priority, origin_host, subscriber_id, identity, identity_type, requested_identity, user_name,
    data_reference, access_key, combinable, kind, content, created_at)
SELECT f.application, 'termination', f.origin_host, f.subscriber_id, f.identity, f.identity_type, f.requested_identity, f.user_name,
    f.data_reference, f.access_key, false, f.kind, f.content, clock_timestamp()
FROM notification_failures f
WHERE f.id = @id AND NOT cx_registered_again(f.user_name, f.origin_host, f.content::jsonb, '-infinity');
