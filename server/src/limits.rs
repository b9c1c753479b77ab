//! What one server takes from its clients. `docs/serving.md` lists these.

use std::time::Duration;

pub const CONNECTIONS: usize = 4096;
pub const STREAMS_PER_CONNECTION: u32 = 32;
pub const SESSIONS: usize = 64;
pub const CLIENTS_PER_SESSION: usize = 2000;
pub const TOOLS_PER_CLIENT: usize = 4;
pub const SPRINGS_PER_CLIENT: usize = 8;
pub const EXPORTS_AT_ONCE: usize = 2;
pub const NAME_CHARACTERS: usize = 64;
pub const TICKS_PER_STEP: u32 = 3600;
pub const REVOKED_TOKENS: usize = 100_000;

pub const HEADER_BYTES: usize = 32 * 1024;
/// Of a stream's message, or a request's body.
pub const MESSAGE_BYTES: usize = 4096;
/// Room for two haptic devices at 1 kHz.
pub const MESSAGES_PER_SECOND: f64 = 2500.0;
pub const MESSAGE_BURST: f64 = 5000.0;

/// How far a point may be from the body's centre, in diagonals of its bounding box.
pub const REACH_IN_DIAGONALS: f64 = 100.0;
pub const STIFFNESS_N_M: f64 = 1e6;

/// To send a request, or a stream's `join`.
pub const REQUEST_TIME: Duration = Duration::from_secs(10);
/// To take in the surface and the first frame.
pub const SURFACE_TIME: Duration = Duration::from_secs(120);
/// To take in any later message. After this, a client counts as gone.
pub const STALL_TIME: Duration = Duration::from_secs(15);

// `docs/training.md` lists these.

pub const TOKEN_HOURS: f64 = 366.0 * 24.0;
/// How long a seat is kept for someone whose stream has ended.
pub const SEAT_TIME: Duration = Duration::from_secs(600);
pub const EXERCISES: usize = 500;
pub const EXERCISE_BYTES: usize = 64 * 1024;
pub const EXERCISE_TARGETS: usize = 32;
// `docs/exercises.md` lists these five.
pub const EXERCISE_STEPS: usize = 32;
pub const EXERCISE_ERRORS: usize = 64;
pub const EXERCISE_NAMES: usize = 64;
pub const NAMES_IN_A_LIST: usize = 16;
pub const GOALS_AT_ONCE: usize = 8;
/// Older ones are deleted as another begins.
pub const DEMONSTRATIONS: usize = 20;
pub const ATTEMPT_S: f64 = 1800.0;
/// For the trainee to begin.
pub const WAITING_S: f64 = 300.0;
pub const ATTEMPTS: i64 = 20_000;
/// For a server of a shared store to come back, and finish an attempt that it was recording.
pub const ABANDONED_TIME: Duration = Duration::from_secs(30 * 24 * 3600);

// `docs/jobs.md` lists the rest.

pub const UPLOAD_FILES: usize = 10_000;
pub const UPLOAD_NAME_BYTES: usize = 1024;
pub const UPLOAD_NAME_DEPTH: usize = 8;
pub const UPLOADS_AT_ONCE: usize = 8;
/// An upload must bring so many bytes in each such time.
pub const UPLOAD_PACE: (usize, Duration) = (64 * 1024, Duration::from_secs(30));
/// What an upload must leave free on the disk, for the database.
pub const SPARE_DISK_BYTES: u64 = 16 << 20;

pub const STAGED_UPLOADS: i64 = 16;
/// From when a staged upload was last used.
pub const STAGED_TIME: Duration = Duration::from_secs(3600);
pub const DRAFT_BYTES: usize = 1 << 20;
pub const SURVEYS_AT_ONCE: usize = 2;
pub const SURVEY_TIME: Duration = Duration::from_secs(300);

/// Queued or running.
pub const JOBS: i64 = 32;
pub const JOB_ATTEMPTS: i64 = 5;
pub const ENDED_JOBS: i64 = 200;
pub const ENDED_JOB_TIME: Duration = Duration::from_secs(7 * 24 * 3600);
pub const STORED_MODELS: i64 = 1000;
