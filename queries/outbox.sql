-- Delivery of notifications. A stream is the rows of one peer and identity. Only OutboxGiveUp waits for a row here: the
-- holder may be a transaction left open in psql. "floor" is a sender's low watermark, which all its rows are above.
--
-- Rows are found by key in a lateral subquery and then written by ctid. A join would do, but when the statistics say
-- that the table is empty, as they often will, the planner makes it a scan of the whole table. For the same
-- reason OFFSET 0 keeps a subquery from becoming a join, and "+ 0" keeps a condition from being served by an index.

-- name: OutboxHostsWithRows :many
SELECT k.host::text FROM (SELECT unnest(@origin_hosts::text[]) AS host, unnest(@floors::bigint[]) AS floor) k,
    LATERAL (SELECT FROM unnest(enum_range(NULL::notification_priority)) AS p (priority),
                 LATERAL (SELECT FROM notification_outbox o
                          WHERE o.origin_host = k.host AND o.priority = p.priority AND o.id > 0 AND o.id > k.floor
                          ORDER BY o.id DESC LIMIT 1) newest
             LIMIT 1) waiting;

-- name: OutboxHostsWithRowsBelow :many
-- A host is named once for each priority, with the watermark of that priority. An empty priority stands for all.
SELECT DISTINCT k.host::text
FROM (SELECT unnest(@origin_hosts::text[]) AS host, unnest(@priorities::text[]) AS priority, unnest(@floors::bigint[]) AS floor) k
JOIN unnest(enum_range(NULL::notification_priority)) AS p (priority) ON coalesce(k.priority, '') IN ('', p.priority::text),
    LATERAL (SELECT FROM notification_outbox o WHERE o.origin_host = k.host AND o.priority = p.priority AND o.id > 0 AND o.id <= k.floor
             ORDER BY o.id LIMIT 1) oldest;

-- name: OutboxLockHost :one
-- Nodes claim the rows of one peer one after the other. The transaction ids are for the watermark.
SELECT pg_current_xact_id()::text::bigint AS xid, pg_snapshot_xmin(pg_current_snapshot())::text::bigint AS oldest_open_xid
FROM (SELECT pg_advisory_xact_lock(hashtextextended('pghss outbox ' || @origin_host::text, 0))) locked;

-- name: OutboxScanPriority :many
SELECT id, identity, coalesce(greatest(leased_until, next_attempt_at) <= clock_timestamp(), true)::boolean AS due
FROM notification_outbox WHERE origin_host = @origin_host AND priority = (SELECT sqlc.arg(priority)::text::notification_priority)
  AND id > 0 AND id > @after
ORDER BY id LIMIT @most;

-- name: OutboxHeads :many
-- The first rows of these streams, or their first terminations. A row is live unless its subscription has ended.
SELECT o.place, o.id, o.identity, o.subscription_id, o.requested_identity, o.user_name, o.data_reference, o.access_key, o.combinable,
    o.kind, o.end_to_end_id, o.size, o.application,
    coalesce(greatest(o.leased_until, o.next_attempt_at) <= clock_timestamp(), true)::boolean AS due,
    (CASE WHEN o.subscription_id IS NULL THEN coalesce(o.expires_at > clock_timestamp(), true)
          ELSE EXISTS (SELECT FROM sh_subscriptions s
                       WHERE s.id = o.subscription_id AND coalesce(s.expires_at > clock_timestamp(), true) OFFSET 0) END)::boolean AS live
FROM (SELECT unnest(@identities::text[]) AS identity) k,
    LATERAL (SELECT r.ctid::tid AS place, r.id, r.identity, r.subscription_id, r.requested_identity, r.user_name, r.data_reference,
                 r.access_key, r.combinable, r.kind, r.end_to_end_id, r.leased_until, r.next_attempt_at, r.expires_at, r.application,
                 coalesce(octet_length(r.content), 0)::integer AS size
             FROM notification_outbox r WHERE r.identity = k.identity AND r.origin_host = @origin_host AND r.id > @floor
               AND (r.priority = 'termination' OR NOT @terminations_only::boolean)
             ORDER BY r.id LIMIT @depth) o;

-- name: OutboxLease :many
-- Leases the rows of each message, all or none, if they are still where OutboxHeads saw them.
WITH wanted AS (
    SELECT k.end_to_end_id, (
        SELECT r.ctid::tid FROM notification_outbox r WHERE r.ctid::tid = k.place AND r.id + 0 = k.id
        FOR NO KEY UPDATE SKIP LOCKED) AS locked
    FROM (SELECT unnest(@places::tid[]) AS place, unnest(@ids::bigint[]) AS id,
                 unnest(@end_to_end_ids::bigint[]) AS end_to_end_id) k)
UPDATE notification_outbox o
SET attempts = o.attempts + 1, end_to_end_id = (@end_to_end_ids::bigint[])[array_position(@ids::bigint[], o.id)],
    leased_until = clock_timestamp() + @lease::interval, next_attempt_at = NULL
WHERE o.ctid = ANY (ARRAY(
    SELECT locked FROM wanted WHERE end_to_end_id NOT IN (SELECT end_to_end_id FROM wanted WHERE locked IS NULL)))
