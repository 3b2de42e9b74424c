-- Diameter peers and the AS permission list (TS 29.328 6.2).

-- +goose Up

-- Functions pin this search path, so that they work whatever path their caller has.
SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);

CREATE TABLE data_references (
    data_reference integer PRIMARY KEY,
    name           text NOT NULL UNIQUE
);
COMMENT ON TABLE data_references IS 'The kinds of data that an application server can ask for over Sh. Fixed by the standard.';
COMMENT ON COLUMN data_references.data_reference IS 'The value of the Data-Reference AVP.';
COMMENT ON COLUMN data_references.name IS 'Its name in TS 29.329.';

INSERT INTO data_references (data_reference, name) VALUES
    (0, 'RepositoryData'), (10, 'IMSPublicIdentity'), (11, 'IMSUserState'), (12, 'S-CSCFName'),
    (13, 'InitialFilterCriteria'), (14, 'LocationInformation'), (15, 'UserState'), (16, 'ChargingInformation'),
    (17, 'MSISDN'), (18, 'PSIActivation'), (19, 'DSAI'), (21, 'ServiceLevelTraceInfo'),
    (22, 'IPAddressSecureBindingInformation'), (23, 'ServicePriorityLevel'), (24, 'SMSRegistrationInfo'),
    (25, 'UEReachabilityForIP'), (26, 'TADSinformation'), (27, 'STN-SR'), (28, 'UE-SRVCC-Capability'),
    (29, 'ExtendedPriority'), (30, 'CSRN'), (31, 'ReferenceLocationInformation'), (32, 'IMSI'),
    (33, 'IMSPrivateUserIdentity'), (34, 'IMEISV'), (35, 'UE-5G-SRVCC-Capability');

CREATE TABLE peers (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    origin_host text NOT NULL UNIQUE
        CONSTRAINT origin_host_is_a_lower_case_host_name CHECK (origin_host ~ '^(\*\.)?[a-z0-9_][a-z0-9_.-]*$'),
    role        text NOT NULL CHECK (role IN ('application_server', 'agent', 'cscf')),
    server_name text CONSTRAINT server_name_is_a_sip_uri CHECK (server_name ~* '^sips?:\S+$'),
    addresses   cidr[] NOT NULL DEFAULT '{}' CHECK (array_position(addresses, NULL) IS NULL)
);
COMMENT ON TABLE peers IS 'The Diameter nodes that may use this HSS. A change takes effect within a second.';
COMMENT ON COLUMN peers.id IS 'Internal key.';
COMMENT ON COLUMN peers.origin_host IS 'Diameter host name in lower case. "*.example.org" names every host under that domain; the most specific row wins.';
COMMENT ON COLUMN peers.role IS 'application_server, agent (may carry the messages of other hosts) or cscf.';
COMMENT ON COLUMN peers.server_name IS 'SIP URI of an application server as filter criteria name it. It may update only the DSAIs of those criteria. Null means sip: and its host name.';
COMMENT ON COLUMN peers.addresses IS 'Networks that it may connect from. Empty means any.';

CREATE TABLE peer_permissions (
    peer_id        bigint NOT NULL REFERENCES peers ON DELETE CASCADE,
    operation      text NOT NULL CHECK (operation IN ('pull', 'update', 'subscribe')),
    data_reference integer NOT NULL REFERENCES data_references,
    PRIMARY KEY (peer_id, operation, data_reference)
);
COMMENT ON TABLE peer_permissions IS 'What each application server may do. Deleting a subscribe row ends the Sh subscriptions that it allowed.';
COMMENT ON COLUMN peer_permissions.peer_id IS 'The application server.';
COMMENT ON COLUMN peer_permissions.operation IS 'pull, update or subscribe. A row cannot allow what the standard forbids for that data.';
COMMENT ON COLUMN peer_permissions.data_reference IS 'The kind of data.';

-- +goose StatementBegin
CREATE FUNCTION peer_subscribable_references(host text) RETURNS integer[]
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
COMMENT ON FUNCTION peer_subscribable_references IS 'The Data-References that a host may subscribe to, by its own row in peers or that of its pool.';

-- +goose Down
DROP FUNCTION peer_subscribable_references;
DROP TABLE peer_permissions, peers, data_references;
