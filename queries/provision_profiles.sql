-- name: ProvisionProfileGet :one
SELECT id FROM service_profiles WHERE name = @name;

-- name: ProvisionProfileCreate :one
INSERT INTO service_profiles (name) VALUES (@name) ON CONFLICT (name) DO UPDATE SET name = excluded.name RETURNING id;

-- name: ProvisionProfileLock :exec
SELECT FROM service_profiles WHERE id = @id FOR NO KEY UPDATE;

-- name: ProvisionCriteriaList :many
SELECT xml, dsai_tags FROM filter_criteria WHERE service_profile_id = @service_profile_id ORDER BY position;

-- name: ProvisionCriteriaSet :exec
WITH dropped AS (
    DELETE FROM filter_criteria f
    WHERE f.service_profile_id = @service_profile_id AND f.position NOT BETWEEN 0 AND jsonb_array_length(@criteria::jsonb) - 1
)
INSERT INTO filter_criteria (service_profile_id, position, xml, dsai_tags)
SELECT @service_profile_id, w.position, w.xml, w.dsai_tags FROM jsonb_populate_recordset(NULL::filter_criteria, @criteria::jsonb) w
ON CONFLICT (service_profile_id, position) DO UPDATE SET xml = excluded.xml, dsai_tags = excluded.dsai_tags
WHERE (filter_criteria.xml, filter_criteria.dsai_tags) <> (excluded.xml, excluded.dsai_tags);
