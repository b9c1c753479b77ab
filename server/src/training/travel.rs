//! The exercises that leave a server with a model, and those that arrive with one.

use std::collections::BTreeMap;

use palpa_model::Settings;

use super::exercise::Exercise;
use super::library::{Library, LibraryError};
use super::subject::{Offer, Subject};

/// Room is left for a number.
const STEM_CHARACTERS: usize = 59;

impl Library {
    /// The id and the text of each stored one that is for this model.
    pub fn carried_by(&self, subject: &Subject) -> Vec<(String, String)> {
        let is_carried = |id: &str, is_sound: bool| {
            let offer = self.exercise(id).ok().and_then(|own| self.offer(id, &own, subject));
            self.is_stored(id) && offer.is_some_and(|offer| is_sound || offer != Offer::Open)
        };
        let listed = self.list(subject).into_iter();
        let carried = listed.filter(|at| is_carried(&at.id, at.problem.is_none()));
        carried.filter_map(|at| Some((at.id.clone(), self.text(&at.id).ok()?.to_owned()))).collect()
    }

    /// What its file must pick to get the same exercises elsewhere, where it has only its present name.
    pub fn picks_abroad(&self, subject: &Subject) -> Vec<String> {
        let abroad = Subject { model: subject.model.clone(), names: subject.names[..1].to_vec() };
        let mut picks = subject.picks().to_vec();
        let sound = self.list(subject).into_iter().filter(|listing| listing.problem.is_none());
        let mut more: Vec<String> = sound.map(|listing| listing.id).collect();
        if more.iter().any(|id| !self.is_offered(id, &abroad)) {
            more.retain(|id| !subject.has_picked(id) && Settings::is_exercise_id(id));
            picks.extend(more);
            picks.truncate(Settings::MAX_EXERCISES);
        }
        picks
    }

    /// Adds a case's exercises, and gives those that are new, which must then be stored. One whose
    /// id is another's gets a number, in the model's `picks` too.
    pub fn take_in(
        &mut self,
        exercises: Vec<(String, String)>,
        picks: &mut [String],
    ) -> Result<Vec<(String, String)>, LibraryError> {
        let (mut added, mut ids_here) = (Vec::new(), BTreeMap::new());
        for (given, text) in exercises {
            let text = text.replace("\r\n", "\n");
            let named = match Exercise::parse(&text) {
                Ok(exercise) => exercise.model,
                Err(why) => {
                    tracing::warn!("{}. It was left out", LibraryError::invalid(&given, why));
                    continue;
                }
            };
            let id = self.id_for(&given, &text);
            if id != given {
                tracing::warn!(
                    "the exercise {given:?} is {id:?} on this server, which has another of that id or cannot use it"
                );
            }
            if !self.has_one_like(&id) {
                self.check(&id, &text)?;
                if named.is_none() {
                    tracing::warn!(
                        "the exercise {id:?} names no model, so this server's other models get it too"
                    );
                }
                self.insert(&id, &text);
                added.push((id.clone(), text));
            }
            ids_here.insert(given, id);
        }
        for pick in picks {
            if let Some(id) = ids_here.get(pick) {
                pick.clone_from(id);
            }
        }
        Ok(added)
    }

    /// The first like `given` that is free, or has this very text.
    fn id_for(&self, given: &str, text: &str) -> String {
        let plain = |letter: char| if letter.is_ascii_alphanumeric() { letter } else { '-' };
        let stem: String = match Settings::is_exercise_id(given) {
            true => given.chars().take(STEM_CHARACTERS).collect(),
            false => given.chars().take(STEM_CHARACTERS).map(plain).collect(),
        };
        let numbered = (2..).map(|number| format!("{stem}-{number}"));
        let is_same = |id: &str| self.text(id).is_ok_and(|own| own.replace("\r\n", "\n") == text);
        let mut ids = [given.to_owned(), stem.clone()].into_iter().chain(numbered);
        let found =
            ids.find(|id| is_same(id) || Settings::is_exercise_id(id) && !self.has_one_like(id));
        found.expect("the numbers do not end")
    }
}
