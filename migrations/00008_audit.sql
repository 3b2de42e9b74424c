-- The audit trail of provisioning, and erasure.
--
-- For later migrations:
--   * A new column of an audited table is audited already. If the network owns it, call audit_table again and name it.
--   * A new table with a subscriber_id, peer_id, service_profile_id or hss_location_id needs SELECT audit_table('its_name').
--   * A new table of secrets needs a row in secret_tables, in the same migration and before audit_table.

-- +goose Up
SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);

CREATE TABLE secret_tables (
    secret_table regclass PRIMARY KEY
);
COMMENT ON TABLE secret_tables IS 'Tables that analysts cannot read, and whose values the audit trail hides.';
COMMENT ON COLUMN secret_tables.secret_table IS 'The table. Views that read it are secret too.';
INSERT INTO secret_tables VALUES ('credentials');

-- The API's ETags need this. A hash of the secrets would confirm a guess at a password, and xmin moves with every sqn.
ALTER TABLE credentials ADD changed_in bigint NOT NULL DEFAULT txid_current();
COMMENT ON COLUMN credentials.changed_in IS 'The transaction that last changed a key, the amf or the password. A trigger keeps it.';
CREATE FUNCTION credentials_changed() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.changed_in := txid_current(); RETURN NEW; END $$;
CREATE TRIGGER note_change BEFORE UPDATE OF k, op, opc, amf, password ON credentials FOR EACH ROW
    WHEN ((OLD.k, OLD.op, OLD.opc, OLD.amf, OLD.password) IS DISTINCT FROM (NEW.k, NEW.op, NEW.opc, NEW.amf, NEW.password))
    EXECUTE FUNCTION credentials_changed();

CREATE TABLE audit_trail (
    id               bigint GENERATED ALWAYS AS IDENTITY,
    changed_at       timestamptz NOT NULL DEFAULT now(),
    changed_by       text NOT NULL DEFAULT change_actor(),
    source           text NOT NULL DEFAULT change_source(),
    transaction_id   bigint NOT NULL DEFAULT txid_current(),
    action           text NOT NULL,
    object_type      text NOT NULL,
    object_id        bigint NOT NULL,
    object_name      text COLLATE "C",
    table_name       text NOT NULL,
    row_key          jsonb,
    public_identity  text COLLATE "C",
    private_identity text COLLATE "C",
    old_values       jsonb,
    new_values       jsonb,
    PRIMARY KEY (object_id, id)
);
CREATE INDEX ON audit_trail (object_name);
-- For a transaction to find its own entries. New rows, which an import adds by the million, stay out of it.
CREATE INDEX ON audit_trail (transaction_id, row_key) WHERE action IN ('update', 'delete');
COMMENT ON TABLE audit_trail IS 'Changes to provisioned data, one entry for each row. Rows inserted together with a new subscriber share its entry. What the network writes is left out.';
COMMENT ON COLUMN audit_trail.id IS 'Rises with each entry.';
COMMENT ON COLUMN audit_trail.changed_at IS 'When the transaction began.';
COMMENT ON COLUMN audit_trail.changed_by IS 'The name that pghss gave, or else the database user.';
COMMENT ON COLUMN audit_trail.source IS 'How the change was made: import, api or sql.';
COMMENT ON COLUMN audit_trail.transaction_id IS 'The same for entries that were committed together.';
COMMENT ON COLUMN audit_trail.action IS 'insert, update, delete, or erase: a subscriber was erased, and the entry does not say which.';
COMMENT ON COLUMN audit_trail.object_type IS 'What the row belongs to: subscriber, peer, service_profile or hss_location.';
COMMENT ON COLUMN audit_trail.object_id IS 'The id of that object, which may have been deleted since. 0 for an erasure.';
COMMENT ON COLUMN audit_trail.object_name IS 'Its name or host name, as the change left it.';
COMMENT ON COLUMN audit_trail.table_name IS 'The table of the row.';
COMMENT ON COLUMN audit_trail.row_key IS 'The primary key of the row.';
COMMENT ON COLUMN audit_trail.public_identity IS 'The public identity that the row is or belongs to, if any.';
COMMENT ON COLUMN audit_trail.private_identity IS 'The private identity that the row is or belongs to, if any.';
COMMENT ON COLUMN audit_trail.old_values IS 'For an update the columns that changed, and for a delete those that were not null. A secret reads "hidden".';
COMMENT ON COLUMN audit_trail.new_values IS 'For an update the columns that changed, and for an insert those that are not null. A secret reads "hidden".';

