-- Documents belong to their alias set, and their sequence numbers only go forward.

-- +goose Up
SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);

-- +goose StatementBegin
CREATE FUNCTION sequence_number_above(used integer, wanted integer) RETURNS integer LANGUAGE sql IMMUTABLE
    RETURN CASE WHEN used IS NULL THEN coalesce(wanted, 0) WHEN wanted > used THEN wanted ELSE next_sequence_number(used) END;
-- +goose StatementEnd
COMMENT ON FUNCTION sequence_number_above IS 'The number for changed content: the wanted one if that is above the last one used, and else the next. Either may be null.';

-- +goose StatementBegin
CREATE FUNCTION last_sequence_number(owner_id bigint, owner text, indication text) RETURNS integer
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET enable_seqscan = off AS $$
BEGIN
    RETURN (SELECT sequence_number FROM repository_data_history
            WHERE subscriber_id = owner_id AND data_owner = owner AND service_indication = indication ORDER BY id DESC LIMIT 1);
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION last_sequence_number IS 'Internal: the number of a document''s last version or of its deletion. Null if history has neither.';

-- The trigger fills in a number that is left out.
ALTER TABLE repository_data ALTER sequence_number DROP DEFAULT;
COMMENT ON COLUMN repository_data.sequence_number IS 'Its version. An update of service_data that leaves this alone advances it. An insert that leaves it out starts at 0, or goes on after a deleted document of that name.';
COMMENT ON COLUMN repository_data_history.data_owner IS 'The identity or alias set that it belonged to. It follows a set that is renamed. "former:" marks an owner whose name another has taken.';

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION repository_data_prepare() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT SET client_min_messages = error AS $$
DECLARE
    -- What a Diameter request writes comes checked and numbered. This does the same for every other writer.
    checked CONSTANT boolean := coalesce(current_setting('pghss.network', true) = 'on', false);
    owners text[];
BEGIN
    IF TG_OP = 'INSERT' THEN
        -- The foreign key that cannot be declared, because several identities share one data_owner.
        -- It locks them all, so that one that is leaving takes this row along.
        owners := ARRAY(SELECT identity FROM public_identities
            WHERE subscriber_id = NEW.subscriber_id AND data_owner = NEW.data_owner ORDER BY id FOR SHARE);
        IF owners = '{}' OR (checked AND NEW.updated_through <> ALL (owners)) THEN
            RAISE foreign_key_violation USING
                MESSAGE = format('subscriber %s has no public identity with the data_owner %L', NEW.subscriber_id, NEW.data_owner),
                HINT = 'Copy subscriber_id and data_owner from a row of public_identities.';
        END IF;
        IF NEW.sequence_number IS NULL THEN
            NEW.sequence_number := sequence_number_above(last_sequence_number(NEW.subscriber_id, NEW.data_owner, NEW.service_indication), NULL);
        END IF;
    ELSIF (NEW.subscriber_id, NEW.service_indication) <> (OLD.subscriber_id, OLD.service_indication)
          OR (NEW.data_owner <> OLD.data_owner AND pg_trigger_depth() = 1) THEN -- repository_data_move renames owners.
        RAISE check_violation USING MESSAGE = 'the owner and service_indication of repository data cannot change',
            HINT = 'Insert a new row and delete this one.';
    ELSIF NEW.sequence_number = OLD.sequence_number THEN
        IF (NEW.service_data, NEW.namespaces) IS NOT DISTINCT FROM (OLD.service_data, OLD.namespaces) THEN
            RETURN NEW;
        END IF;
        NEW.sequence_number := next_sequence_number(OLD.sequence_number);
    END IF;
    IF checked THEN
        RETURN NEW;
    END IF;

    IF NEW.service_indication ~ '[\x01-\x1f]' THEN
        RAISE check_violation USING MESSAGE = 'service_indication holds a control character';
    END IF;
    IF NEW.namespaces IS NOT NULL THEN
        IF EXISTS (SELECT FROM jsonb_each(NEW.namespaces) WHERE key ~ '[\s"''=<>/:]' OR jsonb_typeof(value) <> 'string') THEN
            RAISE check_violation USING MESSAGE = 'namespaces must be {"prefix": "URI", ...}';
        END IF;
    END IF;
    -- Parsing refuses malformed XML; XPath also refuses an undeclared prefix. It would also refuse a repeated or
    -- numeric xml:id, which is well-formed and which Sh takes, so that attribute goes by another name here.
    PERFORM xpath_exists('/*', service_data_xml(replace(NEW.service_data, 'xml:id', 'xml:unchecked-id'), NEW.namespaces));

    NEW.updated_at := now();
    NEW.updated_by := change_actor();
    NEW.updated_through := NULL;
    RETURN NEW;
