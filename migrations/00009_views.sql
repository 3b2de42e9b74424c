-- What analysts see: views, and read access to everything but secrets.
--
-- No view groups subscribers' rows, so a filter on a name or an identity reaches an index.

-- +goose Up
SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);

CREATE VIEW subscriber_overview AS
SELECT s.id AS subscriber_id, s.name AS subscriber,
    EXISTS (SELECT FROM identity_pairs i WHERE i.subscriber_id = s.id AND i.registration_state = 'registered') AS registered,
    s.scscf_name,
    ARRAY(SELECT d.imsi FROM private_identities d WHERE d.subscriber_id = s.id AND d.imsi IS NOT NULL ORDER BY 1)::text[] AS imsis,
    ARRAY(SELECT DISTINCT n FROM private_identities d, unnest(ARRAY[d.msisdn::text, d.additional_msisdn::text]) n
          WHERE d.subscriber_id = s.id AND n IS NOT NULL ORDER BY 1)::text[] AS msisdns,
    ARRAY(SELECT d.identity FROM private_identities d WHERE d.subscriber_id = s.id ORDER BY 1)::text[] AS private_identities,
    ARRAY(SELECT p.identity FROM public_identities p WHERE p.subscriber_id = s.id ORDER BY 1)::text[] AS public_identities,
    ARRAY(SELECT DISTINCT f.name FROM public_identities p JOIN service_profiles f ON f.id = p.service_profile_id
          WHERE p.subscriber_id = s.id ORDER BY 1)::text[] AS service_profiles,
    (SELECT count(*) FROM repository_data r WHERE r.subscriber_id = s.id) AS documents,
    (SELECT count(*) FROM sh_subscriptions w WHERE w.subscriber_id = s.id AND coalesce(w.expires_at > now(), true)) AS sh_subscriptions
FROM subscribers s;
COMMENT ON VIEW subscriber_overview IS 'One row for each subscriber. To find one by an identity or a number, use public_identity_states or private_identity_states.';
COMMENT ON COLUMN subscriber_overview.subscriber_id IS 'For joins to the tables.';
COMMENT ON COLUMN subscriber_overview.subscriber IS 'The subscriber''s name.';
COMMENT ON COLUMN subscriber_overview.registered IS 'Whether any of its devices is registered.';
COMMENT ON COLUMN subscriber_overview.scscf_name IS 'The call server (S-CSCF) now assigned, or null.';
COMMENT ON COLUMN subscriber_overview.imsis IS 'The IMSIs of its SIMs.';
COMMENT ON COLUMN subscriber_overview.msisdns IS 'Its phone numbers, additional ones included.';
COMMENT ON COLUMN subscriber_overview.private_identities IS 'What its SIMs and devices authenticate as.';
COMMENT ON COLUMN subscriber_overview.public_identities IS 'The addresses at which it is called, barred ones included.';
COMMENT ON COLUMN subscriber_overview.service_profiles IS 'The service profiles of those addresses.';
COMMENT ON COLUMN subscriber_overview.documents IS 'How many documents of repository data it has.';
COMMENT ON COLUMN subscriber_overview.sh_subscriptions IS 'How many live Sh subscriptions watch it.';

-- TS 29.328 7.6.3 orders the states of a shared identity.
CREATE VIEW public_identity_states AS
SELECT p.subscriber_id, s.name AS subscriber, p.identity, p.type,
    coalesce((SELECT i.registration_state FROM identity_pairs i
              WHERE i.subscriber_id = p.subscriber_id AND i.public_identity_id = p.id
              ORDER BY array_position('{registered, registered_unreg_services, authentication_pending}'::text[], i.registration_state)
              LIMIT 1), 'not_registered')::text AS state,
    p.barred, CASE WHEN p.type IN ('distinct_psi', 'wildcarded_psi') THEN p.psi_active END AS psi_active,
    s.scscf_name, f.name AS service_profile, p.implicit_set, p.alias_set,
    ARRAY(SELECT d.identity FROM identity_pairs i
          JOIN private_identities d ON d.subscriber_id = i.subscriber_id AND d.id = i.private_identity_id
          WHERE i.subscriber_id = p.subscriber_id AND i.public_identity_id = p.id ORDER BY 1)::text[] AS private_identities
