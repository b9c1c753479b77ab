//! The parts of the files that may become tissues.

use super::MAX_FOUND_TISSUES;
use crate::colour::Colour;
use crate::file::MAX_NAME_CHARACTERS;
use crate::layers::Layers;
use crate::{Preset, SceneError, Selector};

pub struct Found {
    pub name: String,
    pub selector: Selector,
    pub colour: Option<Colour>,
    /// None if its name suggests none.
    pub preset: Option<&'static Preset>,
    /// Before any overlap is settled. The smaller goes first and wins, so that nested parts stay.
    pub size: f64,
}

impl Found {
    pub fn new(name: &str, selector: Selector, size: f64) -> Self {
        let name = printable(name);
        Self { preset: Preset::guess(&name), name, selector, colour: None, size }
    }

    pub fn is_fixed(&self) -> bool {
        self.preset.is_some_and(|preset| preset.name == Preset::BONE)
    }
}

/// Tissues, with the layers that their files gave.
#[derive(Default)]
pub struct Parts {
    pub found: Vec<Found>,
    pub layers: Layers,
}

impl Parts {
    /// Returns the new tissue's index.
    pub fn push(&mut self, found: Found) -> Result<u8, SceneError> {
        if self.found.len() >= MAX_FOUND_TISSUES {
            let problem = format!("there are over {MAX_FOUND_TISSUES} tissues: give fewer files");
            return Err(SceneError::Unfit(problem));
        }
        self.found.push(found);
        Ok(self.found.len() as u8 - 1)
    }

    pub fn put_smaller_first(&mut self) {
        let mut numbered: Vec<_> =
            std::mem::take(&mut self.found).into_iter().enumerate().collect();
        numbered.sort_by(|a, b| a.1.size.total_cmp(&b.1.size));
        self.layers.reorder(numbered.iter().map(|(old, _)| *old));
        self.found = numbered.into_iter().map(|(_, found)| found).collect();
    }
}

pub fn printable(name: &str) -> String {
    let letters = name.chars().filter(|letter| !letter.is_control());
    match letters.take(MAX_NAME_CHARACTERS).collect::<String>().trim() {
        "" => "unnamed".to_owned(),
        name => name.to_owned(),
    }
}
