-- Rolling upgrades: which older binaries can serve a schema.
--
-- A later migration that leaves their statements working says so, and deletes the row when it is undone:
--
--     INSERT INTO schema_compatibility (schema_version, oldest_binary) VALUES (21, 19);
--
-- One that says nothing shuts every older binary out, so forgetting is safe.

-- +goose Up
CREATE TABLE schema_compatibility (
    schema_version bigint PRIMARY KEY,
    oldest_binary  bigint NOT NULL CHECK (oldest_binary < schema_version)
);
COMMENT ON TABLE schema_compatibility IS 'The versions of the schema that an older pghss can serve. Only migrations write it.';
COMMENT ON COLUMN schema_compatibility.schema_version IS 'The number of a migration.';
COMMENT ON COLUMN schema_compatibility.oldest_binary IS 'A pghss that has this migration can serve that version.';

-- +goose Down
DROP TABLE schema_compatibility;
