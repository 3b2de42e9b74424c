-- It starts afresh, so that the cases of a test can share a database and a node.
DELETE FROM sh_subscriptions;
DELETE FROM subscribers;
DELETE FROM service_profiles;

INSERT INTO service_profiles (id, name) OVERRIDING SYSTEM VALUE VALUES (1, 'telephony'), (2, 'basic');
INSERT INTO filter_criteria VALUES (1, 0, ifc(1, 'tas'), '{mmtel}'), (1, 1, ifc(2, 'sms'), '{messaging}'), (2, 0, ifc(5, 'tas'), '{}');

INSERT INTO subscribers (id, name) OVERRIDING SYSTEM VALUE VALUES (1, 'alice'), (2, 'services');
SELECT setval(pg_get_serial_sequence('subscribers', 'id'), 2);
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
INSERT INTO repository_data (subscriber_id, data_owner, service_indication, sequence_number, service_data) VALUES
    (1, 'alias-set:alice', 'settings', 0, '<v>alice</v>'), (1, 'sip:family@example.org', 'settings', 0, '<v>family</v>');
