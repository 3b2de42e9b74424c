-- Subscribers, their identities and their service profiles (TS 23.008).
--
-- Rows that belong to a subscriber carry subscriber_id, and their foreign keys include it, so that no row can join
-- the identities of two subscribers.

-- +goose Up
SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);

CREATE DOMAIN e164 AS text CONSTRAINT one_to_fifteen_digits CHECK (VALUE ~ '^[0-9]+$' AND length(VALUE) <= 15);
COMMENT ON DOMAIN e164 IS 'An international number as bare digits, with no plus sign.';

CREATE DOMAIN diameter_uri AS text CONSTRAINT starts_with_aaa CHECK (VALUE ~ '^aaas?://\S+$');
COMMENT ON DOMAIN diameter_uri IS 'The address of a Diameter node, such as aaa://ocs.example.org.';

CREATE TABLE service_profiles (
    id   bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name text NOT NULL UNIQUE CHECK (name <> '')
);
COMMENT ON TABLE service_profiles IS 'Named sets of filter criteria, which any number of public identities share.';
COMMENT ON COLUMN service_profiles.id IS 'Internal key.';
COMMENT ON COLUMN service_profiles.name IS 'The name used in provisioning.';

CREATE TABLE filter_criteria (
    service_profile_id bigint NOT NULL REFERENCES service_profiles ON DELETE CASCADE,
    position           integer NOT NULL,
    xml                text NOT NULL
        CONSTRAINT xml_is_one_initial_filter_criteria_element CHECK (xml ~ '^<InitialFilterCriteria[\s>]'),
    dsai_tags          text[] NOT NULL DEFAULT '{}' CHECK (array_position(dsai_tags, NULL) IS NULL),
    priority           integer NOT NULL GENERATED ALWAYS AS
        ((xpath('normalize-space(/*/Priority)', XMLPARSE(DOCUMENT xml)))[1]::text::integer) STORED CHECK (priority >= 0),
    server_name        text NOT NULL GENERATED ALWAYS AS
        (replace((xpath('normalize-space(/*/ApplicationServer/ServerName)', XMLPARSE(DOCUMENT xml)))[1]::text, '&amp;', '&')) STORED
        CHECK (server_name <> ''),
    PRIMARY KEY (service_profile_id, position)
);
COMMENT ON TABLE filter_criteria IS 'Initial filter criteria: the rules that send a SIP request to an application server.';
COMMENT ON COLUMN filter_criteria.service_profile_id IS 'The profile that holds the rule.';
COMMENT ON COLUMN filter_criteria.position IS 'Its place in the provisioned list.';
COMMENT ON COLUMN filter_criteria.xml IS 'The InitialFilterCriteria element, as it is sent.';
COMMENT ON COLUMN filter_criteria.dsai_tags IS 'Services that the rule belongs to. It is masked for an identity while all of them are inactive.';
COMMENT ON COLUMN filter_criteria.priority IS 'Read from the XML. The lowest number is tried first.';
COMMENT ON COLUMN filter_criteria.server_name IS 'Read from the XML: the SIP URI of the application server.';

