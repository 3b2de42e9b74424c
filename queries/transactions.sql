-- name: TransactionPrepare :exec
-- The settings of every transaction; see db.Kind. They are local to it, which also suits a pooler.
-- A short one cannot keep its locks if its node freezes. Its statements all join a few keys to an index, so they are
-- planned once, for that, whatever the statistics said at the time.
SELECT set_config('pghss.source', @source::text, true),
    CASE WHEN @network::boolean THEN set_config('pghss.network', 'on', true) END,
    CASE WHEN @maintains::text <> '' THEN set_config('pghss.maintains', @maintains::text, true) END,
    CASE WHEN @lock_timeout::text <> '' THEN set_config('lock_timeout', @lock_timeout::text, true) END,
    commit_durably(),
    set_config('jit', 'off', true),
    CASE WHEN NOT @long::boolean THEN concat(
        set_config('idle_in_transaction_session_timeout', '10s', true),
        set_config('plan_cache_mode', 'force_generic_plan', true),
        set_config('enable_seqscan', 'off', true),
        set_config('enable_bitmapscan', 'off', true),
        set_config('enable_hashjoin', 'off', true),
        set_config('enable_mergejoin', 'off', true)) END;

-- name: TransactionSetLockTimeout :exec
SELECT set_config('lock_timeout', @lock_timeout::text, true);

-- name: SavepointSet :exec
SAVEPOINT attempt;

-- name: SavepointRelease :exec
RELEASE SAVEPOINT attempt;

-- name: SavepointRollBack :exec
ROLLBACK TO SAVEPOINT attempt;

-- name: TransactionNameActor :exec
SELECT set_config('pghss.actor', @actor::text, true), set_config('pghss.identity', @identity::text, true);

-- name: DatabaseWritable :one
SELECT (current_setting('transaction_read_only') = 'off')::boolean AS writable;