END $$;
-- +goose StatementEnd

-- +goose StatementBegin
CREATE FUNCTION repository_data_rename_owners(owner_id bigint, old_names text[], new_names text[], displaced text[]) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET enable_seqscan = off SET jit = off AS $$
BEGIN
    -- In two steps, because the unique index is checked row by row, and one set may take the name that another gives up.
    UPDATE repository_data SET data_owner = 'former:' || data_owner
    WHERE subscriber_id = owner_id AND data_owner = ANY (old_names || displaced);
    UPDATE repository_data d SET data_owner = renamed.new_name
    FROM unnest(old_names, new_names) AS renamed (old_name, new_name)
    WHERE d.subscriber_id = owner_id AND d.data_owner = 'former:' || renamed.old_name;

    UPDATE repository_data_history SET data_owner = coalesce(new_names[array_position(old_names, data_owner)], 'former:' || data_owner)
    WHERE subscriber_id = owner_id AND data_owner = ANY (old_names || displaced);
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION repository_data_rename_owners IS 'Internal: gives documents and their history to the new names of their sets. Those of displaced owners get "former:" before the name.';

-- +goose StatementBegin
CREATE FUNCTION repository_data_move(owner_id bigint, movers text[], sources text[], targets text[]) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET enable_seqscan = off SET jit = off AS $$
DECLARE
    before repository_data[];  -- the documents of all sources and targets, as the statement found them
    deleted repository_data_history[]; -- the last entry of each document that a source once had
    vacated text[];            -- the sources and targets that no identity has stayed with
    old_names text[];          -- the sets that are renamed,
    new_names text[];          -- and to what
    dissolved text[];          -- the owners that end here
    raised bigint[];           -- the documents that get a new number
    subscription record;
