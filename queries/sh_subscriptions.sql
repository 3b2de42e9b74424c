-- name: NotificationRouteSet :exec
-- The NOT EXISTS spares the usual request a lock on a row that all requests of this host share.
INSERT INTO notification_routes (origin_host, origin_realm, agent)
SELECT @origin_host::text, @origin_realm::text, nullif(@agent::text, '')
WHERE NOT EXISTS (SELECT FROM notification_routes
                  WHERE origin_host = @origin_host AND origin_realm = @origin_realm AND (agent IS NULL) = (@agent = ''))
ON CONFLICT (origin_host) DO UPDATE SET origin_realm = excluded.origin_realm, agent = excluded.agent;

-- name: NotificationRouteList :many
SELECT * FROM notification_routes;

-- name: ClockRead :one
SELECT now()::timestamptz;

-- name: SubscriptionList :many
-- The live subscriptions of each AS to one identity, under any name. n is the place in the arrays.
SELECT k.n::integer AS n, sqlc.embed(s)
FROM (SELECT unnest(@subscriber_ids::bigint[]) AS subscriber_id, unnest(@identities::text[]) AS identity,
             unnest(@origin_hosts::text[]) AS origin_host, unnest(@ns::integer[]) AS n) k
JOIN sh_subscriptions s ON s.subscriber_id = k.subscriber_id AND s.identity = k.identity AND s.origin_host = k.origin_host
WHERE coalesce(s.expires_at > now(), true);

-- name: SubscriptionListByWildcardName :many
-- "|| ''" rules out the index on origin_host, which would read all the subscriptions of the AS.
SELECT * FROM sh_subscriptions
WHERE identity_type IN ('wildcarded_psi', 'wildcarded_impu') AND requested_identity = ANY (@spellings::text[])
  AND origin_host || '' = @origin_host::text;

-- name: SubscriptionPermittedReferences :one
SELECT peer_subscribable_references(@origin_host::text)::integer[];

-- name: SubscriptionNotePull :exec
-- Queues a look at a subscription whose AS has pulled another value than the one that it was last told. It takes no
-- lock and doesn't wait for the disk, so that the read waits for no one.
INSERT INTO notification_outbox (origin_host, subscription_id, subscriber_id, identity, identity_type, requested_identity,
    user_name, data_reference, access_key, combinable, kind, content, priority)
SELECT s.origin_host, s.id, s.subscriber_id, s.identity, s.identity_type, s.requested_identity,
    s.user_name, s.data_reference, s.access_key, s.combinable, 'changed', @digest::text, 'live'
FROM sh_subscriptions s, set_config('synchronous_commit', 'off', true)
WHERE s.id = @id AND NOT EXISTS (
    SELECT FROM notification_outbox o
    WHERE o.identity = s.identity AND o.origin_host = s.origin_host AND o.subscription_id = s.id AND o.content = @digest::text);

-- name: SubscriptionSetDigest :exec
UPDATE sh_subscriptions SET last_digest = @digest WHERE id = @id;

-- name: SubscriptionDeleteExpiredOfUser :exec
DELETE FROM sh_subscriptions
WHERE subscriber_id = @subscriber_id AND identity = @identity AND origin_host = @origin_host AND expires_at <= now();

-- name: SubscriptionSet :exec
-- A renewal keeps last_digest, so that a change that is still queued is still sent.
INSERT INTO sh_subscriptions (subscriber_id, origin_host, identity, identity_type, requested_identity, user_name,
    data_reference, access_key, server_name, repository_data_id, combinable, expires_at, last_digest, sip_name)
VALUES (@subscriber_id, @origin_host, @identity, @identity_type, @requested_identity, @user_name,
    @data_reference, @access_key, @server_name, @repository_data_id, @combinable, @expires_at, @last_digest, @sip_name)
ON CONFLICT (subscriber_id, identity, origin_host, data_reference, access_key, sip_name) DO UPDATE
SET requested_identity = excluded.requested_identity, user_name = excluded.user_name, combinable = excluded.combinable,
    server_name = excluded.server_name, expires_at = excluded.expires_at;

