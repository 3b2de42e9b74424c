-- Stored objects by their keys, or a page in the order of their keys' bytes. A page size of 0 sets no limit.

-- name: ProvisionSubscriberNames :many
SELECT name FROM subscribers WHERE name > @after::text ORDER BY name LIMIT nullif(@page_size::bigint, 0);

-- name: ProvisionProfileNames :many
SELECT id, name FROM service_profiles WHERE id = ANY (@ids::bigint[]);

-- name: ProvisionProfilePage :many
SELECT p.name, (
    SELECT jsonb_agg(jsonb_strip_nulls(jsonb_build_object('xml', f.xml, 'dsai_tags', nullif(f.dsai_tags, '{}'))) ORDER BY f.position)
    FROM filter_criteria f WHERE f.service_profile_id = p.id)::jsonb AS filter_criteria
FROM service_profiles p
WHERE coalesce(p.name = ANY (@keys::text[]), p.name COLLATE "C" > @after::text)
ORDER BY p.name COLLATE "C" LIMIT nullif(@page_size::bigint, 0);

-- name: ProvisionPeerPage :many
SELECT p.origin_host, p.role, p.server_name, p.addresses, (
    SELECT jsonb_agg(jsonb_build_object('Operation', g.operation, 'DataReference', g.data_reference))
    FROM peer_permissions g WHERE g.peer_id = p.id)::jsonb AS permissions
FROM peers p
WHERE coalesce(p.origin_host = ANY (@keys::text[]), p.origin_host COLLATE "C" > @after::text)
ORDER BY p.origin_host COLLATE "C" LIMIT nullif(@page_size::bigint, 0);
