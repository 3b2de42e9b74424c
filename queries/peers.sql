-- name: PeerDirectory :many
SELECT origin_host, role, server_name, addresses,
    ARRAY(SELECT data_reference FROM peer_permissions WHERE peer_id = peers.id AND operation = 'pull')::integer[] AS pulls,
    ARRAY(SELECT data_reference FROM peer_permissions WHERE peer_id = peers.id AND operation = 'update')::integer[] AS updates,
    ARRAY(SELECT data_reference FROM peer_permissions WHERE peer_id = peers.id AND operation = 'subscribe')::integer[] AS subscribes
FROM peers;
