-- These tables have no index on time, which every write would pay for. A sweep walks them a few pages at a time.

-- name: RetentionTakeTurn :one
-- One node sweeps at a time.
SELECT pg_try_advisory_xact_lock(hashtextextended('pghss retention', 0))::boolean AS taken;

-- name: RetentionPages :one
SELECT (pg_relation_size(sqlc.arg(table_name)::text::regclass) / current_setting('block_size')::bigint)::bigint AS pages;

-- name: RetentionSweepHistory :execrows
-- A version's time runs from when the next one replaced it, so the current one stays.
DELETE FROM repository_data_history WHERE ctid = ANY (ARRAY(
    SELECT h.ctid FROM repository_data_history h
    WHERE h.ctid >= @first::tid AND h.ctid < @beyond::tid AND h.changed_at < now() - @retention::interval
      AND coalesce(
          (SELECT n.changed_at < now() - @retention::interval FROM repository_data_history n
           WHERE n.subscriber_id = h.subscriber_id AND n.id > h.id
             AND n.data_owner = h.data_owner AND n.service_indication = h.service_indication
           ORDER BY n.id LIMIT 1),
          NOT EXISTS (SELECT FROM repository_data r
                      WHERE r.subscriber_id = h.subscriber_id AND r.data_owner = h.data_owner
                        AND r.service_indication = h.service_indication OFFSET 0))
    FOR UPDATE OF h SKIP LOCKED));

-- name: RetentionSweepAudit :execrows
DELETE FROM audit_trail WHERE ctid = ANY (ARRAY(
    SELECT a.ctid FROM audit_trail a
    WHERE a.ctid >= @first::tid AND a.ctid < @beyond::tid AND a.changed_at < now() - @retention::interval
    FOR UPDATE SKIP LOCKED));

-- name: RetentionSweepFailures :execrows
DELETE FROM notification_failures WHERE ctid = ANY (ARRAY(
    SELECT f.ctid FROM notification_failures f
    WHERE f.ctid >= @first::tid AND f.ctid < @beyond::tid AND f.failed_at < now() - @retention::interval
    FOR UPDATE SKIP LOCKED));