CREATE TABLE subscribers (
    id                            bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name                          text COLLATE "C" NOT NULL UNIQUE CHECK (name <> ''),
    scscf_name                    text CONSTRAINT scscf_name_is_a_sip_uri CHECK (scscf_name ~* '^sips?:\S+$'),
    charging_primary_event        diameter_uri,
    charging_secondary_event      diameter_uri,
    charging_primary_collection   diameter_uri,
    charging_secondary_collection diameter_uri,
    mandatory_capabilities        bigint[] CONSTRAINT mandatory_capabilities_are_32_bits
        CHECK ((0 <= ALL (mandatory_capabilities) AND 4294967295 >= ALL (mandatory_capabilities)) IS TRUE OR mandatory_capabilities IS NULL),
    optional_capabilities         bigint[] CONSTRAINT optional_capabilities_are_32_bits
        CHECK ((0 <= ALL (optional_capabilities) AND 4294967295 >= ALL (optional_capabilities)) IS TRUE OR optional_capabilities IS NULL),
    scscf_candidates              text[] CONSTRAINT scscf_candidates_are_sip_uris
        CHECK (array_to_string(scscf_candidates, ' ', '?') ~* '^(sips?:\S+( |$))*$'),
    visited_networks              text[] CHECK (array_position(visited_networks, NULL) IS NULL),
    CONSTRAINT charging_needs_a_primary_address CHECK (
        coalesce(charging_primary_event, charging_primary_collection) IS NOT NULL
        OR coalesce(charging_secondary_event, charging_secondary_collection) IS NULL)
);
COMMENT ON TABLE subscribers IS 'One row for each IMS subscription. Deleting it deletes all that the subscriber owns.';
COMMENT ON COLUMN subscribers.id IS 'Internal key.';
COMMENT ON COLUMN subscribers.name IS 'The operator''s own key, such as a customer number. It is never sent over Diameter.';
COMMENT ON COLUMN subscribers.scscf_name IS 'SIP URI of the call server (S-CSCF) now assigned, or null.';
COMMENT ON COLUMN subscribers.charging_primary_event IS 'Address of the online (prepaid) charging system.';
COMMENT ON COLUMN subscribers.charging_secondary_event IS 'Its standby.';
COMMENT ON COLUMN subscribers.charging_primary_collection IS 'Address of the offline charging system, which collects call records.';
COMMENT ON COLUMN subscribers.charging_secondary_collection IS 'Its standby.';
COMMENT ON COLUMN subscribers.mandatory_capabilities IS 'What its S-CSCF must be able to do, as numbers that the operator defines.';
COMMENT ON COLUMN subscribers.optional_capabilities IS 'What its S-CSCF should be able to do.';
COMMENT ON COLUMN subscribers.scscf_candidates IS 'SIP URIs of the S-CSCFs that it may be given. They override the capabilities.';
COMMENT ON COLUMN subscribers.visited_networks IS 'The networks that it may register from, besides the HSS''s own realm. Null means any.';

CREATE TABLE private_identities (
    subscriber_id             bigint NOT NULL REFERENCES subscribers ON DELETE CASCADE,
    id                        bigint GENERATED ALWAYS AS IDENTITY,
    identity                  text COLLATE "C" NOT NULL UNIQUE CONSTRAINT identity_has_no_spaces CHECK (identity ~ '^\S+$'),
    imsi                      text COLLATE "C" UNIQUE
        CONSTRAINT imsi_is_6_to_15_digits CHECK (imsi ~ '^[0-9]+$' AND length(imsi) BETWEEN 6 AND 15),
    msisdn                    e164,
    additional_msisdn         e164 CONSTRAINT additional_msisdn_differs CHECK (additional_msisdn <> msisdn),
    imeisv                    text CONSTRAINT imeisv_is_14_or_16_digits CHECK (imeisv ~ '^[0-9]+$' AND length(imeisv) IN (14, 16)),
    stn_sr                    e164,
    srvcc_capable             boolean,
    srvcc_5g_capable          boolean,
    sms_centre                e164,
    ip_sm_gw                  e164,
    ip_sm_gw_host             text,
    ip_sm_gw_realm            text,
    preconfigured_ip_sm_gw    e164,
    ipv4_address              inet CHECK (family(ipv4_address) = 4 AND masklen(ipv4_address) = 32),
    ipv6_prefix               cidr CHECK (family(ipv6_prefix) = 6),
    ipv6_interface_identifier inet CHECK (family(ipv6_interface_identifier) = 6 AND masklen(ipv6_interface_identifier) = 128),
    reference_access_type     text,
    reference_access_info     text,
    reference_access_value    text,
    PRIMARY KEY (subscriber_id, id)
);
COMMENT ON TABLE private_identities IS 'What a SIM or device authenticates as (IMPI), and the data of that SIM or device.';
COMMENT ON COLUMN private_identities.subscriber_id IS 'The owner.';
COMMENT ON COLUMN private_identities.id IS 'Internal key.';
COMMENT ON COLUMN private_identities.identity IS 'The private identity, usually user@realm.';
COMMENT ON COLUMN private_identities.imsi IS 'The IMSI of the SIM.';
COMMENT ON COLUMN private_identities.msisdn IS 'The phone number. Private identities of one subscriber may share it.';
COMMENT ON COLUMN private_identities.additional_msisdn IS 'A second phone number (A-MSISDN).';
COMMENT ON COLUMN private_identities.imeisv IS 'IMEI (14 digits) or IMEISV (16) of the device.';
COMMENT ON COLUMN private_identities.stn_sr IS 'The number that hands a call over to 2G or 3G (STN-SR). Null means no such service. Application servers update it.';
COMMENT ON COLUMN private_identities.srvcc_capable IS 'Whether the device can hand a 4G call over. Null if unknown.';
COMMENT ON COLUMN private_identities.srvcc_5g_capable IS 'Whether the device can hand a 5G call over. Null if unknown.';
COMMENT ON COLUMN private_identities.sms_centre IS 'Number of the SMS centre.';
COMMENT ON COLUMN private_identities.ip_sm_gw IS 'Number of the SMS-over-IP gateway that has registered itself.';
COMMENT ON COLUMN private_identities.ip_sm_gw_host IS 'Diameter host of that gateway.';
COMMENT ON COLUMN private_identities.ip_sm_gw_realm IS 'Diameter realm of that gateway.';
COMMENT ON COLUMN private_identities.preconfigured_ip_sm_gw IS 'The gateway used while none has registered. Sh never changes it.';
COMMENT ON COLUMN private_identities.ipv4_address IS 'The IPv4 address bound to the device for GPRS-IMS bundled authentication.';
COMMENT ON COLUMN private_identities.ipv6_prefix IS 'The IPv6 prefix bound to it.';
COMMENT ON COLUMN private_identities.ipv6_interface_identifier IS 'The IPv6 interface identifier bound to it, such as ::1:2:3:4.';
COMMENT ON COLUMN private_identities.reference_access_type IS 'Reference location of a fixed line: the kind of access, such as ADSL.';
COMMENT ON COLUMN private_identities.reference_access_info IS 'Reference location: the kind of value, such as dsl-location.';
COMMENT ON COLUMN private_identities.reference_access_value IS 'Reference location: the value, such as a line identifier.';

