-- Repository data: the application servers' own documents, with their history.
--
-- pghss says who is writing in two transaction-local settings: pghss.source (sh, import, api) and pghss.actor.
-- Anything else is direct SQL.

-- +goose Up
SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);

CREATE FUNCTION change_source() RETURNS text LANGUAGE sql STABLE
    AS $$ SELECT coalesce(nullif(current_setting('pghss.source', true), ''), 'sql') $$;
COMMENT ON FUNCTION change_source IS 'How the current transaction came to the database: sh, import, api or sql.';

CREATE FUNCTION change_actor() RETURNS text LANGUAGE sql STABLE
    AS $$ SELECT coalesce(nullif(current_setting('pghss.actor', true), ''), session_user) $$;
COMMENT ON FUNCTION change_actor IS 'Who is behind the current transaction: the name that pghss gave, or else the database user.';

-- +goose StatementBegin
CREATE FUNCTION require_read_committed(change text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    IF current_setting('transaction_isolation') NOT IN ('read committed', 'read uncommitted') THEN
        RAISE invalid_transaction_state USING MESSAGE = change || ' needs the isolation level READ COMMITTED',
            DETAIL = 'An older snapshot would miss rows that the change affects.';
    END IF;
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION require_read_committed IS 'Internal: refuses a change whose triggers must see all that has been committed.';

CREATE FUNCTION next_sequence_number(n integer) RETURNS integer LANGUAGE sql IMMUTABLE AS $$ SELECT n % 65535 + 1 $$;
COMMENT ON FUNCTION next_sequence_number IS 'The version after n. 65535 is followed by 1, because 0 means new.';

CREATE TABLE repository_data (
    id                 bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    subscriber_id      bigint NOT NULL REFERENCES subscribers ON DELETE CASCADE,
    data_owner         text COLLATE "C" NOT NULL,
    service_indication text COLLATE "C" NOT NULL,
    sequence_number    integer NOT NULL DEFAULT 0,
    service_data       text NOT NULL,
    namespaces         jsonb,
    updated_at         timestamptz NOT NULL DEFAULT now(),
    updated_by         text NOT NULL DEFAULT change_actor(),
    updated_through    text,
    UNIQUE (subscriber_id, data_owner, service_indication),
    CONSTRAINT service_indication_is_1_to_512_bytes CHECK (octet_length(service_indication) BETWEEN 1 AND 512),
    CONSTRAINT sequence_number_is_0_to_65535 CHECK (sequence_number BETWEEN 0 AND 65535)
) WITH (fillfactor = 75); -- Room for a new version on the same page, which spares the indexes.
COMMENT ON TABLE repository_data IS 'Documents that application servers keep for a user, such as call-forwarding settings. Any change notifies the subscribed servers.';
COMMENT ON COLUMN repository_data.id IS 'Internal key.';
COMMENT ON COLUMN repository_data.subscriber_id IS 'The owner.';
COMMENT ON COLUMN repository_data.data_owner IS 'The public identity that it belongs to, or "alias-set:" and the name of a set. See public_identities.data_owner.';
COMMENT ON COLUMN repository_data.service_indication IS 'The name of the document, such as MMTEL-Services.';
COMMENT ON COLUMN repository_data.sequence_number IS 'Its version. An update of service_data that leaves this alone advances it.';
COMMENT ON COLUMN repository_data.service_data IS 'The document, byte for byte: well-formed XML content with no XML declaration.';
COMMENT ON COLUMN repository_data.namespaces IS 'XML prefixes that the document uses without declaring them, as {"prefix": "URI"}. Usually null.';
COMMENT ON COLUMN repository_data.updated_at IS 'When this version was written.';
COMMENT ON COLUMN repository_data.updated_by IS 'Who wrote it: an application server''s host, or a database user.';
COMMENT ON COLUMN repository_data.updated_through IS 'The public identity that the application server named. Null unless written over Sh.';

CREATE TABLE repository_data_history (
    subscriber_id      bigint NOT NULL,
    id                 bigint GENERATED ALWAYS AS IDENTITY,
    data_owner         text COLLATE "C" NOT NULL,
    service_indication text COLLATE "C" NOT NULL,
    sequence_number    integer NOT NULL,
    service_data       text,
    namespaces         jsonb,
    changed_at         timestamptz NOT NULL DEFAULT now(),
    changed_by         text NOT NULL,
    source             text NOT NULL,
    PRIMARY KEY (subscriber_id, id)
);
COMMENT ON TABLE repository_data_history IS 'Every version of repository data, the present one included. It outlives the subscriber.';
COMMENT ON COLUMN repository_data_history.subscriber_id IS 'The owner, who may have been deleted since.';
COMMENT ON COLUMN repository_data_history.id IS 'Rises with each version of a document.';
COMMENT ON COLUMN repository_data_history.data_owner IS 'The identity or alias set that it belonged to.';
COMMENT ON COLUMN repository_data_history.service_indication IS 'The name of the document.';
COMMENT ON COLUMN repository_data_history.sequence_number IS 'The version.';
COMMENT ON COLUMN repository_data_history.service_data IS 'The document. Null records its deletion.';
COMMENT ON COLUMN repository_data_history.namespaces IS 'XML prefixes that it inherited.';
COMMENT ON COLUMN repository_data_history.changed_at IS 'When it was written.';
COMMENT ON COLUMN repository_data_history.changed_by IS 'An application server''s host, or a database user.';
COMMENT ON COLUMN repository_data_history.source IS 'How it was written: sh, import, api or sql.';

-- No query filters by a whole document, and sorting a sample of them is most of what ANALYZE would do.
ALTER TABLE repository_data ALTER service_data SET STATISTICS 0;
ALTER TABLE repository_data_history ALTER service_data SET STATISTICS 0;

CREATE TABLE applied_updates (
    origin_host   text COLLATE "C" NOT NULL,
    end_to_end_id bigint NOT NULL,
    digest        bytea NOT NULL,
    applied_at    timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX ON applied_updates (origin_host, end_to_end_id);
COMMENT ON TABLE applied_updates IS 'Sh updates of the last minutes, so that one that is sent again is not applied again.';
COMMENT ON COLUMN applied_updates.origin_host IS 'The application server.';
COMMENT ON COLUMN applied_updates.end_to_end_id IS 'The End-to-End identifier of its request.';
COMMENT ON COLUMN applied_updates.digest IS 'Hash of the identity and the data, which tells a resend from a reused identifier.';
COMMENT ON COLUMN applied_updates.applied_at IS 'When it was applied.';

-- +goose StatementBegin
CREATE FUNCTION service_data_xml(service_data text, namespaces jsonb) RETURNS xml LANGUAGE sql IMMUTABLE AS $$
    SELECT XMLPARSE(DOCUMENT '<ServiceData' || coalesce((
        SELECT string_agg(' xmlns:' || key || '="' || replace(replace(replace(value, '&', '&amp;'), '<', '&lt;'), '"', '&quot;') || '"', '')
        FROM jsonb_each_text(namespaces)), '') || '>' || service_data || '</ServiceData>')
$$;
-- +goose StatementEnd
COMMENT ON FUNCTION service_data_xml IS 'Service data as an XML document with the root ServiceData, ready for xpath().';

-- Sh updates come checked and numbered. This does the same for every other writer.
-- +goose StatementBegin
CREATE FUNCTION repository_data_prepare() RETURNS trigger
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
CREATE TRIGGER prepare_insert BEFORE INSERT ON repository_data FOR EACH ROW EXECUTE FUNCTION repository_data_prepare();
CREATE TRIGGER prepare_update BEFORE UPDATE ON repository_data FOR EACH ROW
    WHEN (current_setting('pghss.source', true) IS DISTINCT FROM 'sh') EXECUTE FUNCTION repository_data_prepare();

-- +goose Down
DROP TABLE applied_updates, repository_data_history, repository_data;
DROP FUNCTION repository_data_prepare, service_data_xml, next_sequence_number, require_read_committed, change_actor, change_source;
