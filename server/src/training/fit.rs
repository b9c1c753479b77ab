//! Whether an exercise can be done on a model. That is known only by preparing an attempt at it.

use std::sync::Arc;
use std::sync::mpsc::channel;

use super::attempt::Attempt;
use super::library::{Library, LibraryError};
use crate::session::{Broadcast, Clock, ServedModel};

/// In a new session of it.
pub fn check_fit(library: &Library, id: &str, model: Arc<ServedModel>) -> Result<(), LibraryError> {
    let concealed = library.concealed_tissues(&model.model);
    problem_in(library, id, &Broadcast::new(String::new(), model, Clock::Live, concealed))
        .map_or(Ok(()), Err)
}

/// Why an attempt at it would be refused in this session.
pub fn problem_in(library: &Library, id: &str, session: &Broadcast) -> Option<LibraryError> {
    let prepare = |exercise| {
        let attempt = Attempt::new("", 0, &exercise, session, channel().0);
        attempt.map_err(|problem| LibraryError::invalid(id, problem))
    };
    library.exercise(id).and_then(prepare).err()
}
