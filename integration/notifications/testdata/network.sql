-- Shorthands for the tests' own statements.
CREATE FUNCTION impu(text) RETURNS bigint LANGUAGE sql STABLE RETURN (SELECT id FROM public_identities WHERE identity = $1);
CREATE FUNCTION impi(text) RETURNS bigint LANGUAGE sql STABLE RETURN (SELECT id FROM private_identities WHERE identity = $1);
CREATE FUNCTION ifc(priority integer, server text) RETURNS text LANGUAGE sql RETURN format(
    '<InitialFilterCriteria><Priority>%s</Priority><ApplicationServer><ServerName>sip:%s.ims.example.org</ServerName></ApplicationServer></InitialFilterCriteria>',
    priority, server);

INSERT INTO peers (origin_host, role) VALUES ('tas.ims.example.org', 'application_server'),
    ('watcher.ims.example.org', 'application_server'), ('*.pool.example.org', 'application_server');
INSERT INTO peer_permissions SELECT id, unnest('{pull, update, subscribe}'::text[]), data_reference FROM peers, data_references;

INSERT INTO service_profiles (name) VALUES ('telephony'), ('basic');
INSERT INTO filter_criteria VALUES (1, 0, ifc(1, 'tas'), '{mmtel}'), (1, 1, ifc(2, 'sms'), '{messaging}'), (2, 0, ifc(5, 'tas'), '{}');

INSERT INTO subscribers (name) VALUES ('alice'), ('services');
INSERT INTO private_identities (subscriber_id, identity, imsi, msisdn) VALUES
    (1, 'phone', '001010000000001', '15550100001'), (1, 'tablet', '001010000000002', '15550100002'), (2, 'services', NULL, NULL);
INSERT INTO external_identifiers VALUES ('phone@devices.example.org', 1, impi('phone'));
INSERT INTO public_identities (subscriber_id, identity, type, implicit_set, alias_set, service_profile_id) VALUES
    (1, 'sip:alice@example.org', 'public_user', 'phone', 'alice', 1),
    (1, 'tel:+15550100001', 'public_user', 'phone', 'alice', 1),
    (1, 'sip:family@example.org', 'public_user', NULL, NULL, NULL),
    (1, 'sip:tablet@example.org', 'public_user', NULL, NULL, NULL),
    (2, 'sip:conference@example.org', 'distinct_psi', NULL, NULL, 1),
    (2, 'sip:room-!.*!@example.org', 'wildcarded_psi', NULL, NULL, 1),
    (2, 'sip:ext-!.*!@example.org', 'wildcarded_impu', NULL, NULL, 1);
INSERT INTO identity_pairs SELECT p.subscriber_id, p.id, d.id FROM public_identities p JOIN private_identities d USING (subscriber_id)
WHERE (d.identity, p.identity) NOT IN
    (('phone', 'sip:tablet@example.org'), ('tablet', 'sip:alice@example.org'), ('tablet', 'tel:+15550100001'));
INSERT INTO repository_data (subscriber_id, data_owner, service_indication, service_data) VALUES
    (1, 'alias-set:alice', 'settings', '<v>alice</v>'), (1, 'sip:family@example.org', 'settings', '<v>family</v>');
