//! Zip archives, which are unpacked into a private folder for as long as they are in use.
//!
//! An entry's name may hold a patient's, so messages count entries instead.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use zip::result::ZipError;
use zip::{CompressionMethod, ZipArchive};

use crate::error::{Problem, refuse};
use crate::{file, text};

/// How the name of a folder of unpacked files starts.
pub const FOLDER_PREFIX: &str = ".palpa-unpacked-";
const MAX_ENTRIES: usize = 100_000;
const MAX_DEPTH: usize = 16;
const MAX_UNPACKED_BYTES: u64 = 8 << 30;
/// Masks shrink a thousandfold, as a bomb does. So this much may unpack from any size, and beyond it
/// only [`MAX_GROWTH`] times the archives' own.
const FREE_BYTES: u64 = 512 << 20;
const MAX_GROWTH: u64 = 100;

/// Those that have been unpacked. The limits are for all of them together.
#[derive(Debug, Default)]
pub struct Archives {
    folders: HashMap<PathBuf, TempDir>,
    used: Sizes,
}

#[derive(Clone, Copy, Debug, Default)]
struct Sizes {
    entries: usize,
    packed_bytes: u64,
    unpacked_bytes: u64,
}

struct Entry {
    index: usize,
    path: PathBuf,
    bytes: u64,
}

/// The archive that a path leads into, and the way on from there.
pub fn split(path: &Path) -> Option<(&Path, &Path)> {
    let is_zip = |path: &&Path| path.extension().is_some_and(|end| end.eq_ignore_ascii_case("zip"));
    let archive = path.ancestors().filter(is_zip).find(|archive| archive.is_file())?;
    Some((archive, path.strip_prefix(archive).ok()?))
}

impl Archives {
    /// Unpacks it once: under `home` if that can be written, and else among the temporary files.
    pub fn folder_of(&mut self, archive: &Path, home: Option<&Path>) -> Result<PathBuf, Problem> {
        let key = archive.canonicalize().map_err(file::unreadable)?;
        if let Some(folder) = self.folders.get(&key) {
            return Ok(folder.path().to_owned());
        }
        let packed = file::open(archive)?;
        let packed_bytes = packed.metadata().map_err(file::unreadable)?.len();
        let mut zip = ZipArchive::new(BufReader::new(packed)).map_err(unusable)?;
        let entries = entries(&zip, self.used.entries)?;
        let sizes = entries.iter().map(|entry| entry.bytes);
        let used = Sizes {
            entries: self.used.entries + zip.len(),
            packed_bytes: self.used.packed_bytes + packed_bytes,
            unpacked_bytes: sizes.fold(self.used.unpacked_bytes, u64::saturating_add),
        };
        used.check()?;
        let folder = private_folder(home).map_err(unwritable)?;
        for entry in entries {
            unpack(&mut zip, &entry, folder.path()).map_err(|problem| at(problem, entry.index))?;
        }
        self.used = used;
        Ok(self.folders.entry(key).or_insert(folder).path().to_owned())
    }
}

impl Sizes {
    fn check(self) -> Result<(), Problem> {
        let most = MAX_UNPACKED_BYTES.min(FREE_BYTES + MAX_GROWTH * self.packed_bytes);
        if self.unpacked_bytes > most {
            refuse!(
                "it would unpack to {} MiB, past the limit of {} MiB for its size: unpack it, and \
                 give only the files that are needed",
                self.unpacked_bytes >> 20,
                most >> 20
            );
        }
        Ok(())
    }
}

/// Without folders, links, and the hidden files that macOS adds.
fn entries(zip: &ZipArchive<BufReader<File>>, before: usize) -> Result<Vec<Entry>, Problem> {
    if before + zip.len() > MAX_ENTRIES {
        refuse!(
            "it passes the limit of {MAX_ENTRIES} entries: pack only the files that are needed"
        );
    }
    if zip.has_duplicate_names() {
        refuse!("two of its entries have one name: pack it again");
    }
    let mut entries = Vec::new();
    for index in 0..zip.len() {
        let entry = zip.by_index_data(index).map_err(unusable)?;
        // macOS writes UTF-8 without saying so.
        let name = match str::from_utf8(entry.name_raw()) {
            Ok(name) => name.into(),
            Err(_) => entry.name().unwrap_or_else(|_| text::lenient(entry.name_raw())),
        };
        let parts = parts(&name).map_err(|problem| at(problem, index))?;
        let is_hidden = parts.iter().any(|part| part.starts_with('.') || *part == "__MACOSX");
        if parts.is_empty() || name.ends_with(['/', '\\']) || entry.is_symlink() || is_hidden {
            continue;
        }
        if entry.encrypted() {
            refuse!("it needs a password: unpack it first");
        }
        if !matches!(entry.compression(), CompressionMethod::Stored | CompressionMethod::Deflated) {
            refuse!("it is packed by another method than Deflate: unpack it first");
        }
        entries.push(Entry { index, path: parts.iter().collect(), bytes: entry.size() });
    }
    Ok(entries)
}

fn parts(name: &str) -> Result<Vec<&str>, Problem> {
    let parts = Vec::from_iter(name.split(['/', '\\']).filter(|part| !matches!(*part, "" | ".")));
    let is_drive = |part: &&str| matches!(part.as_bytes(), [b'a'..=b'z' | b'A'..=b'Z', b':', ..]);
    if name.starts_with(['/', '\\']) || parts.contains(&"..") || parts.iter().any(is_drive) {
        refuse!("its path leads out of the archive: pack the folder itself");
    }
    if parts.len() > MAX_DEPTH {
        refuse!("it lies deeper than the limit of {MAX_DEPTH} folders: pack an inner folder");
    }
    Ok(parts)
}

fn private_folder(home: Option<&Path>) -> io::Result<TempDir> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(FOLDER_PREFIX);
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    home.and_then(|home| builder.tempdir_in(home).ok()).map_or_else(|| builder.tempdir(), Ok)
}

fn unpack(
    zip: &mut ZipArchive<BufReader<File>>,
    entry: &Entry,
    folder: &Path,
) -> Result<(), Problem> {
    let path = folder.join(&entry.path);
    fs::create_dir_all(path.parent().unwrap_or(folder)).map_err(unwritable)?;
    let mut copy = File::create_new(path).map_err(unwritable)?;
    // One byte more reaches the checksum, and shows a size that was understated.
    let mut data = zip.by_index(entry.index).map_err(unusable)?.take(entry.bytes + 1);
    match io::copy(&mut data, &mut copy) {
        Ok(bytes) if bytes == entry.bytes => Ok(()),
        Ok(_) => Err(Problem::damaged("it is not of the size that the archive states")),
        Err(error) if error.raw_os_error().is_some() => Err(unwritable(error)),
        Err(error) => Err(file::unfinished(error)),
    }
}

fn at(problem: Problem, index: usize) -> Problem {
    problem.at(format_args!("entry {}", index + 1))
}

fn unusable(error: ZipError) -> Problem {
    Problem(format!("not a whole zip archive ({error}): copy or pack it again"))
}

fn unwritable(error: io::Error) -> Problem {
    Problem(format!("cannot be unpacked: {}", file::cause(&error)))
}

/// All that was unpacked into a folder, in order of name.
pub fn files(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let mut all =
        Vec::from_iter(entries.flat_map(|at| if at.is_dir() { files(&at) } else { vec![at] }));
    all.sort();
    all
}
