-- Refuses the values that the server could not serve, or that would not come back from an export and an import.
--
-- The checks are triggers, and look only at values that change. A CHECK constraint, even a NOT VALID one, looks at the
-- whole row: an old value in one column would then stop Sh and Cx from writing the others. Its error would also quote
-- the row, which may hold a secret. unusable_values() lists the old values.
--
-- For later migrations: add a row to value_rules(), and call create_value_checks for its table.

-- +goose Up
SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);

-- In a rule, %s is the column and r its row. Where nullif allows an empty text, the server and an export take it for null.
-- +goose StatementBegin
CREATE FUNCTION value_rules() RETURNS TABLE (table_name text, column_name text, fault text, depends_on text) LANGUAGE sql IMMUTABLE AS $body$
    SELECT table_name, column_name, format(rule, 'r.' || column_name), depends_on FROM (VALUES
        ('peers',                'origin_host', 'word_fault(%s)', NULL),
        ('peers',                'server_name', 'server_name_fault(%s)', NULL),
        ('peers',                'addresses', $$list_fault(%s, 'numbers')$$, NULL),
        ('service_profiles',     'name', 'name_fault(%s)', NULL),
        ('filter_criteria',      'xml', 'filter_criterion_fault(%s)', NULL),
        ('filter_criteria',      'dsai_tags', $$list_fault(%s, 'names')$$, NULL),
        ('subscribers',          'name', 'name_fault(%s)', NULL),
        ('subscribers',          'scscf_name', 'word_fault(%s)', NULL),
        ('subscribers',          'charging_primary_event charging_secondary_event charging_primary_collection charging_secondary_collection',
                                 'word_fault(%s)', NULL),
        ('subscribers',          'mandatory_capabilities optional_capabilities', $$list_fault(%s, 'numbers')$$, NULL),
        ('subscribers',          'scscf_candidates', $$list_fault(%s, 'words')$$, NULL),
        ('subscribers',          'visited_networks', $$list_fault(%s, 'names')$$, NULL),
        ('private_identities',   'identity', 'word_fault(%s)', NULL),
        ('private_identities',   'imsi', $$CASE WHEN octet_length(%1$s) = 13 AND starts_with(%1$s, '1')
                                     THEN 'has 13 digits and starts with 1, so it has lost the zeros of a test network (001)' END$$, NULL),
        ('private_identities',   'ip_sm_gw_host ip_sm_gw_realm', $$word_fault(nullif(%s, ''))$$, NULL),
        ('private_identities',   'reference_access_type reference_access_info reference_access_value', $$name_fault(nullif(%s, ''))$$, NULL),
        ('external_identifiers', 'identifier', 'external_identifier_fault(%s)', NULL),
        -- An encrypted password is U+0001 and base64.
        ('credentials',          'password', $$CASE WHEN %1$s !~ '^\u0001[+/0-9A-Za-z]+=*$' THEN text_fault(%1$s) END$$, NULL),
        ('public_identities',    'identity', $$CASE WHEN r.wildcard_prefix IS NULL THEN identity_fault(%1$s) ELSE wildcard_fault(%1$s) END$$,
                                 'wildcard_prefix'),
        ('public_identities',    'implicit_set alias_set', 'name_fault(%s)', NULL),
        ('public_identities',    'psi_server_name', 'word_fault(%s)', NULL),
        ('public_identities',    'service_level_trace_info', 'text_fault(%s)', NULL),
        ('dsai',                 'tag', 'name_fault(%s)', NULL),
        ('extended_priorities',  'namespace level', 'word_fault(%s)', NULL),
        ('serving_nodes',        'name smsf_name bssid', $$word_fault(nullif(%s, ''))$$, NULL),
        ('serving_nodes',        'operator_name logical_access_id', $$name_fault(nullif(%s, ''))$$, NULL),
        ('serving_nodes',        'ssid', $$text_fault(nullif(%s, ''))$$, NULL),
        ('serving_nodes',        'located_at last_activity_at reachable_at',
                                 $$CASE WHEN %1$s < '1970-01-01Z' OR %1$s >= '9999-01-01Z' THEN 'must be in the years 1970 to 9998' END$$, NULL),
        ('repository_data',      'service_indication', $$CASE WHEN %s ~ '[\ufffe\uffff]' THEN 'holds a character that XML cannot carry' END$$, NULL),
        ('repository_data',      'service_data', 'service_data_fault(%s, r.namespaces)', 'namespaces'),
        ('hss_locations',        'name', 'name_fault(%s)', NULL),
        ('hss_locations',        'hosts', $$list_fault(%s, 'redirect hosts')$$, NULL),
        ('located_identities',   'identity', $$CASE r.kind WHEN 'public_identity' THEN identity_fault(%1$s)
                                     WHEN 'wildcard' THEN wildcard_fault(%1$s) WHEN 'private_identity' THEN word_fault(%1$s)
                                     WHEN 'external_identifier' THEN external_identifier_fault(%1$s) END$$, 'kind')
    ) AS rules (table_name, columns, rule, depends_on), string_to_table(columns, ' ') column_name
