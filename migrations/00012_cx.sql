-- Cx: what each S-CSCF holds, and how a change by anyone else reaches it (TS 29.228 6.1.3 and 6.2.2).
--
-- A change marks the subscriber's rows of scscf_registrations. At commit they are compared with the subscriber as it
-- then is, so only a transaction's net change counts, in whatever order it was made.

-- +goose Up
SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);

CREATE TABLE sqn_marks (
    fingerprint bytea PRIMARY KEY,
    sqn         bigint NOT NULL
) WITH (fillfactor = 90);
COMMENT ON TABLE sqn_marks IS 'The highest sequence number that each SIM was sent. It outlives credentials, so that a SIM that is provisioned again never gets a number twice.';
COMMENT ON COLUMN sqn_marks.fingerprint IS 'HMAC of the private identity under the SIM''s key. Without the key it names no one.';
COMMENT ON COLUMN sqn_marks.sqn IS 'The sequence number.';
-- A fingerprint would confirm a guess at a key.
INSERT INTO secret_tables VALUES ('sqn_marks');

CREATE TABLE scscf_registrations (
    subscriber_id      bigint NOT NULL REFERENCES subscribers ON DELETE CASCADE,
    id                 bigint GENERATED ALWAYS AS IDENTITY,
    origin_host        text COLLATE "C" NOT NULL,
    scscf_name         text NOT NULL,
    private_identity   text COLLATE "C" NOT NULL,
    public_identities  text[] COLLATE "C" NOT NULL CHECK (cardinality(public_identities) > 0),
    requested_identity text NOT NULL,
    alias_indication   boolean NOT NULL,
    profile_digest     bytea,
    charging_digest    bytea,
    created_at         timestamptz NOT NULL DEFAULT clock_timestamp(),
    unchecked          boolean NOT NULL DEFAULT false,
    PRIMARY KEY (subscriber_id, id)
) WITH (fillfactor = 90);
CREATE INDEX ON scscf_registrations (private_identity);
COMMENT ON TABLE scscf_registrations IS 'The profiles that call servers (S-CSCFs) hold: one row for each private identity and implicit set. Cx keeps it: call deregister() to end one.';
COMMENT ON COLUMN scscf_registrations.subscriber_id IS 'The owner.';
COMMENT ON COLUMN scscf_registrations.id IS 'Internal key.';
COMMENT ON COLUMN scscf_registrations.origin_host IS 'The Diameter host of the S-CSCF, in lower case.';
COMMENT ON COLUMN scscf_registrations.scscf_name IS 'Its SIP URI.';
COMMENT ON COLUMN scscf_registrations.private_identity IS 'The private identity that it knows the set by.';
COMMENT ON COLUMN scscf_registrations.public_identities IS 'The set, with its default identity first.';
COMMENT ON COLUMN scscf_registrations.requested_identity IS 'The public identity that it first asked for, which may be one that a wildcard covers.';
COMMENT ON COLUMN scscf_registrations.alias_indication IS 'Whether it understands alias groups (AliasInd).';
COMMENT ON COLUMN scscf_registrations.profile_digest IS 'Hash of the profile that it has or is being sent. Null if that is uncertain.';
COMMENT ON COLUMN scscf_registrations.charging_digest IS 'The same for the charging addresses.';
COMMENT ON COLUMN scscf_registrations.created_at IS 'When it first downloaded the profile.';
COMMENT ON COLUMN scscf_registrations.unchecked IS 'True only inside a transaction that has changed the subscriber.';