BEGIN
    -- One statement has taken each of movers from its source (a data_owner) to its target. All its moves count as made
    -- at one moment, so a document never travels on through a second move.
    PERFORM FROM subscribers WHERE id = owner_id FOR KEY SHARE;
    -- Rewriting the rows makes an Sh update that has just found one under its old identity fail to lock it, and look again.
    WITH held AS (
        UPDATE repository_data d SET sequence_number = sequence_number
        WHERE subscriber_id = owner_id AND data_owner = ANY (sources || targets) RETURNING d)
    SELECT array_agg(d) INTO before FROM held;
    SELECT array_agg(entry) INTO deleted FROM (
        SELECT DISTINCT ON (data_owner, service_indication) h AS entry FROM repository_data_history h
        WHERE subscriber_id = owner_id AND data_owner = ANY (sources) ORDER BY data_owner, service_indication, id DESC) newest
    WHERE (entry).service_data IS NULL;
    vacated := ARRAY(SELECT unnest(sources || targets)
        EXCEPT SELECT data_owner FROM public_identities WHERE subscriber_id = owner_id AND identity <> ALL (movers));

    -- A set that all its members leave has moved on if any goes to a name with no members of its own, and is renamed to
    -- the one that most go to. It has been merged if all go to one set in being. Otherwise it waits for new members.
    WITH moves AS (
        SELECT source, target, count(*) AS members, min(n) AS n, count(*) OVER (PARTITION BY source) AS ways,
            starts_with(source, 'alias-set:') AND starts_with(target, 'alias-set:') AND target = ANY (vacated) AS takes_name
        FROM unnest(sources, targets) WITH ORDINALITY AS m (source, target, n) WHERE source = ANY (vacated) GROUP BY source, target
    ), renamed AS (
        SELECT DISTINCT ON (target) source, target
        FROM (SELECT DISTINCT ON (source) * FROM moves WHERE takes_name ORDER BY source, members DESC, n) claims ORDER BY target, n)
    SELECT coalesce(array_agg(source), '{}'), coalesce(array_agg(target), '{}'), ARRAY(
        SELECT source FROM moves WHERE takes_name OR NOT starts_with(source, 'alias-set:') OR ways = 1 AND starts_with(target, 'alias-set:')
        UNION SELECT target FROM moves WHERE takes_name EXCEPT SELECT source FROM renamed)
    INTO old_names, new_names, dissolved FROM renamed;
    PERFORM repository_data_rename_owners(owner_id, old_names, new_names, ARRAY(SELECT unnest(dissolved) INTERSECT SELECT unnest(targets)));

    -- Any other identity takes copies along. Where its target has the document already, the target's wins.
    INSERT INTO repository_data (subscriber_id, data_owner, service_indication, service_data, namespaces, sequence_number)
    SELECT owner_id, m.target, d.service_indication, d.service_data, d.namespaces, CASE WHEN m.target = ANY (vacated) THEN d.sequence_number
        ELSE sequence_number_above(last_sequence_number(owner_id, m.target, d.service_indication), d.sequence_number) END
    FROM unnest(sources, targets) WITH ORDINALITY AS m (source, target, n) JOIN unnest(before) d ON d.data_owner = m.source
    WHERE m.target IS DISTINCT FROM new_names[array_position(old_names, m.source)] ORDER BY m.n, d.id
    ON CONFLICT DO NOTHING;

    UPDATE sh_subscriptions s SET repository_data_id = d.id
    FROM unnest(movers, targets) AS m (identity, target), repository_data d
    WHERE s.subscriber_id = owner_id AND s.identity = m.identity AND s.repository_data_id <> d.id
      AND (d.subscriber_id, d.data_owner, d.service_indication) = (owner_id, m.target, s.access_key);

    -- An AS may hold any number that a mover has had. Other content must come under a higher one, and the same content
    -- under no lower one. Raising the number notifies all who subscribe to the document.
    WITH needed AS (
        SELECT d.id, max(CASE
            WHEN (seen.service_data, seen.namespaces) IS NOT DISTINCT FROM (d.service_data, d.namespaces) THEN seen.sequence_number
            ELSE 1 + coalesce(seen.sequence_number, gone.sequence_number) END) AS lowest
        FROM unnest(sources, targets) AS m (source, target)
        JOIN repository_data d ON d.subscriber_id = owner_id AND d.data_owner = m.target
        LEFT JOIN unnest(before) seen ON seen.data_owner = m.source AND seen.service_indication = d.service_indication
        LEFT JOIN unnest(deleted) gone ON gone.data_owner = m.source AND gone.service_indication = d.service_indication
        GROUP BY d.id
    ), renumbered AS (
        UPDATE repository_data d SET sequence_number = next_sequence_number(needed.lowest - 1)
        FROM needed WHERE d.id = needed.id AND d.sequence_number < needed.lowest RETURNING d.id)
    SELECT coalesce(array_agg(id), '{}') INTO raised FROM renumbered;

    -- Where the target has no such document, the mover takes the record of its deletion along, for a later one to go on from.
    INSERT INTO repository_data_history (subscriber_id, data_owner, service_indication, sequence_number, changed_at, changed_by, source)
    SELECT DISTINCT ON (m.target, gone.service_indication)
        owner_id, m.target, gone.service_indication, gone.sequence_number, gone.changed_at, gone.changed_by, gone.source
    FROM unnest(sources, targets) AS m (source, target) JOIN unnest(deleted) gone ON gone.data_owner = m.source
    WHERE gone.sequence_number > coalesce(last_sequence_number(owner_id, m.target, gone.service_indication), -1)
      AND NOT EXISTS (SELECT FROM repository_data d
                      WHERE (d.subscriber_id, d.data_owner, d.service_indication) = (owner_id, m.target, gone.service_indication))
    ORDER BY m.target, gone.service_indication, gone.sequence_number DESC;

    FOR subscription IN
        SELECT s.id, d.service_data, d.sequence_number, d.namespaces
        FROM unnest(movers, sources) AS m (identity, source)
        JOIN sh_subscriptions s ON s.subscriber_id = owner_id AND s.identity = m.identity
        JOIN repository_data d ON d.id = s.repository_data_id AND d.id <> ALL (raised)
        JOIN unnest(before) seen ON seen.data_owner = m.source AND seen.service_indication = d.service_indication
        WHERE (seen.sequence_number, seen.service_data, seen.namespaces) IS DISTINCT FROM (d.sequence_number, d.service_data, d.namespaces)
        ORDER BY s.id
    LOOP
        PERFORM notifications_queue(ARRAY[subscription.id], 'repository_data', subscription.service_data,
            subscription.sequence_number, subscription.namespaces);
    END LOOP;

    DELETE FROM repository_data WHERE id = ANY (ARRAY(SELECT d.id FROM unnest(before) d WHERE d.data_owner = ANY (dissolved)));
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION repository_data_move IS 'Internal: makes documents and their subscriptions follow the identities of one subscriber that a statement has renamed, or moved between alias sets.';

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION repository_data_follow_identities() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT SET enable_seqscan = off SET jit = off AS $$
DECLARE
    change CONSTANT text := 'deleting or renaming a public identity, or changing its alias set,';
    affected record;
