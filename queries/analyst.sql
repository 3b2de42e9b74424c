-- name: AnalystGrant :exec
SELECT analyst_grant(@role_name::text);

-- name: AnalystRevoke :one
SELECT analyst_revoke(@role_name::text)::boolean AS revoked;
