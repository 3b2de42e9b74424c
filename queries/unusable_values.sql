-- The wildcards of an HSS and of an SLF.
-- name: WildcardList :many
SELECT p.identity FROM public_identities p WHERE p.wildcard_prefix IS NOT NULL
UNION ALL
SELECT l.identity FROM located_identities l WHERE l.wildcard_prefix IS NOT NULL;