FROM public_identities p
JOIN subscribers s ON s.id = p.subscriber_id
LEFT JOIN service_profiles f ON f.id = p.service_profile_id;
COMMENT ON VIEW public_identity_states IS 'One row for each address at which a user or a service is called, with its state.';
COMMENT ON COLUMN public_identity_states.subscriber_id IS 'For joins to the tables.';
COMMENT ON COLUMN public_identity_states.subscriber IS 'The owner''s name.';
COMMENT ON COLUMN public_identity_states.identity IS 'The SIP or tel URI, in canonical form.';
COMMENT ON COLUMN public_identity_states.type IS 'public_user, distinct_psi (a service), wildcarded_psi or wildcarded_impu.';
COMMENT ON COLUMN public_identity_states.state IS 'The first of these that any of its devices is in: registered, registered_unreg_services, authentication_pending, not_registered.';
COMMENT ON COLUMN public_identity_states.barred IS 'A barred identity can register but not call.';
COMMENT ON COLUMN public_identity_states.psi_active IS 'Whether a service identity is in service. Null for a user''s.';
COMMENT ON COLUMN public_identity_states.scscf_name IS 'The call server (S-CSCF) now assigned to the subscriber, or null.';
COMMENT ON COLUMN public_identity_states.service_profile IS 'The name of its service profile, or null.';
COMMENT ON COLUMN public_identity_states.implicit_set IS 'A subscriber''s identities with the same value register together.';
COMMENT ON COLUMN public_identity_states.alias_set IS 'A subscriber''s identities with the same value share repository data.';
COMMENT ON COLUMN public_identity_states.private_identities IS 'The SIMs and devices that may use it.';

-- The numbers come from msisdns, which has the index.
CREATE VIEW private_identity_states AS
SELECT d.subscriber_id, s.name AS subscriber, d.identity, d.imsi, m.msisdn, a.msisdn AS additional_msisdn, d.imeisv,
    EXISTS (SELECT FROM identity_pairs i WHERE i.subscriber_id = d.subscriber_id AND i.private_identity_id = d.id
            AND i.registration_state = 'registered') AS registered,
    ARRAY(SELECT n.kind FROM serving_nodes n WHERE n.subscriber_id = d.subscriber_id AND n.private_identity_id = d.id
          ORDER BY 1)::text[] AS serving_nodes
FROM private_identities d
JOIN subscribers s ON s.id = d.subscriber_id
LEFT JOIN msisdns m ON m.msisdn = d.msisdn AND m.subscriber_id = d.subscriber_id
LEFT JOIN msisdns a ON a.msisdn = d.additional_msisdn AND a.subscriber_id = d.subscriber_id;
COMMENT ON VIEW private_identity_states IS 'One row for each SIM or device, with its state.';
COMMENT ON COLUMN private_identity_states.subscriber_id IS 'For joins to the tables.';
COMMENT ON COLUMN private_identity_states.subscriber IS 'The owner''s name.';
COMMENT ON COLUMN private_identity_states.identity IS 'What it authenticates as, usually user@realm.';
COMMENT ON COLUMN private_identity_states.imsi IS 'The IMSI of the SIM.';
COMMENT ON COLUMN private_identity_states.msisdn IS 'Its phone number, as bare digits.';
COMMENT ON COLUMN private_identity_states.additional_msisdn IS 'Its second phone number.';
COMMENT ON COLUMN private_identity_states.imeisv IS 'IMEI or IMEISV of the device.';
COMMENT ON COLUMN private_identity_states.registered IS 'Whether it has registered any public identity.';
COMMENT ON COLUMN private_identity_states.serving_nodes IS 'The kinds of node that have reported on it, such as mme. The table serving_nodes has the details.';

CREATE INDEX sh_subscriptions_identity_idx ON sh_subscriptions (identity);
CREATE VIEW live_sh_subscriptions AS
SELECT w.subscriber_id, s.name AS subscriber, w.identity, w.identity_type, w.origin_host, w.data_reference,
    r.name AS reference_name, w.access_key, w.created_at, w.expires_at
