//! Bounded reads and atomic writes.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use flate2::bufread::MultiGzDecoder;

use crate::error::{Problem, refuse};

pub fn open(path: &Path) -> Result<File, Problem> {
    if path.is_dir() {
        refuse!("this is a folder: name a file");
    }
    File::open(path).map_err(unreadable)
}

pub fn unreadable(error: io::Error) -> Problem {
    match error.kind() {
        io::ErrorKind::NotFound => Problem("there is no such file: check its name".to_owned()),
        _ => Problem(format!("cannot be read: {}", cause(&error))),
    }
}

/// Without the system's number for it.
pub fn cause(error: &io::Error) -> String {
    error.to_string().split(" (os error").next().unwrap_or_default().to_lowercase()
}

pub fn read_bytes(path: &Path, max_bytes: u64) -> Result<Vec<u8>, Problem> {
    let file = open(path)?;
    let stated_bytes = file.metadata().map_err(unreadable)?.len();
    if stated_bytes <= max_bytes {
        let mut bytes = Vec::with_capacity(stated_bytes as usize);
        // A pipe states no size.
        file.take(max_bytes.saturating_add(1)).read_to_end(&mut bytes).map_err(unreadable)?;
        if bytes.len() as u64 <= max_bytes {
            return Ok(bytes);
        }
    }
    refuse!("larger than the limit of {max_bytes} bytes for a file of this kind")
}

/// As [`read_bytes`], but unpacks a `.gz` file, for which the limit holds too.
pub fn read_unpacked(path: &Path, max_bytes: u64) -> Result<Vec<u8>, Problem> {
    let bytes = read_bytes(path, max_bytes)?;
    // A browser may have unpacked it, and kept its name.
    if !is_gz(path) || !bytes.starts_with(&[0x1f, 0x8b]) {
        return Ok(bytes);
    }
    // Its last word is its size, unless it is cut short. Deflate shrinks nothing by more than this.
    let stated = bytes.last_chunk().map_or(0, |&size| u64::from(u32::from_le_bytes(size)));
    if stated <= max_bytes || stated > 1032 * bytes.len() as u64 {
        let unpacked = read_up_to(MultiGzDecoder::new(&bytes[..]), max_bytes as usize + 1)?;
        if unpacked.len() as u64 <= max_bytes {
            return Ok(unpacked);
        }
    }
    refuse!("it is cut short, or unpacks to more than the limit of {max_bytes} bytes")
}

pub fn is_gz(path: &Path) -> bool {
    path.extension().is_some_and(|end| end.eq_ignore_ascii_case("gz"))
}

/// Memory grows with what `data` really gives.
pub fn read_up_to(data: impl Read, limit: usize) -> Result<Vec<u8>, Problem> {
    let mut bytes = Vec::new();
    data.take(limit as u64).read_to_end(&mut bytes).map_err(unfinished)?;
    Ok(bytes)
}

pub fn unfinished(error: io::Error) -> Problem {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => Problem::cut_short(),
        _ => Problem::damaged(error),
    }
}

/// Leaves at `path` either what was there, or all that `fill` wrote.
pub fn write_atomically(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    // Unlike tempfile's own, a file made this way has the user's usual permissions.
    let draft = tempfile::Builder::new()
        .make_in(folder.unwrap_or(Path::new(".")), |draft| File::create_new(draft))?;
    let mut writer = BufWriter::with_capacity(1 << 16, draft.as_file());
    fill(&mut writer)?;
    writer.into_inner()?.sync_all()?;
    draft.persist(path)?;
    Ok(())
}
