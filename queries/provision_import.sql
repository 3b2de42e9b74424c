-- The planner settings are for a transaction that fills empty tables: a plan that scans one would be kept as it grows.
-- Parameters hold secrets, so a statement that fails must not quote them to the server's log.
-- name: ProvisionBegin :exec
SELECT set_config('pghss.source', @source::text, true), set_config('pghss.actor', @actor::text, true),
    set_config('enable_seqscan', 'off', true), set_config('enable_hashjoin', 'off', true),
    set_config('enable_mergejoin', 'off', true), set_config('jit', 'off', true),
    set_config('log_parameter_max_length_on_error', '0', true),
    commit_durably();

-- name: ProvisionReplan :exec
DISCARD PLANS;

-- name: ProvisionExampleLock :exec
SELECT pg_advisory_xact_lock(hashtextextended('pghss example network', 0));

-- The sequences remember rows that have since been deleted.
-- name: ProvisionEverDone :one
SELECT (pg_sequence_last_value(pg_get_serial_sequence('peers', 'id')) IS NOT NULL
    OR pg_sequence_last_value(pg_get_serial_sequence('subscribers', 'id')) IS NOT NULL
    OR EXISTS (SELECT FROM peers) OR EXISTS (SELECT FROM subscribers))::boolean;

-- name: ProvisionReserveIDs :many
SELECT nextval((SELECT pg_get_serial_sequence(@table_name::text, 'id')::regclass))::bigint
FROM generate_series(1, @count::integer);

-- A table that autovacuum is working on is skipped.
-- name: ProvisionAnalyze :exec
ANALYZE (SKIP_LOCKED) subscribers, private_identities, msisdns, external_identifiers, credentials, public_identities,
    identity_pairs, dsai, extended_priorities, serving_nodes, repository_data;