FROM sh_subscriptions w
JOIN subscribers s ON s.id = w.subscriber_id
JOIN data_references r ON r.data_reference = w.data_reference
WHERE coalesce(w.expires_at > now(), true);
COMMENT ON VIEW live_sh_subscriptions IS 'Which application server is told of changes to which data. Expired subscriptions are left out.';
COMMENT ON COLUMN live_sh_subscriptions.subscriber_id IS 'For joins to the tables.';
COMMENT ON COLUMN live_sh_subscriptions.subscriber IS 'The name of the subscriber that is watched.';
COMMENT ON COLUMN live_sh_subscriptions.identity IS 'The public identity, wildcard, MSISDN or external identifier that is watched.';
COMMENT ON COLUMN live_sh_subscriptions.identity_type IS 'A type of public identity, msisdn or external_identifier.';
COMMENT ON COLUMN live_sh_subscriptions.origin_host IS 'The application server.';
COMMENT ON COLUMN live_sh_subscriptions.data_reference IS 'The kind of data, as a number.';
COMMENT ON COLUMN live_sh_subscriptions.reference_name IS 'The kind of data, such as RepositoryData.';
COMMENT ON COLUMN live_sh_subscriptions.access_key IS 'Which instance of it, such as a service indication. Otherwise empty.';
COMMENT ON COLUMN live_sh_subscriptions.created_at IS 'When it was first made.';
COMMENT ON COLUMN live_sh_subscriptions.expires_at IS 'When it ends. Null means never.';

CREATE VIEW repository_documents AS
SELECT r.subscriber_id, s.name AS subscriber, p.identity, r.id AS repository_data_id, r.data_owner, r.service_indication,
    r.sequence_number, r.service_data, service_data_xml(r.service_data, r.namespaces) AS xml, r.updated_at, r.updated_by
FROM public_identities p
JOIN repository_data r ON r.subscriber_id = p.subscriber_id AND r.data_owner = p.data_owner
JOIN subscribers s ON s.id = p.subscriber_id;
COMMENT ON VIEW repository_documents IS 'Repository data by public identity. A document that aliases share appears once for each of them.';
COMMENT ON COLUMN repository_documents.subscriber_id IS 'For joins to the tables.';
COMMENT ON COLUMN repository_documents.subscriber IS 'The owner''s name.';
COMMENT ON COLUMN repository_documents.identity IS 'A public identity that has the document.';
COMMENT ON COLUMN repository_documents.repository_data_id IS 'The row of repository_data, which is the same for aliases.';
COMMENT ON COLUMN repository_documents.data_owner IS 'The identity or alias set that holds it, as in repository_data_history.';
COMMENT ON COLUMN repository_documents.service_indication IS 'The name of the document, such as MMTEL-Services.';
COMMENT ON COLUMN repository_documents.sequence_number IS 'Its version.';
COMMENT ON COLUMN repository_documents.service_data IS 'The document, byte for byte.';
COMMENT ON COLUMN repository_documents.xml IS 'The document inside a root element ServiceData, ready for xpath() and XMLTABLE.';
COMMENT ON COLUMN repository_documents.updated_at IS 'When this version was written.';
COMMENT ON COLUMN repository_documents.updated_by IS 'Who wrote it: an application server''s host, or a database user.';

CREATE VIEW notification_backlog AS
SELECT origin_host, count(*) AS pending, count(*) FILTER (WHERE last_error IS NOT NULL) AS retrying,
    min(created_at)::timestamptz AS oldest_at, max(attempts)::integer AS most_attempts,
    ((array_agg(last_error ORDER BY id) FILTER (WHERE last_error IS NOT NULL))[1])::text AS last_error
FROM notification_outbox GROUP BY origin_host;
COMMENT ON VIEW notification_backlog IS 'One row for each application server that has notifications waiting.';
COMMENT ON COLUMN notification_backlog.origin_host IS 'The application server.';
COMMENT ON COLUMN notification_backlog.pending IS 'How many are still to be delivered.';
COMMENT ON COLUMN notification_backlog.retrying IS 'How many of those have failed at least once.';
COMMENT ON COLUMN notification_backlog.oldest_at IS 'When the oldest was queued.';
COMMENT ON COLUMN notification_backlog.most_attempts IS 'The most that any was sent. 0 suggests that the server is not connected.';
COMMENT ON COLUMN notification_backlog.last_error IS 'Why the oldest of those that failed did so the last time.';

CREATE VIEW notification_failure_totals AS
SELECT t.origin_host, t.failures, t.refused, t.first_failed_at, f.failed_at AS last_failed_at,
    f.result_code AS last_result_code, f.reason AS last_reason
