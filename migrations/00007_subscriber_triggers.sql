-- What follows from a change to any other subscriber data, whoever makes it.
--
-- These triggers only say that something may have changed. The sender reads the value when the row's turn comes and
-- sends it if it differs from the last one.
--
-- Each takes a key-share lock on the subscriber before it looks for subscriptions, and a subscription request takes
-- an exclusive one. So writers do not block each other, and no change falls between a subscription and its answer.

-- +goose Up
SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);

-- +goose StatementBegin
CREATE FUNCTION subscribers_changed(subscriber_ids bigint[], changed_references integer[]) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET enable_seqscan = off SET jit = off AS $$
DECLARE
    subscribed bigint[];
BEGIN
    IF subscriber_ids = '{}' OR changed_references = '{}' THEN
        RETURN;
    END IF;
    PERFORM FROM subscribers WHERE id = ANY (subscriber_ids) FOR KEY SHARE;
    subscribed := ARRAY(SELECT id FROM sh_subscriptions
        WHERE subscriber_id = ANY (subscriber_ids) AND data_reference + 0 = ANY (changed_references));
    IF subscribed <> '{}' THEN
        PERFORM notifications_queue(subscribed, 'changed', NULL, NULL, NULL);
    END IF;
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION subscribers_changed IS 'Internal: queues a look at these Data-References of these subscribers.';

-- +goose StatementBegin
CREATE FUNCTION identity_removed(owner_id bigint, removed text) RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    subscribed bigint[];
BEGIN
    PERFORM FROM subscribers WHERE id = owner_id FOR KEY SHARE;
    subscribed := ARRAY(SELECT id FROM sh_subscriptions WHERE subscriber_id = owner_id AND identity = removed);
    IF subscribed <> '{}' THEN
        -- An update that is in progress must queue its notification first, since nothing may follow this one.
        PERFORM FROM repository_data WHERE id = ANY (ARRAY(SELECT repository_data_id FROM sh_subscriptions WHERE id = ANY (subscribed)))
        ORDER BY id FOR UPDATE;
        PERFORM notifications_queue(ARRAY(
            SELECT DISTINCT ON (origin_host) id FROM sh_subscriptions WHERE id = ANY (subscribed)
            ORDER BY origin_host, expires_at DESC NULLS FIRST), 'identity_deleted', NULL, NULL, NULL);
        PERFORM sh_subscriptions_finish(subscribed);
    END IF;
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION identity_removed IS 'Internal: tells each subscribed application server once that an identity has gone, and ends its subscriptions.';

-- The arguments are the Data-References that the table feeds.
-- +goose StatementBegin
CREATE FUNCTION subscriber_rows_changed() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_LEVEL = 'STATEMENT' THEN
        PERFORM subscribers_changed(ARRAY(SELECT DISTINCT subscriber_id FROM changed_rows), TG_ARGV::integer[]);
    ELSIF TG_TABLE_NAME = 'subscribers' THEN
        PERFORM subscribers_changed(ARRAY[NEW.id], TG_ARGV::integer[]);
    ELSE
        PERFORM subscribers_changed(ARRAY[OLD.subscriber_id, NEW.subscriber_id], TG_ARGV::integer[]);
    END IF;
    RETURN NULL;
END $$;
-- +goose StatementEnd

-- Which columns feed which Data-References. A row with no columns is for inserts and deletes.
-- +goose StatementBegin
DO $$
DECLARE
    feed record;
