use std::path::{Path, PathBuf};

/// Why a file could not be read or written.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{}: {problem}", path.display())]
pub struct FileError {
    /// The file at fault.
    pub path: PathBuf,
    /// The place in the file, the cause and the cure.
    pub problem: String,
}

/// A [`FileError`] that does not know its file yet.
#[derive(Debug)]
pub(crate) struct Problem(pub String);

impl Problem {
    pub fn at(self, place: impl std::fmt::Display) -> Self {
        Self(format!("{place}: {}", self.0))
    }

    pub fn in_file(self, path: &Path) -> FileError {
        FileError { path: path.to_owned(), problem: self.0 }
    }

    pub fn cut_short() -> Self {
        Self("the data ends early: copy or export the file again".to_owned())
    }

    pub fn damaged(cause: impl std::fmt::Display) -> Self {
        Self(format!("the data is damaged ({cause}): copy or export the file again"))
    }
}

/// Returns a [`Problem`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)+) => {
        return Err($crate::error::Problem(format!($($message)+)))
    };
}
pub(crate) use refuse;

/// A file's own text, quoted and short enough for a message.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