FROM (SELECT origin_host, count(*) AS failures, count(result_code) AS refused, min(failed_at)::timestamptz AS first_failed_at,
          max(id) AS last_id
      FROM notification_failures GROUP BY origin_host) t
JOIN notification_failures f ON f.id = t.last_id;
COMMENT ON VIEW notification_failure_totals IS 'One row for each application server that has notifications in notification_failures.';
COMMENT ON COLUMN notification_failure_totals.origin_host IS 'The application server.';
COMMENT ON COLUMN notification_failure_totals.failures IS 'How many were given up.';
COMMENT ON COLUMN notification_failure_totals.refused IS 'How many of those it refused. The rest stayed undelivered for too long.';
COMMENT ON COLUMN notification_failure_totals.first_failed_at IS 'When the first was given up.';
COMMENT ON COLUMN notification_failure_totals.last_failed_at IS 'When the last was given up.';
COMMENT ON COLUMN notification_failure_totals.last_result_code IS 'The Diameter result that refused the last. Null if it was too old.';
COMMENT ON COLUMN notification_failure_totals.last_reason IS 'Why the last was given up.';

CREATE TABLE analyst_roles (
    role_name text PRIMARY KEY
);
COMMENT ON TABLE analyst_roles IS 'The roles that may read everything but secrets. Change it with pghss analyst.';
COMMENT ON COLUMN analyst_roles.role_name IS 'The name of a PostgreSQL role.';

-- The names of columns catch what nobody listed, such as a copy of credentials made before an upgrade.
-- +goose StatementBegin
CREATE FUNCTION analyst_relations() RETURNS TABLE (relation regclass, secret boolean)
LANGUAGE sql STABLE SET search_path FROM CURRENT SET jit = off AS $$
    WITH RECURSIVE shows (shown, shown_by) AS (
        SELECT d.refobjid, r.ev_class FROM pg_depend d JOIN pg_rewrite r ON r.oid = d.objid
        WHERE d.classid = 'pg_rewrite'::regclass AND d.refclassid = 'pg_class'::regclass
        UNION SELECT inhparent, inhrelid FROM pg_inherits
        UNION SELECT inhrelid, inhparent FROM pg_inherits
    ), secrets (oid) AS (
        SELECT secret_table::oid FROM secret_tables
        UNION SELECT attrelid FROM pg_attribute WHERE attname IN ('k', 'op', 'opc', 'password')
        UNION SELECT shown_by FROM shows JOIN secrets ON shown = secrets.oid
    )
    SELECT oid::regclass, oid IN (TABLE secrets) FROM pg_class
    WHERE relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema())
      AND relkind IN ('r', 'p', 'v', 'm') AND pg_has_role(relowner, 'USAGE')
$$;
-- +goose StatementEnd
COMMENT ON FUNCTION analyst_relations IS 'Internal: the tables and views of the schema, and whether each could show a secret.';

-- +goose StatementBegin
CREATE FUNCTION analyst_grantees() RETURNS SETOF text LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT r.rolname::text FROM pg_class c, aclexplode(c.relacl) a JOIN pg_roles r ON r.oid = a.grantee
    WHERE c.oid = 'analyst_roles'::regclass AND a.privilege_type = 'SELECT' AND a.grantee <> c.relowner
$$;
-- +goose StatementEnd
COMMENT ON FUNCTION analyst_grantees IS 'Internal: the roles that hold an analyst''s privileges, under their present names.';

-- +goose StatementBegin
CREATE FUNCTION analysts_refresh() RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    analysts text;
    readable text;
    secrets text;
    internal regprocedure;
