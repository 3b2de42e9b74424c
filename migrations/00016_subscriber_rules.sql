-- One function for each rule of the subscriber model. Package subscriber has the same rules for data that a node has
-- loaded, and a test compares the two.

-- +goose Up
SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);

-- +goose StatementBegin
CREATE FUNCTION implicit_set_of(owner_id bigint, member text) RETURNS TABLE (public_identity_id bigint) LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT m.id FROM public_identities p JOIN public_identities m ON m.subscriber_id = p.subscriber_id
        AND (m.id = p.id OR m.implicit_set = p.implicit_set AND ARRAY[m.type, p.type] <@ '{public_user, wildcarded_impu}')
    WHERE p.subscriber_id = owner_id AND p.identity = member;
END;
-- +goose StatementEnd
COMMENT ON FUNCTION implicit_set_of IS 'The public identities that register together with this one of this subscriber, itself included. A service identity stands alone.';

-- +goose StatementBegin
CREATE FUNCTION profile_identities_of(owner_id bigint, member text, private_identity text) RETURNS text[]
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    RETURN ARRAY(
        SELECT p.identity FROM implicit_set_of(owner_id, member) s
        JOIN public_identities p ON (p.subscriber_id, p.id) = (owner_id, s.public_identity_id)
        JOIN private_identities d ON d.subscriber_id = owner_id AND d.identity = private_identity
        JOIN identity_pairs pair ON (pair.subscriber_id, pair.public_identity_id, pair.private_identity_id) = (owner_id, p.id, d.id)
        ORDER BY p.wildcard_prefix IS NOT NULL, p.barred, p.id);
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION profile_identities_of IS 'The members of an implicit set that a private identity may use, with the default identity first: the oldest that is distinct and not barred.';

-- +goose StatementBegin
CREATE FUNCTION registration_state_of(owner_id bigint, public_id bigint) RETURNS TABLE (state text) LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT coalesce((
        SELECT i.registration_state FROM identity_pairs i WHERE i.subscriber_id = owner_id AND i.public_identity_id = public_id
        ORDER BY array_position('{registered, registered_unreg_services, authentication_pending}'::text[], i.registration_state)
        LIMIT 1), 'not_registered');
END;
-- +goose StatementEnd
COMMENT ON FUNCTION registration_state_of IS 'The state of a public identity: the most registered one that any of its private identities has it in (TS 29.328 7.6.3).';

CREATE OR REPLACE VIEW public_identity_states AS
SELECT p.subscriber_id, s.name AS subscriber, p.identity, p.type,
    (SELECT r.state FROM registration_state_of(p.subscriber_id, p.id) r)::text AS state,
    p.barred, CASE WHEN p.type IN ('distinct_psi', 'wildcarded_psi') THEN p.psi_active END AS psi_active,
    s.scscf_name, f.name AS service_profile, p.implicit_set, p.alias_set,
    ARRAY(SELECT d.identity FROM identity_pairs i
          JOIN private_identities d ON d.subscriber_id = i.subscriber_id AND d.id = i.private_identity_id
          WHERE i.subscriber_id = p.subscriber_id AND i.public_identity_id = p.id ORDER BY 1)::text[] AS private_identities
FROM public_identities p
JOIN subscribers s ON s.id = p.subscriber_id
LEFT JOIN service_profiles f ON f.id = p.service_profile_id;
COMMENT ON COLUMN public_identity_states.implicit_set IS 'A subscriber''s identities with the same value register together, but a service identity stands alone. See implicit_set_of().';

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION cx_implicit_set(r scscf_registrations) RETURNS text[] LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    RETURN profile_identities_of(r.subscriber_id, r.public_identities[1], r.private_identity);
END $$;
-- +goose StatementEnd

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION deregister(name text, identity text DEFAULT NULL, reason text DEFAULT 'permanent_termination', message text DEFAULT NULL)
RETURNS integer LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    owner_id bigint;
    r scscf_registrations;
    public_ids bigint[];
    private_id bigint;
    ended integer;
BEGIN
    IF reason IS NULL OR reason NOT IN ('permanent_termination', 'server_change') THEN
        RAISE invalid_parameter_value USING MESSAGE = 'the reason must be permanent_termination or server_change';
    ELSIF reason = 'server_change' AND identity IS NOT NULL THEN
        RAISE invalid_parameter_value USING MESSAGE = 'server_change is for a whole subscriber, so it takes no identity';
    END IF;
    SELECT s.id INTO owner_id FROM subscribers s WHERE s.name = deregister.name FOR UPDATE;
    IF NOT FOUND THEN
        RAISE no_data_found USING MESSAGE = format('there is no subscriber %L', name);
    END IF;
    SELECT d.id INTO private_id FROM private_identities d WHERE d.subscriber_id = owner_id AND d.identity = deregister.identity;
    public_ids := ARRAY(SELECT public_identity_id FROM implicit_set_of(owner_id, deregister.identity));
    IF identity IS NOT NULL AND private_id IS NULL AND public_ids = '{}' THEN
        RAISE no_data_found USING MESSAGE = format('the subscriber %L has no identity %L', name, identity);
    END IF;

    UPDATE identity_pairs SET registration_state = 'not_registered'
    WHERE subscriber_id = owner_id AND registration_state <> 'not_registered'
      AND (deregister.identity IS NULL OR private_identity_id = private_id OR public_identity_id = ANY (public_ids));
    GET DIAGNOSTICS ended = ROW_COUNT;
    FOR r IN SELECT * FROM scscf_registrations WHERE subscriber_id = owner_id ORDER BY id LOOP
        IF identity IS NULL OR identity = r.private_identity OR identity = ANY (r.public_identities) THEN
            PERFORM cx_end_registration(r, reason, nullif(message, ''));
        END IF;
    END LOOP;
    PERFORM cx_release_scscf(owner_id);
    RETURN ended;
