//! The exercises: those built in, and those in the store, which are read afresh each time.

use std::collections::BTreeSet;
use std::ops::Not;
use std::sync::LazyLock;

use palpa_model::Settings;
use serde::Serialize;
use utoipa::ToSchema;

use super::anatomy::{Anatomy, Glossary, Unresolved};
use super::exercise::{Exercise, hides_nothing, is_same_name};
use super::metrics::Metric;
use super::plan::{Goal, Plan};
use super::subject::{Offer, Subject};
use super::tasks;
use crate::limits;
use crate::store::{ExerciseTexts, Store, StoreError};

macro_rules! built_in {
    ($($id:literal,)*) => { &[$(($id, include_str!(concat!("exercises/", $id, ".toml")))),*] };
}

/// Each is the stem of a file in `exercises/`. They are listed in this order.
#[rustfmt::skip]
const BUILT_IN: &[(&str, &str)] = built_in![
    "find-tumour",
    "resection",
    "known-tumour",
    "retract-lobe",
    "touch-targets",
    "cholecystectomy",
    "critical-view",
    "duct-and-artery",
    "gallbladder-bed",
    "patient-cholecystectomy",
    "camera-navigation",
    "peg-transfer",
    "pattern-cutting",
    "clipping",
    "ligating-loop",
    "wound-closure",
];

const NOT_HERE: &str = "the model picks it, but this server has no such exercise";

pub struct Library {
    stored: ExerciseTexts,
}

#[derive(Default, Serialize, ToSchema)]
pub struct Listing {
    pub id: String,
    title: String,
    brief: String,
    /// Their titles, if it has any.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    steps: Vec<String>,
    /// Whether a script can demonstrate it, and the mistakes that it can make on purpose.
    #[serde(skip_serializing_if = "Not::not")]
    pub demonstration: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub mistakes: Vec<&'static str>,
    /// Whoever watches it done sees where something is that trainees must find.
    #[serde(skip_serializing_if = "Not::not")]
    pub reveals: bool,
    /// Why it cannot be used.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub problem: Option<String>,
}

/// What can be said of an exercise without a model.
#[derive(Default, Serialize, ToSchema)]
pub struct Shelved {
    pub id: String,
    pub title: String,
    pub brief: String,
    /// The name of the only model that it is for.
    pub model: Option<String>,
    pub built_in: bool,
    /// An instructor has saved it. If it is built in too, deleting it restores that one.
    pub stored: bool,
    /// Why it cannot be used.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub problem: Option<String>,
}

#[derive(Debug, thiserror::Error)]
pub enum LibraryError {
    #[error("there is no exercise file {0:?}; a session's /exercises lists them")]
    Missing(String),
    #[error("the exercise {0:?}: {1}")]
    Invalid(String, String),
}

impl From<ExerciseTexts> for Library {
    fn from(stored: ExerciseTexts) -> Self {
        Self { stored }
    }
}

impl Library {
    pub async fn read(store: Option<&Store>) -> Result<Self, StoreError> {
        let stored = match store {
            Some(store) => store.exercises().await?,
            None => ExerciseTexts::new(),
        };
        Ok(Self { stored })
    }

    /// Those for this model, and those too broken to say what they are for.
    pub fn list(&self, subject: &Subject) -> Vec<Listing> {
        let anatomy = Anatomy::new(subject.model.clone());
        let hidden_by = |id: &str| self.hidden_by(id, subject, &anatomy);
        let hides = |id: &str| hidden_by(id).is_ok_and(|all| !all.is_empty());
        let is_any_hidden = self.ids().any(hides);
        let listing = |id: &str| {
            let hidden = hidden_by(id);
            let reveals = hidden.as_ref().is_ok_and(|hidden| !hidden.is_empty());
            let mut listing =
                Listing { id: id.into(), title: id.into(), reveals, ..Listing::default() };
            match self.exercise(id) {
                Ok(exercise) => {
                    let offer = self.offer(id, &exercise, subject)?;
                    match step_titles(&exercise, &anatomy, offer, self.is_stored(id))? {
                        Ok(titles) => listing.steps = titles,
                        Err(why) => {
                            listing.problem = Some(LibraryError::invalid(id, why).to_string())
                        }
                    }
                    // An operation may lay bare what another exercise hides.
                    listing.reveals |= is_any_hidden && exercise.plan().is_some();
                    (listing.title, listing.brief) = (exercise.title, exercise.brief);
                }
                Err(LibraryError::Missing(_)) => {
                    listing.problem = Some(LibraryError::invalid(id, NOT_HERE.into()).to_string());
                }
                Err(error) => listing.problem = Some(error.to_string()),
            }
            let hiding =
                |why| format!("{why}. Until that is mended, new sessions hide all inner tissues");
            Some(Listing { problem: hidden.err().map(hiding).or(listing.problem), ..listing })
        };
        let (mut seen, picks) = (BTreeSet::new(), subject.picks().iter().map(String::as_str));
        picks.chain(self.ids()).filter(|&id| seen.insert(id)).filter_map(listing).collect()
    }

