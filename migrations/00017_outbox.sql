-- The outbox serves every application, and sends what is urgent first.

-- +goose Up
SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);

CREATE TYPE notification_priority AS ENUM ('termination', 'live', 'bulk');
COMMENT ON TYPE notification_priority IS 'How urgent a notification is, most urgent first.';

-- +goose StatementBegin
CREATE FUNCTION next_notification_priority() RETURNS notification_priority LANGUAGE sql
    RETURN CASE
        WHEN current_setting('pghss.network', true) = 'on' THEN 'live'::notification_priority
        WHEN set_config('pghss.notifications', (coalesce(nullif(current_setting('pghss.notifications', true), ''), '0')::bigint + 1)::text,
                        true)::bigint <= 32 THEN 'live'
        ELSE 'bulk' END;
-- +goose StatementEnd
COMMENT ON FUNCTION next_notification_priority IS 'Internal: counts a notification. What Diameter requests cause is live. So are the first 32 of any other transaction, and the rest are bulk.';

ALTER TABLE notification_outbox ADD application text NOT NULL DEFAULT 'sh', ADD priority notification_priority NOT NULL DEFAULT 'live';
ALTER TABLE notification_outbox ALTER priority SET DEFAULT next_notification_priority();
UPDATE notification_outbox SET application = 'cx', priority = CASE kind WHEN 'registration_termination' THEN 'termination' ELSE priority END
WHERE data_reference < 0;
ALTER TABLE notification_failures ADD application text NOT NULL DEFAULT 'sh';
UPDATE notification_failures SET application = 'cx' WHERE data_reference < 0;

-- Every row has id > 0. Only a query that says so can use this index, which keeps the others on the primary key: the
-- statistics of a queue are never current, so the planner cannot be left to choose.
DROP INDEX notification_outbox_origin_host_id_idx;
CREATE INDEX ON notification_outbox (origin_host, priority, id) WHERE id > 0;

COMMENT ON COLUMN notification_outbox.application IS 'The Diameter application that sends it: sh or cx.';
COMMENT ON COLUMN notification_outbox.priority IS 'termination, live or bulk. Each has its own share of the messages that may await an answer, so none waits for another.';
COMMENT ON COLUMN notification_outbox.id IS 'Rows for one peer and identity are delivered in this order, except that a termination may pass the others.';
COMMENT ON COLUMN notification_outbox.content IS 'For repository_data the document, or null if it was deleted. For ue_reachable the kind of node. For changed, the hash of a value that the application server has pulled, if any. For rendered and for Cx the data as JSON.';
COMMENT ON COLUMN notification_failures.application IS 'As in notification_outbox.';
COMMENT ON COLUMN notification_failures.result_code IS 'The Diameter result that refused it, or 5012 if the HSS could not send it. Null if it was too old.';

-- +goose StatementBegin
CREATE FUNCTION peer_of(host text) RETURNS peers LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    RETURN (SELECT p FROM peers p
            WHERE origin_host = host
               OR (starts_with(origin_host, '*.') AND right(host, length(origin_host) - 1) = substr(origin_host, 2))
            ORDER BY origin_host = host DESC, length(origin_host) DESC LIMIT 1);
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION peer_of IS 'The row of peers that applies to a host: its own, or else that of the closest pool. Null if there is neither.';

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION peer_subscribable_references(host text) RETURNS integer[]
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    RETURN ARRAY(SELECT data_reference FROM peer_permissions WHERE operation = 'subscribe' AND peer_id = (SELECT (peer_of(host)).id));
END $$;
-- +goose StatementEnd

