use std::path::PathBuf;

use palpa_formats::FileError;

/// Why a scene gives no body.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum SceneError {
    /// The scene file, or one that it names, cannot be used.
    #[error(transparent)]
    File(#[from] FileError),
    /// The scene file says something wrong.
    #[error("{}: line {line}: {problem}", path.display())]
    Invalid {
        /// The scene file, or the file that it names there, is at fault.
        path: PathBuf,
        /// Counted from 1.
        line: usize,
        /// What is wrong, and how to mend it.
        problem: String,
    },
    /// The files that were given make no draft together.
    #[error("{0}")]
    Unfit(String),
}
