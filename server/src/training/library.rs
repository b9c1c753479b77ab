//! The exercises: those built in, and those in the store, which are read afresh each time.

use std::collections::BTreeSet;

use palpa_mesh::Body;
use serde::Serialize;
use utoipa::ToSchema;

use super::exercise::{Exercise, hides_nothing};
use super::tasks;
use crate::limits;
use crate::store::{ExerciseTexts, Store, StoreError};

const BUILT_IN: [(&str, &str); 3] = [
    ("find-tumour", include_str!("exercises/find-tumour.toml")),
    ("retract-lobe", include_str!("exercises/retract-lobe.toml")),
    ("touch-targets", include_str!("exercises/touch-targets.toml")),
];

pub struct Library {
    stored: ExerciseTexts,
}

#[derive(Serialize, ToSchema)]
pub struct Listing {
    id: String,
    title: String,
    brief: String,
    /// Why it cannot be used.
    #[serde(skip_serializing_if = "Option::is_none")]
    problem: Option<String>,
}

#[derive(Debug, thiserror::Error)]
pub enum LibraryError {
    #[error("there is no exercise file {0:?}; a session's /exercises lists them")]
    Missing(String),
    #[error("the exercise {0:?}: {1}")]
    Invalid(String, String),
}

impl Library {
    pub async fn read(store: Option<&Store>) -> Result<Self, StoreError> {
        let stored = match store {
            Some(store) => store.exercises().await?,
            None => ExerciseTexts::new(),
        };
        Ok(Self { stored })
    }

    /// Those for this body, and those too broken to say what they are for.
    pub fn list(&self, body: &Body) -> Vec<Listing> {
        let listing = |id: &str| {
            let (title, brief, problem) = match self.exercise(id) {
                Ok(exercise) if !exercise.is_for(&body.name) => return None,
                Ok(Exercise { title, brief, .. }) => (title, brief, None),
                Err(error) => (id.to_owned(), String::new(), Some(error.to_string())),
            };
            let hiding =
                |why| format!("{why}. Until that is mended, new sessions hide all inner tissues");
            let problem = self.hidden_by(id, body).err().map(hiding).or(problem);
            Some(Listing { id: id.to_owned(), title, brief, problem })
        };
        self.ids().filter_map(listing).collect()
    }

    /// What any of the body's exercises asks a trainee to find, in rising order. If one is so
    /// faulty that this cannot be told, it is every tissue that can be hidden.
    pub fn concealed_tissues(&self, body: &Body) -> Vec<u16> {
        let hidden: Result<BTreeSet<_>, _> =
            self.ids().map(|id| self.hidden_by(id, body)).collect();
        hidden.map(|hidden| hidden.into_iter().flatten().collect()).unwrap_or_else(|why| {
            tracing::warn!("trainees get no inner tissue of {:?}, because of {why}", body.name);
            let covering = body.covering_tissue();
            (0..body.tissues.len() as u16).filter(|&tissue| tissue != covering).collect()
        })
    }

    fn hidden_by(&self, id: &str, body: &Body) -> Result<Option<u16>, LibraryError> {
        let find = match self.exercise(id) {
            Ok(exercise) if exercise.is_for(&body.name) => exercise.find,
            Err(error) if !self.text(id).is_ok_and(|text| hides_nothing(text, &body.name)) => {
                return Err(error);
            }
            _ => None,
        };
        let hidden = find.map(|find| tasks::hidden_tissue(&find, body)).transpose();
        hidden.map_err(|problem| LibraryError::Invalid(id.to_owned(), problem))
    }

    pub(super) fn exercise(&self, id: &str) -> Result<Exercise, LibraryError> {
        Exercise::parse(self.text(id)?)
            .map_err(|problem| LibraryError::Invalid(id.to_owned(), problem))
    }

    /// A stored one with a built-in one's id takes its place.
    pub fn text(&self, id: &str) -> Result<&str, LibraryError> {
        let built_in = BUILT_IN.iter().find(|(own, _)| *own == id);
        match (self.stored.get(id), built_in) {
            (Some(Ok(text)), _) => Ok(text),
            (Some(Err(problem)), _) => Err(LibraryError::Invalid(id.to_owned(), problem.clone())),
            (None, Some((_, text))) => Ok(text),
            (None, None) => Err(LibraryError::Missing(id.chars().take(64).collect())),
        }
    }

    /// Whether a text may be stored under an id.
    pub fn check(&self, id: &str, text: &str) -> Result<(), LibraryError> {
        let (is_new, most) = (!self.stored.contains_key(id), limits::EXERCISES);
        let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "-_".contains(letter);
        let verdict = if is_new && self.stored.len() >= most {
            Err(format!("the server keeps at most {most} exercises"))
        } else if is_new && !((1..=64).contains(&id.len()) && id.chars().all(is_plain)) {
            Err("an id has 1 to 64 letters, digits, `-` and `_`".to_owned())
        } else if text.len() > limits::EXERCISE_BYTES {
            Err(format!("it may have at most {} bytes", limits::EXERCISE_BYTES))
        } else {
            Exercise::parse(text).map(drop)
        };
        verdict.map_err(|problem| LibraryError::Invalid(id.chars().take(64).collect(), problem))
    }

    fn ids(&self) -> impl Iterator<Item = &str> {
        let ids = self.stored.keys().map(String::as_str).chain(BUILT_IN.map(|(id, _)| id));
        ids.collect::<BTreeSet<_>>().into_iter()
    }
}
