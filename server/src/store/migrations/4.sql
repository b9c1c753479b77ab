ALTER TABLE sessions ADD COLUMN stepped BIGINT NOT NULL DEFAULT 0;

-- How often it was taken up again, after its session had moved or restarted.
ALTER TABLE attempts ADD COLUMN resumptions BIGINT NOT NULL DEFAULT 0;

CREATE TABLE revoked_tokens (
    id TEXT PRIMARY KEY
);
