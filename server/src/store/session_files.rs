//! The sessions of a server that is in no cluster: a file for each, in its own folder.

use std::fs;
use std::io::ErrorKind;
use std::path::PathBuf;

use tokio::task::block_in_place;

use super::{Result, Store};

const ENDING: &str = ".json";
/// Far more than the largest model's shape and a full room's seats.
const MAX_BYTES: u64 = 64 << 20;

impl Store {
    /// Each one's id, with its text or why that cannot be read.
    pub fn session_files(&self) -> Result<Vec<(String, Result<String, String>)>> {
        let read = |entry: fs::DirEntry| {
            let id = entry.file_name().to_str()?.strip_suffix(ENDING)?.to_owned();
            let text = palpa_formats::read_text(&entry.path(), MAX_BYTES);
            let is_id = !id.is_empty()
                && id.chars().all(|letter| letter.is_ascii_hexdigit() || letter == '-');
            is_id.then_some((id, text.map_err(|error| error.problem)))
        };
        let entries = fs::read_dir(self.folder.session_folder())?;
        Ok(block_in_place(|| entries.flatten().filter_map(read).collect()))
    }

    pub fn save_session_file(&self, id: &str, text: &str) -> Result<()> {
        Ok(block_in_place(|| self.folder.write(&self.session_path(id), text.as_bytes()))?)
    }

    pub fn remove_session_file(&self, id: &str) -> Result<()> {
        match fs::remove_file(self.session_path(id)) {
            Err(error) if error.kind() != ErrorKind::NotFound => Err(error.into()),
            _ => Ok(()),
        }
    }

    fn session_path(&self, id: &str) -> PathBuf {
        self.folder.session_folder().join(format!("{id}{ENDING}"))
    }
}
