-- Repository data and its history, for the API. Triggers number the versions, record them and notify.

-- name: AdminDocumentPage :many
SELECT id, service_indication, sequence_number, service_data, namespaces, updated_at, updated_by FROM repository_data
WHERE subscriber_id = @subscriber_id AND data_owner = @data_owner AND service_indication > @after
ORDER BY service_indication LIMIT @most::integer;

-- name: AdminDocumentGet :one
SELECT id, service_indication, sequence_number, service_data, namespaces, updated_at, updated_by FROM repository_data
WHERE subscriber_id = @subscriber_id AND data_owner = @data_owner AND service_indication = @service_indication;

-- name: AdminDocumentCreate :exec
INSERT INTO repository_data (subscriber_id, data_owner, service_indication, sequence_number, service_data, namespaces)
VALUES (@subscriber_id, @data_owner, @service_indication,
    sequence_number_above(last_sequence_number(@subscriber_id, @data_owner, @service_indication), @sequence_number::integer),
    @service_data, @namespaces);

-- name: AdminDocumentChange :exec
UPDATE repository_data SET sequence_number = next_sequence_number(sequence_number), service_data = @service_data, namespaces = @namespaces
WHERE id = @id;

-- name: AdminDocumentDelete :exec
DELETE FROM repository_data WHERE id = @id;

-- name: AdminHistoryPage :many
SELECT id, sequence_number, service_data, namespaces, changed_at, changed_by, source FROM repository_data_history
WHERE subscriber_id = @subscriber_id AND id <= @newest AND data_owner = @data_owner AND service_indication = @service_indication
ORDER BY subscriber_id DESC, id DESC LIMIT @most::integer;
