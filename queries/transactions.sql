-- name: TransactionPrepare :exec
-- Settings for one of a node's short transactions. They are local to it, which also suits a pooler.
-- It never commits less durably than "on", and a node that freezes cannot keep its locks. Its statements all join a
-- few keys to an index, so they are planned once, for that, whatever the statistics said at the time.
SELECT set_config('pghss.source', @source::text, true),
    set_config('lock_timeout', @lock_timeout::text, true),
    set_config('idle_in_transaction_session_timeout', '10s', true),
    CASE WHEN current_setting('synchronous_commit') NOT IN ('on', 'remote_apply')
        THEN set_config('synchronous_commit', 'on', true) END,
    set_config('plan_cache_mode', 'force_generic_plan', true),
    set_config('enable_seqscan', 'off', true),
    set_config('enable_bitmapscan', 'off', true),
    set_config('enable_hashjoin', 'off', true),
    set_config('enable_mergejoin', 'off', true),
    set_config('jit', 'off', true);

-- name: TransactionNameActor :exec
SELECT set_config('pghss.actor', @actor::text, true), set_config('pghss.identity', @identity::text, true);

-- name: DatabaseWritable :one
SELECT (current_setting('transaction_read_only') = 'off')::boolean AS writable;