BEGIN
    FOR feed IN SELECT * FROM (VALUES
        ('subscribers',          'scscf_name', '12'),
        ('subscribers',          'charging_primary_event, charging_secondary_event, charging_primary_collection, charging_secondary_collection', '16'),
        ('private_identities',   'identity, imsi', '28, 33, 35'),
        ('private_identities',   'msisdn, additional_msisdn', '10, 21, 28, 35'),
        ('private_identities',   'ipv4_address, ipv6_prefix, ipv6_interface_identifier', '22'),
        ('private_identities',   'srvcc_capable', '28'),
        ('private_identities',   'srvcc_5g_capable', '35'),
        ('private_identities',   NULL, '28, 35'),
        ('external_identifiers', 'private_identity_id', '10, 21'),
        ('public_identities',    'identity, type, barred, implicit_set, alias_set', '10, 21'),
        ('public_identities',    'service_profile_id', '13, 19'),
        ('public_identities',    'psi_active', '18'),
        ('public_identities',    'service_level_trace_info', '21'),
        ('public_identities',    'service_priority_level', '23'),
        ('public_identities',    NULL, '10'),
        ('identity_pairs',       'registration_state', '10, 11'),
        ('identity_pairs',       'subscriber_id, public_identity_id, private_identity_id', '10, 11, 21, 22, 28, 33, 35'),
        ('identity_pairs',       NULL, '10, 11, 21, 22, 28, 33, 35'),
        ('dsai',                 'subscriber_id, public_identity_id, tag, state', '13, 19'),
        ('dsai',                 NULL, '13, 19'),
        ('extended_priorities',  'subscriber_id, public_identity_id, namespace, level', '29'),
        ('extended_priorities',  NULL, '29')
    ) AS feeds (name, columns, refs) LOOP
        IF feed.columns IS NOT NULL THEN
            EXECUTE format('CREATE TRIGGER %I AFTER UPDATE OF %s ON %I FOR EACH ROW WHEN (ROW(%s) IS DISTINCT FROM ROW(%s))
                            EXECUTE FUNCTION subscriber_rows_changed(%s)',
                'notify_' || split_part(feed.columns, ',', 1), feed.columns, feed.name,
                regexp_replace(feed.columns, '\w+', 'OLD.\&', 'g'), regexp_replace(feed.columns, '\w+', 'NEW.\&', 'g'), feed.refs);
        ELSE
            EXECUTE format('CREATE TRIGGER notify_insert AFTER INSERT ON %I REFERENCING NEW TABLE AS changed_rows
                            FOR EACH STATEMENT EXECUTE FUNCTION subscriber_rows_changed(%s)', feed.name, feed.refs);
            EXECUTE format('CREATE TRIGGER notify_delete AFTER DELETE ON %I REFERENCING OLD TABLE AS changed_rows
                            FOR EACH STATEMENT EXECUTE FUNCTION subscriber_rows_changed(%s)', feed.name, feed.refs);
        END IF;
    END LOOP;
END $$;
-- +goose StatementEnd

-- A profile has too many subscribers to lock, so here the roles are swapped: this takes the exclusive lock, on the
-- profile, and a subscription request the shared one. So does the foreign key of an identity that moves to it.
-- +goose StatementBegin
CREATE FUNCTION filter_criteria_changed() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    profile_ids bigint[];
BEGIN
    IF TG_WHEN = 'BEFORE' THEN
        -- Ahead of the row's own foreign key, whose shared lock two writers could not both upgrade.
        PERFORM FROM service_profiles WHERE id = NEW.service_profile_id FOR UPDATE;
        RETURN NEW;
    END IF;
    IF TG_OP = 'UPDATE' THEN
        profile_ids := ARRAY(SELECT DISTINCT service_profile_id FROM (
            (TABLE changed_rows EXCEPT TABLE old_rows) UNION ALL (TABLE old_rows EXCEPT TABLE changed_rows)) changed);
    ELSE
        profile_ids := ARRAY(SELECT DISTINCT service_profile_id FROM changed_rows);
    END IF;
    IF profile_ids = '{}' THEN
        RETURN NULL;
    END IF;
    PERFORM require_read_committed('changing filter criteria');
    PERFORM FROM service_profiles WHERE id = ANY (profile_ids) ORDER BY id FOR UPDATE;
    PERFORM notifications_queue(ARRAY(
        SELECT s.id FROM sh_subscriptions s JOIN public_identities p USING (identity)
        WHERE s.data_reference IN (13, 19) AND p.service_profile_id = ANY (profile_ids)), 'changed', NULL, NULL, NULL);
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE TRIGGER lock_profile BEFORE INSERT ON filter_criteria FOR EACH ROW EXECUTE FUNCTION filter_criteria_changed();
CREATE TRIGGER notify_insert AFTER INSERT ON filter_criteria REFERENCING NEW TABLE AS changed_rows
    FOR EACH STATEMENT EXECUTE FUNCTION filter_criteria_changed();
CREATE TRIGGER notify_update AFTER UPDATE ON filter_criteria REFERENCING OLD TABLE AS old_rows NEW TABLE AS changed_rows
    FOR EACH STATEMENT EXECUTE FUNCTION filter_criteria_changed();
CREATE TRIGGER notify_delete AFTER DELETE ON filter_criteria REFERENCING OLD TABLE AS changed_rows
    FOR EACH STATEMENT EXECUTE FUNCTION filter_criteria_changed();

-- TS 29.328 6.1.2.1 step 4: a service identity that is deactivated is deregistered.
-- +goose StatementBegin
CREATE FUNCTION psi_deactivated() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    UPDATE identity_pairs SET registration_state = 'not_registered'
    WHERE subscriber_id = NEW.subscriber_id AND public_identity_id = NEW.id AND registration_state <> 'not_registered';
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE TRIGGER deregister AFTER UPDATE OF psi_active ON public_identities FOR EACH ROW
    WHEN (OLD.psi_active AND NOT NEW.psi_active AND NEW.type IN ('distinct_psi', 'wildcarded_psi')) EXECUTE FUNCTION psi_deactivated();

-- To an application server, a renamed identity is a deleted one. So is one that became a different type.
-- +goose StatementBegin
CREATE FUNCTION identity_leaving() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_TABLE_NAME = 'external_identifiers' THEN
        PERFORM identity_removed(OLD.subscriber_id, OLD.identifier);
    ELSE
        PERFORM identity_removed(OLD.subscriber_id, OLD.identity);
    END IF;
    RETURN coalesce(NEW, OLD);
END $$;
-- +goose StatementEnd
CREATE TRIGGER notify_deleted BEFORE DELETE ON public_identities FOR EACH ROW EXECUTE FUNCTION identity_leaving();
CREATE TRIGGER notify_renamed BEFORE UPDATE ON public_identities FOR EACH ROW
    WHEN (OLD.identity <> NEW.identity OR OLD.type <> NEW.type) EXECUTE FUNCTION identity_leaving();
CREATE TRIGGER notify_deleted BEFORE DELETE ON external_identifiers FOR EACH ROW EXECUTE FUNCTION identity_leaving();
CREATE TRIGGER notify_renamed BEFORE UPDATE ON external_identifiers FOR EACH ROW
    WHEN (OLD.identifier <> NEW.identifier OR OLD.subscriber_id <> NEW.subscriber_id) EXECUTE FUNCTION identity_leaving();

-- The order of cascading deletes is not defined, so the notifications are queued before any of them.
-- +goose StatementBegin
CREATE FUNCTION subscriber_deleting() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM identity_removed(OLD.id, identity) FROM (SELECT DISTINCT identity FROM sh_subscriptions WHERE subscriber_id = OLD.id) watched;
    RETURN OLD;
END $$;
-- +goose StatementEnd
CREATE TRIGGER notify_deleted BEFORE DELETE ON subscribers FOR EACH ROW EXECUTE FUNCTION subscriber_deleting();

-- A number belongs to one subscriber, in either column of any of that subscriber's private identities.
-- +goose StatementBegin
CREATE FUNCTION msisdns_follow_identities() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT
SET enable_seqscan = off SET enable_hashjoin = off SET enable_mergejoin = off SET jit = off AS $$
DECLARE
    number record;
    numbers text[];
    owner_ids bigint[];
    added bigint;
BEGIN
    IF TG_OP = 'DELETE' THEN
        SELECT array_agg(n), array_agg(subscriber_id) INTO numbers, owner_ids
        FROM old_rows, unnest(ARRAY[msisdn::text, additional_msisdn]) n WHERE n IS NOT NULL;
    ELSIF TG_OP = 'UPDATE' THEN
        SELECT array_agg(n), array_agg(subscriber_id) INTO numbers, owner_ids FROM (
            SELECT n, subscriber_id FROM old_rows, unnest(ARRAY[msisdn::text, additional_msisdn]) n WHERE n IS NOT NULL
            EXCEPT SELECT n, subscriber_id FROM new_rows, unnest(ARRAY[msisdn::text, additional_msisdn]) n) dropped;
    END IF;
    FOR number IN SELECT * FROM unnest(numbers, owner_ids) AS dropped (msisdn, subscriber_id) LOOP
        IF EXISTS (SELECT FROM subscribers WHERE id = number.subscriber_id) THEN
            PERFORM require_read_committed('changing or removing an MSISDN');
        END IF;
        PERFORM FROM msisdns WHERE msisdn = number.msisdn FOR UPDATE;
        IF NOT EXISTS (SELECT FROM private_identities
                       WHERE subscriber_id = number.subscriber_id AND number.msisdn IN (msisdn, additional_msisdn)) THEN
            PERFORM identity_removed(number.subscriber_id, number.msisdn);
            DELETE FROM msisdns WHERE msisdn = number.msisdn AND subscriber_id = number.subscriber_id;
        END IF;
    END LOOP;

    IF TG_OP = 'DELETE' THEN
        RETURN NULL;
    ELSIF TG_OP = 'INSERT' THEN
        SELECT array_agg(n), array_agg(subscriber_id) INTO numbers, owner_ids
        FROM new_rows, unnest(ARRAY[msisdn::text, additional_msisdn]) n WHERE n IS NOT NULL;
    ELSE
        SELECT array_agg(n), array_agg(subscriber_id) INTO numbers, owner_ids FROM (
            SELECT n, subscriber_id, id FROM new_rows, unnest(ARRAY[msisdn::text, additional_msisdn]) n WHERE n IS NOT NULL
            EXCEPT SELECT n, subscriber_id, id FROM old_rows, unnest(ARRAY[msisdn::text, additional_msisdn]) n) gained;
    END IF;
    -- DO UPDATE with a false condition locks the row that is there, against the loop above in another transaction.
    INSERT INTO msisdns SELECT DISTINCT ON (n) * FROM unnest(numbers, owner_ids) AS gained (n, subscriber_id) ORDER BY n, subscriber_id
    ON CONFLICT (msisdn) DO UPDATE SET subscriber_id = msisdns.subscriber_id WHERE false;
    GET DIAGNOSTICS added = ROW_COUNT;
    IF added < cardinality(numbers) THEN
        SELECT m.msisdn, s.name INTO number
        FROM unnest(numbers, owner_ids) AS gained (msisdn, subscriber_id)
        JOIN msisdns m ON m.msisdn = gained.msisdn AND m.subscriber_id <> gained.subscriber_id
        JOIN subscribers s ON s.id = m.subscriber_id LIMIT 1;
        IF FOUND THEN
            RAISE unique_violation USING CONSTRAINT = 'msisdns_pkey',
                MESSAGE = format('the MSISDN %s belongs to the subscriber %L', number.msisdn, number.name);
        END IF;
    END IF;
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE TRIGGER keep_msisdns_insert AFTER INSERT ON private_identities REFERENCING NEW TABLE AS new_rows
    FOR EACH STATEMENT EXECUTE FUNCTION msisdns_follow_identities();
CREATE TRIGGER keep_msisdns_update AFTER UPDATE ON private_identities REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
    FOR EACH STATEMENT EXECUTE FUNCTION msisdns_follow_identities();
CREATE TRIGGER keep_msisdns_delete AFTER DELETE ON private_identities REFERENCING OLD TABLE AS old_rows
    FOR EACH STATEMENT EXECUTE FUNCTION msisdns_follow_identities();

-- TS 29.328 7.6.17. A subscription to reachability ends with its one notification.
-- +goose StatementBegin
CREATE FUNCTION serving_nodes_reachable() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    reachable CONSTANT text[] := '{attached_reachable_for_paging, connected_reachable_for_paging}';
    waiting bigint[];
BEGIN
    IF NOT ((NEW.reachable_at IS NOT NULL AND NEW.reachable_at IS DISTINCT FROM OLD.reachable_at)
            OR (coalesce(NEW.state = ANY (reachable), false) AND NOT coalesce(OLD.state = ANY (reachable), false))) THEN
        RETURN NULL;
    END IF;
    PERFORM FROM subscribers WHERE id = NEW.subscriber_id FOR KEY SHARE;
    waiting := ARRAY(
        SELECT s.id FROM sh_subscriptions s
        JOIN private_identities d ON d.subscriber_id = s.subscriber_id AND d.id = NEW.private_identity_id
        WHERE s.subscriber_id = NEW.subscriber_id AND s.data_reference = 25 AND s.access_key IN ('', d.identity, d.imsi)
          AND (s.identity IN (d.msisdn, d.additional_msisdn)
               OR s.identity IN (SELECT identifier FROM external_identifiers WHERE subscriber_id = d.subscriber_id AND private_identity_id = d.id)
               OR s.identity IN (SELECT p.identity FROM identity_pairs pair
                                 JOIN public_identities p ON (p.subscriber_id, p.id) = (pair.subscriber_id, pair.public_identity_id)
                                 WHERE pair.subscriber_id = d.subscriber_id AND pair.private_identity_id = d.id))
        ORDER BY s.id FOR UPDATE OF s);
    IF waiting <> '{}' THEN
        PERFORM notifications_queue(waiting, 'ue_reachable', NEW.kind, NULL, NULL);
        PERFORM sh_subscriptions_finish(waiting);
    END IF;
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE TRIGGER notify_reachable AFTER INSERT OR UPDATE OF state, reachable_at ON serving_nodes FOR EACH ROW
    WHEN (NEW.kind IN ('mme', 'sgsn', 'amf', 'amf_non_3gpp')) EXECUTE FUNCTION serving_nodes_reachable();

-- +goose StatementBegin
CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE check_violation USING MESSAGE = format('%s on %s is not allowed here', TG_OP, TG_TABLE_NAME), HINT = TG_ARGV[0];
END $$;
-- +goose StatementEnd
CREATE TRIGGER keep_owner BEFORE UPDATE ON public_identities FOR EACH ROW WHEN (OLD.subscriber_id <> NEW.subscriber_id)
    EXECUTE FUNCTION refuse_change('To move an identity to another subscriber, delete it and insert it.');
CREATE TRIGGER kept_by_triggers BEFORE INSERT OR UPDATE OR DELETE ON msisdns FOR EACH STATEMENT WHEN (pg_trigger_depth() = 0)
    EXECUTE FUNCTION refuse_change('Change private_identities.msisdn instead.');

-- TRUNCATE fires no row triggers, so it would change data and tell no one.
-- +goose StatementBegin
DO $$
DECLARE
    name text;
BEGIN
    FOREACH name IN ARRAY '{subscribers, private_identities, public_identities, identity_pairs, external_identifiers, msisdns,
                            dsai, extended_priorities, filter_criteria, repository_data, peer_permissions}'::text[] LOOP
        EXECUTE format('CREATE TRIGGER refuse_truncate BEFORE TRUNCATE ON %I FOR EACH STATEMENT
                        EXECUTE FUNCTION refuse_change(%L)', name, 'Use DELETE, which notifies application servers.');
    END LOOP;
END $$;
-- +goose StatementEnd

-- +goose Down
DROP FUNCTION refuse_change, psi_deactivated, serving_nodes_reachable, msisdns_follow_identities, subscriber_deleting, identity_leaving,
    filter_criteria_changed, subscriber_rows_changed, identity_removed, subscribers_changed CASCADE;