    /// All of them. `models` are the names of those that the server has, and `picks` the ids that they pick.
    pub fn shelf(&self, (models, picks): &(Vec<String>, Vec<String>)) -> Vec<Shelved> {
        let mut shelf: Vec<_> = self.ids().map(|id| self.describe(id)).collect();
        let needs_its_model =
            |entry: &Shelved| entry.stored && entry.problem.is_none() && !picks.contains(&entry.id);
        for entry in shelf.iter_mut().filter(|entry| needs_its_model(entry)) {
            entry.problem = entry.check_model(models).err().map(|error| error.to_string());
        }
        shelf
    }

    pub fn describe(&self, id: &str) -> Shelved {
        let built_in = BUILT_IN.iter().any(|(own, _)| *own == id);
        let plain =
            Shelved { id: id.into(), built_in, stored: self.is_stored(id), ..Shelved::default() };
        match self.exercise(id) {
            Ok(Exercise { title, brief, model, .. }) => Shelved { title, brief, model, ..plain },
            Err(error) => Shelved { title: id.into(), problem: Some(error.to_string()), ..plain },
        }
    }

    pub fn is_stored(&self, id: &str) -> bool {
        self.stored.contains_key(id)
    }

    /// Whether any has this as its `model`, even one that is faulty otherwise.
    pub fn names_a_model(&self, name: &str) -> bool {
        let named = |id| toml::from_str::<toml::Table>(self.text(id).ok()?).ok()?.remove("model");
        let is_it = |model: toml::Value| model.as_str().is_some_and(|own| is_same_name(own, name));
        self.ids().filter_map(named).any(is_it)
    }

    /// Some file systems do not tell cases apart.
    pub fn has_one_like(&self, id: &str) -> bool {
        self.ids().any(|own| own.eq_ignore_ascii_case(id))
    }

    /// As it would be once this text was stored.
    pub fn with(mut self, id: &str, text: &str) -> Self {
        self.insert(id, text);
        self
    }

    pub(super) fn insert(&mut self, id: &str, text: &str) {
        self.stored.insert(id.to_owned(), Ok(text.to_owned()));
    }

    /// Each scored metric's value for full marks, and for none.
    pub fn thresholds(&self, id: &str) -> Result<Vec<(Metric, [f64; 2])>, LibraryError> {
        Ok(self
            .exercise(id)?
            .thresholds
            .into_iter()
            .map(|(metric, pair)| (metric, pair.0))
            .collect())
    }

    /// What any of the model's exercises asks a trainee to find, in rising order. If one is so
    /// faulty that this cannot be told, it is every tissue that can be hidden.
    pub fn concealed_tissues(&self, subject: &Subject) -> Vec<u16> {
        let (anatomy, body) = (Anatomy::new(subject.model.clone()), subject.model.body());
        let hidden: Result<Vec<_>, _> =
            self.ids().map(|id| self.hidden_by(id, subject, &anatomy)).collect();
        let hidden = hidden.map(|hidden| BTreeSet::from_iter(hidden.concat()));
        hidden.map(Vec::from_iter).unwrap_or_else(|why| {
            tracing::warn!(
                "trainees get no inner tissue of {:?}, because of {why}",
                subject.names[0]
            );
            let covering = body.covering_tissue();
            (0..body.tissues.len() as u16).filter(|&tissue| tissue != covering).collect()
        })
    }

    fn hidden_by(
        &self,
        id: &str,
        subject: &Subject,
        anatomy: &Anatomy,
    ) -> Result<Vec<u16>, LibraryError> {
        let is_offered = |named: Option<&str>| subject.offer(id, named, true).is_some();
        let exercise = match self.exercise(id) {
            Ok(exercise) => exercise,
            Err(LibraryError::Missing(_)) => return Ok(Vec::new()),
            Err(_) if self.text(id).is_ok_and(|text| hides_nothing(text, is_offered)) => {
                return Ok(Vec::new());
            }
            Err(error) => return Err(error),
        };
        let Some(offer) = self.offer(id, &exercise, subject) else { return Ok(Vec::new()) };
        let hidden = match exercise.plan().map(|plan| sought(plan, anatomy)) {
            // One for any model is not for a model on which it cannot hide what it would.
            Some(Err(_)) if exercise.model.is_none() => Ok(Vec::new()),
            Some(sought) => sought,
            None => exercise
                .find
                .iter()
                .map(|find| tasks::hidden_tissue(find, anatomy.body()))
                .collect(),
        };
        match hidden {
            // A built-in one has no slip in it, so this model has nothing for it to hide.
            Err(_) if offer == Offer::Picked && !self.is_stored(id) => Ok(Vec::new()),
            hidden => hidden.map_err(|problem| LibraryError::invalid(id, problem)),
        }
    }

    /// The `[names]` of an exercise.
    pub fn glossary(&self, id: &str) -> Result<Glossary, LibraryError> {
        Ok(self.exercise(id)?.names)
    }

