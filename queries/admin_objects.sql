-- Finding, locking and deleting what the API names. Package provision reads and writes the objects themselves.

-- name: AdminKeyLock :exec
-- Writers of one key take turns, even while it has no row to lock.
SELECT pg_advisory_xact_lock(hashtextextended('pghss api ' || @key::text, 0));

-- name: AdminSubscriberID :one
SELECT id FROM subscribers WHERE name = @name;

-- name: AdminSubscriberNames :many
SELECT id, name FROM subscribers WHERE id = ANY (@ids::bigint[]);

-- name: AdminSubscriberLock :many
SELECT id FROM subscribers WHERE name = @name FOR UPDATE;

-- name: AdminSubscriberLockParts :exec
-- The subscriber's lock alone leaves Sh, Cx and SQL free to change these. With it, no row can be added to them.
SELECT (SELECT count(*) FROM (SELECT FROM private_identities a WHERE a.subscriber_id = @id FOR UPDATE) held)
    + (SELECT count(*) FROM (SELECT FROM public_identities b WHERE b.subscriber_id = @id FOR UPDATE) held)
    + (SELECT count(*) FROM (SELECT FROM identity_pairs c WHERE c.subscriber_id = @id FOR UPDATE) held)
    + (SELECT count(*) FROM (SELECT FROM external_identifiers d WHERE d.subscriber_id = @id FOR UPDATE) held)
    + (SELECT count(*) FROM (SELECT FROM credentials e WHERE e.subscriber_id = @id FOR UPDATE) held)
    + (SELECT count(*) FROM (SELECT FROM serving_nodes f WHERE f.subscriber_id = @id FOR UPDATE) held)
    + (SELECT count(*) FROM (SELECT FROM dsai g WHERE g.subscriber_id = @id FOR UPDATE) held)
    + (SELECT count(*) FROM (SELECT FROM extended_priorities h WHERE h.subscriber_id = @id FOR UPDATE) held)
    + (SELECT count(*) FROM (SELECT FROM repository_data i WHERE i.subscriber_id = @id FOR UPDATE) held);

-- name: AdminCredentialsVersion :one
-- Changes with the secrets, and says nothing of them.
SELECT coalesce(string_agg(c.changed_in::text, ' ' ORDER BY c.private_identity_id), '')::text
FROM credentials c WHERE c.subscriber_id = (SELECT s.id FROM subscribers s WHERE s.name = @name);

-- name: AdminSubscriberDelete :exec
DELETE FROM subscribers WHERE name = @name;

-- name: AdminSubscriberErase :one
SELECT erase_subscriber(@name::text)::boolean;

-- name: AdminProfileLock :exec
SELECT count(*) FROM (SELECT id FROM service_profiles WHERE name = @name FOR UPDATE) p
LEFT JOIN LATERAL (SELECT FROM filter_criteria f WHERE f.service_profile_id = p.id FOR UPDATE) held ON true;

-- name: AdminProfileDelete :exec
DELETE FROM service_profiles WHERE name = @name;

-- name: AdminPeerLock :exec
SELECT count(*) FROM (SELECT id FROM peers WHERE origin_host = @origin_host FOR UPDATE) p
LEFT JOIN LATERAL (SELECT FROM peer_permissions g WHERE g.peer_id = p.id FOR UPDATE) held ON true;

-- name: AdminPeerDelete :exec
DELETE FROM peers WHERE origin_host = @origin_host;

-- name: AdminSearch :many
SELECT (SELECT s.name FROM subscribers s WHERE s.id = found.id)::text AS subscriber, found.kind::text AS kind, found.value::text AS value
FROM (
    SELECT a.id, 'name' AS kind, a.name AS value FROM subscribers a WHERE a.name = @text::text
    UNION ALL SELECT b.subscriber_id, 'private_identity', b.identity FROM private_identities b WHERE b.identity = @text::text
    UNION ALL SELECT c.subscriber_id, 'imsi', c.imsi FROM private_identities c WHERE c.imsi = @text::text
    UNION ALL SELECT d.subscriber_id, 'msisdn', d.msisdn FROM msisdns d WHERE d.msisdn = @msisdn::text
    UNION ALL SELECT e.subscriber_id, 'external_identifier', e.identifier FROM external_identifiers e WHERE e.identifier = @external::text) found;

-- name: AdminNodeReachable :exec
INSERT INTO serving_nodes (subscriber_id, private_identity_id, kind, reachable_at)
VALUES (@subscriber_id, @private_identity_id, @kind, clock_timestamp())
ON CONFLICT (subscriber_id, private_identity_id, kind) DO UPDATE SET reachable_at = excluded.reachable_at;
