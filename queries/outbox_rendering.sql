-- Turning rows that say "changed" into rows that hold a value. These run in the snapshot that the value is read from,
-- so a change that the value lacks still has its row afterwards.

-- name: OutboxChangedSubscriptions :many
-- pulled has the hashes, in hexadecimal, that SubscriptionNotePull left.
SELECT sqlc.embed(s), c.first_id::bigint AS first_id, c.pulled::text[] AS pulled
FROM (SELECT o.subscription_id, min(o.id) AS first_id, array_remove(array_agg(o.content), NULL) AS pulled FROM notification_outbox o
      WHERE o.identity = ANY (@identities::text[]) AND o.origin_host = @origin_host AND o.kind = 'changed'
      GROUP BY o.subscription_id) c
JOIN sh_subscriptions s ON s.id = c.subscription_id
FOR UPDATE OF s SKIP LOCKED;

-- name: OutboxFreeze :exec
-- A row whose transaction committed late may stand before an older value of the same subscription. It goes to the back.
-- It stands for the subscription's other changed rows too, so it takes the most urgent of their priorities.
WITH k AS (
    SELECT unnest(@identities::text[]) AS identity, unnest(@ids::bigint[]) AS id, unnest(@subscription_ids::bigint[]) AS subscription_id,
        unnest(@contents::text[]) AS content, unnest(@digests::bytea[]) AS digest, unnest(@combinable::boolean[]) AS combinable
), noted AS (
    UPDATE sh_subscriptions s SET last_digest = k.digest FROM k WHERE s.id = k.subscription_id)
UPDATE notification_outbox o
SET kind = 'rendered', content = k.content, combinable = k.combinable,
    priority = (SELECT min(same.priority) FROM notification_outbox same
                WHERE same.identity = o.identity AND same.origin_host = o.origin_host AND same.subscription_id = o.subscription_id),
    id = CASE WHEN EXISTS (SELECT FROM notification_outbox later
                           WHERE later.identity = o.identity AND later.origin_host = o.origin_host AND later.id > o.id
                             AND later.subscription_id = o.subscription_id AND later.kind = 'rendered')
              THEN nextval(pg_get_serial_sequence('notification_outbox', 'id')) ELSE o.id END
FROM k WHERE o.identity = ANY (@identities::text[]) AND o.identity = k.identity AND o.origin_host = @origin_host AND o.id = k.id;

-- name: OutboxDeleteChanged :exec
DELETE FROM notification_outbox
WHERE identity = ANY (@identities::text[]) AND origin_host = @origin_host AND kind = 'changed'
  AND subscription_id = ANY (@subscription_ids::bigint[]);
