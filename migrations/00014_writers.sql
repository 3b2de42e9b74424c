-- Triggers ask what a writer does, and never who it is. A transaction says that in two local settings:
--
--   pghss.network    is "on" in a node's transaction for Diameter requests. Its values come checked, it is no
--                    provisioning and so is not audited, and the node wakes the senders itself.
--   pghss.maintains  names a table that the writer keeps current itself, so that triggers leave that work to it.
--
-- pghss.source only labels history and the audit trail.

-- +goose Up
SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);

-- +goose StatementBegin
CREATE FUNCTION commit_durably() RETURNS text LANGUAGE sql AS $$
    SELECT CASE WHEN current_setting('synchronous_commit') NOT IN ('on', 'remote_apply')
        THEN set_config('synchronous_commit', 'on', true) END
$$;
-- +goose StatementEnd
COMMENT ON FUNCTION commit_durably IS 'Internal: makes this transaction''s commit wait for the disk and for any synchronous standby, whatever the role or the database has set.';

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION audit_table(audited regclass, network_columns text[] DEFAULT '{}') RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    provisioning CONSTANT text := $when$current_setting('pghss.network', true) IS DISTINCT FROM 'on'$when$;
    arguments text;
BEGIN
    -- The type of object, the column with its id, the columns to ignore, the primary key, and whether it is secret.
    SELECT format('%L, %L, %L, %L, %L', kind, a.attname,
        network_columns || ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = audited AND attgenerated <> ''),
        ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = audited AND attnum = ANY (c.conkey)),
        audited IN (TABLE secret_tables))
    INTO arguments
    FROM unnest('{subscriber, peer, service_profile, hss_location}'::text[]) WITH ORDINALITY AS kinds (kind, rank)
    JOIN pg_attribute a ON a.attrelid = audited AND a.attname = CASE audited::text WHEN kind || 's' THEN 'id' ELSE kind || '_id' END
    JOIN pg_constraint c ON c.conrelid = audited AND c.contype = 'p'
    ORDER BY rank LIMIT 1;
    IF NOT FOUND THEN
        RAISE 'to be audited, % needs a primary key, and a column subscriber_id, peer_id, service_profile_id or hss_location_id', audited;
    END IF;

    EXECUTE format('CREATE OR REPLACE TRIGGER audit_insert AFTER INSERT ON %s REFERENCING NEW TABLE AS new_rows
                    FOR EACH STATEMENT WHEN (%s) EXECUTE FUNCTION %I(%s)', audited, provisioning,
        CASE audited::text WHEN 'subscribers' THEN 'audit_new_subscribers' ELSE 'audit_inserted' END, arguments);
    EXECUTE format('CREATE OR REPLACE TRIGGER audit_update AFTER UPDATE ON %s
                    FOR EACH ROW WHEN (%s) EXECUTE FUNCTION audit_changed(%s)', audited, provisioning, arguments);
    EXECUTE format('CREATE OR REPLACE TRIGGER audit_delete AFTER DELETE ON %s
                    FOR EACH ROW WHEN (%s) EXECUTE FUNCTION audit_changed(%s)', audited, provisioning, arguments);
    IF NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = audited AND tgname = 'refuse_truncate') THEN
        EXECUTE format('CREATE OR REPLACE TRIGGER refuse_unaudited_truncate BEFORE TRUNCATE ON %s FOR EACH STATEMENT
                        EXECUTE FUNCTION refuse_change(%L)', audited, 'Use DELETE, which the audit trail records.');
    END IF;
END $$;
-- +goose StatementEnd

-- The triggers that exist get the new conditions, and stay otherwise as they are.
-- +goose StatementBegin
DO $$
DECLARE
    definition text;
BEGIN
    FOR definition IN
        SELECT replace(pg_get_triggerdef(t.oid), before, after)
        FROM (VALUES
            ('audit\_%',       $w$change_source() <> ALL (ARRAY['sh'::text, 'cx'::text])$w$, $w$current_setting('pghss.network', true) IS DISTINCT FROM 'on'$w$),
            ('prepare_update', $w$'pghss.source'::text, true) IS DISTINCT FROM 'sh'$w$,      $w$'pghss.network', true) IS DISTINCT FROM 'on'$w$),
            ('push_update',    $w$change_source() <> 'cx'::text$w$,                          $w$current_setting('pghss.maintains', true) IS DISTINCT FROM 'scscf_registrations'$w$)
        ) AS conditions (name, before, after)
        JOIN pg_trigger t ON t.tgname LIKE name AND strpos(pg_get_triggerdef(t.oid), before) > 0
        JOIN pg_proc f ON f.oid = t.tgfoid AND f.pronamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema())
    LOOP
        EXECUTE regexp_replace(definition, '^CREATE', 'CREATE OR REPLACE');
    END LOOP;
END $$;
-- +goose StatementEnd

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION notification_outbox_announce() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    -- NOTIFY makes commits queue behind one another. A node avoids that: its last statement reads pghss.queued_for, and
    -- it wakes those senders after the commit. What a deferred trigger queues comes too late for that list.
    IF current_setting('pghss.network', true) = 'on' AND current_setting('pghss.committing', true) IS DISTINCT FROM 'on' THEN
        PERFORM set_config('pghss.queued_for', concat_ws(' ', current_setting('pghss.queued_for', true), string_agg(DISTINCT origin_host, ' ')), true)
        FROM new_rows HAVING count(*) > 0;
    ELSE
        PERFORM pg_notify('pghss_outbox', origin_host) FROM (SELECT DISTINCT origin_host FROM new_rows) hosts;
    END IF;
    RETURN NULL;
