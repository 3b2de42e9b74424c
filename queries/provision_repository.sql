-- name: ProvisionRepositoryList :many
SELECT id, subscriber_id, data_owner, service_indication, sequence_number, service_data, namespaces
FROM repository_data WHERE subscriber_id = ANY (@ids::bigint[]);

-- Sh requests lock documents in the same order.
-- name: ProvisionRepositoryLock :exec
SELECT FROM repository_data WHERE id = ANY (@ids::bigint[]) ORDER BY id FOR UPDATE;

-- name: ProvisionRepositoryDelete :exec
DELETE FROM repository_data WHERE id = ANY (@ids::bigint[]);

-- name: ProvisionRepositoryLastNumbers :many
-- For each document, the number that it has or was deleted with, and the one that other content would get.
SELECT k.n::integer AS n, used.number::integer AS used, sequence_number_above(used.number, k.wanted)::integer AS next
FROM (SELECT unnest(@ns::integer[]) AS n, unnest(@subscriber_ids::bigint[]) AS subscriber_id, unnest(@data_owners::text[]) AS data_owner,
             unnest(@service_indications::text[]) AS service_indication, unnest(@wanted::integer[]) AS wanted) k,
    LATERAL (SELECT coalesce(
        (SELECT d.sequence_number FROM repository_data d
         WHERE d.subscriber_id = k.subscriber_id AND d.data_owner = k.data_owner AND d.service_indication = k.service_indication),
        last_sequence_number(k.subscriber_id, k.data_owner, k.service_indication)) AS number OFFSET 0) used
WHERE used.number IS NOT NULL;

-- A number never goes back.
-- name: ProvisionRepositoryPut :exec
WITH updated AS (
    UPDATE repository_data d
    SET service_data = w.service_data, namespaces = w.namespaces, sequence_number = CASE
        WHEN (d.service_data, d.namespaces) IS NOT DISTINCT FROM (w.service_data, w.namespaces) THEN greatest(d.sequence_number, w.sequence_number)
        ELSE sequence_number_above(d.sequence_number, w.sequence_number) END
    FROM jsonb_populate_recordset(NULL::repository_data, @documents::jsonb) w WHERE d.id = w.id
    RETURNING d.id
)
INSERT INTO repository_data (subscriber_id, data_owner, service_indication, sequence_number, service_data, namespaces)
SELECT w.subscriber_id, w.data_owner, w.service_indication,
    sequence_number_above(last_sequence_number(w.subscriber_id, w.data_owner, w.service_indication), w.sequence_number),
    w.service_data, w.namespaces
FROM jsonb_populate_recordset(NULL::repository_data, @documents::jsonb) w
WHERE w.id IS NULL OR w.id NOT IN (SELECT u.id FROM updated u)
ON CONFLICT (subscriber_id, data_owner, service_indication)
DO UPDATE SET service_data = excluded.service_data, namespaces = excluded.namespaces;
