-- The SLF's look-up, and the provisioning of its tables.

-- name: LocationFind :many
-- The rows for a list of keys, in its order; n is the place in the arrays. The kind wildcard_prefix finds every
-- wildcard with that fixed start. The subqueries keep one plan for all lengths of list, and OFFSET 0 keeps it a probe
-- of an index for each key.
SELECT k.n::integer AS n, i.identity, (SELECT l.hosts FROM hss_locations l WHERE l.id = i.hss_location_id)::text[] AS hosts
FROM (SELECT unnest((SELECT @kinds::text[])) AS kind, unnest((SELECT @identities::text[])) AS identity,
             unnest((SELECT @ns::integer[])) AS n) k,
LATERAL (
    SELECT e.identity, e.hss_location_id FROM located_identities e
    WHERE k.kind <> 'wildcard_prefix' AND e.kind = k.kind AND e.identity = k.identity
    UNION ALL
    SELECT w.identity, w.hss_location_id FROM located_identities w WHERE k.kind = 'wildcard_prefix' AND w.wildcard_prefix = k.identity
    OFFSET 0) i
ORDER BY k.n, length(i.identity) DESC, i.identity;

-- name: LocationList :many
SELECT * FROM hss_locations ORDER BY name;

-- name: LocationGet :one
SELECT * FROM hss_locations WHERE name = @name;

-- name: LocationLock :exec
SELECT id FROM hss_locations WHERE name = @name FOR UPDATE;

-- name: LocationPut :one
INSERT INTO hss_locations (name, hosts) VALUES (@name, @hosts) ON CONFLICT (name) DO UPDATE SET hosts = excluded.hosts RETURNING id;

-- name: LocatedIdentityOwners :many
-- The subquery is there to be run for each key: a plan made for an empty table would scan it as it grows.
SELECT coalesce((
    SELECT l.name FROM located_identities i JOIN hss_locations l ON l.id = i.hss_location_id
    WHERE i.kind = k.kind AND i.identity = k.identity), '')::text AS owner
FROM (SELECT unnest(@kinds::text[]) AS kind, unnest(@identities::text[]) AS identity) k;

-- name: LocatedIdentityPage :many
SELECT identity FROM located_identities WHERE hss_location_id = @hss_location_id AND kind = @kind AND identity > @after
ORDER BY identity LIMIT @page_size;

-- name: LocatedIdentityInsert :exec
INSERT INTO located_identities (hss_location_id, kind, identity)
SELECT unnest(@locations::bigint[]), unnest(@kinds::text[]), unnest(@identities::text[]);

-- name: LocatedIdentityMove :exec
UPDATE located_identities i SET hss_location_id = k.location
FROM (SELECT unnest(@locations::bigint[]) AS location, unnest(@kinds::text[]) AS kind, unnest(@identities::text[]) AS identity) k
WHERE i.kind = k.kind AND i.identity = k.identity;

-- name: LocatedIdentityDelete :exec
DELETE FROM located_identities WHERE hss_location_id = @hss_location_id AND kind = @kind AND identity = ANY (@identities::text[]);

-- name: LocatedIdentityAnalyze :exec
ANALYZE (SKIP_LOCKED) hss_locations, located_identities;