-- name: SubscriptionLockOfUser :exec
SELECT id FROM sh_subscriptions WHERE subscriber_id = @subscriber_id AND identity = @identity AND origin_host = @origin_host FOR UPDATE;

-- name: SubscriptionNoteValue :exec
-- Records that the AS has this value by other means than a notification. If an older one is still on its way it will
-- replace the AS's copy, and then nothing may be skipped. The row must be locked already, against the sender.
UPDATE sh_subscriptions s
SET last_digest = CASE WHEN NOT EXISTS (
    SELECT FROM notification_outbox o
    WHERE o.identity = s.identity AND o.origin_host = s.origin_host
      AND (o.subscription_id = s.id AND o.kind = 'rendered' OR o.subscription_id IS NULL))
    THEN @digest::bytea END
WHERE s.subscriber_id = @subscriber_id AND s.identity = @identity AND s.origin_host = @origin_host
  AND s.data_reference = @data_reference AND s.access_key = @access_key AND s.sip_name = @sip_name
  AND s.last_digest IS DISTINCT FROM @digest;

-- name: SubscriptionRestate :exec
-- News of a removal may still be queued from before the data was created again. It would undo the answer to this
-- request, so the present value is queued behind it.
WITH undone AS (
    UPDATE sh_subscriptions s SET last_digest = NULL
    WHERE s.subscriber_id = @subscriber_id AND s.identity = @identity AND s.origin_host = @origin_host
      AND s.created_at = now() AND s.data_reference <> 25 AND EXISTS (
        SELECT FROM notification_outbox o
        WHERE o.identity = s.identity AND o.origin_host = s.origin_host AND o.subscription_id IS NULL
          AND (o.kind = 'identity_deleted' OR (o.data_reference, o.access_key) = (s.data_reference, s.access_key)))
    RETURNING s.id, s.repository_data_id)
SELECT notifications_queue(ARRAY[undone.id], CASE WHEN r.id IS NULL THEN 'changed' ELSE 'repository_data' END,
    r.service_data, r.sequence_number, r.namespaces)
FROM undone LEFT JOIN repository_data r ON r.id = undone.repository_data_id;

-- name: SubscriptionDelete :exec
-- It also drops what is queued for an earlier subscription with the same key, which ended by itself.
WITH queued AS (
    DELETE FROM notification_outbox o
    WHERE o.identity = @identity AND o.origin_host = @origin_host AND o.data_reference = @data_reference
      AND o.access_key = ANY (@access_keys::text[]) AND o.kind <> 'identity_deleted' AND o.subscription_id IS NULL
      AND sip_name_of(o.identity, o.identity_type, o.requested_identity) = @sip_name::text)
DELETE FROM sh_subscriptions s
WHERE s.subscriber_id = @subscriber_id AND s.identity = @identity AND s.origin_host = @origin_host
  AND s.data_reference = @data_reference AND s.access_key = ANY (@access_keys::text[]) AND s.sip_name = @sip_name::text;

-- name: SubscriptionDeleteRefused :exec
-- Ends one subscription, or with no id all that the AS has for the identity: under the name of the subscription
-- named_as, if that is given and still there.
DELETE FROM sh_subscriptions s
WHERE s.subscriber_id = @subscriber_id AND s.identity = @identity AND s.origin_host = @origin_host
  AND s.id = coalesce(sqlc.narg(id), s.id)
  AND s.sip_name = coalesce((SELECT n.sip_name FROM sh_subscriptions n WHERE n.id = sqlc.narg(named_as)), s.sip_name);

-- name: SubscriptionSweepExpired :execrows
DELETE FROM sh_subscriptions WHERE id = ANY (ARRAY(
    SELECT s.id FROM sh_subscriptions s WHERE s.expires_at <= now() LIMIT @most FOR UPDATE SKIP LOCKED));

-- name: SubscriptionSweepForbidden :exec
-- Catches a subscription that was made in the second after its permission went.
SELECT sh_subscriptions_end_forbidden();
