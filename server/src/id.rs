//! The names of sessions, uploads, jobs and models.

use std::io;

pub fn random() -> io::Result<String> {
    Ok(format!("{:016x}", getrandom::u64().map_err(io::Error::other)?))
}

/// For a fresh case of a demo. It is short enough to type.
pub fn seed() -> io::Result<u64> {
    Ok(1 + getrandom::u64().map_err(io::Error::other)? % 999_999)
}
