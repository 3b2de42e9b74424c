-- Sh subscriptions and notifications, for the API. Migration 17 says why some queries of the outbox have "id > 0".

-- name: AdminSubscriptionPage :many
-- One branch yields rows: a subscriber's, those of an AS that has few, or a walk of the primary key. OFFSET 0 keeps
-- the first from walking it too.
WITH few AS (
    SELECT h.id, h.expires_at FROM sh_subscriptions h WHERE @subscriber_id::bigint = 0 AND h.origin_host = @origin_host::text
    ORDER BY h.data_reference LIMIT 10000)
SELECT s.id, s.origin_host, (SELECT u.name FROM subscribers u WHERE u.id = s.subscriber_id)::text AS subscriber, s.identity,
    s.requested_identity, s.user_name, s.data_reference, s.access_key, s.created_at, s.expires_at,
    (s.data_reference = ANY (peer_subscribable_references(s.origin_host)))::boolean AS permitted,
    (SELECT r.agent IS NOT NULL FROM notification_routes r WHERE r.origin_host = s.origin_host)::boolean AS relayed
FROM (
    (SELECT a.id FROM (SELECT o.id, o.origin_host, o.expires_at FROM sh_subscriptions o WHERE o.subscriber_id = @subscriber_id OFFSET 0) a
     WHERE a.id > @after::bigint AND @origin_host::text IN ('', a.origin_host) AND coalesce(a.expires_at > now(), true)
     ORDER BY a.id LIMIT @most::integer)
    UNION ALL
    (SELECT few.id FROM few WHERE (SELECT count(*) FROM few) < 10000 AND few.id > @after::bigint AND coalesce(few.expires_at > now(), true)
     ORDER BY few.id LIMIT @most::integer)
    UNION ALL
    (SELECT b.id FROM sh_subscriptions b
     WHERE @subscriber_id = 0 AND (@origin_host::text = '' OR (SELECT count(*) FROM few) = 10000)
       AND b.id > @after::bigint AND @origin_host::text IN ('', b.origin_host) AND coalesce(b.expires_at > now(), true)
     ORDER BY b.id LIMIT @most::integer)) page
JOIN sh_subscriptions s ON s.id = page.id ORDER BY s.id;

-- name: AdminSubscriptionDelete :execrows
DELETE FROM sh_subscriptions WHERE id = @id;

-- name: AdminPendingPage :many
-- In the order of AS and id. The first branch is for one subscriber, and the second for all.
SELECT o.id, o.origin_host, o.subscription_id, coalesce((SELECT u.name FROM subscribers u WHERE u.id = o.subscriber_id), '')::text AS subscriber,
    o.identity, o.requested_identity, o.data_reference, o.access_key, o.kind, o.sequence_number, (o.content IS NULL)::boolean AS empty, o.created_at,
    o.attempts, o.next_attempt_at, o.last_error, o.application
FROM (
    (SELECT a.identity, a.origin_host, a.id
     FROM (SELECT p.identity FROM public_identities p WHERE p.subscriber_id = @subscriber_id
           UNION SELECT unnest(ARRAY[d.msisdn::text, d.additional_msisdn]) FROM private_identities d WHERE d.subscriber_id = @subscriber_id
           UNION SELECT e.identifier FROM external_identifiers e WHERE e.subscriber_id = @subscriber_id
           UNION SELECT 'subscriber:' || @subscriber_id) k,
         LATERAL (SELECT r.identity, r.origin_host, r.id FROM notification_outbox r
                  WHERE r.identity = k.identity AND (r.origin_host, r.id) > (@after_host::text, @after_id::bigint)
                  ORDER BY r.origin_host, r.id LIMIT @most::integer) a)
    UNION ALL
    (SELECT b.identity, b.origin_host, b.id
     FROM (SELECT t.origin_host FROM notification_routes t WHERE @subscriber_id = 0 AND t.origin_host >= @after_host::text) h,
         unnest(enum_range(NULL::notification_priority)) AS q (priority),
         LATERAL (SELECT r.identity, r.origin_host, r.id FROM notification_outbox r
                  WHERE r.origin_host = h.origin_host AND r.priority = q.priority AND r.id > 0
                    AND r.id > CASE WHEN h.origin_host = @after_host::text THEN @after_id::bigint ELSE 0 END
                  ORDER BY r.id LIMIT @most::integer) b
     ORDER BY b.origin_host, b.id LIMIT @most::integer)) page
JOIN notification_outbox o ON o.identity = page.identity AND o.origin_host = page.origin_host AND o.id = page.id
ORDER BY page.origin_host, page.id LIMIT @most::integer;

-- name: AdminBacklog :many
SELECT r.origin_host, r.agent, first.created_at, first.attempts, first.last_error,
    (SELECT count(*) FROM (SELECT FROM notification_outbox c WHERE c.origin_host = r.origin_host AND c.id > 0
                           ORDER BY c.priority, c.id LIMIT @most::integer) counted) AS pending