BEGIN
    IF TG_OP = 'UPDATE' THEN
        FOR affected IN
            SELECT subscriber_id, array_agg(identity ORDER BY id) AS movers, array_agg(source ORDER BY id) AS sources,
                array_agg(target ORDER BY id) AS targets
            -- Grouped and not joined: transition tables have no index, and this plan is kept for any number of rows.
            FROM (SELECT subscriber_id, id, min(identity) FILTER (WHERE is_new) AS identity,
                      min(data_owner) FILTER (WHERE NOT is_new) AS source, min(data_owner) FILTER (WHERE is_new) AS target
                  FROM (SELECT subscriber_id, id, identity, data_owner, false AS is_new FROM old_rows
                        UNION ALL SELECT subscriber_id, id, identity, data_owner, true FROM new_rows) both_rows
                  GROUP BY subscriber_id, id HAVING min(data_owner) <> max(data_owner)) moves
            GROUP BY subscriber_id ORDER BY subscriber_id
        LOOP
            PERFORM require_read_committed(change);
            PERFORM repository_data_move(affected.subscriber_id, affected.movers, affected.sources, affected.targets);
        END LOOP;
        RETURN NULL;
    END IF;

    FOR affected IN SELECT DISTINCT subscriber_id, data_owner, alias_set FROM old_rows LOOP
        CONTINUE WHEN NOT EXISTS (SELECT FROM subscribers WHERE id = affected.subscriber_id);
        PERFORM require_read_committed(change);
        IF affected.alias_set IS NULL THEN
            DELETE FROM repository_data WHERE subscriber_id = affected.subscriber_id AND data_owner = affected.data_owner;
        ELSE
            -- As in repository_data_move. The lock also orders two transactions that each remove one of the last two
            -- aliases, so that the second finds the set empty when it commits.
            UPDATE repository_data SET sequence_number = sequence_number
            WHERE subscriber_id = affected.subscriber_id AND data_owner = affected.data_owner;
        END IF;
    END LOOP;
    RETURN NULL;