END $$;
-- +goose StatementEnd

-- +goose Down
SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION deregister(name text, identity text DEFAULT NULL, reason text DEFAULT 'permanent_termination', message text DEFAULT NULL)
RETURNS integer LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    owner_id bigint;
    r scscf_registrations;
    public_ids bigint[];
    private_id bigint;
    ended integer;
BEGIN
    IF reason IS NULL OR reason NOT IN ('permanent_termination', 'server_change') THEN
        RAISE invalid_parameter_value USING MESSAGE = 'the reason must be permanent_termination or server_change';
    ELSIF reason = 'server_change' AND identity IS NOT NULL THEN
        RAISE invalid_parameter_value USING MESSAGE = 'server_change is for a whole subscriber, so it takes no identity';
    END IF;
    SELECT s.id INTO owner_id FROM subscribers s WHERE s.name = deregister.name FOR UPDATE;
    IF NOT FOUND THEN
        RAISE no_data_found USING MESSAGE = format('there is no subscriber %L', name);
    END IF;
    SELECT d.id INTO private_id FROM private_identities d WHERE d.subscriber_id = owner_id AND d.identity = deregister.identity;
    public_ids := ARRAY(
        SELECT m.id FROM public_identities p JOIN public_identities m ON m.subscriber_id = p.subscriber_id
            AND (m.id = p.id OR m.implicit_set = p.implicit_set AND ARRAY[m.type, p.type] <@ '{public_user, wildcarded_impu}')
        WHERE p.subscriber_id = owner_id AND p.identity = deregister.identity);
    IF identity IS NOT NULL AND private_id IS NULL AND public_ids = '{}' THEN
        RAISE no_data_found USING MESSAGE = format('the subscriber %L has no identity %L', name, identity);
    END IF;

    UPDATE identity_pairs SET registration_state = 'not_registered'
    WHERE subscriber_id = owner_id AND registration_state <> 'not_registered'
      AND (deregister.identity IS NULL OR private_identity_id = private_id OR public_identity_id = ANY (public_ids));
    GET DIAGNOSTICS ended = ROW_COUNT;
    FOR r IN SELECT * FROM scscf_registrations WHERE subscriber_id = owner_id ORDER BY id LOOP
        IF identity IS NULL OR identity = r.private_identity OR identity = ANY (r.public_identities) THEN
            PERFORM cx_end_registration(r, reason, nullif(message, ''));
        END IF;
    END LOOP;
    PERFORM cx_release_scscf(owner_id);
    RETURN ended;
END $$;
-- +goose StatementEnd

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION cx_implicit_set(r scscf_registrations) RETURNS text[] LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    -- The order is that of the query CxPublicIdentityList.
    RETURN ARRAY(
        SELECT m.identity FROM public_identities p
        JOIN public_identities m ON m.subscriber_id = p.subscriber_id
            AND (m.id = p.id OR m.implicit_set = p.implicit_set AND ARRAY[m.type, p.type] <@ '{public_user, wildcarded_impu}')
        JOIN private_identities d ON d.subscriber_id = p.subscriber_id AND d.identity = r.private_identity
        JOIN identity_pairs pair ON (pair.subscriber_id, pair.public_identity_id, pair.private_identity_id) = (p.subscriber_id, m.id, d.id)
        WHERE p.subscriber_id = r.subscriber_id AND p.identity = r.public_identities[1]
        ORDER BY m.wildcard_prefix IS NOT NULL, m.barred, m.id);
END $$;
-- +goose StatementEnd

CREATE OR REPLACE VIEW public_identity_states AS
SELECT p.subscriber_id, s.name AS subscriber, p.identity, p.type,
    coalesce((SELECT i.registration_state FROM identity_pairs i
              WHERE i.subscriber_id = p.subscriber_id AND i.public_identity_id = p.id
              ORDER BY array_position('{registered, registered_unreg_services, authentication_pending}'::text[], i.registration_state)
              LIMIT 1), 'not_registered')::text AS state,
    p.barred, CASE WHEN p.type IN ('distinct_psi', 'wildcarded_psi') THEN p.psi_active END AS psi_active,
    s.scscf_name, f.name AS service_profile, p.implicit_set, p.alias_set,
    ARRAY(SELECT d.identity FROM identity_pairs i
          JOIN private_identities d ON d.subscriber_id = i.subscriber_id AND d.id = i.private_identity_id
          WHERE i.subscriber_id = p.subscriber_id AND i.public_identity_id = p.id ORDER BY 1)::text[] AS private_identities
FROM public_identities p
JOIN subscribers s ON s.id = p.subscriber_id
LEFT JOIN service_profiles f ON f.id = p.service_profile_id;
COMMENT ON COLUMN public_identity_states.implicit_set IS 'A subscriber''s identities with the same value register together.';
DROP FUNCTION registration_state_of, profile_identities_of, implicit_set_of;
