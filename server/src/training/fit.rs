//! Whether an exercise can be done on a model. That is known only by preparing an attempt at it.

use std::sync::Arc;
use std::sync::mpsc::channel;

use super::attempt::Attempt;
use super::library::{Library, LibraryError};
use super::subject::Subject;
use crate::session::{Broadcast, Clock, ServedModel};

/// In a new session of it.
pub fn check_fit(library: &Library, id: &str, model: Arc<ServedModel>) -> Result<(), LibraryError> {
    problem_in(library, id, &new_session(library, model)).map_or(Ok(()), Err)
}

/// What is wrong with each exercise that a model picks, if anything is.
pub fn faulty_picks(library: &Library, model: Arc<ServedModel>) -> Vec<String> {
    let (subject, session) = (Subject::of(&model), new_session(library, model));
    let picked = library.list(&subject).into_iter().filter(|at| subject.has_picked(&at.id));
    let problem = |id: &str| Some(problem_in(library, id, &session)?.to_string());
    picked.filter_map(|listing| listing.problem.or_else(|| problem(&listing.id))).collect()
}

fn new_session(library: &Library, model: Arc<ServedModel>) -> Broadcast {
    let concealed = library.concealed_tissues(&Subject::of(&model));
    Broadcast::new(String::new(), model, Clock::Live, concealed)
}

/// Why an attempt at it would be refused in this session.
pub fn problem_in(library: &Library, id: &str, session: &Broadcast) -> Option<LibraryError> {
    let prepare = |exercise| {
        let attempt = Attempt::new("", 0, &exercise, session, channel().0);
        attempt.map_err(|problem| LibraryError::invalid(id, problem))
    };
    library.exercise_for(id, &Subject::of(&session.model)).and_then(prepare).err()
}
