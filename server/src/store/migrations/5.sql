-- The trainees of courses. Their attempts have the person `person:` and then their id.
CREATE TABLE people (
    id TEXT PRIMARY KEY,
    name TEXT NOT NULL,
    -- In lower case, which SQLite can make only of ASCII.
    sort_name TEXT NOT NULL,
    email TEXT UNIQUE,
    -- The attempts that are stored under this name are theirs too.
    earlier_name TEXT UNIQUE,
    -- The id of their link's token.
    link_id TEXT NOT NULL
);
CREATE INDEX people_by_name ON people (sort_name);

CREATE TABLE courses (
    id TEXT PRIMARY KEY,
    name TEXT NOT NULL,
    created_ms BIGINT NOT NULL
);

CREATE TABLE enrolments (
    course_id TEXT NOT NULL REFERENCES courses ON DELETE CASCADE,
    person_id TEXT NOT NULL REFERENCES people ON DELETE CASCADE,
    PRIMARY KEY (course_id, person_id)
);
CREATE INDEX enrolments_by_person ON enrolments (person_id);

CREATE TABLE assignments (
    id TEXT PRIMARY KEY,
    course_id TEXT NOT NULL REFERENCES courses ON DELETE CASCADE,
    place BIGINT NOT NULL,
    -- Both in JSON. Without `calibration`, the exercise's own thresholds hold.
    terms TEXT NOT NULL,
    calibration TEXT
);
CREATE INDEX assignments_by_course ON assignments (course_id, place);

-- It is filled in from the report when the database is opened.
ALTER TABLE attempts ADD COLUMN exercise_id TEXT;
CREATE INDEX attempts_by_time ON attempts (started_ms, id);
CREATE INDEX attempts_by_person ON attempts (person, started_ms, id);
CREATE INDEX attempts_by_session ON attempts (session_id, started_ms, id);
CREATE INDEX attempts_by_exercise ON attempts (exercise_id, started_ms, id);
CREATE INDEX attempts_unfinished ON attempts (started_ms) WHERE series IS NULL;

-- What a course needs of an attempt at an assignment, apart from its long report.
CREATE TABLE tries (
    id TEXT PRIMARY KEY REFERENCES attempts ON DELETE CASCADE,
    course_id TEXT NOT NULL,
    assignment_id TEXT NOT NULL REFERENCES assignments ON DELETE CASCADE,
    person_id TEXT NOT NULL,
    started_ms BIGINT NOT NULL,
    -- `going`, `passed`, `failed` or `assisted`.
    result TEXT NOT NULL,
    score DOUBLE PRECISION NOT NULL DEFAULT 0,
    -- When it was last rated or commented on.
    reviewed_ms BIGINT NOT NULL DEFAULT 0
);
CREATE INDEX tries_by_person ON tries (course_id, person_id, started_ms);
CREATE INDEX tries_by_course ON tries (course_id, started_ms, id);
CREATE INDEX tries_by_assignment ON tries (assignment_id, started_ms, id);

-- The recordings that will be deleted once they are old.
CREATE TABLE expiring_recordings (
    id TEXT PRIMARY KEY REFERENCES attempts ON DELETE CASCADE,
    started_ms BIGINT NOT NULL
);
CREATE INDEX expiring_recordings_by_time ON expiring_recordings (started_ms);

CREATE TABLE expired_recordings (
    id TEXT PRIMARY KEY REFERENCES attempts ON DELETE CASCADE
);

CREATE TABLE ratings (
    id TEXT PRIMARY KEY REFERENCES attempts ON DELETE CASCADE,
    -- In JSON.
    rating TEXT NOT NULL
);

CREATE TABLE comments (
    id TEXT PRIMARY KEY,
    attempt_id TEXT NOT NULL REFERENCES attempts ON DELETE CASCADE,
    at_s DOUBLE PRECISION NOT NULL,
    text TEXT NOT NULL,
    author TEXT NOT NULL,
    created_ms BIGINT NOT NULL
);
CREATE INDEX comments_by_attempt ON comments (attempt_id);

-- Who practises now, or with no session, waits to.
CREATE TABLE bookings (
    person_id TEXT PRIMARY KEY REFERENCES people ON DELETE CASCADE,
    assignment_id TEXT NOT NULL REFERENCES assignments ON DELETE CASCADE,
    model_id TEXT NOT NULL,
    session_id TEXT,
    -- The queue is in the order of this.
    asked_ms BIGINT NOT NULL,
    -- When they left the queue, and when they were last in an attempt.
    admitted_ms BIGINT NOT NULL,
    busy_ms BIGINT NOT NULL,
    expires_ms BIGINT NOT NULL
);
