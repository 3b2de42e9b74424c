-- Sh subscriptions and the outbox of notifications.

-- +goose Up
SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);

CREATE TABLE notification_routes (
    origin_host  text COLLATE "C" PRIMARY KEY,
    origin_realm text NOT NULL,
    agent        text
);
COMMENT ON TABLE notification_routes IS 'How to reach each application server that has subscribed, as its last subscription request showed.';
COMMENT ON COLUMN notification_routes.origin_host IS 'The application server, in lower case.';
COMMENT ON COLUMN notification_routes.origin_realm IS 'Its Diameter realm.';
COMMENT ON COLUMN notification_routes.agent IS 'The routing agent that carried the request. Null if it came directly.';

CREATE TABLE sh_subscriptions (
    id                 bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    subscriber_id      bigint NOT NULL REFERENCES subscribers ON DELETE CASCADE,
    origin_host        text COLLATE "C" NOT NULL REFERENCES notification_routes,
    identity           text COLLATE "C" NOT NULL,
    identity_type      text NOT NULL CHECK (identity_type IN
        ('public_user', 'distinct_psi', 'wildcarded_psi', 'wildcarded_impu', 'msisdn', 'external_identifier')),
    requested_identity text NOT NULL,
    user_name          text,
    data_reference     integer NOT NULL,
    access_key         text COLLATE "C" NOT NULL DEFAULT '',
    repository_data_id bigint REFERENCES repository_data,
    combinable         boolean NOT NULL DEFAULT false,
    created_at         timestamptz NOT NULL DEFAULT now(),
    expires_at         timestamptz,
    last_digest        bytea,
    UNIQUE (subscriber_id, identity, origin_host, data_reference, access_key),
    CONSTRAINT data_reference_can_be_subscribed_to CHECK (data_reference IN (0, 10, 11, 12, 13, 16, 18, 19, 21, 22, 23, 25, 28, 29, 33, 35)),
    CONSTRAINT repository_subscriptions_name_their_row CHECK ((data_reference = 0) = (repository_data_id IS NOT NULL))
);
CREATE INDEX ON sh_subscriptions (repository_data_id) WHERE repository_data_id IS NOT NULL;
CREATE INDEX ON sh_subscriptions (origin_host, data_reference);
CREATE INDEX ON sh_subscriptions (expires_at) WHERE expires_at IS NOT NULL;
COMMENT ON TABLE sh_subscriptions IS 'Requests by application servers to be told of changes. Deleting a row also drops its queued notifications.';
COMMENT ON COLUMN sh_subscriptions.id IS 'Internal key.';
COMMENT ON COLUMN sh_subscriptions.subscriber_id IS 'Whose data it watches.';
COMMENT ON COLUMN sh_subscriptions.origin_host IS 'The application server.';
COMMENT ON COLUMN sh_subscriptions.identity IS 'The public identity, wildcard, MSISDN or external identifier, as it is stored.';
COMMENT ON COLUMN sh_subscriptions.identity_type IS 'A type of public identity, msisdn or external_identifier.';
COMMENT ON COLUMN sh_subscriptions.requested_identity IS 'The identity as the application server wrote it. Notifications use this form.';
COMMENT ON COLUMN sh_subscriptions.user_name IS 'The private identity or IMSI that the request named, if any.';
COMMENT ON COLUMN sh_subscriptions.data_reference IS 'The kind of data; see data_references.';
COMMENT ON COLUMN sh_subscriptions.access_key IS 'Which instance of it: a service indication, identity set, server name, DSAI tag or private identity. Otherwise empty.';
COMMENT ON COLUMN sh_subscriptions.repository_data_id IS 'The document, for a subscription to repository data.';
COMMENT ON COLUMN sh_subscriptions.combinable IS 'Whether the application server accepts several notifications in one message (Notif-Eff).';
COMMENT ON COLUMN sh_subscriptions.created_at IS 'When it was first made.';
COMMENT ON COLUMN sh_subscriptions.expires_at IS 'When it ends. Null means never. Nothing is sent after this time, although the row may stay a little longer.';
COMMENT ON COLUMN sh_subscriptions.last_digest IS 'Hash of the value that the application server has or is being sent. A change that renders the same is not sent.';

