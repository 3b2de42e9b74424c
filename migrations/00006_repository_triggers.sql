-- What follows from a change to repository data, whoever makes it: history and notifications.
--
-- A subscription request locks and rewrites the row that it subscribes to. So a writer either commits first, and the
-- answer has its data, or waits and then sees the subscription. Above READ COMMITTED it gets a serialization failure.

-- +goose Up
SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);

-- +goose StatementBegin
CREATE FUNCTION repository_data_inserted() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    INSERT INTO repository_data_history (subscriber_id, data_owner, service_indication, sequence_number, service_data,
        namespaces, changed_by, source)
    SELECT subscriber_id, data_owner, service_indication, sequence_number, service_data, namespaces, updated_by, change_source()
    FROM new_rows;
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE TRIGGER record_insert AFTER INSERT ON repository_data REFERENCING NEW TABLE AS new_rows
    FOR EACH STATEMENT EXECUTE FUNCTION repository_data_inserted();

-- Every change has a new sequence number, so rows that kept theirs are left out. The AS that made the change is not
-- told under the identity that it used, but is under an alias (TS 29.328 6.1.2.1 step 6).
-- +goose StatementBegin
CREATE FUNCTION repository_data_updated() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT
SET enable_seqscan = off SET enable_hashjoin = off SET enable_mergejoin = off SET jit = off AS $$
BEGIN
    WITH changed AS (
        SELECT * FROM (
            SELECT *, count(*) OVER (PARTITION BY id, sequence_number) AS versions
            FROM (SELECT *, true AS is_new FROM new_rows UNION ALL SELECT *, false FROM old_rows) both_rows) counted
        WHERE is_new AND versions = 1
    ), history AS (
        INSERT INTO repository_data_history (subscriber_id, data_owner, service_indication, sequence_number, service_data,
            namespaces, changed_by, source)
        SELECT subscriber_id, data_owner, service_indication, sequence_number, service_data, namespaces, updated_by, change_source()
        FROM changed
    )
    INSERT INTO notification_outbox (origin_host, subscription_id, subscriber_id, identity, identity_type, requested_identity,
        user_name, data_reference, access_key, combinable, kind, content, sequence_number, namespaces)
    SELECT s.origin_host, s.id, s.subscriber_id, s.identity, s.identity_type, s.requested_identity,
        s.user_name, 0, s.access_key, s.combinable, 'repository_data', c.service_data, c.sequence_number, c.namespaces
    FROM changed c, LATERAL (SELECT * FROM sh_subscriptions WHERE repository_data_id = c.id OFFSET 0) s
    WHERE coalesce(s.expires_at > clock_timestamp(), true)
      AND (s.origin_host, s.identity) IS DISTINCT FROM (c.updated_by, c.updated_through);
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE TRIGGER record_update AFTER UPDATE ON repository_data REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
    FOR EACH STATEMENT EXECUTE FUNCTION repository_data_updated();

-- An Sh request names the identity that it used in pghss.identity.
-- +goose StatementBegin
CREATE FUNCTION repository_data_deleting() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    subscribed bigint[] := ARRAY(SELECT id FROM sh_subscriptions WHERE repository_data_id = OLD.id);
BEGIN
    INSERT INTO repository_data_history (subscriber_id, data_owner, service_indication, sequence_number, changed_by, source)
    VALUES (OLD.subscriber_id, OLD.data_owner, OLD.service_indication, next_sequence_number(OLD.sequence_number),
        change_actor(), change_source());
    IF subscribed <> '{}' THEN
        PERFORM notifications_queue(ARRAY(
            SELECT id FROM sh_subscriptions WHERE repository_data_id = OLD.id
            AND (origin_host, identity) IS DISTINCT FROM (change_actor(), current_setting('pghss.identity', true))),
            'repository_data', NULL, next_sequence_number(OLD.sequence_number), NULL);
        PERFORM sh_subscriptions_finish(subscribed);
    END IF;
    RETURN OLD;
END $$;
-- +goose StatementEnd
CREATE TRIGGER record_delete BEFORE DELETE ON repository_data FOR EACH ROW EXECUTE FUNCTION repository_data_deleting();

-- An identity that is renamed, or joins or leaves an alias set, takes a copy of its repository data and its
-- subscriptions along. Where the set that it joins has the same service already, the set's document wins.
-- Data that no identity owns any more is deleted. Data that an identity loses is rewritten, so that an Sh update which
-- has just found it under that identity fails to lock it, and looks again.
-- +goose StatementBegin
CREATE FUNCTION repository_data_follow_identities() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT SET enable_seqscan = off SET jit = off AS $$
DECLARE
    moved record;
    subscription record;
    owners text[] := '{}';
    subscriber_ids bigint[] := '{}';
