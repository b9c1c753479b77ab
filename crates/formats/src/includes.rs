//! The lines of a text file that pulls in others, as Abaqus and Vega files do.

use std::path::Path;

use crate::cursor::Cursor;
use crate::error::{Problem, quoted, refuse};
use crate::mesh_file::MAX_FILE_BYTES;
use crate::{Access, file, text};

const MAX_DEPTH: usize = 8;
const MAX_FILES: usize = 1000;

pub trait LineReader {
    /// Takes a trimmed line that is not empty, and gives the name of any file to be read next.
    fn read_line(&mut self, line: &str) -> Result<Option<String>, Problem>;
}

pub fn read(path: &Path, access: &Access, reader: &mut impl LineReader) -> Result<(), Problem> {
    Walk { first: path, access, files: 0, bytes: 0 }.read(path, 0, reader)
}

struct Walk<'a> {
    first: &'a Path,
    access: &'a Access,
    files: usize,
    bytes: u64,
}

impl Walk<'_> {
    fn read(
        &mut self,
        path: &Path,
        depth: usize,
        reader: &mut impl LineReader,
    ) -> Result<(), Problem> {
        let bytes = file::read_bytes(path, MAX_FILE_BYTES)?;
        self.files += 1;
        self.bytes += bytes.len() as u64;
        if depth > MAX_DEPTH || self.files > MAX_FILES || self.bytes > MAX_FILE_BYTES {
            refuse!(
                "the included files pass the limit of {MAX_DEPTH} levels, {MAX_FILES} files or \
                 {MAX_FILE_BYTES} bytes: see that none includes itself"
            );
        }
        Cursor::run(&text::plain(bytes)?, |cursor| {
            while let Some(line) = cursor.filled_line() {
                let Some(name) = reader.read_line(&line)? else { continue };
                // Solvers look from the folder that they run in, and people from the file's own.
                let included = self.access.beside(self.first, &name);
                let included = included.or_else(|_| self.access.beside(path, &name))?;
                self.read(&included, depth + 1, reader)
                    .map_err(|problem| problem.at(quoted(&name)))?;
            }
            Ok(())
        })
    }
}
