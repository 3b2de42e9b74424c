-- Sh updates of repository data. Each write checks again, in a snapshot taken after the lock, that the identity still
-- owns the row: it may have changed its alias set since it was looked up.

-- name: RepositoryDataLock :many
-- It never waits, so that one locked row cannot stall a batch, and requests cannot deadlock.
SELECT id, sequence_number FROM repository_data WHERE id = ANY (@ids::bigint[]) FOR NO KEY UPDATE SKIP LOCKED;

-- name: RepositoryDataCount :one
SELECT count(*) FROM repository_data WHERE subscriber_id = @subscriber_id AND data_owner = @data_owner;

-- name: RepositoryDataCreate :execrows
INSERT INTO repository_data (subscriber_id, data_owner, service_indication, service_data, namespaces, updated_by, updated_through)
SELECT p.subscriber_id, p.data_owner, k.service_indication, k.service_data, nullif(k.namespaces, '')::jsonb, k.origin_host, k.identity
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
FROM (SELECT unnest(@ids::bigint[]) AS id, unnest(@identities::text[]) AS identity,
             unnest(@service_data::text[]) AS service_data, unnest(@namespaces::text[]) AS namespaces,
             unnest(@origin_hosts::text[]) AS origin_host) k
WHERE r.id = k.id
  AND (SELECT p.subscriber_id = r.subscriber_id AND p.data_owner = r.data_owner FROM public_identities p WHERE p.identity = k.identity);

-- name: RepositoryDataRemove :execrows
DELETE FROM repository_data r USING public_identities p
WHERE r.id = @id AND p.identity = @identity AND p.subscriber_id = r.subscriber_id AND p.data_owner = r.data_owner;

-- name: RepositoryDataHold :many
-- Waits for open changes to these rows and returns what they left. See migration 6 for why it rewrites them.
UPDATE repository_data SET sequence_number = sequence_number WHERE id = ANY (@ids::bigint[])
RETURNING id, sequence_number, service_data, namespaces;