CREATE TABLE notification_outbox (
    origin_host        text COLLATE "C" NOT NULL,
    id                 bigint GENERATED ALWAYS AS IDENTITY,
    subscription_id    bigint,
    subscriber_id      bigint NOT NULL,
    identity           text COLLATE "C" NOT NULL,
    identity_type      text NOT NULL,
    requested_identity text NOT NULL,
    user_name          text,
    data_reference     integer NOT NULL,
    access_key         text COLLATE "C" NOT NULL,
    combinable         boolean NOT NULL,
    kind               text NOT NULL,
    sequence_number    integer,
    content            text,
    namespaces         jsonb,
    created_at         timestamptz NOT NULL DEFAULT now(),
    expires_at         timestamptz,
    attempts           integer NOT NULL DEFAULT 0,
    end_to_end_id      bigint,
    leased_until       timestamptz,
    next_attempt_at    timestamptz,
    last_error         text,
    PRIMARY KEY (origin_host, id)
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 20000, autovacuum_vacuum_cost_delay = 0,
        vacuum_truncate = false);
CREATE INDEX ON notification_outbox (identity, origin_host, id);
COMMENT ON TABLE notification_outbox IS 'Notifications still to be delivered, written by triggers in the transaction that made the change.';
COMMENT ON COLUMN notification_outbox.origin_host IS 'The application server to tell.';
COMMENT ON COLUMN notification_outbox.id IS 'Rows for one application server and identity are delivered in this order.';
COMMENT ON COLUMN notification_outbox.subscription_id IS 'The row of sh_subscriptions. Null if that ended with its data, and this row must still go out.';
COMMENT ON COLUMN notification_outbox.subscriber_id IS 'Whose data changed. The subscriber may have been deleted since.';
COMMENT ON COLUMN notification_outbox.identity IS 'As in sh_subscriptions.';
COMMENT ON COLUMN notification_outbox.identity_type IS 'As in sh_subscriptions.';
COMMENT ON COLUMN notification_outbox.requested_identity IS 'As in sh_subscriptions.';
COMMENT ON COLUMN notification_outbox.user_name IS 'As in sh_subscriptions.';
COMMENT ON COLUMN notification_outbox.data_reference IS 'As in sh_subscriptions.';
COMMENT ON COLUMN notification_outbox.access_key IS 'As in sh_subscriptions.';
COMMENT ON COLUMN notification_outbox.combinable IS 'Whether it may share a message with its neighbours.';
COMMENT ON COLUMN notification_outbox.kind IS 'repository_data, ue_reachable, identity_deleted, changed (other data, to be read when its turn comes) or rendered (that data, once read).';
COMMENT ON COLUMN notification_outbox.sequence_number IS 'The version of repository data.';
COMMENT ON COLUMN notification_outbox.content IS 'For repository_data the document, or null if it was deleted. For ue_reachable the kind of node. For rendered the data as JSON.';
COMMENT ON COLUMN notification_outbox.namespaces IS 'XML prefixes that the repository data inherits.';
COMMENT ON COLUMN notification_outbox.created_at IS 'When the change was made.';
COMMENT ON COLUMN notification_outbox.expires_at IS 'Once subscription_id is null, when that subscription would have expired.';
COMMENT ON COLUMN notification_outbox.attempts IS 'How often it was sent. A node may settle only the attempt that it made.';
COMMENT ON COLUMN notification_outbox.end_to_end_id IS 'The End-to-End identifier of its message, kept for every resend. Rows that share one travel together.';
COMMENT ON COLUMN notification_outbox.leased_until IS 'A node is sending it. After this time another may take over.';
COMMENT ON COLUMN notification_outbox.next_attempt_at IS 'After a failure, when to try again.';
COMMENT ON COLUMN notification_outbox.last_error IS 'Why the last attempt failed.';

