//! The names of sessions, uploads, jobs, models and people.

use std::io;

pub fn random() -> io::Result<String> {
    Ok(format!("{:016x}", getrandom::u64().map_err(io::Error::other)?))
}

/// A practice session's id begins with its trainee's, so the rules of access need no database.
pub fn private_session(person_id: &str) -> io::Result<String> {
    Ok(format!("{person_id}-{}", random()?))
}

/// The id of the trainee, if it is a practice session.
pub fn owner_of_session(session_id: &str) -> Option<&str> {
    Some(session_id.split_once('-')?.0)
}

/// For a fresh case of a demo. It is short enough to type.
pub fn seed() -> io::Result<u64> {
    Ok(1 + getrandom::u64().map_err(io::Error::other)? % 999_999)
}
