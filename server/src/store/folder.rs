//! A folder on this machine: files and folders that appear whole, and stay through a loss of power.

use std::fs::{self, DirBuilder, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use tokio::task::{block_in_place, spawn_blocking};

use super::trees::copy_tree;
use super::{DATABASE_FILE, Kind};

const SCRATCH: &str = "scratch";
/// The instructors' own, which is never swept.
const EXERCISES: &str = "exercises";
const SESSIONS: &str = "sessions";
const FOLDERS: [&str; 4] =
    [Kind::Model.folder(), Kind::Upload.folder(), Kind::Recording.folder(), SCRATCH];

pub struct Folder {
    pub root: PathBuf,
    _lock: File,
}

/// A folder that is removed when this is dropped, or else when the server next starts.
pub struct Scratch(PathBuf);

impl Folder {
    /// Makes the database's file if there is none.
    pub fn of_data(root: &Path) -> anyhow::Result<Self> {
        let database = root.join(DATABASE_FILE);
        // What no row names gets removed, which must not befall someone else's files.
        if let Some(name) = Self::used(root).filter(|_| !database.exists()) {
            bail!(
                "it has files in `{name}` but no database; restore {DATABASE_FILE}, or name another folder"
            );
        }
        let folder = Self::lock(root)?;
        make_private_file(&database)?;
        make_private_folder(&root.join(EXERCISES))?;
        sync_folder(root)?;
        Ok(folder)
    }

    /// One of its folders that has files, if any has.
    pub fn used(root: &Path) -> Option<&'static str> {
        let has_files =
            |name| fs::read_dir(root.join(name)).is_ok_and(|mut all| all.next().is_some());
        FOLDERS.into_iter().find(|&name| has_files(name))
    }

    /// For a shared store. It lies apart from whatever `data` holds itself.
    pub fn of_work(data: &Path) -> anyhow::Result<Self> {
        Self::lock(&data.join("palpa-work"))
    }

    fn lock(root: &Path) -> anyhow::Result<Self> {
        make_private_folder(root).context("it cannot be made")?;
        let lock = make_private_file(&root.join("palpa.lock")).context("it cannot be written")?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => bail!("another Palpa server is using it"),
            outcome => outcome.context("it cannot be locked")?,
        }
        FOLDERS
            .iter()
            .chain([&SESSIONS])
            .try_for_each(|name| make_private_folder(&root.join(name)))?;
        Ok(Self { root: root.canonicalize()?, _lock: lock })
    }

    pub fn path(&self, kind: Kind, id: &str) -> PathBuf {
        self.root.join(kind.name(id))
    }

    pub fn exercise_folder(&self) -> PathBuf {
        self.root.join(EXERCISES)
    }

    pub fn session_folder(&self) -> PathBuf {
        self.root.join(SESSIONS)
    }

    /// Replaces a small file, so that it is always the old one or the new one.
    pub fn write(&self, path: &Path, bytes: &[u8]) -> io::Result<()> {
        let mut file = tempfile::NamedTempFile::new_in(self.root.join(SCRATCH))?;
        file.write_all(bytes)?;
        file.as_file().sync_all()?;
        file.persist(path)?;
        sync_folder(path.parent().unwrap_or(&self.root))
    }

    /// Moves a file or a folder into its place, unless it was written there.
    pub async fn put(&self, kind: Kind, id: &str, from: &Path) -> io::Result<()> {
        let (from, to) = (from.to_owned(), self.path(kind, id));
        let folder = self.root.join(kind.folder());
        spawn_blocking(move || {
            sync_tree(&from)?;
            fs::rename(from, to)?;
            sync_folder(&folder)
        })
        .await?
    }

    /// Moves files in among an upload's. Each takes the place of any of its name, in one step.
    pub async fn add_to_upload(&self, id: &str, from: &Path) -> io::Result<()> {
        let (from, to) = (from.to_owned(), self.path(Kind::Upload, id));
        spawn_blocking(move || {
            sync_tree(&from)?;
            copy_tree(&from, &to, |from, to| fs::rename(from, to))?;
            sync_tree(&to)
        })
        .await?
    }

    pub async fn remove(&self, kind: Kind, id: &str) -> io::Result<()> {
        let path = self.path(kind, id);
        let outcome = match kind {
            Kind::Model | Kind::Recording => tokio::fs::remove_file(path).await,
            Kind::Upload => tokio::fs::remove_dir_all(path).await,
        };
        outcome
            .or_else(|error| if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) })
    }

    pub fn upload_ids(&self) -> io::Result<Vec<String>> {
        let entries = fs::read_dir(self.root.join(Kind::Upload.folder()))?;
        let folders = entries.flatten().filter(|entry| entry.path().is_dir());
        Ok(folders.filter_map(|entry| entry.file_name().into_string().ok()).collect())
    }

    pub fn scratch(&self) -> io::Result<Scratch> {
        let path = self.root.join(SCRATCH).join(crate::id::random()?);
        fs::create_dir(&path)?;
        Ok(Scratch(path))
    }

    pub fn clear_scratch(&self) -> io::Result<()> {
        for entry in fs::read_dir(self.root.join(SCRATCH))? {
            let path = entry?.path();
            if path.is_dir() { drop(Scratch(path)) } else { fs::remove_file(path)? }
        }
        Ok(())
    }
}

impl Scratch {
    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        // Thousands of files take a while, and this thread has streams to serve.
        match block_in_place(|| fs::remove_dir_all(&self.0)) {
            Err(error) if error.kind() != ErrorKind::NotFound => {
                tracing::warn!("cannot remove a scratch folder: {error}");
            }
            _ => {}
        }
    }
}

fn make_private_folder(path: &Path) -> io::Result<()> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(path)
}

fn make_private_file(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.write(true).create(true).truncate(false).open(path)
}

fn sync_tree(path: &Path) -> io::Result<()> {
    if !path.is_dir() {
        return File::options().write(true).open(path)?.sync_all();
    }
    fs::read_dir(path)?.try_for_each(|entry| sync_tree(&entry?.path()))?;
    sync_folder(path)
}

/// Makes a folder's list of names durable. Windows cannot open a folder as a file.
fn sync_folder(path: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(path)?.sync_all() } else { Ok(()) }
}