BEGIN
    LOCK analyst_roles IN EXCLUSIVE MODE;
    -- A role that was dropped has lost its privileges. A new one of the same name must not inherit them.
    DELETE FROM analyst_roles WHERE role_name NOT IN (SELECT analyst_grantees());
    SELECT string_agg(quote_ident(role_name), ', ') INTO analysts FROM analyst_roles;
    SELECT string_agg(relation::text, ', ') FILTER (WHERE NOT secret), string_agg(relation::text, ', ') FILTER (WHERE secret)
    INTO readable, secrets FROM analyst_relations();
    -- Default privileges may have opened a new table.
    EXECUTE format('REVOKE ALL ON %s FROM %s CASCADE', secrets, concat_ws(', ', 'PUBLIC', analysts));
    IF analysts IS NOT NULL THEN
        EXECUTE format('GRANT SELECT ON %s TO %s', readable, analysts);
    END IF;

    -- Whoever may execute a trigger function can attach it to a temporary table and feed it any rows. A trigger that
    -- exists fires without that privilege.
    FOR internal IN
        SELECT oid FROM pg_proc
        WHERE pronamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema()) AND pg_has_role(proowner, 'USAGE')
          AND (prosecdef OR prorettype = 'trigger'::regtype OR starts_with(obj_description(oid, 'pg_proc'), 'Internal:'))
    LOOP
        EXECUTE format('REVOKE ALL ON ROUTINE %s FROM %s CASCADE', internal, concat_ws(', ', 'PUBLIC', analysts));
    END LOOP;
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION analysts_refresh IS 'Internal: brings the privileges of analysts in line with the schema.';

-- +goose StatementBegin
CREATE FUNCTION analyst_grant(analyst text) RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    role_id CONSTANT oid := (SELECT oid FROM pg_roles WHERE rolname = analyst);
BEGIN
    IF role_id IS NULL THEN
        RAISE undefined_object USING MESSAGE = format('there is no role %I', analyst);
    END IF;
    LOCK analyst_roles IN EXCLUSIVE MODE;
    -- Membership counts without inheritance too, because of SET ROLE.
    IF EXISTS (SELECT FROM pg_roles r, analyst_relations() t
               WHERE t.secret AND pg_has_role(role_id, r.oid, 'MEMBER') AND has_any_column_privilege(r.oid, t.relation, 'SELECT')) THEN
        RAISE invalid_grant_operation USING MESSAGE = format('the role %I can read secrets already: give analysts a role of their own', analyst);
    END IF;
    EXECUTE format('GRANT CONNECT ON DATABASE %I TO %I', current_database(), analyst);
    EXECUTE format('GRANT USAGE ON SCHEMA %I TO %I', current_schema(), analyst);
    EXECUTE format('GRANT SELECT ON analyst_roles TO %I', analyst);
    INSERT INTO analyst_roles VALUES (analyst) ON CONFLICT DO NOTHING;
    PERFORM analysts_refresh();
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION analyst_grant IS 'Internal: what pghss analyst grant does.';

-- +goose StatementBegin
CREATE FUNCTION analyst_revoke(analyst text) RETURNS boolean LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    LOCK analyst_roles IN EXCLUSIVE MODE;
    DELETE FROM analyst_roles WHERE role_name = analyst;
    IF analyst NOT IN (SELECT analyst_grantees()) THEN
        RETURN FOUND;
    END IF;
    EXECUTE format('REVOKE SELECT ON %s FROM %I CASCADE', (SELECT string_agg(relation::text, ', ') FROM analyst_relations()), analyst);
    EXECUTE format('REVOKE USAGE ON SCHEMA %I FROM %I CASCADE', current_schema(), analyst);
    EXECUTE format('REVOKE CONNECT ON DATABASE %I FROM %I CASCADE', current_database(), analyst);
    RETURN true;
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION analyst_revoke IS 'Internal: what pghss analyst revoke does. False if the role is no analyst.';

-- goose records each migration, this one included, as the last statement of its transaction. So new tables and their
-- privileges are committed together.
-- +goose StatementBegin
CREATE FUNCTION schema_migrated() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM analysts_refresh();
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE TRIGGER refresh_analysts AFTER INSERT OR DELETE ON goose_db_version FOR EACH STATEMENT EXECUTE FUNCTION schema_migrated();

-- +goose Down
SELECT analyst_revoke(role_name) FROM unnest(ARRAY(SELECT role_name FROM analyst_roles)) role_name;
DROP FUNCTION schema_migrated, analyst_revoke, analyst_grant, analysts_refresh, analyst_grantees, analyst_relations CASCADE;
DROP TABLE analyst_roles;
DROP VIEW notification_failure_totals, notification_backlog, repository_documents, live_sh_subscriptions,
    private_identity_states, public_identity_states, subscriber_overview;
DROP INDEX sh_subscriptions_identity_idx;