CREATE TABLE msisdns (
    msisdn        text COLLATE "C" PRIMARY KEY,
    subscriber_id bigint NOT NULL
);
COMMENT ON TABLE msisdns IS 'Which subscriber has each phone number. Triggers keep it: change private_identities instead.';
COMMENT ON COLUMN msisdns.msisdn IS 'An msisdn or additional_msisdn of private_identities.';
COMMENT ON COLUMN msisdns.subscriber_id IS 'The one subscriber who has it.';

CREATE TABLE external_identifiers (
    identifier          text COLLATE "C" PRIMARY KEY
        CONSTRAINT identifier_is_local_at_lower_case_domain CHECK (identifier ~ '^[^\s@:]+@[^\s@A-Z]+$'),
    subscriber_id       bigint NOT NULL,
    private_identity_id bigint NOT NULL,
    FOREIGN KEY (subscriber_id, private_identity_id) REFERENCES private_identities ON DELETE CASCADE
);
CREATE INDEX ON external_identifiers (subscriber_id);
COMMENT ON TABLE external_identifiers IS 'Names by which applications know a device that may have no phone number.';
COMMENT ON COLUMN external_identifiers.identifier IS 'local@domain, with the domain in lower case.';
COMMENT ON COLUMN external_identifiers.subscriber_id IS 'The owner.';
COMMENT ON COLUMN external_identifiers.private_identity_id IS 'The device.';

CREATE TABLE credentials (
    subscriber_id       bigint NOT NULL,
    private_identity_id bigint NOT NULL,
    k                   bytea,
    op                  bytea,
    opc                 bytea,
    amf                 bytea,
    sqn                 bigint NOT NULL DEFAULT 0,
    password            text,
    PRIMARY KEY (subscriber_id, private_identity_id),
    FOREIGN KEY (subscriber_id, private_identity_id) REFERENCES private_identities ON DELETE CASCADE
);
COMMENT ON TABLE credentials IS 'SIM keys and passwords. No other table, view or log holds them.';
COMMENT ON COLUMN credentials.subscriber_id IS 'The owner.';
COMMENT ON COLUMN credentials.private_identity_id IS 'The identity that they authenticate.';
COMMENT ON COLUMN credentials.k IS 'The SIM''s key: 16 bytes, or 48 when encrypted.';
COMMENT ON COLUMN credentials.op IS 'The operator''s key, as long as k. Null when opc is given.';
COMMENT ON COLUMN credentials.opc IS 'The operator''s key as derived for this SIM, as long as k.';
COMMENT ON COLUMN credentials.amf IS 'Authentication management field, 2 bytes.';
COMMENT ON COLUMN credentials.sqn IS 'The last sequence number used to authenticate the SIM, 48 bits.';
COMMENT ON COLUMN credentials.password IS 'The password for SIP Digest. An encrypted one starts with the character U+0001.';

-- A CHECK constraint would do, but its error quotes the whole row, keys included, to the client and the server's log.
-- +goose StatementBegin
CREATE FUNCTION credentials_refuse() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE check_violation USING MESSAGE =
        'credentials: k, op and opc must be 16 bytes (48 encrypted), amf 2 bytes and sqn 48 bits, and only one of op and opc may be set';