END $$;
-- +goose StatementEnd

COMMENT ON TABLE applied_updates IS 'Diameter requests of the last minutes that wrote, so that one that is sent again is not applied again.';
COMMENT ON COLUMN applied_updates.origin_host IS 'The peer that made the request.';
COMMENT ON COLUMN applied_updates.digest IS 'Hash of its content, which tells a resend from a reused identifier.';

-- +goose Down
SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);

COMMENT ON TABLE applied_updates IS 'Sh updates of the last minutes, so that one that is sent again is not applied again.';
COMMENT ON COLUMN applied_updates.origin_host IS 'The application server.';
COMMENT ON COLUMN applied_updates.digest IS 'Hash of the identity and the data, which tells a resend from a reused identifier.';

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION notification_outbox_announce() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF current_setting('pghss.source', true) IN ('sh', 'cx') THEN
        PERFORM set_config('pghss.queued_for', concat_ws(' ', current_setting('pghss.queued_for', true), string_agg(DISTINCT origin_host, ' ')), true)
        FROM new_rows HAVING count(*) > 0;
    ELSE
        PERFORM pg_notify('pghss_outbox', origin_host) FROM (SELECT DISTINCT origin_host FROM new_rows) hosts;
    END IF;
    RETURN NULL;
END $$;
-- +goose StatementEnd

-- +goose StatementBegin
DO $$
DECLARE
    definition text;
BEGIN
    FOR definition IN
        SELECT replace(pg_get_triggerdef(t.oid), after, before)
        FROM (VALUES
            ('audit\_%',       $w$change_source() NOT IN ('sh', 'cx')$w$,         $w$current_setting('pghss.network'::text, true) IS DISTINCT FROM 'on'::text$w$),
            ('prepare_update', $w$'pghss.source', true) IS DISTINCT FROM 'sh'$w$, $w$'pghss.network'::text, true) IS DISTINCT FROM 'on'$w$),
            ('push_update',    $w$change_source() <> 'cx'$w$,                     $w$current_setting('pghss.maintains'::text, true) IS DISTINCT FROM 'scscf_registrations'::text$w$)
        ) AS conditions (name, before, after)
        JOIN pg_trigger t ON t.tgname LIKE name AND strpos(pg_get_triggerdef(t.oid), after) > 0
        JOIN pg_proc f ON f.oid = t.tgfoid AND f.pronamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema())
    LOOP
        EXECUTE regexp_replace(definition, '^CREATE', 'CREATE OR REPLACE');
    END LOOP;
END $$;
-- +goose StatementEnd

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION audit_table(audited regclass, network_columns text[] DEFAULT '{}') RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    provisioning CONSTANT text := $when$change_source() NOT IN ('sh', 'cx')$when$;
    arguments text;
BEGIN
    -- The type of object, the column with its id, the columns to ignore, the primary key, and whether it is secret.
    SELECT format('%L, %L, %L, %L, %L', kind, a.attname,
        network_columns || ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = audited AND attgenerated <> ''),
        ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = audited AND attnum = ANY (c.conkey)),
        audited IN (TABLE secret_tables))
    INTO arguments
    FROM unnest('{subscriber, peer, service_profile, hss_location}'::text[]) WITH ORDINALITY AS kinds (kind, rank)
    JOIN pg_attribute a ON a.attrelid = audited AND a.attname = CASE audited::text WHEN kind || 's' THEN 'id' ELSE kind || '_id' END
    JOIN pg_constraint c ON c.conrelid = audited AND c.contype = 'p'
    ORDER BY rank LIMIT 1;
    IF NOT FOUND THEN
        RAISE 'to be audited, % needs a primary key, and a column subscriber_id, peer_id, service_profile_id or hss_location_id', audited;
    END IF;

    EXECUTE format('CREATE OR REPLACE TRIGGER audit_insert AFTER INSERT ON %s REFERENCING NEW TABLE AS new_rows
                    FOR EACH STATEMENT WHEN (%s) EXECUTE FUNCTION %I(%s)', audited, provisioning,
        CASE audited::text WHEN 'subscribers' THEN 'audit_new_subscribers' ELSE 'audit_inserted' END, arguments);
    EXECUTE format('CREATE OR REPLACE TRIGGER audit_update AFTER UPDATE ON %s
                    FOR EACH ROW WHEN (%s) EXECUTE FUNCTION audit_changed(%s)', audited, provisioning, arguments);
    EXECUTE format('CREATE OR REPLACE TRIGGER audit_delete AFTER DELETE ON %s
                    FOR EACH ROW WHEN (%s) EXECUTE FUNCTION audit_changed(%s)', audited, provisioning, arguments);
    IF NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = audited AND tgname = 'refuse_truncate') THEN
        EXECUTE format('CREATE OR REPLACE TRIGGER refuse_unaudited_truncate BEFORE TRUNCATE ON %s FOR EACH STATEMENT
                        EXECUTE FUNCTION refuse_change(%L)', audited, 'Use DELETE, which the audit trail records.');
    END IF;
END $$;
-- +goose StatementEnd

DROP FUNCTION commit_durably;
