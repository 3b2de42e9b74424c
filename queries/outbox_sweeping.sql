-- name: SweepTakeTurn :one
-- One node sweeps at a time.
SELECT pg_try_advisory_xact_lock(hashtextextended('pghss sweep', 0))::boolean AS taken;

-- name: OutboxSweepEnded :execrows
-- Rows whose subscription has ended. The sender drops them too, but only for a peer that it can reach.
DELETE FROM notification_outbox WHERE ctid = ANY (ARRAY(
    SELECT o.ctid::tid FROM notification_outbox o
    LEFT JOIN sh_subscriptions s ON s.id = o.subscription_id
    WHERE o.expires_at <= now() OR (o.subscription_id IS NOT NULL AND s.id IS NULL)
    LIMIT @most FOR UPDATE OF o SKIP LOCKED));

-- name: OutboxTooOld :many
SELECT o.identity, o.origin_host, o.id FROM notification_outbox o
WHERE o.created_at < now() - @retention::interval AND coalesce(o.leased_until <= now(), true)
LIMIT @most FOR UPDATE SKIP LOCKED;
