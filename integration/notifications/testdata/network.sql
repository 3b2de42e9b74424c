-- Shorthands for the tests' own statements.
CREATE FUNCTION impu(text) RETURNS bigint LANGUAGE sql STABLE RETURN (SELECT id FROM public_identities WHERE identity = $1);
CREATE FUNCTION impi(text) RETURNS bigint LANGUAGE sql STABLE RETURN (SELECT id FROM private_identities WHERE identity = $1);
CREATE FUNCTION ifc(priority integer, server text) RETURNS text LANGUAGE sql RETURN format(
    '<InitialFilterCriteria><Priority>%s</Priority><ApplicationServer><ServerName>sip:%s.ims.example.org</ServerName></ApplicationServer></InitialFilterCriteria>',
    priority, server);

INSERT INTO peers (origin_host, role) VALUES ('tas.ims.example.org', 'application_server'),
    ('watcher.ims.example.org', 'application_server'), ('*.pool.example.org', 'application_server');
INSERT INTO peer_permissions SELECT id, unnest('{pull, update, subscribe}'::text[]), data_reference FROM peers, data_references;