END $$;
-- +goose StatementEnd
CREATE TRIGGER check_without_quoting BEFORE INSERT OR UPDATE ON credentials FOR EACH ROW
    WHEN (length(NEW.k) NOT IN (16, 48) OR length(NEW.op) NOT IN (16, 48) OR length(NEW.opc) NOT IN (16, 48) OR length(NEW.amf) <> 2
          OR (NEW.op IS NOT NULL AND NEW.opc IS NOT NULL)
          OR NEW.subscriber_id IS NULL OR NEW.private_identity_id IS NULL
          OR NEW.sqn IS NULL OR NEW.sqn NOT BETWEEN 0 AND 281474976710655)
    EXECUTE FUNCTION credentials_refuse();

CREATE TABLE public_identities (
    subscriber_id            bigint NOT NULL REFERENCES subscribers ON DELETE CASCADE,
    id                       bigint GENERATED ALWAYS AS IDENTITY,
    identity                 text COLLATE "C" NOT NULL UNIQUE,
    type                     text NOT NULL DEFAULT 'public_user'
        CHECK (type IN ('public_user', 'distinct_psi', 'wildcarded_psi', 'wildcarded_impu')),
    barred                   boolean NOT NULL DEFAULT false,
    implicit_set             text CHECK (implicit_set <> ''),
    alias_set                text CHECK (alias_set <> ''),
    service_profile_id       bigint REFERENCES service_profiles,
    psi_active               boolean NOT NULL DEFAULT true,
    psi_server_name          text CONSTRAINT psi_server_name_is_a_sip_uri CHECK (psi_server_name ~* '^sips?:\S+$'),
    service_priority_level   integer CHECK (service_priority_level BETWEEN 0 AND 4),
    service_level_trace_info text CHECK (service_level_trace_info <> ''),
    data_owner               text COLLATE "C" NOT NULL GENERATED ALWAYS AS (coalesce('alias-set:' || alias_set, identity)) STORED,
    wildcard_prefix          text COLLATE "C" GENERATED ALWAYS AS
        (CASE WHEN type IN ('wildcarded_psi', 'wildcarded_impu') THEN split_part(identity, '!', 1) END) STORED,
    PRIMARY KEY (subscriber_id, id),
    CONSTRAINT identity_is_a_canonical_sip_or_tel_uri CHECK (octet_length(identity) <= 512 AND CASE
        -- Matching against the expression compiles it, which fails if it is malformed.
        WHEN type IN ('wildcarded_psi', 'wildcarded_impu')
            THEN identity ~ '^(?:sips?:\S*!\S*![^\s@]*@[^\s@;?A-Z]+|tel:\S*!\S*!\S*)$' AND ('' ~ substring(identity FROM '!(.*)!')) IS NOT NULL
        -- Of the printable ASCII characters, only "%", ":" and "@" stay escaped.
        ELSE identity ~ '^(?:sips?:(?:[^\s@]+@)?[^\s@;?A-Z]+|tel:(?:\+[0-9]+|[0-9a-f*#]+;phone-context=[-+._a-z0-9]+))$'
            AND (strpos(identity, '%') = 0 OR identity !~ '%(?!25|3A|40|20|7F|[0189A-F][0-9A-F])') END),
    CONSTRAINT only_user_identities_have_aliases CHECK (alias_set IS NULL OR type IN ('public_user', 'wildcarded_impu'))
);
CREATE INDEX ON public_identities (wildcard_prefix) WHERE wildcard_prefix IS NOT NULL;
COMMENT ON TABLE public_identities IS 'The addresses at which a user or a service is called (IMPU and PSI).';
COMMENT ON COLUMN public_identities.subscriber_id IS 'The owner.';
COMMENT ON COLUMN public_identities.id IS 'Internal key.';
COMMENT ON COLUMN public_identities.identity IS 'A SIP or tel URI in canonical form: no parameters or separators, scheme and host in lower case. A wildcard has a regular expression between two "!".';
COMMENT ON COLUMN public_identities.type IS 'public_user, distinct_psi (a service), wildcarded_psi or wildcarded_impu.';
COMMENT ON COLUMN public_identities.barred IS 'A barred identity can register but not call, and is left out of lists of identities.';
COMMENT ON COLUMN public_identities.implicit_set IS 'A subscriber''s identities with the same value register together. Null is a set of its own.';
COMMENT ON COLUMN public_identities.alias_set IS 'A subscriber''s identities with the same value share repository data. Null means no aliases.';
COMMENT ON COLUMN public_identities.service_profile_id IS 'The filter criteria that apply to it.';
COMMENT ON COLUMN public_identities.psi_active IS 'For a service identity, whether it is in service.';
COMMENT ON COLUMN public_identities.psi_server_name IS 'For a service identity, the application server that its calls go straight to. Null routes them through an S-CSCF.';
COMMENT ON COLUMN public_identities.service_priority_level IS 'Priority of its calls, from 0 (highest) to 4. Null means no priority service.';
COMMENT ON COLUMN public_identities.service_level_trace_info IS 'Configuration of service-level tracing (TS 24.323). Null means off.';
COMMENT ON COLUMN public_identities.data_owner IS 'Where its repository data is: join repository_data USING (subscriber_id, data_owner).';
COMMENT ON COLUMN public_identities.wildcard_prefix IS 'The fixed start of a wildcard, for look-up.';