CREATE TABLE notification_failures (
    id                 bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    origin_host        text COLLATE "C" NOT NULL,
    subscription_id    bigint,
    subscriber_id      bigint NOT NULL,
    identity           text COLLATE "C" NOT NULL,
    identity_type      text NOT NULL,
    requested_identity text NOT NULL,
    user_name          text,
    data_reference     integer NOT NULL,
    access_key         text COLLATE "C" NOT NULL,
    kind               text NOT NULL,
    sequence_number    integer,
    content            text,
    namespaces         jsonb,
    created_at         timestamptz NOT NULL,
    expires_at         timestamptz,
    attempts           integer NOT NULL,
    failed_at          timestamptz NOT NULL DEFAULT now(),
    result_code        integer,
    reason             text NOT NULL
);
CREATE INDEX ON notification_failures (subscriber_id);
COMMENT ON TABLE notification_failures IS 'Notifications that were given up: refused for good, or undelivered for too long.';
COMMENT ON COLUMN notification_failures.id IS 'Internal key.';
COMMENT ON COLUMN notification_failures.origin_host IS 'The application server that was not told.';
COMMENT ON COLUMN notification_failures.subscription_id IS 'As in notification_outbox.';
COMMENT ON COLUMN notification_failures.subscriber_id IS 'As in notification_outbox.';
COMMENT ON COLUMN notification_failures.identity IS 'As in notification_outbox.';
COMMENT ON COLUMN notification_failures.identity_type IS 'As in notification_outbox.';
COMMENT ON COLUMN notification_failures.requested_identity IS 'As in notification_outbox.';
COMMENT ON COLUMN notification_failures.user_name IS 'As in notification_outbox.';
COMMENT ON COLUMN notification_failures.data_reference IS 'As in notification_outbox.';
COMMENT ON COLUMN notification_failures.access_key IS 'As in notification_outbox.';
COMMENT ON COLUMN notification_failures.kind IS 'As in notification_outbox.';
COMMENT ON COLUMN notification_failures.sequence_number IS 'As in notification_outbox.';
COMMENT ON COLUMN notification_failures.content IS 'As in notification_outbox.';
COMMENT ON COLUMN notification_failures.namespaces IS 'As in notification_outbox.';
COMMENT ON COLUMN notification_failures.created_at IS 'When the change was made.';
COMMENT ON COLUMN notification_failures.expires_at IS 'As in notification_outbox.';
COMMENT ON COLUMN notification_failures.attempts IS 'How often it was sent.';
COMMENT ON COLUMN notification_failures.failed_at IS 'When it was given up.';
COMMENT ON COLUMN notification_failures.result_code IS 'The Diameter result that refused it. Null if it was too old.';
COMMENT ON COLUMN notification_failures.reason IS 'Why, in words.';

-- The functions that join a few changed rows to a large table turn off the other join methods: their plans are cached
-- for the life of a connection, and the first call may have seen an empty table or a million changed rows.

-- +goose StatementBegin
CREATE FUNCTION notifications_queue(subscription_ids bigint[], new_kind text, new_content text, new_sequence_number integer,
                                    new_namespaces jsonb) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET enable_seqscan = off AS $$
BEGIN
    INSERT INTO notification_outbox (origin_host, subscription_id, subscriber_id, identity, identity_type, requested_identity,
        user_name, data_reference, access_key, combinable, kind, content, sequence_number, namespaces)
    SELECT origin_host, id, subscriber_id, identity, identity_type, requested_identity,
        user_name, data_reference, access_key, combinable AND new_kind <> 'identity_deleted', new_kind, new_content,
        new_sequence_number, new_namespaces
    FROM sh_subscriptions
    WHERE id = ANY (subscription_ids) AND coalesce(expires_at > clock_timestamp(), true)
    ORDER BY id;
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION notifications_queue IS 'Internal: queues one notification for each of these subscriptions that has not expired.';

-- +goose StatementBegin
CREATE FUNCTION sh_subscriptions_finish(subscription_ids bigint[]) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET enable_seqscan = off SET enable_hashjoin = off SET enable_mergejoin = off AS $$
BEGIN
    UPDATE notification_outbox o SET subscription_id = NULL, expires_at = s.expires_at
    FROM sh_subscriptions s
    WHERE s.id = ANY (subscription_ids) AND o.identity = s.identity AND o.origin_host = s.origin_host
      AND o.subscription_id = s.id AND o.kind <> 'changed';
    DELETE FROM sh_subscriptions WHERE id = ANY (subscription_ids);
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION sh_subscriptions_finish IS 'Internal: deletes subscriptions whose data has gone, and lets what is queued for them go out.';

