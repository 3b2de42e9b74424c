-- name: ProvisionPeerGet :one
SELECT role, server_name, addresses FROM peers WHERE origin_host = @origin_host;

-- name: ProvisionPeerPermissions :many
SELECT operation, data_reference FROM peer_permissions JOIN peers ON id = peer_id WHERE origin_host = @origin_host;

-- name: ProvisionPeerPut :one
INSERT INTO peers (origin_host, role, server_name, addresses) VALUES (@origin_host, @role, @server_name, @addresses)
ON CONFLICT (origin_host) DO UPDATE SET role = excluded.role, server_name = excluded.server_name, addresses = excluded.addresses
RETURNING id;

-- name: ProvisionPeerSetPermissions :exec
WITH wanted AS (
    SELECT unnest(@operations::text[]) AS operation, unnest(@data_references::integer[]) AS data_reference
), withdrawn AS (
    DELETE FROM peer_permissions p
    WHERE p.peer_id = @peer_id AND (p.operation, p.data_reference) NOT IN (SELECT * FROM wanted)
)
INSERT INTO peer_permissions (peer_id, operation, data_reference)
SELECT @peer_id, wanted.operation, wanted.data_reference FROM wanted ON CONFLICT DO NOTHING;