-- An import cannot afford more than one entry for a new subscriber. So this leaves the new ids in a setting, and
-- audit_inserted skips their rows. The setting starts afresh when it gets long, which only adds entries.
-- +goose StatementBegin
CREATE FUNCTION audit_new_subscribers() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    actor CONSTANT text := change_actor();
    origin CONSTANT text := change_source();
    earlier CONSTANT text := current_setting('pghss.new_subscribers', true);
BEGIN
    INSERT INTO audit_trail (changed_by, source, action, object_type, object_id, object_name, table_name, row_key, new_values)
    SELECT actor, origin, 'insert', 'subscriber', id, name, 'subscribers', jsonb_build_object('id', id),
        jsonb_strip_nulls(to_jsonb(r)) - TG_ARGV[2]::text[]
    FROM new_rows r;
    PERFORM set_config('pghss.new_subscribers', (range_agg(int8range(id, id, '[]'))
        + (CASE WHEN length(earlier) BETWEEN 1 AND 1000 THEN earlier ELSE '{}' END)::int8multirange)::text, true)
    FROM new_rows HAVING count(*) > 0;
    RETURN NULL;
END $$;
-- +goose StatementEnd

-- +goose StatementBegin
CREATE FUNCTION audit_deleted_row(of_table text, key jsonb) RETURNS jsonb LANGUAGE plpgsql AS $$
BEGIN
    RETURN (SELECT old_values FROM audit_trail
            WHERE transaction_id = txid_current() AND row_key = key AND action = 'delete'
              AND table_name = of_table AND changed_at = now() LIMIT 1);
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION audit_deleted_row IS 'Internal: a row that this transaction has deleted. A cascade reaches the trail after its parent.';

-- The settings are the triggers' arguments, which audit_table lists. A missing row is null.
-- +goose StatementBegin
CREATE FUNCTION audit_record(of_table text, settings text[], old_row jsonb, new_row jsonb) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    kind CONSTANT text := settings[0];
    ignored CONSTANT text[] := settings[2];
    key_columns CONSTANT text[] := settings[3];
    secret CONSTANT boolean := settings[4];
    owner_id CONSTANT bigint := coalesce(new_row, old_row) ->> settings[1];
    whole jsonb := coalesce(new_row, old_row);
    entry audit_trail;
    earlier jsonb;
