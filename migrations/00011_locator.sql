-- What a Subscription Locator Function knows: which HSS holds each user (TS 29.328 6.5, TS 29.228 6.4).

-- +goose Up
SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);

CREATE TABLE hss_locations (
    id    bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name  text COLLATE "C" NOT NULL UNIQUE CHECK (name <> ''),
    hosts text[] NOT NULL CONSTRAINT hosts_are_one_to_sixteen_lower_case_diameter_uris CHECK (
        array_ndims(hosts) = 1 AND cardinality(hosts) <= 16 AND strpos(array_to_string(hosts, ''), ' ') = 0
        AND array_to_string(hosts, ' ', '?') || ' '
            ~ '^(aaas?://[a-z0-9_][a-z0-9_.-]*(:[0-9]{1,5})?(;transport=(tcp|sctp))?(;protocol=diameter)? )+$')
);
COMMENT ON TABLE hss_locations IS 'The HSS deployments that pghss serve --role slf redirects to.';
COMMENT ON COLUMN hss_locations.id IS 'Internal key.';
COMMENT ON COLUMN hss_locations.name IS 'The name used in provisioning.';
COMMENT ON COLUMN hss_locations.hosts IS 'Diameter URIs of its nodes, such as aaa://hss1.example.org:3868, in the order in which to try them.';

CREATE TABLE located_identities (
    hss_location_id bigint NOT NULL REFERENCES hss_locations ON DELETE CASCADE,
    kind            text COLLATE "C" NOT NULL CHECK (kind IN
        ('public_identity', 'wildcard', 'private_identity', 'msisdn', 'external_identifier', 'number_range', 'imsi_range')),
    identity        text COLLATE "C" NOT NULL,
    wildcard_prefix text COLLATE "C" GENERATED ALWAYS AS (CASE WHEN kind = 'wildcard' THEN split_part(identity, '!', 1) END) STORED,
    PRIMARY KEY (kind, identity),
    -- The forms are those of the HSS's own tables.
    CONSTRAINT identity_is_in_the_canonical_form_of_its_kind CHECK (octet_length(identity) <= 512 AND CASE kind
        WHEN 'public_identity'
            THEN identity ~ '^(?:sips?:(?:[^\s@]+@)?[^\s@;?A-Z]+|tel:(?:\+[0-9]+|[0-9a-f*#]+;phone-context=[-+._a-z0-9]+))$'
            AND (strpos(identity, '%') = 0 OR identity !~ '%(?!25|3A|40|20|7F|[0189A-F][0-9A-F])')
        WHEN 'wildcard'
            THEN identity ~ '^(?:sips?:\S*!\S*![^\s@]*@[^\s@;?A-Z]+|tel:\S*!\S*!\S*)$' AND ('' ~ substring(identity FROM '!(.*)!')) IS NOT NULL
        WHEN 'private_identity' THEN identity ~ '^\S+$'
        WHEN 'external_identifier' THEN identity ~ '^[^\s@:]+@[^\s@A-Z]+$'
        ELSE identity ~ '^[0-9]+$' AND length(identity) <= 15 END)
);
CREATE INDEX ON located_identities (hss_location_id, kind, identity);
CREATE INDEX ON located_identities (wildcard_prefix) WHERE wildcard_prefix IS NOT NULL;
COMMENT ON TABLE located_identities IS 'The identities and ranges that each HSS holds. A change applies to the next request.';
COMMENT ON COLUMN located_identities.hss_location_id IS 'The HSS.';
COMMENT ON COLUMN located_identities.kind IS 'public_identity, wildcard, private_identity, msisdn, external_identifier, number_range or imsi_range.';
COMMENT ON COLUMN located_identities.identity IS 'In the form that the HSS''s tables have. Numbers are bare digits, and a range is the digits that its numbers start with.';
COMMENT ON COLUMN located_identities.wildcard_prefix IS 'The fixed start of a wildcard, for look-up.';

SELECT audit_table('hss_locations'), audit_table('located_identities');

-- Identities come by the million, so their entries are written by one statement and not by a call for each.
-- +goose StatementBegin
CREATE FUNCTION audit_located_identities() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    actor CONSTANT text := change_actor();
    origin CONSTANT text := change_source();
BEGIN
    INSERT INTO audit_trail (changed_by, source, action, object_type, object_id, object_name, table_name, row_key, new_values)
    SELECT actor, origin, 'insert', 'hss_location', l.id, l.name, 'located_identities',
        jsonb_build_object('kind', r.kind, 'identity', r.identity), to_jsonb(r) - 'wildcard_prefix'
    FROM new_rows r JOIN hss_locations l ON l.id = r.hss_location_id;
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE OR REPLACE TRIGGER audit_insert AFTER INSERT ON located_identities REFERENCING NEW TABLE AS new_rows
    FOR EACH STATEMENT EXECUTE FUNCTION audit_located_identities();

-- +goose Down
DROP TABLE located_identities, hss_locations;
DROP FUNCTION audit_located_identities;
