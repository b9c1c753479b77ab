//! Instructors' exercises: files that they can edit in a data folder, or rows in a shared database.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;

use tempfile::NamedTempFile;
use tokio::task::block_in_place;

use super::{Result, Store, storable};
use crate::limits;

/// By id: each one's text, or why that cannot be read.
pub type ExerciseTexts = BTreeMap<String, Result<String, String>>;

impl Store {
    pub async fn exercises(&self) -> Result<ExerciseTexts> {
        if self.is_shared() {
            let rows =
                sqlx::query_as("SELECT id, text FROM exercises").fetch_all(&self.pool).await?;
            return Ok(rows.into_iter().map(|(id, text)| (id, Ok(text))).collect());
        }
        let read = |(id, path): (String, PathBuf)| {
            let text = palpa_formats::read_text(&path, limits::EXERCISE_BYTES as u64);
            (id, text.map_err(|error| error.problem))
        };
        Ok(block_in_place(|| self.exercise_files().into_iter().map(read).collect()))
    }

    /// A new `id` must be safe as a file's name.
    pub async fn save_exercise(&self, id: &str, text: &str) -> Result<()> {
        if self.is_shared() {
            let save = "INSERT INTO exercises (id, text) VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET text = $2";
            sqlx::query(save).bind(id).bind(storable(text)).execute(&self.pool).await?;
            return Ok(());
        }
        Ok(block_in_place(|| {
            let path = self.exercise_files().remove(id).unwrap_or(self.exercise_path(id));
            self.draft_exercise(text)?.persist(path).map(drop).map_err(io::Error::from)
        })?)
    }

    /// Saves one unless its id is taken, and says whether it did.
    pub async fn add_exercise(&self, id: &str, text: &str) -> Result<bool> {
        if self.is_shared() {
            let add =
                "INSERT INTO exercises (id, text) VALUES ($1, $2) ON CONFLICT (id) DO NOTHING";
            let add = sqlx::query(add).bind(id).bind(storable(text));
            return Ok(add.execute(&self.pool).await?.rows_affected() == 1);
        }
        block_in_place(|| {
            match self.draft_exercise(text)?.persist_noclobber(self.exercise_path(id)) {
                Err(refusal) if refusal.error.kind() == io::ErrorKind::AlreadyExists => Ok(false),
                outcome => Ok(outcome.map(|_| true).map_err(io::Error::from)?),
            }
        })
    }

    fn exercise_path(&self, id: &str) -> PathBuf {
        self.folder.exercise_folder().join(format!("{id}.toml"))
    }

    fn draft_exercise(&self, text: &str) -> io::Result<NamedTempFile> {
        let folder = self.folder.exercise_folder();
        let mut draft = NamedTempFile::new_in(folder).map_err(|error| error.kind())?;
        draft.write_all(text.as_bytes()).map_err(|error| error.kind())?;
        draft.as_file().sync_all().map(|()| draft)
    }

    /// Says whether there was one.
    pub async fn delete_exercise(&self, id: &str) -> Result<bool> {
        if self.is_shared() {
            let delete = sqlx::query("DELETE FROM exercises WHERE id = $1").bind(storable(id));
            return Ok(delete.execute(&self.pool).await?.rows_affected() == 1);
        }
        Ok(block_in_place(|| self.exercise_files().get(id).map(fs::remove_file).transpose())?
            .is_some())
    }

    /// By their ids, so that no id is ever made into a path to read.
    fn exercise_files(&self) -> BTreeMap<String, PathBuf> {
        let entries = fs::read_dir(self.folder.exercise_folder()).into_iter().flatten().flatten();
        let named = |path: PathBuf| {
            let id = path.file_stem()?.to_str().filter(|id| !id.starts_with('.'))?.to_owned();
            path.extension()?.eq_ignore_ascii_case("toml").then_some((id, path))
        };
        entries.map(|entry| entry.path()).filter_map(named).collect()
    }
}