BEGIN
    IF old_row - ignored = new_row - ignored THEN
        RETURN;
    END IF;
    SELECT jsonb_object_agg(name, whole -> name) INTO entry.row_key FROM unnest(key_columns) name;

    -- Only a transaction's net change counts. An import, for one, clears an IMSI before it sets the new one.
    IF old_row IS NOT NULL THEN
        DELETE FROM audit_trail
        WHERE transaction_id = txid_current() AND row_key = entry.row_key AND action = 'update'
          AND table_name = of_table AND changed_at = now() AND changed_by = change_actor() AND old_row @> row_key
        RETURNING old_values INTO earlier;
        old_row := old_row || coalesce(earlier, '{}');
        whole := coalesce(new_row, old_row);
    END IF;

    SELECT jsonb_object_agg(name, CASE WHEN hide AND was <> 'null' THEN '"hidden"' ELSE was END) FILTER (WHERE was IS NOT NULL),
        jsonb_object_agg(name, CASE WHEN hide AND becomes <> 'null' THEN '"hidden"' ELSE becomes END) FILTER (WHERE becomes IS NOT NULL)
    INTO entry.old_values, entry.new_values
    FROM (SELECT name, old_row -> name AS was, new_row -> name AS becomes, secret AND name <> ALL (key_columns) AS hide
          FROM jsonb_object_keys(whole - ignored) name) columns
    WHERE coalesce(was, 'null') <> coalesce(becomes, 'null');
    IF entry.old_values IS NULL AND entry.new_values IS NULL THEN
        RETURN;
    END IF;

    IF of_table = kind || 's' THEN
        entry.object_name := coalesce(whole ->> 'name', whole ->> 'origin_host');
    ELSIF kind = 'subscriber' THEN
        SELECT name INTO entry.object_name FROM subscribers WHERE id = owner_id;
    ELSIF kind = 'peer' THEN
        SELECT origin_host INTO entry.object_name FROM peers WHERE id = owner_id;
    ELSIF kind = 'hss_location' THEN
        SELECT name INTO entry.object_name FROM hss_locations WHERE id = owner_id;
    ELSE
        SELECT name INTO entry.object_name FROM service_profiles WHERE id = owner_id;
    END IF;
    IF entry.object_name IS NULL THEN
        earlier := audit_deleted_row(kind || 's', jsonb_build_object('id', owner_id));
        entry.object_name := coalesce(earlier ->> 'name', earlier ->> 'origin_host');
    END IF;

    IF of_table = 'public_identities' THEN
        entry.public_identity := whole ->> 'identity';
    ELSIF whole ? 'public_identity_id' THEN
        entry.public_identity := coalesce(
            (SELECT identity FROM public_identities WHERE subscriber_id = owner_id AND id = (whole ->> 'public_identity_id')::bigint),
            audit_deleted_row('public_identities', jsonb_build_object('subscriber_id', owner_id, 'id', whole -> 'public_identity_id')) ->> 'identity');
    END IF;
    IF of_table = 'private_identities' THEN
        entry.private_identity := whole ->> 'identity';
    ELSIF whole ? 'private_identity_id' THEN
        entry.private_identity := coalesce(
            (SELECT identity FROM private_identities WHERE subscriber_id = owner_id AND id = (whole ->> 'private_identity_id')::bigint),
            audit_deleted_row('private_identities', jsonb_build_object('subscriber_id', owner_id, 'id', whole -> 'private_identity_id')) ->> 'identity');
    END IF;

    INSERT INTO audit_trail (action, object_type, object_id, object_name, table_name, row_key, public_identity, private_identity,
        old_values, new_values)
    VALUES (CASE WHEN old_row IS NULL THEN 'insert' WHEN new_row IS NULL THEN 'delete' ELSE 'update' END, kind, owner_id,
        entry.object_name, of_table, entry.row_key, entry.public_identity, entry.private_identity, entry.old_values, entry.new_values);
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION audit_record IS 'Internal: writes the entry for one row, if it changed.';

-- +goose StatementBegin
CREATE FUNCTION audit_inserted() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT SET enable_seqscan = off SET jit = off AS $$
DECLARE
    new_subscribers CONSTANT int8multirange := coalesce(nullif(current_setting('pghss.new_subscribers', true), ''), '{}');
BEGIN
    IF TG_ARGV[0] = 'subscriber' THEN
        PERFORM audit_record(TG_TABLE_NAME, TG_ARGV, NULL, to_jsonb(r)) FROM new_rows r WHERE NOT r.subscriber_id <@ new_subscribers;
    ELSE
        PERFORM audit_record(TG_TABLE_NAME, TG_ARGV, NULL, to_jsonb(r)) FROM new_rows r;
    END IF;
    RETURN NULL;
END $$;
-- +goose StatementEnd

-- +goose StatementBegin
CREATE FUNCTION audit_changed() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT SET enable_seqscan = off SET jit = off
SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    old_row CONSTANT jsonb := to_jsonb(OLD);
    new_row CONSTANT jsonb := to_jsonb(NEW);
BEGIN
    -- A row that changes hands shows in the trail of each owner.
    IF old_row -> TG_ARGV[1] <> new_row -> TG_ARGV[1] THEN
        PERFORM audit_record(TG_TABLE_NAME, TG_ARGV, old_row, NULL), audit_record(TG_TABLE_NAME, TG_ARGV, NULL, new_row);
    ELSE
        PERFORM audit_record(TG_TABLE_NAME, TG_ARGV, old_row, new_row);
    END IF;
    RETURN NULL;
END $$;
-- +goose StatementEnd

-- +goose StatementBegin
CREATE FUNCTION audit_table(audited regclass, network_columns text[] DEFAULT '{}') RETURNS void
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
COMMENT ON FUNCTION audit_table IS 'Internal: puts a table under audit, except for the columns named.';

