-- Entering AUTHENTICATION_PENDING is no news (TS 29.328 6.1.4.1), so it queues nothing. A row that is queued while an
-- identity is in that state therefore stands for another change, such as a deregistration, which must not be hidden.

-- +goose Up
SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);

-- +goose StatementBegin
CREATE FUNCTION registration_interrupted() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    -- The registered identities (10) change. The user's state (11) is news only if another device now decides it.
    PERFORM subscribers_changed(ARRAY[NEW.subscriber_id], CASE state WHEN 'authentication_pending' THEN ARRAY[10] ELSE ARRAY[10, 11] END)
    FROM registration_state_of(NEW.subscriber_id, NEW.public_identity_id);
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE TRIGGER notify_authentication_pending AFTER UPDATE OF registration_state ON identity_pairs FOR EACH ROW
    WHEN (NEW.registration_state = 'authentication_pending' AND OLD.registration_state IN ('registered', 'registered_unreg_services'))
    EXECUTE FUNCTION registration_interrupted();
CREATE OR REPLACE TRIGGER notify_registration_state AFTER UPDATE OF registration_state ON identity_pairs FOR EACH ROW
    WHEN (OLD.registration_state <> NEW.registration_state AND NEW.registration_state <> 'authentication_pending')
    EXECUTE FUNCTION subscriber_rows_changed('10', '11');

-- +goose Down
CREATE OR REPLACE TRIGGER notify_registration_state AFTER UPDATE OF registration_state ON identity_pairs FOR EACH ROW
    WHEN (OLD.registration_state IS DISTINCT FROM NEW.registration_state) EXECUTE FUNCTION subscriber_rows_changed('10', '11');
DROP FUNCTION registration_interrupted CASCADE;