$body$;
-- +goose StatementEnd
COMMENT ON FUNCTION value_rules IS 'Internal: each checked column, an expression over the row r that gives its fault, and any other column that the expression reads.';

-- The rules are written into a function for each table, so that PostgreSQL plans them once in a session. An insert is
-- checked by one query, however many rows it has.
--
-- Diameter requests come checked. Documents that another trigger writes are copies of stored ones, which must be able
-- to follow their identity even if they break a rule.
-- +goose StatementBegin
CREATE FUNCTION create_value_checks(checked text) RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $body$
DECLARE
    checker CONSTANT text := checked || '_check_values';
    unless_network CONSTANT text := $$WHEN (current_setting('pghss.network', true) IS DISTINCT FROM 'on')$$;
    of_all text;
    of_changed text;
    columns text;
BEGIN
    SELECT string_agg(message, E',\n            '),
        string_agg(format('CASE WHEN ROW(%s) IS DISTINCT FROM ROW(%s) THEN %s END',
            concat_ws(', ', 'OLD.' || column_name, 'OLD.' || depends_on), concat_ws(', ', 'r.' || column_name, 'r.' || depends_on),
            message), E',\n            '),
        string_agg(concat_ws(', ', column_name, depends_on), ', ')
    INTO of_all, of_changed, columns
    FROM value_rules(), format('%L || %s', checked || '.' || column_name || ' ', fault) message WHERE table_name = checked;

    EXECUTE format($create$CREATE OR REPLACE FUNCTION %I() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT SET jit = off AS $function$
DECLARE
    fault text;
BEGIN
    IF TG_TABLE_NAME = 'repository_data' AND pg_trigger_depth() > 1 THEN
        RETURN NULL;
    ELSIF TG_OP = 'INSERT' THEN
        SELECT min(coalesce(%s)) INTO fault FROM new_rows r;
    ELSE
        DECLARE r ALIAS FOR NEW;
        BEGIN
            fault := coalesce(%s);
        END;
    END IF;
    IF fault IS NOT NULL THEN
        RAISE check_violation USING MESSAGE = fault, TABLE = TG_TABLE_NAME;
    END IF;
    RETURN NULL;
END $function$$create$, checker, of_all, of_changed);
    EXECUTE format('COMMENT ON FUNCTION %I IS %L', checker, 'Internal: applies value_rules() to new values. create_value_checks writes it.');
    EXECUTE format('CREATE OR REPLACE TRIGGER check_inserted_values AFTER INSERT ON %I REFERENCING NEW TABLE AS new_rows
                    FOR EACH STATEMENT %s EXECUTE FUNCTION %I()', checked, unless_network, checker);
    EXECUTE format('CREATE OR REPLACE TRIGGER check_changed_values AFTER UPDATE OF %s ON %I
                    FOR EACH ROW %s EXECUTE FUNCTION %I()', columns, checked, unless_network, checker);
END $body$;
-- +goose StatementEnd
COMMENT ON FUNCTION create_value_checks IS 'Internal: creates or replaces the triggers that apply value_rules() to a table.';

SELECT create_value_checks(table_name) FROM value_rules() GROUP BY table_name ORDER BY table_name;

-- +goose StatementBegin
CREATE FUNCTION unusable_values() RETURNS TABLE (table_name text, row_key jsonb, column_name text, fault text)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    rule record;
BEGIN
    FOR rule IN
        SELECT v.*, (SELECT string_agg(format('%L, r.%1$I', attname), ', ') FROM pg_constraint c
                     JOIN pg_attribute ON attrelid = conrelid AND attnum = ANY (conkey)
                     WHERE conrelid = v.table_name::regclass AND contype = 'p') AS key
        FROM value_rules() v
    LOOP
        RETURN QUERY EXECUTE format('SELECT %L, jsonb_build_object(%s), %L, (%s) COLLATE "default" FROM %1$I r WHERE %4$s IS NOT NULL',
            rule.table_name, rule.key, rule.column_name, rule.fault);
    END LOOP;
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION unusable_values IS 'The stored values that would now be refused, because the server cannot serve them or an export of them would not import. It gives each row''s primary key, and reads the whole database.';

-- +goose Down
-- +goose StatementBegin
DO $$
BEGIN
    EXECUTE (SELECT format('DROP FUNCTION %s CASCADE', string_agg(DISTINCT table_name || '_check_values', ', ')) FROM value_rules());
END $$;
-- +goose StatementEnd
DROP FUNCTION unusable_values, create_value_checks, value_rules;