RETURNING o.id, o.subscription_id, o.subscriber_id, o.identity, o.identity_type, o.requested_identity, o.user_name,
    o.data_reference, o.access_key, o.combinable, o.kind, o.sequence_number, o.content, o.namespaces, o.attempts, o.created_at,
    o.application,
    (CASE WHEN o.data_reference = 10 THEN (
        SELECT count(*) FROM sh_subscriptions s
        WHERE s.subscriber_id = o.subscriber_id AND s.identity = o.identity AND s.origin_host = o.origin_host
          AND s.sip_name = (SELECT own.sip_name FROM sh_subscriptions own WHERE own.id = o.subscription_id)
          AND s.data_reference + 0 = 10 AND coalesce(s.expires_at > now(), true)) ELSE 0 END)::integer AS identity_sets;

-- name: OutboxDelete :many
-- An attempt of -1 matches any. followed says that the stream has, or had, a later row.
DELETE FROM notification_outbox o WHERE o.ctid = ANY (ARRAY(
    SELECT r.place
    FROM (SELECT unnest(@identities::text[]) AS identity, unnest(@ids::bigint[]) AS id, unnest(@attempts::integer[]) AS attempts) k,
        LATERAL (SELECT x.ctid::tid AS place FROM notification_outbox x
                 WHERE x.identity = k.identity AND x.origin_host = @origin_host AND x.id = k.id AND k.attempts IN (x.attempts, -1)
                 FOR UPDATE SKIP LOCKED) r))
RETURNING o.id, o.identity, EXISTS (
    SELECT FROM notification_outbox later WHERE later.identity = o.identity AND later.origin_host = o.origin_host AND later.id > o.id
    OFFSET 0) AS followed;

-- name: OutboxReleaseRewritten :exec
-- Ends the attempt at those rows that got other content while they were leased, so that they are sent afresh.
UPDATE notification_outbox SET attempts = attempts + 1, leased_until = NULL WHERE ctid = ANY (ARRAY(
    SELECT x.ctid::tid FROM notification_outbox x
    WHERE x.identity = @identity AND x.origin_host = @origin_host AND x.id = @id AND x.attempts = @attempts AND x.end_to_end_id IS NULL
    FOR UPDATE SKIP LOCKED));

-- name: OutboxHold :one
-- Locks one attempt for settling. It is not present once the row has gone or another node has taken over.
SELECT EXISTS (SELECT FROM notification_outbox a WHERE a.identity = @identity AND a.origin_host = @origin_host
               AND a.id = @id AND a.attempts = @attempts) AS present,
    EXISTS (SELECT FROM notification_outbox b WHERE b.identity = @identity AND b.origin_host = @origin_host
            AND b.id = @id AND b.attempts = @attempts FOR UPDATE SKIP LOCKED) AS held;

-- name: OutboxBackOff :exec
UPDATE notification_outbox SET leased_until = NULL, next_attempt_at = clock_timestamp() + @delay::interval, last_error = @reason::text
WHERE identity = @identity AND origin_host = @origin_host AND id = @id;

-- name: OutboxSeparate :exec
-- The row will travel alone, in a new message.
UPDATE notification_outbox SET leased_until = NULL, end_to_end_id = NULL, combinable = false, last_error = @reason::text
WHERE identity = @identity AND origin_host = @origin_host AND id = @id;

-- name: OutboxGiveUp :exec
-- The peer never got these values, so the next ones must not be skipped as equal.
WITH gone AS (
    DELETE FROM notification_outbox o
    WHERE o.ctid = ANY (ARRAY(
        SELECT (SELECT x.ctid::tid FROM notification_outbox x WHERE x.identity = k.identity AND x.origin_host = k.origin_host AND x.id = k.id)
        FROM (SELECT unnest(@identities::text[]) AS identity, unnest(@origin_hosts::text[]) AS origin_host, unnest(@ids::bigint[]) AS id) k))
    RETURNING o.*
), forgotten AS (
    UPDATE sh_subscriptions SET last_digest = NULL WHERE sh_subscriptions.id = ANY (ARRAY(
        SELECT subscription_id FROM gone WHERE kind IN ('changed', 'rendered'))))
INSERT INTO notification_failures (origin_host, subscription_id, subscriber_id, identity, identity_type, requested_identity,
    user_name, data_reference, access_key, kind, sequence_number, content, namespaces, created_at, expires_at, attempts,
    application, result_code, reason)
SELECT origin_host, subscription_id, subscriber_id, identity, identity_type, requested_identity,
    user_name, data_reference, access_key, kind, sequence_number, content, namespaces, created_at, expires_at, attempts,
    application, sqlc.narg(result_code)::integer, @reason::text
FROM gone ORDER BY gone.id;

-- name: OutboxWake :exec
-- Ends the back-off of a peer's rows.
UPDATE notification_outbox o SET next_attempt_at = NULL
WHERE o.ctid = ANY (ARRAY(
    SELECT r.ctid FROM notification_outbox r
    WHERE r.origin_host = @origin_host AND r.id > 0 AND r.next_attempt_at IS NOT NULL FOR NO KEY UPDATE SKIP LOCKED));

-- name: OutboxAnnounce :exec
SELECT pg_notify('pghss_outbox', unnest(@origin_hosts::text[]));

-- name: OutboxListen :exec
LISTEN pghss_outbox;