BEGIN
    IF TG_OP = 'DELETE' THEN
        SELECT array_agg(subscriber_id), array_agg(data_owner) INTO subscriber_ids, owners FROM old_rows;
    ELSE
        FOR moved IN
            SELECT subscriber_id, min(identity) FILTER (WHERE is_new) AS identity,
                min(data_owner) FILTER (WHERE NOT is_new) AS old_owner, min(data_owner) FILTER (WHERE is_new) AS new_owner
            FROM (SELECT subscriber_id, id, identity, data_owner, false AS is_new FROM old_rows
                  UNION ALL SELECT subscriber_id, id, identity, data_owner, true FROM new_rows) both_rows
            GROUP BY subscriber_id, id HAVING min(data_owner) <> max(data_owner) ORDER BY subscriber_id, id
        LOOP
            PERFORM FROM subscribers WHERE id = moved.subscriber_id FOR KEY SHARE;
            UPDATE repository_data SET sequence_number = sequence_number -- as a subscription request does
            WHERE subscriber_id = moved.subscriber_id AND data_owner IN (moved.old_owner, moved.new_owner);

            INSERT INTO repository_data (subscriber_id, data_owner, service_indication, sequence_number, service_data, namespaces)
            SELECT subscriber_id, moved.new_owner, service_indication, sequence_number, service_data, namespaces
            FROM repository_data WHERE subscriber_id = moved.subscriber_id AND data_owner = moved.old_owner
            ON CONFLICT DO NOTHING;

            FOR subscription IN
                UPDATE sh_subscriptions s SET repository_data_id = target.id
                FROM repository_data source, repository_data target
                WHERE s.subscriber_id = moved.subscriber_id AND s.identity = moved.identity AND source.id = s.repository_data_id
                  AND (target.subscriber_id, target.data_owner, target.service_indication) = (s.subscriber_id, moved.new_owner, s.access_key)
                RETURNING s.id, target.service_data, target.sequence_number, target.namespaces,
                    (source.sequence_number, source.service_data, source.namespaces) IS DISTINCT FROM
                    (target.sequence_number, target.service_data, target.namespaces) AS differs
            LOOP
                IF subscription.differs THEN
                    PERFORM notifications_queue(ARRAY[subscription.id], 'repository_data', subscription.service_data,
                        subscription.sequence_number, subscription.namespaces);
                END IF;
            END LOOP;

            subscriber_ids := subscriber_ids || moved.subscriber_id;
            owners := owners || moved.old_owner;
        END LOOP;
    END IF;

    FOR moved IN SELECT DISTINCT * FROM unnest(subscriber_ids, owners) AS former (subscriber_id, data_owner) LOOP
        CONTINUE WHEN NOT EXISTS (SELECT FROM subscribers WHERE id = moved.subscriber_id);
        PERFORM require_read_committed('deleting or renaming a public identity, or changing its alias set,');
        -- The lock makes two transactions that each remove one of the last two aliases take turns.
        PERFORM FROM repository_data WHERE subscriber_id = moved.subscriber_id AND data_owner = moved.data_owner ORDER BY id FOR UPDATE;
        IF FOUND AND NOT EXISTS (SELECT FROM public_identities WHERE subscriber_id = moved.subscriber_id AND data_owner = moved.data_owner) THEN
            DELETE FROM repository_data WHERE subscriber_id = moved.subscriber_id AND data_owner = moved.data_owner;
        ELSIF FOUND AND TG_OP = 'DELETE' THEN
            UPDATE repository_data SET sequence_number = sequence_number
            WHERE subscriber_id = moved.subscriber_id AND data_owner = moved.data_owner;
        END IF;
    END LOOP;
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE TRIGGER move_repository_data AFTER UPDATE ON public_identities REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
    FOR EACH STATEMENT EXECUTE FUNCTION repository_data_follow_identities();
CREATE TRIGGER delete_repository_data AFTER DELETE ON public_identities REFERENCING OLD TABLE AS old_rows
    FOR EACH STATEMENT EXECUTE FUNCTION repository_data_follow_identities();

-- +goose Down
DROP FUNCTION repository_data_follow_identities, repository_data_deleting, repository_data_updated, repository_data_inserted CASCADE;
