-- What a job was asked. It lasts as long as the job, or else as the model of its id.
CREATE TABLE sources (
    id TEXT PRIMARY KEY,
    scene TEXT,
    -- In JSON.
    form TEXT,
    -- The upload that was kept for it, which may have expired since.
    upload_id TEXT
);

-- Whether a job was built from it and left it staged.
ALTER TABLE staged_uploads ADD COLUMN kept BIGINT NOT NULL DEFAULT 0;
-- The member that is adding files to it.
ALTER TABLE staged_uploads ADD COLUMN adder_id TEXT;

-- All three are lists in JSON.
ALTER TABLE jobs ADD COLUMN warnings TEXT;
ALTER TABLE models ADD COLUMN warnings TEXT;
-- Null until it is renamed. Exercises may still know it by these.
ALTER TABLE models ADD COLUMN former_names TEXT;
