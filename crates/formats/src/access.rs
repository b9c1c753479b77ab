//! Which files a name in a scene or a header may reach.

use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use crate::archive::{self, Archives};
use crate::error::{FileError, Problem, quoted, refuse};
use crate::file::is_gz;

/// The files that may be read. A zip archive counts as a folder, as in `study.zip/ct`, and stays
/// unpacked until this and its clones are dropped.
#[derive(Clone, Debug)]
pub struct Access {
    folder: Option<PathBuf>,
    archives: Arc<Mutex<Archives>>,
}

impl PartialEq for Access {
    fn eq(&self, other: &Self) -> bool {
        self.folder == other.folder
    }
}

/// A name that leaves the allowed folder. It reads the same whether or not the file exists.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error(
    "{} is outside the folder that may be read: put the file with the others, and give its name \
     alone",
    quoted(name)
)]
pub struct AccessError {
    name: String,
}

impl Access {
    /// For the user's own files.
    pub fn anywhere() -> Self {
        Self { folder: None, archives: Arc::default() }
    }

    /// For files that someone else sent.
    pub fn within(folder: impl Into<PathBuf>) -> Self {
        Self { folder: Some(folder.into()), ..Self::anywhere() }
    }

    /// The path of `name`, as a file in the folder `base` gives it, with `/` or `\` between its
    /// parts. The file need not exist.
    pub fn resolve(&self, base: &Path, name: &str) -> Result<PathBuf, AccessError> {
        let relative = name.replace('\\', "/");
        let is_rooted = matches!(
            relative.as_bytes(),
            [b'/', ..] | [b'a'..=b'z' | b'A'..=b'Z', b':', ..]
        );
        let path = base.join(relative);
        if (is_rooted && self.folder.is_some()) || !self.allows(&path) {
            return Err(AccessError { name: name.to_owned() });
        }
        Ok(path)
    }

    /// Where `path` lies on the disk, which is elsewhere if it is a zip archive or leads into one.
    pub fn unpacked(&self, path: &Path) -> Result<PathBuf, FileError> {
        self.locate(path).map(|(path, _)| path).map_err(|problem| problem.in_file(path))
    }

    /// With what may be read from there. No name in an archive's file leads out of the archive.
    pub(crate) fn locate(&self, path: &Path) -> Result<(PathBuf, Self), Problem> {
        self.check(path)?;
        let Some((archive, rest)) = archive::split(path) else {
            return Ok((path.to_owned(), self.clone()));
        };
        let mut archives = self.archives.lock().unwrap_or_else(PoisonError::into_inner);
        // Among the files that were sent, it goes when they do, even if this process is killed.
        let folder = archives.folder_of(archive, self.folder.as_deref())?;
        let (path, inside) = (folder.join(rest), Self::within(folder));
        inside.check(&path).map(|()| (path, inside))
    }

    /// The path of a file that the file at `path` names, and that is there.
    pub(crate) fn beside(&self, path: &Path, name: &str) -> Result<PathBuf, Problem> {
        let named = self.resolve(path.parent().unwrap_or(Path::new("")), name)?;
        if matches!(named.try_exists(), Ok(false)) {
            refuse!(
                "it needs the data file {}, which is missing: put that beside it",
                quoted(name)
            );
        }
        Ok(named)
    }

    /// The file beside `path` that has its name but for one of these extensions, in either case.
    pub(crate) fn companion(&self, path: &Path, extensions: &[&str]) -> Result<PathBuf, Problem> {
        let path = if is_gz(path) { path.with_extension("") } else { path.to_owned() };
        for extension in extensions.iter().flat_map(|end| [end.to_string(), end.to_uppercase()]) {
            let companion = path.with_extension(extension);
            self.check(&companion)?;
            if companion.exists() {
                return Ok(companion);
            }
        }
        refuse!("it needs a .{} file of the same name: put that beside it", extensions[0])
    }

    pub(crate) fn check(&self, path: &Path) -> Result<(), Problem> {
        if self.allows(path) {
            return Ok(());
        }
        let name = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned();
        Err(AccessError { name }.into())
    }

    pub(crate) fn allows(&self, path: &Path) -> bool {
        self.folder.as_ref().is_none_or(|folder| walk_within(folder, path).is_some())
    }
}

impl From<AccessError> for Problem {
    fn from(error: AccessError) -> Self {
        Self(error.to_string())
    }
}

/// Follows `path` a part at a time, and gives up at the first that is not in `folder`.
fn walk_within(folder: &Path, path: &Path) -> Option<()> {
    let absolute = |path: &Path| std::path::absolute(Path::new(".").join(path)).ok();
    let (folder, path) = (absolute(folder)?, absolute(path)?);
    let root = folder.canonicalize().ok()?;
    let mut reached = root.clone();
    for part in path.strip_prefix(&folder).or(path.strip_prefix(&root)).ok()?.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir => reached = reached.parent()?.to_owned(),
            Component::Normal(name) => reached.push(name),
            Component::RootDir | Component::Prefix(_) => return None,
        }
        if reached.is_symlink() {
            reached = reached.canonicalize().ok()?;
        }
        reached.starts_with(&root).then_some(())?;
    }
    Some(())
}
