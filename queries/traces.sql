-- name: TraceStart :one
WITH expired AS (DELETE FROM traces t WHERE t.expires_at <= now() AND t.target <> @target)
INSERT INTO traces (target, expires_at) VALUES (@target, now() + @duration::interval)
ON CONFLICT (target) DO UPDATE SET expires_at = excluded.expires_at,
    started_at = CASE WHEN traces.expires_at > now() THEN traces.started_at ELSE now() END
RETURNING started_at, expires_at;

-- name: TraceStop :execrows
DELETE FROM traces WHERE target = @target AND expires_at > now();

-- name: TraceList :many
SELECT target, started_at, expires_at, extract(epoch FROM expires_at - now())::float8 AS seconds_left
FROM traces WHERE expires_at > now() ORDER BY target;

-- name: TraceTargetIsKnown :one
-- Whether it is, just as it is written, a subscriber's name, a private identity or the target of a trace.
SELECT (EXISTS (SELECT FROM subscribers WHERE name = @target::text)
    OR EXISTS (SELECT FROM private_identities WHERE identity = @target::text)
    OR EXISTS (SELECT FROM traces t WHERE t.target = @target::text))::boolean AS known;

-- name: TraceSubscribers :many
-- The subscriber that each target stands for, if any, with all its identities. spellings are other forms of a target.
SELECT k.target::text AS target, s.name,
    (ARRAY(SELECT p.identity FROM public_identities p WHERE p.subscriber_id = s.id)
    || ARRAY(SELECT unnest(array_remove(ARRAY[d.identity, d.imsi, d.msisdn::text, d.additional_msisdn::text], NULL))
             FROM private_identities d WHERE d.subscriber_id = s.id)
    || ARRAY(SELECT e.identifier FROM external_identifiers e WHERE e.subscriber_id = s.id))::text[] AS identities
FROM (SELECT unnest(@targets::text[]) AS target, unnest(@spellings::text[]) AS spelling) k
JOIN subscribers s ON s.id = coalesce(
    (SELECT n.id FROM subscribers n WHERE n.name = k.target),
    (SELECT p.subscriber_id FROM public_identities p WHERE p.identity IN (k.target, k.spelling) LIMIT 1),
    (SELECT m.subscriber_id FROM msisdns m WHERE m.msisdn IN (k.target, k.spelling) LIMIT 1),
    (SELECT d.subscriber_id FROM private_identities d WHERE d.identity = k.target),
    (SELECT d.subscriber_id FROM private_identities d WHERE d.imsi = k.target),
    (SELECT e.subscriber_id FROM external_identifiers e WHERE e.identifier = k.target));
