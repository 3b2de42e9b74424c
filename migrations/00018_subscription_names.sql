-- A tel URI can be named by itself, or by a SIP URI with user=phone (TS 29.328 clause 6). To an AS those are two users,
-- so each name has its own subscriptions.
--
-- This changes the key of sh_subscriptions, which the statements of older binaries name. So they cannot serve it.

-- +goose Up
SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);

-- +goose StatementBegin
CREATE FUNCTION sip_name_of(identity text, identity_type text, requested text) RETURNS text LANGUAGE sql IMMUTABLE
    RETURN CASE WHEN identity_type = 'public_user' AND starts_with(identity, 'tel:') AND requested ~* '^\s*sips?:[^@]+@[^;?\s]'
        THEN lower(substring(requested FROM '(?i)sips?:')) || substr(identity, 5) || lower(substring(requested FROM '@[^;?\s]+'))
        ELSE '' END;
-- +goose StatementEnd
COMMENT ON FUNCTION sip_name_of IS 'Internal: sh_subscriptions.sip_name for a row that only says how the AS wrote the identity, as those of the outbox do.';

ALTER TABLE sh_subscriptions ADD sip_name text COLLATE "C" NOT NULL DEFAULT '';
COMMENT ON COLUMN sh_subscriptions.sip_name IS 'If identity is a tel URI that the application server named by a SIP URI with user=phone, that SIP URI in canonical form. Otherwise empty.';
UPDATE sh_subscriptions SET sip_name = sip_name_of(identity, identity_type, requested_identity)
WHERE sip_name_of(identity, identity_type, requested_identity) <> '';

ALTER TABLE sh_subscriptions DROP CONSTRAINT sh_subscriptions_subscriber_id_identity_origin_host_data_re_key,
    ADD CONSTRAINT sh_subscriptions_key UNIQUE (subscriber_id, identity, origin_host, data_reference, access_key, sip_name);
CREATE INDEX ON sh_subscriptions (sip_name) WHERE sip_name <> '';
-- For an AS to end a subscription to a wildcard by the name that it used, even if that now stands for another identity.
CREATE INDEX ON sh_subscriptions (requested_identity) WHERE identity_type IN ('wildcarded_psi', 'wildcarded_impu');

-- +goose StatementBegin
CREATE FUNCTION sh_subscription_is_told(s sh_subscriptions, writer text, written_through text) RETURNS boolean LANGUAGE sql STABLE
    RETURN (s.origin_host, coalesce(nullif(s.sip_name, ''), s.identity)) IS DISTINCT FROM (writer, written_through);
-- +goose StatementEnd
COMMENT ON FUNCTION sh_subscription_is_told IS 'Internal: false for the subscription of the AS that wrote, under the name that it used. It is told under an alias (TS 29.328 6.1.2.1 step 6).';

-- +goose StatementBegin
CREATE FUNCTION sh_subscription_needs_own_version(s sh_subscriptions, number integer, data text, prefixes jsonb) RETURNS boolean
LANGUAGE plpgsql SET search_path FROM CURRENT SET enable_seqscan = off AS $$
DECLARE
    newest record;
BEGIN
    -- The AS has just written this version. An older one that reached it later would replace it.
    SELECT id, leased_until > clock_timestamp() AS on_its_way INTO newest FROM notification_outbox
    WHERE identity = s.identity AND origin_host = s.origin_host AND subscription_id = s.id ORDER BY id DESC LIMIT 1 FOR UPDATE;
    IF NOT FOUND THEN
        RETURN false;
    ELSIF newest.on_its_way IS NOT TRUE THEN
        RETURN true;
    END IF;
    -- That one was sent before this write, so if the AS takes it, all is well. If not, a new message has this version.
    UPDATE notification_outbox SET sequence_number = number, content = data, namespaces = prefixes, end_to_end_id = NULL
    WHERE identity = s.identity AND origin_host = s.origin_host AND id = newest.id;
    RETURN false;
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION sh_subscription_needs_own_version IS 'Internal: for the AS that wrote, whether its version must be queued behind older ones. It sees to one that is awaiting an answer.';

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION repository_data_updated() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT
SET enable_seqscan = off SET enable_hashjoin = off SET enable_mergejoin = off SET jit = off AS $$
BEGIN
    -- Every change has a new sequence number, so rows that kept theirs are left out.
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
    FROM changed c, LATERAL (
        SELECT * FROM sh_subscriptions w
        WHERE w.repository_data_id = c.id AND coalesce(w.expires_at > clock_timestamp(), true)
          AND CASE WHEN sh_subscription_is_told(w, c.updated_by, c.updated_through) THEN true
                   ELSE sh_subscription_needs_own_version(w, c.sequence_number, c.service_data, c.namespaces) END
        OFFSET 0) s; -- One probe of the index for each document, and never a walk of all subscriptions.
    RETURN NULL;