END $$;
-- +goose StatementEnd

-- +goose StatementBegin
CREATE FUNCTION alias_set_left() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT SET enable_seqscan = off SET jit = off AS $$
BEGIN
    -- This runs at commit, so a transaction can remove all the members of a set and then add others.
    DELETE FROM repository_data WHERE subscriber_id = OLD.subscriber_id AND data_owner = OLD.data_owner
      AND NOT EXISTS (SELECT FROM public_identities WHERE subscriber_id = OLD.subscriber_id AND data_owner = OLD.data_owner);
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE CONSTRAINT TRIGGER end_empty_alias_set AFTER UPDATE OF alias_set OR DELETE ON public_identities DEFERRABLE INITIALLY DEFERRED
    FOR EACH ROW WHEN (OLD.alias_set IS NOT NULL) EXECUTE FUNCTION alias_set_left();

-- +goose Down
SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION repository_data_follow_identities() RETURNS trigger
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

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION repository_data_prepare() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT SET client_min_messages = error AS $$
DECLARE
    owners text[];
BEGIN
    IF TG_OP = 'INSERT' THEN
        -- The foreign key that cannot be declared, because several identities share one data_owner.
        -- It locks them all, so that one that is leaving takes this row along.
        owners := ARRAY(SELECT identity FROM public_identities
            WHERE subscriber_id = NEW.subscriber_id AND data_owner = NEW.data_owner ORDER BY id FOR SHARE);
        IF owners = '{}' OR (change_source() = 'sh' AND NEW.updated_through <> ALL (owners)) THEN
            RAISE foreign_key_violation USING
                MESSAGE = format('subscriber %s has no public identity with the data_owner %L', NEW.subscriber_id, NEW.data_owner),
                HINT = 'Copy subscriber_id and data_owner from a row of public_identities.';
        END IF;
    ELSIF (NEW.subscriber_id, NEW.data_owner, NEW.service_indication) <> (OLD.subscriber_id, OLD.data_owner, OLD.service_indication) THEN
        RAISE check_violation USING MESSAGE = 'the owner and service_indication of repository data cannot change',
            HINT = 'Insert a new row and delete this one.';
    ELSIF NEW.sequence_number = OLD.sequence_number THEN
        IF (NEW.service_data, NEW.namespaces) IS NOT DISTINCT FROM (OLD.service_data, OLD.namespaces) THEN
            RETURN NEW;
        END IF;
        NEW.sequence_number := next_sequence_number(OLD.sequence_number);
    END IF;
    IF change_source() = 'sh' THEN
        RETURN NEW;
    END IF;

    IF NEW.service_indication ~ '[\x01-\x1f]' THEN
        RAISE check_violation USING MESSAGE = 'service_indication holds a control character';
    END IF;
    IF NEW.namespaces IS NOT NULL THEN
        IF EXISTS (SELECT FROM jsonb_each(NEW.namespaces) WHERE key ~ '[\s"''=<>/:]' OR jsonb_typeof(value) <> 'string') THEN
            RAISE check_violation USING MESSAGE = 'namespaces must be {"prefix": "URI", ...}';
        END IF;
    END IF;
    -- Parsing refuses malformed XML; XPath also refuses an undeclared prefix.
    PERFORM xpath_exists('/*', service_data_xml(NEW.service_data, NEW.namespaces));

    NEW.updated_at := now();
    NEW.updated_by := change_actor();
    NEW.updated_through := NULL;
    RETURN NEW;
END $$;
-- +goose StatementEnd

ALTER TABLE repository_data ALTER sequence_number SET DEFAULT 0;
COMMENT ON COLUMN repository_data.sequence_number IS 'Its version. An update of service_data that leaves this alone advances it.';
COMMENT ON COLUMN repository_data_history.data_owner IS 'The identity or alias set that it belonged to.';
DROP FUNCTION alias_set_left, repository_data_move, repository_data_rename_owners, last_sequence_number, sequence_number_above CASCADE;