DROP FUNCTION cx_queue;
-- +goose StatementBegin
CREATE FUNCTION cx_queue(r scscf_registrations, new_kind text, new_content text, new_priority notification_priority DEFAULT NULL)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    INSERT INTO notification_outbox (application, priority, origin_host, subscriber_id, identity, identity_type, requested_identity,
        user_name, data_reference, access_key, combinable, kind, content, created_at)
    VALUES ('cx', coalesce(new_priority, next_notification_priority()), r.origin_host, r.subscriber_id, 'subscriber:' || r.subscriber_id,
        'subscriber', r.public_identities[1], r.private_identity, -1, r.id::text, false, new_kind, new_content, clock_timestamp());
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION cx_queue IS 'Internal: queues a request to the S-CSCF that holds a registration.';

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION cx_queue_termination(r scscf_registrations, reason text, message text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM cx_queue(r, 'registration_termination', jsonb_strip_nulls(jsonb_build_object('reason', reason, 'message', message,
        'public_identities', r.public_identities, 'requested_identity', r.requested_identity, 'scscf_name', r.scscf_name))::text,
        'termination');
END $$;
-- +goose StatementEnd

-- +goose StatementBegin
CREATE FUNCTION cx_registered_again(private text, host text, termination jsonb, queued_at timestamptz) RETURNS boolean
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    RETURN EXISTS (SELECT FROM scscf_registrations r
        WHERE r.private_identity = private AND (r.origin_host = host OR r.scscf_name = termination ->> 'scscf_name')
          AND r.created_at > queued_at AND termination -> 'public_identities' ?| r.public_identities);
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION cx_registered_again IS 'Internal: whether a termination has waited until the user registered at that S-CSCF again, through any of its hosts. It would end the new registration.';

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION cx_row_is_live(stream text, host text, row_id bigint) RETURNS boolean
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
    queued notification_outbox;
BEGIN
    SELECT * INTO queued FROM notification_outbox WHERE identity = stream AND origin_host = host AND id = row_id;
    IF (peer_of(host)).role IS DISTINCT FROM 'cscf' THEN
        RETURN false;
    ELSIF queued.kind = 'registration_termination' THEN
        RETURN NOT cx_registered_again(queued.user_name, host, queued.content::jsonb, queued.created_at);
    ELSIF queued.kind IN ('profile_changed', 'push_profile') THEN
        RETURN EXISTS (SELECT FROM scscf_registrations r WHERE r.subscriber_id = queued.subscriber_id AND r.id = queued.access_key::bigint);
    END IF;
    -- Here and below the row is damaged. The sender will fail to build its message, and record that.
    RETURN true;
EXCEPTION WHEN data_exception THEN
    RETURN true;
END $$;
-- +goose StatementEnd

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION cx_push_failed() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    -- The S-CSCF never got this profile, so the next one must not be skipped as equal. The request also stood for the
    -- other private identities that share the set. If one of them is locked, the sender tries again later.
    UPDATE scscf_registrations SET profile_digest = NULL, charging_digest = NULL
    WHERE subscriber_id = NEW.subscriber_id AND public_identities[1] = NEW.requested_identity;
    RETURN NULL;
END $$;
-- +goose StatementEnd

-- +goose StatementBegin
CREATE FUNCTION cx_push_orphaned() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT SET enable_seqscan = off AS $$
DECLARE
    r scscf_registrations;
BEGIN
    -- A push is dropped with its registration. It also stood for the other private identities that share the set, so
    -- they need one of their own.
    FOR r IN
        UPDATE scscf_registrations SET profile_digest = NULL
        WHERE subscriber_id = OLD.subscriber_id AND public_identities[1] = OLD.public_identities[1] AND EXISTS (
            SELECT FROM notification_outbox WHERE identity = 'subscriber:' || OLD.subscriber_id AND origin_host = OLD.origin_host
              AND kind = 'push_profile' AND access_key = OLD.id::text)
        RETURNING *
    LOOP
        PERFORM cx_queue(r, 'profile_changed', NULL);
    END LOOP;
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE TRIGGER pass_push_on AFTER DELETE ON scscf_registrations FOR EACH ROW EXECUTE FUNCTION cx_push_orphaned();

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION permissions_changed() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    -- The row triggers run at commit, so a transaction that deletes a permission and puts it back ends nothing. The
    -- statement triggers raise a flag that the first of them lowers, so the work is done once however many rows changed.
    IF TG_LEVEL = 'STATEMENT' THEN
        PERFORM set_config('pghss.permissions_changed', 'on', true);
    ELSIF current_setting('pghss.permissions_changed', true) = 'on' THEN
        PERFORM set_config('pghss.permissions_changed', 'off', true);
        PERFORM sh_subscriptions_end_forbidden();
        DELETE FROM notification_outbox o
        -- OFFSET 0 keeps the function from being called for each row of the outbox.
        USING (SELECT origin_host, peer_subscribable_references(origin_host) AS allowed FROM notification_routes OFFSET 0) r
        WHERE o.origin_host = r.origin_host AND o.subscription_id IS NULL AND o.application = 'sh'
          AND o.data_reference <> ALL (r.allowed);
    END IF;
    RETURN NULL;
END $$;
-- +goose StatementEnd

-- A change that is given up before it has become a push is as lost as a push.
CREATE OR REPLACE TRIGGER forget_profile AFTER INSERT ON notification_failures FOR EACH ROW
    WHEN (NEW.kind IN ('push_profile', 'profile_changed')) EXECUTE FUNCTION cx_push_failed();

-- +goose Down
CREATE OR REPLACE TRIGGER forget_profile AFTER INSERT ON notification_failures FOR EACH ROW WHEN (NEW.kind = 'push_profile')
    EXECUTE FUNCTION cx_push_failed();
SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION cx_row_is_live(stream text, host text, row_id bigint) RETURNS boolean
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

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION peer_subscribable_references(host text) RETURNS integer[]
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    RETURN ARRAY(
        SELECT data_reference FROM peer_permissions
        WHERE operation = 'subscribe' AND peer_id = (
            SELECT id FROM peers
            WHERE origin_host = host
               OR (starts_with(origin_host, '*.') AND right(host, length(origin_host) - 1) = substr(origin_host, 2))
            ORDER BY origin_host = host DESC, length(origin_host) DESC
            LIMIT 1));
END $$;
-- +goose StatementEnd

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION permissions_changed() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_LEVEL = 'STATEMENT' THEN
        PERFORM set_config('pghss.permissions_changed', 'on', true);
    ELSIF current_setting('pghss.permissions_changed', true) = 'on' THEN
        PERFORM set_config('pghss.permissions_changed', 'off', true);
        PERFORM sh_subscriptions_end_forbidden();
        DELETE FROM notification_outbox o
        USING (SELECT origin_host, peer_subscribable_references(origin_host) AS allowed FROM notification_routes OFFSET 0) r
        WHERE o.origin_host = r.origin_host AND o.subscription_id IS NULL AND o.data_reference >= 0
          AND o.data_reference <> ALL (r.allowed);
    END IF;
    RETURN NULL;
END $$;
-- +goose StatementEnd

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION cx_push_failed() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    UPDATE scscf_registrations SET profile_digest = NULL, charging_digest = NULL
    WHERE subscriber_id = NEW.subscriber_id AND id = ANY (ARRAY(
        SELECT id FROM scscf_registrations WHERE subscriber_id = NEW.subscriber_id AND public_identities[1] = NEW.requested_identity
        FOR UPDATE SKIP LOCKED));
    RETURN NULL;
END $$;
-- +goose StatementEnd

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION cx_queue_termination(r scscf_registrations, reason text, message text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM cx_queue(r, 'registration_termination', jsonb_strip_nulls(jsonb_build_object('reason', reason, 'message', message,
        'public_identities', r.public_identities, 'requested_identity', r.requested_identity))::text);
END $$;
-- +goose StatementEnd

DROP FUNCTION cx_queue;
-- +goose StatementBegin
CREATE OR REPLACE FUNCTION cx_queue(r scscf_registrations, new_kind text, new_content text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    INSERT INTO notification_outbox (origin_host, subscriber_id, identity, identity_type, requested_identity, user_name,
        data_reference, access_key, combinable, kind, content, created_at)
    VALUES (r.origin_host, r.subscriber_id, 'subscriber:' || r.subscriber_id, 'subscriber', r.public_identities[1],
        r.private_identity, -1, r.id::text, false, new_kind, new_content, clock_timestamp());
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION cx_queue IS 'Internal: queues a request to the S-CSCF that holds a registration.';

COMMENT ON COLUMN notification_outbox.id IS 'Rows for one application server and identity are delivered in this order.';
COMMENT ON COLUMN notification_outbox.content IS 'For repository_data the document, or null if it was deleted. For ue_reachable the kind of node. For rendered and for Cx the data as JSON.';
COMMENT ON COLUMN notification_failures.result_code IS 'The Diameter result that refused it. Null if it was too old.';
ALTER TABLE notification_failures DROP application;
ALTER TABLE notification_outbox DROP application, DROP priority;
CREATE INDEX ON notification_outbox (origin_host, id) WHERE id > 0;
DROP FUNCTION peer_of, cx_registered_again, next_notification_priority, cx_push_orphaned CASCADE;
DROP TYPE notification_priority;