SELECT audit_table(name::regclass) FROM unnest('{subscribers, private_identities, public_identities, external_identifiers, dsai,
    extended_priorities, peers, peer_permissions, service_profiles, filter_criteria}'::text[]) name;
SELECT audit_table('identity_pairs', '{registration_state}');
SELECT audit_table('credentials', '{sqn, changed_in}');

-- Application servers must still hear of the deletion, so queued notifications stay. They lose their subscriber_id,
-- which keeps them out of notification_failures. They are marked first, so one that is being given up is not missed.
-- +goose StatementBegin
CREATE FUNCTION erase_subscriber(name text) RETURNS boolean LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT
SET jit = off AS $$
DECLARE
    ids bigint[];
BEGIN
    PERFORM require_read_committed('erasing a subscriber');
    WITH deleted AS (DELETE FROM subscribers s WHERE s.name = erase_subscriber.name RETURNING s.id)
    SELECT array_agg(id) INTO ids FROM deleted;
    ids := ARRAY(
        SELECT unnest(ids) UNION
        SELECT object_id FROM audit_trail
        WHERE object_name = erase_subscriber.name AND table_name = 'subscribers' AND action = 'delete'
          AND NOT EXISTS (SELECT FROM subscribers s WHERE s.id = object_id));
    IF ids = '{}' THEN
        RETURN false;
    END IF;

    UPDATE notification_outbox SET subscriber_id = 0 WHERE subscriber_id = ANY (ids);
    DELETE FROM notification_failures WHERE subscriber_id = ANY (ids);
    DELETE FROM repository_data_history WHERE subscriber_id = ANY (ids);
    -- By now only the trail knows its names and identities. One that has passed to another subscriber stays traced.
    DELETE FROM traces t USING (
        SELECT DISTINCT regexp_replace(known, '^tel:\+', '') AS bare
        FROM audit_trail a, unnest(ARRAY[a.object_name, a.public_identity, a.private_identity, a.old_values ->> 'imsi',
            a.old_values ->> 'msisdn', a.old_values ->> 'additional_msisdn', a.old_values ->> 'identifier']) known
        WHERE a.object_id = ANY (ids) AND a.object_type = 'subscriber') erased
    WHERE t.target IN (bare, 'tel:+' || bare) AND NOT EXISTS (
        SELECT FROM subscribers s WHERE s.name = t.target
        UNION ALL SELECT FROM public_identities WHERE identity IN (bare, 'tel:+' || bare)
        UNION ALL SELECT FROM private_identities WHERE identity = t.target OR imsi = t.target
        UNION ALL SELECT FROM msisdns WHERE msisdn = bare
        UNION ALL SELECT FROM external_identifiers WHERE identifier = t.target);
    DELETE FROM audit_trail WHERE object_id = ANY (ids) AND object_type = 'subscriber';
    INSERT INTO audit_trail (action, object_type, object_id, table_name) VALUES ('erase', 'subscriber', 0, 'subscribers');
    RETURN true;
END $$;
-- +goose StatementEnd
REVOKE EXECUTE ON FUNCTION erase_subscriber FROM PUBLIC;
COMMENT ON FUNCTION erase_subscriber IS 'Deletes a subscriber with its history, audit entries, failed notifications and traces, and those of any subscriber deleted earlier under that name. False if there is neither.';
COMMENT ON COLUMN notification_outbox.subscriber_id IS 'Whose data changed. The subscriber may have been deleted since. 0 if it was erased.';

CREATE FUNCTION discard_row() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NULL; END $$;
CREATE TRIGGER forget_erased BEFORE INSERT ON notification_failures FOR EACH ROW WHEN (NEW.subscriber_id = 0)
    EXECUTE FUNCTION discard_row();

-- +goose Down
DROP TRIGGER refuse_unaudited_truncate ON credentials;
DROP TRIGGER refuse_unaudited_truncate ON peers;
DROP TRIGGER refuse_unaudited_truncate ON service_profiles;
DROP FUNCTION discard_row, erase_subscriber, audit_table, audit_changed, audit_inserted, audit_record, audit_deleted_row,
    audit_new_subscribers, credentials_changed CASCADE;
ALTER TABLE credentials DROP changed_in;
DROP TABLE audit_trail, secret_tables;
