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
pub const ATTEMPTS: i64 = 2_000_000;
pub const ATTEMPTS_IN_A_PAGE: usize = 2000;
/// For a server of a shared store to come back, and finish an attempt that it was recording.
pub const ABANDONED_TIME: Duration = Duration::from_secs(30 * 24 * 3600);

// `docs/courses.md` lists these.

pub const COURSES: usize = 1000;
pub const COURSE_NAME_CHARACTERS: usize = 100;
pub const PEOPLE: i64 = 50_000;
pub const TRAINEES_PER_COURSE: usize = 2000;
pub const CLASS_LIST_BYTES: usize = 2 << 20;
pub const ASSIGNMENTS_PER_COURSE: usize = 64;
pub const CASES_PER_ASSIGNMENT: usize = 32;
pub const PASSES_FOR_A_LEVEL: u8 = 20;
pub const TRIES_PER_ASSIGNMENT: usize = 2000;
pub const EXPERT_ATTEMPTS: usize = 100;
pub const COMMENTS_PER_ATTEMPT: usize = 200;
pub const COMMENT_CHARACTERS: usize = 2000;
/// After this, a trainee who wants another attempt goes behind those who wait.
pub const TURN_TIME: Duration = Duration::from_secs(600);
/// To ask again while waiting, or to join once admitted. A hidden tab's timers run once a minute.
pub const BOOKING_TIME: Duration = Duration::from_secs(90);
/// How long a practice session outlasts its last client: as a rule, and in an attempt while nobody waits.
pub const LEFT_TIMES: [Duration; 2] = [Duration::from_secs(30), Duration::from_secs(180)];
/// How long it may stand with no attempt: while others wait, and while nobody does.
pub const IDLE_TIMES: [Duration; 2] = [Duration::from_secs(90), Duration::from_secs(900)];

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
/// Those that a job was built from and left staged. They do not count among the others.
pub const KEPT_UPLOADS: i64 = 100;
pub const KEPT_TIME: Duration = Duration::from_secs(24 * 3600);
/// And of a form, and a scene.
pub const DRAFT_BYTES: usize = 1 << 20;
pub const MODEL_NAME_CHARACTERS: usize = 200;
pub const WARNINGS: usize = 50;
pub const WARNING_CHARACTERS: usize = 500;
pub const SURVEYS_AT_ONCE: usize = 2;
pub const SURVEY_TIME: Duration = Duration::from_secs(300);

/// Of a model that is uploaded, once it is unpacked.
pub const CASE_MODEL_BYTES: u64 = 2 << 30;
pub const CASE_EXERCISES: usize = 100;
/// To read and try an uploaded model.
pub const TRIAL_TIME: Duration = Duration::from_secs(600);

/// Queued or running.
pub const JOBS: i64 = 32;
pub const JOB_ATTEMPTS: i64 = 5;
pub const ENDED_JOBS: i64 = 200;
pub const ENDED_JOB_TIME: Duration = Duration::from_secs(7 * 24 * 3600);
pub const STORED_MODELS: i64 = 1000;

/// What was typed, without the blanks round it, if that is 1 to `most` printable characters.
pub fn printable_name(typed: &str, most: usize) -> Option<&str> {
    let name = typed.trim();
    ((1..=most).contains(&name.chars().count()) && !name.contains(char::is_control)).then_some(name)
}