COMMENT ON COLUMN notification_outbox.origin_host IS 'The application server or S-CSCF to tell.';
COMMENT ON COLUMN notification_outbox.identity IS 'As in sh_subscriptions. For Cx, "subscriber:" and subscriber_id.';
COMMENT ON COLUMN notification_outbox.identity_type IS 'As in sh_subscriptions. For Cx, subscriber.';
COMMENT ON COLUMN notification_outbox.requested_identity IS 'As in sh_subscriptions. For Cx, the default identity of the implicit set.';
COMMENT ON COLUMN notification_outbox.data_reference IS 'As in sh_subscriptions. For Cx, -1.';
COMMENT ON COLUMN notification_outbox.access_key IS 'As in sh_subscriptions. For Cx, the id in scscf_registrations.';
COMMENT ON COLUMN notification_outbox.kind IS 'For Sh: repository_data, ue_reachable, identity_deleted, changed (other data, to be read when its turn comes) or rendered (that data, once read). For Cx: registration_termination, profile_changed (to be read) or push_profile (once read).';
COMMENT ON COLUMN notification_outbox.content IS 'For repository_data the document, or null if it was deleted. For ue_reachable the kind of node. For rendered and for Cx the data as JSON.';

-- +goose StatementBegin
CREATE FUNCTION cx_queue(r scscf_registrations, new_kind text, new_content text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    INSERT INTO notification_outbox (origin_host, subscriber_id, identity, identity_type, requested_identity, user_name,
        data_reference, access_key, combinable, kind, content, created_at)
    VALUES (r.origin_host, r.subscriber_id, 'subscriber:' || r.subscriber_id, 'subscriber', r.public_identities[1],
        r.private_identity, -1, r.id::text, false, new_kind, new_content, clock_timestamp());
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION cx_queue IS 'Internal: queues a request to the S-CSCF that holds a registration.';

-- +goose StatementBegin
CREATE FUNCTION cx_queue_termination(r scscf_registrations, reason text, message text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM cx_queue(r, 'registration_termination', jsonb_strip_nulls(jsonb_build_object('reason', reason, 'message', message,
        'public_identities', r.public_identities, 'requested_identity', r.requested_identity))::text);
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION cx_queue_termination IS 'Internal: queues a Registration-Termination-Request.';

-- A termination that waited until the user had registered again would end the new registration.
-- +goose StatementBegin
CREATE FUNCTION cx_row_is_live(stream text, host text, row_id bigint) RETURNS boolean
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
    queued notification_outbox;
BEGIN
    SELECT * INTO queued FROM notification_outbox WHERE identity = stream AND origin_host = host AND id = row_id;
    IF (SELECT role FROM peers
        WHERE origin_host = host
           OR (starts_with(origin_host, '*.') AND right(host, length(origin_host) - 1) = substr(origin_host, 2))
        ORDER BY origin_host = host DESC, length(origin_host) DESC LIMIT 1) IS DISTINCT FROM 'cscf' THEN
        RETURN false;
    ELSIF queued.kind = 'registration_termination' THEN
        RETURN NOT EXISTS (SELECT FROM scscf_registrations r
            WHERE r.private_identity = queued.user_name AND r.origin_host = queued.origin_host
              AND r.created_at > queued.created_at AND queued.content::jsonb -> 'public_identities' ?| r.public_identities);
    END IF;
    RETURN EXISTS (SELECT FROM scscf_registrations r WHERE r.subscriber_id = queued.subscriber_id AND r.id = queued.access_key::bigint);
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION cx_row_is_live IS 'Internal: whether a Cx row of notification_outbox is still to be sent.';

-- +goose StatementBegin
CREATE FUNCTION cx_implicit_set(r scscf_registrations) RETURNS text[] LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    -- The order is that of the query CxPublicIdentityList.
    RETURN ARRAY(
        SELECT m.identity FROM public_identities p
        JOIN public_identities m ON m.subscriber_id = p.subscriber_id
            AND (m.id = p.id OR m.implicit_set = p.implicit_set AND ARRAY[m.type, p.type] <@ '{public_user, wildcarded_impu}')
        JOIN private_identities d ON d.subscriber_id = p.subscriber_id AND d.identity = r.private_identity
        JOIN identity_pairs pair ON (pair.subscriber_id, pair.public_identity_id, pair.private_identity_id) = (p.subscriber_id, m.id, d.id)
        WHERE p.subscriber_id = r.subscriber_id AND p.identity = r.public_identities[1]
        ORDER BY m.wildcard_prefix IS NOT NULL, m.barred, m.id);
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION cx_implicit_set IS 'Internal: the implicit set that a registration''s default identity is now in, with the present default first.';

-- +goose StatementBegin
CREATE FUNCTION cx_pairs(r scscf_registrations, identities text[]) RETURNS SETOF identity_pairs
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    RETURN QUERY SELECT pair.* FROM identity_pairs pair
        JOIN private_identities d ON (d.subscriber_id, d.id) = (pair.subscriber_id, pair.private_identity_id)
        JOIN public_identities p ON (p.subscriber_id, p.id) = (pair.subscriber_id, pair.public_identity_id)
        WHERE pair.subscriber_id = r.subscriber_id AND d.identity = r.private_identity AND p.identity = ANY (identities);
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION cx_pairs IS 'Internal: the pairs of a registration''s private identity with these public identities.';

-- +goose StatementBegin
CREATE FUNCTION cx_set_state(r scscf_registrations, identities text[], state text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    UPDATE identity_pairs SET registration_state = state
    WHERE subscriber_id = r.subscriber_id AND registration_state <> state
      AND (public_identity_id, private_identity_id) IN (SELECT public_identity_id, private_identity_id FROM cx_pairs(r, identities));
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION cx_set_state IS 'Internal: sets the state of the pairs that cx_pairs gives.';

-- +goose StatementBegin
CREATE FUNCTION cx_release_scscf(owner_id bigint) RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    UPDATE subscribers SET scscf_name = NULL WHERE id = owner_id AND scscf_name IS NOT NULL
        AND NOT EXISTS (SELECT FROM identity_pairs WHERE subscriber_id = owner_id AND registration_state <> 'not_registered');
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION cx_release_scscf IS 'Internal: clears a subscriber''s S-CSCF if no identity needs it.';

-- +goose StatementBegin
CREATE FUNCTION cx_end_registration(r scscf_registrations, reason text, message text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    DELETE FROM scscf_registrations WHERE subscriber_id = r.subscriber_id AND id = r.id;
    IF reason IS NOT NULL THEN
        PERFORM cx_queue_termination(r, reason, message);
    END IF;
    -- Those are registering at the new S-CSCF.
    IF reason IS DISTINCT FROM 'new_server_assigned' THEN
        PERFORM cx_set_state(r, r.public_identities, 'not_registered');
        PERFORM cx_release_scscf(id) FROM subscribers WHERE id = r.subscriber_id AND scscf_name = r.scscf_name;
    END IF;
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION cx_end_registration IS 'Internal: deregisters an implicit set, and tells its S-CSCF unless reason is null.';

-- +goose StatementBegin
CREATE FUNCTION deregister(name text, identity text DEFAULT NULL, reason text DEFAULT 'permanent_termination', message text DEFAULT NULL)
RETURNS integer LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    owner_id bigint;
    r scscf_registrations;
    public_ids bigint[];
    private_id bigint;
    ended integer;
BEGIN
    IF reason IS NULL OR reason NOT IN ('permanent_termination', 'server_change') THEN
        RAISE invalid_parameter_value USING MESSAGE = 'the reason must be permanent_termination or server_change';
    ELSIF reason = 'server_change' AND identity IS NOT NULL THEN
        RAISE invalid_parameter_value USING MESSAGE = 'server_change is for a whole subscriber, so it takes no identity';
    END IF;
    SELECT s.id INTO owner_id FROM subscribers s WHERE s.name = deregister.name FOR UPDATE;
    IF NOT FOUND THEN
        RAISE no_data_found USING MESSAGE = format('there is no subscriber %L', name);
    END IF;
    SELECT d.id INTO private_id FROM private_identities d WHERE d.subscriber_id = owner_id AND d.identity = deregister.identity;
    public_ids := ARRAY(
        SELECT m.id FROM public_identities p JOIN public_identities m ON m.subscriber_id = p.subscriber_id
            AND (m.id = p.id OR m.implicit_set = p.implicit_set AND ARRAY[m.type, p.type] <@ '{public_user, wildcarded_impu}')
        WHERE p.subscriber_id = owner_id AND p.identity = deregister.identity);
    IF identity IS NOT NULL AND private_id IS NULL AND public_ids = '{}' THEN
        RAISE no_data_found USING MESSAGE = format('the subscriber %L has no identity %L', name, identity);
    END IF;

    UPDATE identity_pairs SET registration_state = 'not_registered'
    WHERE subscriber_id = owner_id AND registration_state <> 'not_registered'
      AND (deregister.identity IS NULL OR private_identity_id = private_id OR public_identity_id = ANY (public_ids));
    GET DIAGNOSTICS ended = ROW_COUNT;
    FOR r IN SELECT * FROM scscf_registrations WHERE subscriber_id = owner_id ORDER BY id LOOP
        IF identity IS NULL OR identity = r.private_identity OR identity = ANY (r.public_identities) THEN
            PERFORM cx_end_registration(r, reason, nullif(message, ''));
        END IF;
    END LOOP;
    PERFORM cx_release_scscf(owner_id);
    RETURN ended;
END $$;
-- +goose StatementEnd
REVOKE EXECUTE ON FUNCTION deregister FROM PUBLIC;
COMMENT ON FUNCTION deregister IS 'Deregisters a subscriber, or one private identity, or the implicit set of one public identity, and tells the S-CSCF. With the reason server_change the devices are asked to register again. The message is for the user. Returns how many pairs of identities changed state.';

-- TS 29.228 6.5.2. Identities leave their old sets before any joins a new one.
-- +goose StatementBegin
CREATE FUNCTION cx_check_registrations() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT SET enable_seqscan = off SET jit = off AS $$
DECLARE
    r scscf_registrations;
    members text[];
    assigned text;
    reason text;
BEGIN
    -- The first of a subscriber's rows to get here checks them all.
    PERFORM FROM scscf_registrations WHERE subscriber_id = NEW.subscriber_id AND unchecked;
    IF NOT FOUND THEN
        RETURN NULL;
    END IF;
    SELECT scscf_name INTO assigned FROM subscribers WHERE id = NEW.subscriber_id;

    FOR r IN SELECT * FROM scscf_registrations WHERE subscriber_id = NEW.subscriber_id ORDER BY id LOOP
        members := cx_implicit_set(r);
        reason := CASE
            WHEN members[1] IS DISTINCT FROM r.public_identities[1] OR EXISTS (
                SELECT FROM cx_pairs(r, ARRAY(SELECT unnest(members) INTERSECT SELECT unnest(r.public_identities)))
                WHERE registration_state IN ('not_registered', 'authentication_pending')) THEN 'permanent_termination'
            WHEN assigned IS DISTINCT FROM r.scscf_name THEN 'server_change' END;
        IF reason IS NOT NULL THEN
            PERFORM cx_end_registration(r, reason, NULL);
        ELSIF NOT members @> r.public_identities THEN
            PERFORM cx_set_state(r, ARRAY(SELECT unnest(r.public_identities) EXCEPT SELECT unnest(members)), 'not_registered');
            PERFORM cx_queue(r, 'profile_changed', NULL);
        END IF;
    END LOOP;

    FOR r IN SELECT * FROM scscf_registrations WHERE subscriber_id = NEW.subscriber_id ORDER BY id LOOP
        members := cx_implicit_set(r);
        IF members <> r.public_identities THEN
            PERFORM cx_set_state(r, members, (SELECT registration_state FROM cx_pairs(r, members[1:1])));
            UPDATE scscf_registrations SET public_identities = members WHERE subscriber_id = r.subscriber_id AND id = r.id;
        END IF;
        PERFORM cx_queue(r, 'profile_changed', NULL);
    END LOOP;
    -- Last, so that the changes above mark nothing again.
    UPDATE scscf_registrations SET unchecked = false WHERE subscriber_id = NEW.subscriber_id;
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE CONSTRAINT TRIGGER check_at_commit AFTER UPDATE OF unchecked ON scscf_registrations DEFERRABLE INITIALLY DEFERRED
    FOR EACH ROW WHEN (NEW.unchecked AND NOT OLD.unchecked) EXECUTE FUNCTION cx_check_registrations();

-- Triggers fire in the order of their names. So one of migration 7 has locked the subscriber or the profile by now, and
-- a registration either has committed or will see this change.
-- +goose StatementBegin
CREATE FUNCTION cx_mark_registrations() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT SET enable_seqscan = off SET jit = off AS $$
DECLARE
    owner_ids bigint[];
BEGIN
    IF TG_LEVEL = 'STATEMENT' THEN
        -- New subscribers, which an import adds by the million, are past the last one that has registered.
        owner_ids := ARRAY(SELECT DISTINCT subscriber_id FROM changed_rows
                           WHERE subscriber_id <= (SELECT max(subscriber_id) FROM scscf_registrations));
    ELSIF TG_TABLE_NAME = 'subscribers' THEN
        owner_ids := ARRAY[NEW.id];
    ELSE
        owner_ids := ARRAY[OLD.subscriber_id, NEW.subscriber_id];
    END IF;
    UPDATE scscf_registrations r SET unchecked = true
    WHERE subscriber_id = ANY (owner_ids) AND NOT unchecked AND EXISTS (SELECT FROM subscribers WHERE id = r.subscriber_id OFFSET 0);
    RETURN NULL;
END $$;
-- +goose StatementEnd

-- +goose StatementBegin
DO $$
DECLARE
    others CONSTANT text := $when$change_source() <> 'cx'$when$;
    feed record;
BEGIN
    FOR feed IN SELECT * FROM (VALUES
        ('subscribers',        'scscf_name, charging_primary_event, charging_secondary_event, charging_primary_collection, charging_secondary_collection'),
        ('private_identities', 'identity'),
        ('public_identities',  'identity, type, barred, implicit_set, alias_set, service_profile_id, service_level_trace_info'),
        ('identity_pairs',     'subscriber_id, public_identity_id, private_identity_id, registration_state'),
        ('dsai',               'subscriber_id, public_identity_id, tag, state')
    ) AS feeds (name, columns) LOOP
        EXECUTE format('CREATE TRIGGER push_update AFTER UPDATE OF %s ON %I FOR EACH ROW WHEN (ROW(%s) IS DISTINCT FROM ROW(%s) AND %s)
                        EXECUTE FUNCTION cx_mark_registrations()', feed.columns, feed.name,
            regexp_replace(feed.columns, '\w+', 'OLD.\&', 'g'), regexp_replace(feed.columns, '\w+', 'NEW.\&', 'g'), others);
        -- An identity counts only once it is paired, and its deletion cascades to its pairs.
        CONTINUE WHEN feed.name NOT IN ('identity_pairs', 'dsai');
        EXECUTE format('CREATE TRIGGER push_insert AFTER INSERT ON %I REFERENCING NEW TABLE AS changed_rows
                        FOR EACH STATEMENT EXECUTE FUNCTION cx_mark_registrations()', feed.name);
        EXECUTE format('CREATE TRIGGER push_delete AFTER DELETE ON %I REFERENCING OLD TABLE AS changed_rows
                        FOR EACH STATEMENT EXECUTE FUNCTION cx_mark_registrations()', feed.name);
    END LOOP;
END $$;
-- +goose StatementEnd

-- A registration names its identities, so the check at commit could not find the pairs of a renamed one. If that is
-- still in a registered set, the check gives it the set's state again.
-- +goose StatementBegin
CREATE FUNCTION cx_identity_renamed() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    UPDATE identity_pairs SET registration_state = 'not_registered'
    WHERE subscriber_id = NEW.subscriber_id AND registration_state <> 'not_registered'
      AND NEW.id = CASE TG_TABLE_NAME WHEN 'private_identities' THEN private_identity_id ELSE public_identity_id END
      AND EXISTS (SELECT FROM scscf_registrations r
                  WHERE r.subscriber_id = NEW.subscriber_id AND OLD.identity = ANY (r.public_identities || r.private_identity));
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE TRIGGER push_renamed AFTER UPDATE OF identity ON private_identities FOR EACH ROW WHEN (OLD.identity <> NEW.identity)
    EXECUTE FUNCTION cx_identity_renamed();
CREATE TRIGGER push_renamed AFTER UPDATE OF identity ON public_identities FOR EACH ROW WHEN (OLD.identity <> NEW.identity)
    EXECUTE FUNCTION cx_identity_renamed();

-- Criteria cannot change a set, so they need no check, and lock no registration. Any identity of the subscriber counts,
-- because it may join a registered set before this commits.
-- +goose StatementBegin
CREATE FUNCTION cx_filter_criteria_changed() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    profile_ids bigint[] := ARRAY(SELECT DISTINCT service_profile_id FROM changed_rows);
BEGIN
    IF TG_OP = 'UPDATE' THEN
        profile_ids := profile_ids || ARRAY(SELECT DISTINCT service_profile_id FROM old_rows);
    END IF;
    IF profile_ids <> '{}' THEN
        PERFORM cx_queue(r, 'profile_changed', NULL) FROM scscf_registrations r
        WHERE subscriber_id IN (SELECT subscriber_id FROM public_identities WHERE service_profile_id = ANY (profile_ids));
    END IF;
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE TRIGGER push_insert AFTER INSERT ON filter_criteria REFERENCING NEW TABLE AS changed_rows
    FOR EACH STATEMENT EXECUTE FUNCTION cx_filter_criteria_changed();
CREATE TRIGGER push_update AFTER UPDATE ON filter_criteria REFERENCING OLD TABLE AS old_rows NEW TABLE AS changed_rows
    FOR EACH STATEMENT EXECUTE FUNCTION cx_filter_criteria_changed();
CREATE TRIGGER push_delete AFTER DELETE ON filter_criteria REFERENCING OLD TABLE AS changed_rows
    FOR EACH STATEMENT EXECUTE FUNCTION cx_filter_criteria_changed();

-- +goose StatementBegin
CREATE FUNCTION cx_subscriber_deleted() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM subscribers WHERE id = OLD.subscriber_id) THEN
        PERFORM cx_queue_termination(OLD, 'permanent_termination', NULL);
    END IF;
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE TRIGGER terminate AFTER DELETE ON scscf_registrations FOR EACH ROW EXECUTE FUNCTION cx_subscriber_deleted();

-- The S-CSCF never got this profile, so the next one must not be skipped as equal. The request also stood for the other
-- private identities that share the set.
-- +goose StatementBegin
CREATE FUNCTION cx_push_failed() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    UPDATE scscf_registrations SET profile_digest = NULL, charging_digest = NULL
    WHERE subscriber_id = NEW.subscriber_id AND id = ANY (ARRAY(
        SELECT id FROM scscf_registrations WHERE subscriber_id = NEW.subscriber_id AND public_identities[1] = NEW.requested_identity
        FOR UPDATE SKIP LOCKED));
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE TRIGGER forget_profile AFTER INSERT ON notification_failures FOR EACH ROW WHEN (NEW.kind = 'push_profile')
    EXECUTE FUNCTION cx_push_failed();

-- +goose Down
DELETE FROM notification_outbox WHERE data_reference = -1;
DROP FUNCTION cx_push_failed, cx_subscriber_deleted, cx_filter_criteria_changed, cx_identity_renamed, cx_mark_registrations,
    cx_check_registrations, deregister, cx_end_registration, cx_release_scscf, cx_set_state, cx_pairs, cx_implicit_set, cx_row_is_live,
    cx_queue_termination, cx_queue CASCADE;
DELETE FROM secret_tables WHERE secret_table = 'sqn_marks'::regclass;
DROP TABLE scscf_registrations, sqn_marks;
