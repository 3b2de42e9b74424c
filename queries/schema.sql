-- name: SchemaOldestBinary :one
-- Older binaries send this to newer schemas, so no migration may change what it reads.
SELECT coalesce((SELECT oldest_binary FROM schema_compatibility WHERE schema_version = @version), @version)::bigint;
