-- Finding the user that a request names. Each query serves a whole batch of requests.

-- name: PublicIdentityFind :many
-- One row for each identity that exists and each service indication asked of it; n is the place in the arrays.
-- The subqueries hide the arrays' lengths from the planner, which would otherwise plan every short batch anew.
SELECT k.n::integer AS n, p.subscriber_id, p.id, p.type, p.data_owner,
    r.id AS repository_data_id, r.sequence_number, r.namespaces,
    (CASE WHEN @with_data::boolean AND r.id IS NOT NULL THEN r.service_data ELSE '' END)::text AS service_data,
    NULL::tid AS locked_at
FROM (SELECT unnest((SELECT @identities::text[])) AS identity,
             unnest((SELECT @service_indications::text[])) AS service_indication,
             unnest((SELECT @ns::integer[])) AS n) k
JOIN public_identities p ON p.identity = k.identity
LEFT JOIN repository_data r
    ON r.subscriber_id = p.subscriber_id AND r.data_owner = p.data_owner AND r.service_indication = k.service_indication;

-- name: PublicIdentityFindAndLock :many
-- PublicIdentityFind for an update. It never waits, so that one locked row cannot stall a batch, and requests cannot
-- deadlock. locked_at is null if another transaction holds the row, or has rewritten it since this statement began, as
-- one does that takes it away from the identity (see migration 6).
SELECT k.n::integer AS n, p.subscriber_id, p.id, p.type, p.data_owner,
    r.id AS repository_data_id, r.sequence_number, r.namespaces, ''::text AS service_data,
    (CASE WHEN r.ctid = (SELECT l.ctid::tid FROM repository_data l WHERE l.ctid::tid = r.ctid FOR NO KEY UPDATE SKIP LOCKED)
        THEN r.ctid END)::tid AS locked_at
FROM (SELECT unnest(@identities::text[]) AS identity, unnest(@service_indications::text[]) AS service_indication,
             unnest(@ns::integer[]) AS n) k
JOIN public_identities p ON p.identity = k.identity
LEFT JOIN repository_data r
    ON r.subscriber_id = p.subscriber_id AND r.data_owner = p.data_owner AND r.service_indication = k.service_indication;

-- name: WildcardFind :many
SELECT identity FROM public_identities WHERE wildcard_prefix = ANY (@prefixes::text[])
ORDER BY length(wildcard_prefix) DESC, length(identity) DESC, identity;

-- name: MSISDNFind :many
SELECT msisdn, subscriber_id FROM msisdns WHERE msisdn = ANY (@msisdns::text[]);

-- name: ExternalIdentifierFind :many
SELECT * FROM external_identifiers WHERE identifier = ANY (@identifiers::text[]);

-- name: PrivateIdentityFind :many
SELECT subscriber_id, id, identity FROM private_identities WHERE identity = ANY (@identities::text[]);

-- name: IMSIFind :many
SELECT subscriber_id, id, identity, imsi FROM private_identities WHERE imsi = ANY (@imsis::text[]);

-- name: SubscriberLock :exec
-- Waits for every open change to the subscriber and holds off new ones; see migration 7. Rewriting the row makes a
-- writer with an older snapshot fail rather than miss what this transaction does.
UPDATE subscribers SET name = name WHERE id = (SELECT s.id FROM subscribers s WHERE s.id = @subscriber_id FOR UPDATE);

-- name: ServiceProfilesShare :exec
-- Waits for open changes to a subscriber's filter criteria, and holds off new ones; see migration 7.
SELECT f.id FROM service_profiles f
WHERE f.id = ANY (ARRAY(SELECT p.service_profile_id FROM public_identities p WHERE p.subscriber_id = @subscriber_id)) FOR KEY SHARE;
