-- name: ProvisionRepositoryList :many
SELECT id, subscriber_id, data_owner, service_indication, sequence_number, service_data, namespaces
FROM repository_data WHERE subscriber_id = ANY (@ids::bigint[]);

-- Sh requests lock documents in the same order.
-- name: ProvisionRepositoryLock :exec
SELECT FROM repository_data WHERE id = ANY (@ids::bigint[]) ORDER BY id FOR UPDATE;

-- name: ProvisionRepositoryDelete :exec
DELETE FROM repository_data WHERE id = ANY (@ids::bigint[]);

-- A trigger advances the number of a changed document that keeps its number.
-- name: ProvisionRepositoryPut :exec
WITH updated AS (
    UPDATE repository_data d
    SET service_data = w.service_data, namespaces = w.namespaces, sequence_number = coalesce(w.sequence_number, d.sequence_number)
    FROM jsonb_populate_recordset(NULL::repository_data, @documents::jsonb) w WHERE d.id = w.id
    RETURNING d.id
)
INSERT INTO repository_data (subscriber_id, data_owner, service_indication, sequence_number, service_data, namespaces)
SELECT w.subscriber_id, w.data_owner, w.service_indication, coalesce(w.sequence_number, 0), w.service_data, w.namespaces
FROM jsonb_populate_recordset(NULL::repository_data, @documents::jsonb) w
WHERE w.id IS NULL OR w.id NOT IN (SELECT u.id FROM updated u)
ON CONFLICT (subscriber_id, data_owner, service_indication)
DO UPDATE SET service_data = excluded.service_data, namespaces = excluded.namespaces;