END $$;
-- +goose StatementEnd

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION repository_data_deleting() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    subscribed bigint[] := ARRAY(SELECT id FROM sh_subscriptions WHERE repository_data_id = OLD.id);
BEGIN
    INSERT INTO repository_data_history (subscriber_id, data_owner, service_indication, sequence_number, changed_by, source)
    VALUES (OLD.subscriber_id, OLD.data_owner, OLD.service_indication, next_sequence_number(OLD.sequence_number),
        change_actor(), change_source());
    IF subscribed <> '{}' THEN
        -- An Sh request puts the name that it used in pghss.identity.
        PERFORM notifications_queue(ARRAY(
            SELECT w.id FROM sh_subscriptions w WHERE w.repository_data_id = OLD.id
              AND CASE WHEN sh_subscription_is_told(w, change_actor(), current_setting('pghss.identity', true)) THEN true
                       ELSE sh_subscription_needs_own_version(w, next_sequence_number(OLD.sequence_number), NULL, NULL) END),
            'repository_data', NULL, next_sequence_number(OLD.sequence_number), NULL);
        PERFORM sh_subscriptions_finish(subscribed);
    END IF;
    RETURN OLD;
END $$;
-- +goose StatementEnd

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION identity_removed(owner_id bigint, removed text) RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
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
            SELECT DISTINCT ON (origin_host, sip_name) id FROM sh_subscriptions WHERE id = ANY (subscribed)
            ORDER BY origin_host, sip_name, expires_at DESC NULLS FIRST), 'identity_deleted', NULL, NULL, NULL);
        PERFORM sh_subscriptions_finish(subscribed);
    END IF;
END $$;
-- +goose StatementEnd

-- +goose StatementBegin
CREATE FUNCTION sip_names_taken() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT SET enable_seqscan = off SET jit = off AS $$
BEGIN
    -- A SIP URI that is provisioned no longer stands for the tel URI of its number. To an AS that subscribed by it, the
    -- user that it knew by that name has gone.
    IF NOT EXISTS (SELECT FROM sh_subscriptions WHERE sip_name <> '') THEN
        RETURN NULL;
    END IF;
    WITH ended AS (
        DELETE FROM sh_subscriptions WHERE sip_name <> '' AND sip_name = ANY (ARRAY(SELECT identity FROM new_rows)) RETURNING *)
    INSERT INTO notification_outbox (origin_host, subscriber_id, identity, identity_type, requested_identity, user_name,
        data_reference, access_key, combinable, kind, expires_at)
    SELECT DISTINCT ON (origin_host, sip_name) origin_host, subscriber_id, sip_name, identity_type, requested_identity, user_name,
        data_reference, access_key, false, 'identity_deleted', expires_at
    FROM ended WHERE coalesce(expires_at > clock_timestamp(), true) ORDER BY origin_host, sip_name, expires_at DESC NULLS FIRST;
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE TRIGGER take_sip_names_insert AFTER INSERT ON public_identities REFERENCING NEW TABLE AS new_rows
    FOR EACH STATEMENT EXECUTE FUNCTION sip_names_taken();
CREATE TRIGGER take_sip_names_update AFTER UPDATE ON public_identities REFERENCING NEW TABLE AS new_rows
    FOR EACH STATEMENT EXECUTE FUNCTION sip_names_taken();

-- +goose Down
SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION identity_removed(owner_id bigint, removed text) RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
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

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION repository_data_deleting() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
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

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION repository_data_updated() RETURNS trigger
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

DROP FUNCTION sip_names_taken, sip_name_of, sh_subscription_needs_own_version, sh_subscription_is_told CASCADE;
-- The older key has room for one name, so the newest subscription stays.
DELETE FROM sh_subscriptions s WHERE EXISTS (
    SELECT FROM sh_subscriptions newer WHERE newer.id > s.id
      AND (newer.subscriber_id, newer.identity, newer.origin_host, newer.data_reference, newer.access_key)
        = (s.subscriber_id, s.identity, s.origin_host, s.data_reference, s.access_key));
DROP INDEX sh_subscriptions_requested_identity_idx;
ALTER TABLE sh_subscriptions DROP sip_name, ADD UNIQUE (subscriber_id, identity, origin_host, data_reference, access_key);
