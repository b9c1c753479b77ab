//! A model as exercises know it.

use std::sync::Arc;

use palpa_model::Model;

use super::exercise::is_same_name;
use crate::session::ServedModel;

pub struct Subject {
    pub model: Arc<Model>,
    /// Its name, and then those that it had before it was renamed.
    pub names: Vec<String>,
}

/// Why an exercise is offered on a model.
#[derive(Clone, Copy, PartialEq)]
pub enum Offer {
    /// The exercise names the model.
    Named,
    /// The model names the exercise.
    Picked,
    /// Neither names the other, or any other.
    Open,
}

impl Subject {
    pub fn of(served: &ServedModel) -> Self {
        Self { model: served.model.clone(), names: served.names() }
    }

    pub fn picks(&self) -> &[String] {
        &self.model.settings.exercises
    }

    pub fn has_picked(&self, id: &str) -> bool {
        self.picks().iter().any(|own| own == id)
    }

    pub fn is_named(&self, typed: &str) -> bool {
        self.names.iter().any(|name| is_same_name(typed, name))
    }

    /// `named` is the exercise's `model`. Picks shut out all but stored ones that name this model.
    pub fn offer(&self, id: &str, named: Option<&str>, is_stored: bool) -> Option<Offer> {
        let is_open = self.picks().is_empty();
        match named {
            Some(name) if self.is_named(name) && (is_open || is_stored) => Some(Offer::Named),
            _ if self.has_picked(id) => Some(Offer::Picked),
            None if is_open => Some(Offer::Open),
            _ => None,
        }
    }
}
