-- name: AppliedUpdateRecord :one
-- The last statement of a transaction that writes for Diameter requests. It also returns the hosts that the
-- transaction has queued notifications for; see notification_outbox_announce.
WITH recorded AS (
    INSERT INTO applied_updates (origin_host, end_to_end_id, digest)
    SELECT unnest(@origin_hosts::text[]), unnest(@end_to_end_ids::bigint[]), unnest(@digests::bytea[]))
SELECT coalesce(current_setting('pghss.queued_for', true), '')::text AS queued_for FROM set_config('pghss.committing', 'on', true);

-- name: AppliedUpdateExists :one
SELECT EXISTS (SELECT FROM applied_updates WHERE origin_host = @origin_host AND end_to_end_id = @end_to_end_id AND digest = @digest);

-- name: AppliedUpdateSweep :execrows
-- A sender keeps its End-to-End identifiers unique for four minutes (RFC 6733 clause 3).
DELETE FROM applied_updates WHERE applied_at < now() - interval '5 minutes';
