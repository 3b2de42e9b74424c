-- name: OutboxBacklog :one
-- Reads a bounded part of one index, however long the queue is. From exact_below rows on, the count is the
-- statistics' estimate.
SELECT (CASE WHEN counted.n < @exact_below::bigint THEN counted.n
        ELSE greatest(counted.n, pg_stat_get_live_tuples('notification_outbox'::regclass)) END)::bigint AS depth,
    coalesce((SELECT extract(epoch FROM now() - min(oldest.created_at)) FROM notification_routes r,
        unnest(enum_range(NULL::notification_priority)) AS p (priority),
        LATERAL (SELECT o.created_at FROM notification_outbox o
                 WHERE o.origin_host = r.origin_host AND o.priority = p.priority AND o.id > 0 ORDER BY o.id LIMIT 1) oldest), 0)::float8 AS age_seconds
FROM (SELECT count(*) AS n FROM (
    SELECT FROM notification_outbox o WHERE o.id > 0 ORDER BY o.origin_host, o.priority, o.id LIMIT @exact_below::bigint) first_rows) counted;