FROM notification_routes r,
    LATERAL (SELECT o.created_at, o.attempts, o.last_error FROM unnest(enum_range(NULL::notification_priority)) AS p (priority),
                 LATERAL (SELECT x.id, x.created_at, x.attempts, x.last_error FROM notification_outbox x
                          WHERE x.origin_host = r.origin_host AND x.priority = p.priority AND x.id > 0 ORDER BY x.id LIMIT 1) o
             ORDER BY o.id LIMIT 1) first
ORDER BY r.origin_host;

-- name: AdminRouteExists :one
SELECT EXISTS (SELECT FROM notification_routes WHERE origin_host = @origin_host);

-- name: AdminFailurePage :many
-- Newest first. The branches are for one subscriber, for one AS and for all. The second has a range where "=" would
-- do, so that the planner cannot walk the primary key for an AS that has few.
SELECT f.id, f.origin_host, f.subscription_id, coalesce((SELECT u.name FROM subscribers u WHERE u.id = f.subscriber_id), '')::text AS subscriber,
    f.identity, f.requested_identity, f.data_reference, f.access_key, f.kind, f.sequence_number, (f.content IS NULL)::boolean AS empty, f.created_at,
    f.attempts, f.failed_at, f.result_code, f.reason, f.application
FROM (
    (SELECT a.id FROM (SELECT o.id, o.origin_host FROM notification_failures o WHERE o.subscriber_id = @subscriber_id OFFSET 0) a
     WHERE a.id <= @newest::bigint AND @origin_host::text IN ('', a.origin_host) ORDER BY a.id DESC LIMIT @most::integer)
    UNION ALL
    (SELECT h.id FROM notification_failures h
     WHERE @subscriber_id = 0 AND h.origin_host >= @origin_host::text AND (h.origin_host, h.id) <= (@origin_host::text, @newest::bigint)
     ORDER BY h.origin_host DESC, h.id DESC LIMIT @most::integer)
    UNION ALL
    (SELECT b.id FROM notification_failures b
     WHERE @subscriber_id = 0 AND @origin_host::text = '' AND b.id <= @newest::bigint
     ORDER BY b.id DESC LIMIT @most::integer)) page
JOIN notification_failures f ON f.id = page.id ORDER BY f.id DESC;

-- name: AdminFailureDelete :execrows
DELETE FROM notification_failures WHERE id = @id;

-- name: AdminFailureLock :one
SELECT f.origin_host, f.subscription_id, f.kind, (f.content IS NULL)::boolean AS empty,
    coalesce((SELECT s.name FROM subscribers s WHERE s.id = f.subscriber_id), '')::text AS subscriber,
    coalesce(f.expires_at <= clock_timestamp(), false)::boolean AS expired,
    (f.data_reference = ANY (peer_subscribable_references(f.origin_host)))::boolean AS permitted
FROM notification_failures f WHERE f.id = @id FOR UPDATE;

-- name: AdminSubscriptionRefresh :execrows
-- Queues the present state for a live subscription, whatever the AS is thought to have.
WITH live AS (
    UPDATE sh_subscriptions s SET last_digest = NULL
    WHERE s.id = @id AND coalesce(s.expires_at > clock_timestamp(), true) RETURNING s.id, s.repository_data_id)
SELECT notifications_queue(ARRAY[live.id], CASE WHEN d.id IS NULL THEN 'changed' ELSE 'repository_data' END,
    d.service_data, d.sequence_number, d.namespaces)
FROM live LEFT JOIN repository_data d ON d.id = live.repository_data_id;

-- name: AdminDeletionRequeue :execrows
-- Queues a notice of deletion again, unless what was deleted exists again.
INSERT INTO notification_outbox (origin_host, subscriber_id, identity, identity_type, requested_identity, user_name,
    data_reference, access_key, combinable, kind, sequence_number, expires_at)
SELECT f.origin_host, f.subscriber_id, f.identity, f.identity_type, f.requested_identity, f.user_name,
    f.data_reference, f.access_key, false, f.kind, f.sequence_number, f.expires_at
FROM notification_failures f
WHERE f.id = @id AND NOT CASE f.kind
    WHEN 'identity_deleted' THEN EXISTS (SELECT FROM public_identities p WHERE p.identity = f.identity)
        OR EXISTS (SELECT FROM msisdns m WHERE m.msisdn = f.identity)
        OR EXISTS (SELECT FROM external_identifiers e WHERE e.identifier = f.identity)
    ELSE EXISTS (SELECT FROM public_identities p JOIN repository_data d ON d.subscriber_id = p.subscriber_id AND d.data_owner = p.data_owner
                 WHERE p.identity = f.identity AND d.service_indication = f.access_key) END;
