-- The parts of the subscriber model, and what Sh writes of them. Each read serves a whole batch of subscribers.

-- name: SubscriberList :many
SELECT * FROM subscribers WHERE id = ANY (@subscriber_ids::bigint[]);

-- name: PublicIdentityRead :many
SELECT subscriber_id, id, identity, type, barred, implicit_set, alias_set, service_profile_id, psi_active,
    service_priority_level, service_level_trace_info, psi_server_name, data_owner
FROM public_identities WHERE subscriber_id = ANY (@subscriber_ids::bigint[]) ORDER BY subscriber_id, id;

-- name: PrivateIdentityRead :many
SELECT subscriber_id, id, identity, imsi, msisdn, additional_msisdn
FROM private_identities WHERE subscriber_id = ANY (@subscriber_ids::bigint[]) ORDER BY subscriber_id, id;

-- name: DeviceDataRead :many
SELECT * FROM private_identities WHERE subscriber_id = ANY (@subscriber_ids::bigint[]);

-- name: IdentityPairRead :many
SELECT * FROM identity_pairs WHERE subscriber_id = ANY (@subscriber_ids::bigint[])
ORDER BY subscriber_id, public_identity_id, private_identity_id;

-- name: FilterCriteriaList :many
SELECT * FROM filter_criteria
WHERE service_profile_id = ANY (ARRAY(SELECT p.service_profile_id FROM public_identities p WHERE p.subscriber_id = ANY (@subscriber_ids::bigint[])))
ORDER BY priority, position;

-- name: DSAIRead :many
SELECT * FROM dsai WHERE subscriber_id = ANY (@subscriber_ids::bigint[]);

-- name: ExtendedPriorityRead :many
SELECT * FROM extended_priorities WHERE subscriber_id = ANY (@subscriber_ids::bigint[])
ORDER BY subscriber_id, public_identity_id, namespace;

-- name: ServingNodeRead :many
SELECT sqlc.embed(serving_nodes), now()::timestamptz AS now
FROM serving_nodes WHERE subscriber_id = ANY (@subscriber_ids::bigint[]);

-- name: PSIActivationSet :exec
UPDATE public_identities SET psi_active = @active WHERE subscriber_id = @subscriber_id AND id = @id AND psi_active <> @active;

-- name: DSAISet :exec
INSERT INTO dsai (subscriber_id, public_identity_id, tag, state) VALUES (@subscriber_id, @public_identity_id, @tag, @state)
ON CONFLICT (subscriber_id, public_identity_id, tag) DO UPDATE SET state = excluded.state WHERE dsai.state <> excluded.state;

-- name: SMSGatewaySet :exec
UPDATE private_identities
SET ip_sm_gw = nullif(@number::text, ''), ip_sm_gw_host = nullif(@host::text, ''), ip_sm_gw_realm = nullif(@realm::text, '')
WHERE subscriber_id = @subscriber_id AND id = @id;

-- name: TransferNumberSet :exec
UPDATE private_identities SET stn_sr = @stn_sr::text WHERE subscriber_id = @subscriber_id AND id = @id;
