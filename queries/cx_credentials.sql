-- name: CxCredentialsLock :one
SELECT * FROM credentials WHERE subscriber_id = @subscriber_id AND private_identity_id = @private_identity_id FOR UPDATE;

-- name: CxSequenceAdvance :one
-- Moves on by step from the highest number known for the SIM, and returns the new one.
WITH mark AS (
    INSERT INTO sqn_marks AS m (fingerprint, sqn) VALUES (@fingerprint, sqlc.arg(known)::bigint + sqlc.arg(step)::bigint)
    ON CONFLICT (fingerprint) DO UPDATE SET sqn = greatest(m.sqn + sqlc.arg(step)::bigint, excluded.sqn)
    RETURNING m.sqn)
UPDATE credentials c SET sqn = least(mark.sqn, 281474976710655) FROM mark
WHERE c.subscriber_id = @subscriber_id AND c.private_identity_id = @private_identity_id
RETURNING mark.sqn;

-- name: CredentialsPage :many
SELECT c.subscriber_id, c.private_identity_id, c.k, c.op, c.opc, c.password, d.identity
FROM credentials c JOIN private_identities d ON d.subscriber_id = c.subscriber_id AND d.id = c.private_identity_id
WHERE (c.subscriber_id, c.private_identity_id) > (@after_subscriber::bigint, @after_private::bigint)
ORDER BY c.subscriber_id, c.private_identity_id LIMIT @most FOR UPDATE OF c;

-- name: CredentialsReplace :exec
UPDATE credentials c SET k = n.k, op = n.op, opc = n.opc, password = CASE WHEN c.password IS NOT NULL THEN n.password END
FROM (SELECT unnest(@subscriber_ids::bigint[]) AS subscriber_id, unnest(@private_ids::bigint[]) AS private_identity_id,
             unnest(@ks::bytea[]) AS k, unnest(@ops::bytea[]) AS op, unnest(@opcs::bytea[]) AS opc, unnest(@passwords::text[]) AS password) n
WHERE c.subscriber_id = n.subscriber_id AND c.private_identity_id = n.private_identity_id;

-- name: CredentialsSample :many
SELECT c.k, c.op, c.opc, c.password, d.identity
FROM ((SELECT * FROM credentials ORDER BY subscriber_id, private_identity_id LIMIT 1)
      UNION ALL (SELECT * FROM credentials ORDER BY subscriber_id DESC, private_identity_id DESC LIMIT 1)) c
JOIN private_identities d ON d.subscriber_id = c.subscriber_id AND d.id = c.private_identity_id;
