-- The registration state that Cx writes.

-- name: CxPairStatesSet :exec
UPDATE identity_pairs p SET registration_state = k.state
FROM (SELECT unnest(@public_ids::bigint[]) AS public_id, unnest(@private_ids::bigint[]) AS private_id, unnest(@states::text[]) AS state) k
WHERE p.subscriber_id = @subscriber_id AND p.public_identity_id = k.public_id AND p.private_identity_id = k.private_id;

-- name: CxServerNameSet :exec
UPDATE subscribers SET scscf_name = sqlc.narg(scscf_name) WHERE id = @id;
