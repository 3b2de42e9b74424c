-- Subscribers whose Diameter messages every node writes to its log.

-- +goose Up
CREATE TABLE traces (
    target     text COLLATE "C" PRIMARY KEY CHECK (target <> ''),
    started_at timestamptz NOT NULL DEFAULT now(),
    expires_at timestamptz NOT NULL CHECK (isfinite(expires_at))
);
COMMENT ON TABLE traces IS 'Whose Diameter messages are written to the nodes'' logs. Nodes read it twice a second.';
COMMENT ON COLUMN traces.target IS 'A subscriber''s name, or an identity in canonical form, which need not be provisioned. Numbers are bare digits.';
COMMENT ON COLUMN traces.started_at IS 'When it was switched on.';
COMMENT ON COLUMN traces.expires_at IS 'When it ends. The row may stay longer.';

-- +goose Down
DROP TABLE traces;
