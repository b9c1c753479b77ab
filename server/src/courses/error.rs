use crate::catalogue::CatalogueError;
use crate::store::StoreError;
use crate::training::LibraryError;

#[derive(Debug, thiserror::Error)]
pub enum CourseError {
    #[error("there is no {0} {1:?} that you may see")]
    Missing(&'static str, String),
    /// The request is at fault.
    #[error("{0}")]
    Invalid(String),
    /// It is sound, but cannot be done as things stand.
    #[error("{0}")]
    Conflict(String),
    #[error(transparent)]
    Catalogue(#[from] CatalogueError),
    #[error(transparent)]
    Store(#[from] StoreError),
}

impl CourseError {
    pub fn missing(kind: &'static str, id: &str) -> Self {
        Self::Missing(kind, id.chars().take(64).collect())
    }
}

impl From<LibraryError> for CourseError {
    fn from(error: LibraryError) -> Self {
        Self::Invalid(error.to_string())
    }
}

impl From<std::io::Error> for CourseError {
    fn from(error: std::io::Error) -> Self {
        Self::Store(error.into())
    }
}