    /// Whether a sound exercise is among this model's.
    pub fn is_offered(&self, id: &str, subject: &Subject) -> bool {
        self.exercise_for(id, subject).is_ok()
    }

    pub(super) fn exercise_for(
        &self,
        id: &str,
        subject: &Subject,
    ) -> Result<Exercise, LibraryError> {
        let exercise = self.exercise(id)?;
        let problem = match (self.offer(id, &exercise, subject), subject.picks()) {
            (Some(_), _) => return Ok(exercise),
            (None, []) => "this exercise is for another model".to_owned(),
            (None, picks) => format!("it is not among those that the model picks, {picks:?}"),
        };
        Err(LibraryError::invalid(id, problem))
    }

    pub(super) fn offer(&self, id: &str, exercise: &Exercise, subject: &Subject) -> Option<Offer> {
        subject.offer(id, exercise.model.as_deref(), self.is_stored(id))
    }

    pub(super) fn exercise(&self, id: &str) -> Result<Exercise, LibraryError> {
        Exercise::parse(self.text(id)?).map_err(|problem| LibraryError::invalid(id, problem))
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
        let verdict = if is_new && self.stored.len() >= most {
            Err(format!("the server keeps at most {most} exercises"))
        } else if is_new && !Settings::is_exercise_id(id) {
            Err("an id has 1 to 64 letters, digits, `-` and `_`".to_owned())
        } else if text.len() > limits::EXERCISE_BYTES {
            Err(format!("it may have at most {} bytes", limits::EXERCISE_BYTES))
        } else {
            Exercise::parse(text).map(drop)
        };
        verdict.map_err(|problem| LibraryError::invalid(id, problem))
    }

    fn ids(&self) -> impl Iterator<Item = &str> {
        let built_in = || BUILT_IN.iter().map(|(id, _)| *id);
        let stored = self.stored.keys().map(String::as_str);
        built_in().chain(stored.filter(move |id| built_in().all(|own| own != *id)))
    }
}

impl Listing {
    pub fn faulty(Shelved { id, title, brief, problem, .. }: Shelved) -> Self {
        Self { id, title, brief, problem, ..Self::default() }
    }
}

impl Shelved {
    fn is_for(&self, model_name: &str) -> bool {
        self.model.as_deref().is_none_or(|own| is_same_name(own, model_name))
    }

    /// The built-in exercises' models count too, since those are built on request.
    pub fn check_model(&self, models: &[String]) -> Result<(), LibraryError> {
        static DEMOS: LazyLock<BTreeSet<String>> = LazyLock::new(|| {
            BUILT_IN.iter().filter_map(|(_, text)| Exercise::parse(text).ok()?.model).collect()
        });
        let known: BTreeSet<&String> = models.iter().chain(&*DEMOS).collect();
        let Some(own) = self.model.as_ref().filter(|_| !known.iter().any(|name| self.is_for(name)))
        else {
            return Ok(());
        };
        let some: Vec<_> = known.into_iter().take(20).collect();
        Err(LibraryError::invalid(
            &self.id,
            format!("no model is named {own:?}, but there are {some:?}"),
        ))
    }
}

impl LibraryError {
    pub(super) fn invalid(id: &str, problem: String) -> Self {
        Self::Invalid(id.chars().take(64).collect(), problem)
    }
}

/// None if it is not for this model, as a built-in one is not if the model lacks what it names. A
/// stored one then gives what is lacking, since that may be misspelt.
fn step_titles(
    exercise: &Exercise,
    anatomy: &Anatomy,
    offer: Offer,
    is_stored: bool,
) -> Option<Result<Vec<String>, String>> {
    let Some(plan) = exercise.plan() else { return Some(Ok(Vec::new())) };
    let may_not_fit = offer == Offer::Open && !is_stored;
    match plan.steps_for(anatomy) {
        Err(Unresolved::Missing(..)) if may_not_fit => None,
        Ok(_) if may_not_fit && sought(plan, anatomy).is_err() => None,
        Ok(_)
            if offer == Offer::Picked
                && let Err(why) = sought(plan, anatomy) =>
        {
            Some(Err(why))
        }
        Ok(steps) => Some(Ok(steps.iter().map(|step| step.title.clone()).collect())),
        Err(why) => Some(Err(why.to_string())),
    }
}

/// The tissues that its `find` goals name.
fn sought(plan: Plan, anatomy: &Anatomy) -> Result<Vec<u16>, String> {
    let mut tissues = Vec::new();
    if plan.goals().any(|goal| matches!(goal, Goal::Find { .. })) {
        for step in plan.steps_for(anatomy).map_err(|why| why.to_string())? {
            let Goal::Find { tissue, .. } = &step.goal else { continue };
            tissues.extend(
                plan.glossary.resolve(anatomy, tissue).map_err(|why| why.to_string())?.tissues,
            );
        }
    }
    tasks::check_hideable(anatomy.body(), &tissues).map(|()| tissues)
}