-- A writer that is still open may add a row that this cannot see, and a sender may hold one. So the sender checks too.
-- +goose StatementBegin
CREATE FUNCTION sh_subscriptions_drop_queued() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT
SET enable_seqscan = off SET enable_hashjoin = off SET enable_mergejoin = off SET jit = off AS $$
BEGIN
    DELETE FROM notification_outbox WHERE (origin_host, id) IN (
        SELECT o.origin_host, o.id FROM old_rows s
        JOIN notification_outbox o ON o.identity = s.identity AND o.origin_host = s.origin_host AND o.subscription_id = s.id
        FOR UPDATE OF o SKIP LOCKED);
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE TRIGGER drop_queued AFTER DELETE ON sh_subscriptions REFERENCING OLD TABLE AS old_rows
    FOR EACH STATEMENT EXECUTE FUNCTION sh_subscriptions_drop_queued();

-- +goose StatementBegin
CREATE FUNCTION notification_outbox_announce() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM pg_notify('pghss_outbox', origin_host) FROM (SELECT DISTINCT origin_host FROM new_rows) hosts;
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE TRIGGER announce AFTER INSERT ON notification_outbox REFERENCING NEW TABLE AS new_rows
    FOR EACH STATEMENT EXECUTE FUNCTION notification_outbox_announce();

-- TS 29.328 6.2: a lost permission ends its subscriptions.
-- +goose StatementBegin
CREATE FUNCTION sh_subscriptions_end_forbidden() RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    host text;
    forbidden integer[];
BEGIN
    FOR host IN SELECT origin_host FROM notification_routes LOOP
        forbidden := ARRAY(SELECT data_reference FROM data_references EXCEPT SELECT unnest(peer_subscribable_references(host)));
        DELETE FROM sh_subscriptions WHERE origin_host = host AND data_reference = ANY (forbidden);
    END LOOP;
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION sh_subscriptions_end_forbidden IS 'Internal: deletes the subscriptions that peer_permissions does not allow.';

-- It runs at commit, so a transaction that deletes a permission and puts it back ends nothing. The statement triggers
-- raise a flag that the first row trigger lowers, so the work is done once however many rows changed.
-- +goose StatementBegin
CREATE FUNCTION permissions_changed() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_LEVEL = 'STATEMENT' THEN
        PERFORM set_config('pghss.permissions_changed', 'on', true);
    ELSIF current_setting('pghss.permissions_changed', true) = 'on' THEN
        PERFORM set_config('pghss.permissions_changed', 'off', true);
        PERFORM sh_subscriptions_end_forbidden();
        DELETE FROM notification_outbox o
        USING (SELECT origin_host, peer_subscribable_references(origin_host) AS allowed FROM notification_routes OFFSET 0) r
        WHERE o.origin_host = r.origin_host AND o.subscription_id IS NULL AND o.data_reference <> ALL (r.allowed);
    END IF;
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE TRIGGER flag_permissions BEFORE UPDATE OR DELETE ON peer_permissions
    FOR EACH STATEMENT EXECUTE FUNCTION permissions_changed();
CREATE TRIGGER flag_permissions BEFORE INSERT OR UPDATE OF origin_host OR DELETE ON peers
    FOR EACH STATEMENT EXECUTE FUNCTION permissions_changed();
CREATE CONSTRAINT TRIGGER end_subscriptions AFTER UPDATE OR DELETE ON peer_permissions DEFERRABLE INITIALLY DEFERRED
    FOR EACH ROW EXECUTE FUNCTION permissions_changed();
CREATE CONSTRAINT TRIGGER end_subscriptions AFTER INSERT OR UPDATE OF origin_host OR DELETE ON peers DEFERRABLE INITIALLY DEFERRED
    FOR EACH ROW EXECUTE FUNCTION permissions_changed();

-- +goose Down
DROP TABLE notification_failures, notification_outbox, sh_subscriptions, notification_routes;
DROP FUNCTION permissions_changed CASCADE;
DROP FUNCTION sh_subscriptions_end_forbidden, notification_outbox_announce, sh_subscriptions_drop_queued,
    sh_subscriptions_finish, notifications_queue;
