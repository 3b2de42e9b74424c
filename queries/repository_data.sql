-- Sh updates of repository data. A row that is changed or removed has been locked by PublicIdentityFindAndLock, so it
-- stays at that place. Going there spares a walk over the old versions that an open transaction keeps.

-- name: RepositoryDataCount :one
SELECT count(*) FROM repository_data WHERE subscriber_id = @subscriber_id AND data_owner = @data_owner;

-- name: RepositoryOwnerHold :one
-- Counts an owner's instances, and takes the locks that creating one would wait for. held is false if any is taken.
SELECT (SELECT count(*) FROM repository_data r WHERE r.subscriber_id = @subscriber_id AND r.data_owner = @data_owner) AS instances,
    (EXISTS (SELECT FROM subscribers s WHERE s.id = @subscriber_id FOR KEY SHARE SKIP LOCKED)
     AND (SELECT count(*) FROM public_identities p WHERE p.subscriber_id = @subscriber_id AND p.data_owner = @data_owner)
       = (SELECT count(*) FROM (SELECT FROM public_identities l WHERE l.subscriber_id = @subscriber_id AND l.data_owner = @data_owner
                                FOR SHARE SKIP LOCKED) locked))::boolean AS held;

-- name: RepositoryDataDropNews :exec
-- An AS that creates a document knows that the last one has gone. News of that which is still queued for it would
-- undo what it has just written. Under another name it must still hear that its subscription has ended.
DELETE FROM notification_outbox WHERE ctid = ANY (ARRAY(
    SELECT queued.place
    FROM (SELECT unnest(@identities::text[]) AS identity, unnest(@origin_hosts::text[]) AS origin_host,
                 unnest(@service_indications::text[]) AS service_indication, unnest(@sip_names::text[]) AS sip_name) k,
        LATERAL (SELECT o.ctid::tid AS place FROM notification_outbox o
                 WHERE o.identity = k.identity AND o.origin_host = k.origin_host AND o.access_key = k.service_indication
                   AND o.kind = 'repository_data' AND o.subscription_id IS NULL
                   AND sip_name_of(o.identity, o.identity_type, o.requested_identity) = k.sip_name FOR UPDATE) queued));

-- name: RepositoryDataCreate :execrows
INSERT INTO repository_data (subscriber_id, data_owner, service_indication, sequence_number, service_data, namespaces, updated_by, updated_through)
SELECT p.subscriber_id, p.data_owner, k.service_indication, 0, k.service_data, nullif(k.namespaces, '')::jsonb, k.origin_host, k.identity
FROM (SELECT unnest(@identities::text[]) AS identity, unnest(@service_indications::text[]) AS service_indication,
             unnest(@service_data::text[]) AS service_data, unnest(@namespaces::text[]) AS namespaces,
             unnest(@origin_hosts::text[]) AS origin_host) k
JOIN public_identities p ON p.identity = k.identity
ORDER BY p.subscriber_id, p.data_owner, k.service_indication
ON CONFLICT DO NOTHING;

-- name: RepositoryDataChange :execrows
UPDATE repository_data r
SET sequence_number = next_sequence_number(r.sequence_number), service_data = k.service_data,
    namespaces = nullif(k.namespaces, '')::jsonb, updated_at = now(), updated_by = k.origin_host, updated_through = k.identity
FROM (SELECT unnest(@places::tid[]) AS place, unnest(@identities::text[]) AS identity,
             unnest(@service_data::text[]) AS service_data, unnest(@namespaces::text[]) AS namespaces,
             unnest(@origin_hosts::text[]) AS origin_host) k
WHERE r.ctid = k.place;

-- name: RepositoryDataRemove :execrows
DELETE FROM repository_data WHERE ctid = @place::tid;

-- name: RepositoryDataHold :many
-- Waits for open changes to these rows and returns what they left. See migration 6 for why it rewrites them.
UPDATE repository_data SET sequence_number = sequence_number WHERE id = ANY (@ids::bigint[])
RETURNING id, sequence_number, service_data, namespaces;