CREATE TABLE identity_pairs (
    subscriber_id       bigint NOT NULL,
    public_identity_id  bigint NOT NULL,
    private_identity_id bigint NOT NULL,
    registration_state  text NOT NULL DEFAULT 'not_registered' CHECK (registration_state IN
        ('not_registered', 'registered', 'registered_unreg_services', 'authentication_pending')),
    PRIMARY KEY (subscriber_id, public_identity_id, private_identity_id),
    FOREIGN KEY (subscriber_id, public_identity_id) REFERENCES public_identities ON DELETE CASCADE,
    FOREIGN KEY (subscriber_id, private_identity_id) REFERENCES private_identities ON DELETE CASCADE
);
COMMENT ON TABLE identity_pairs IS 'Which private identities may use which public identities, and whether each pair is registered.';
COMMENT ON COLUMN identity_pairs.subscriber_id IS 'The owner of both.';
COMMENT ON COLUMN identity_pairs.public_identity_id IS 'The public identity.';
COMMENT ON COLUMN identity_pairs.private_identity_id IS 'The private identity.';
COMMENT ON COLUMN identity_pairs.registration_state IS 'not_registered, registered, registered_unreg_services (a call server is assigned, but no device) or authentication_pending.';

CREATE TABLE dsai (
    subscriber_id      bigint NOT NULL,
    public_identity_id bigint NOT NULL,
    tag                text NOT NULL CHECK (tag <> ''),
    state              text NOT NULL CHECK (state IN ('active', 'inactive')),
    PRIMARY KEY (subscriber_id, public_identity_id, tag),
    FOREIGN KEY (subscriber_id, public_identity_id) REFERENCES public_identities ON DELETE CASCADE
);
COMMENT ON TABLE dsai IS 'Dynamic service activation: which services of an identity are switched on. A tag of its filter criteria that has no row is active.';
COMMENT ON COLUMN dsai.subscriber_id IS 'The owner.';
COMMENT ON COLUMN dsai.public_identity_id IS 'The identity.';
COMMENT ON COLUMN dsai.tag IS 'The service, as in filter_criteria.dsai_tags.';
COMMENT ON COLUMN dsai.state IS 'active or inactive. Application servers update it.';

CREATE TABLE extended_priorities (
    subscriber_id      bigint NOT NULL,
    public_identity_id bigint NOT NULL,
    namespace          text NOT NULL CHECK (namespace <> ''),
    level              text NOT NULL CHECK (level <> ''),
    PRIMARY KEY (subscriber_id, public_identity_id, namespace),
    FOREIGN KEY (subscriber_id, public_identity_id) REFERENCES public_identities ON DELETE CASCADE
);
COMMENT ON TABLE extended_priorities IS 'The call priority that an identity may use in each namespace of RFC 4412.';
COMMENT ON COLUMN extended_priorities.subscriber_id IS 'The owner.';
COMMENT ON COLUMN extended_priorities.public_identity_id IS 'The identity.';
COMMENT ON COLUMN extended_priorities.namespace IS 'Such as wps or ets.';
COMMENT ON COLUMN extended_priorities.level IS 'A level of that namespace.';

-- +goose Down
DROP TABLE extended_priorities, dsai, identity_pairs, public_identities, credentials, external_identifiers, msisdns,
    private_identities, subscribers, filter_criteria, service_profiles;
DROP FUNCTION credentials_refuse;
DROP DOMAIN diameter_uri, e164;
