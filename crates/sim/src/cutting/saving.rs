//! An operation's cuts as bytes, from which it can be carried on elsewhere.

use palpa_mesh::Vec3;

use super::history::{self, Extent, History};
use super::operation::Operation;
use super::placement::Placement;
use crate::world::World;

/// The first byte. Format 1 has no severed links.
const FORMAT: u8 = 2;

impl Operation {
    /// The cuts, and roughly how the tissue lies. It is empty if there is none, and [`World::shape`] says all.
    pub fn saved_cuts(&self) -> Vec<u8> {
        if self.history.last_stroke() == 0 {
            return Vec::new();
        }
        let (mut bytes, World { dynamics, state, .. }) = (vec![FORMAT], &self.world);
        self.history.write(&mut bytes);
        let placements = Placement::all_of(dynamics.anatomy(), state);
        history::write_rows(placements.iter().map(Placement::row), &mut bytes);
        bytes
    }

    /// Starts afresh from another operation's shape and saved cuts, and says whether they were of this model.
    pub fn resume(&mut self, shape: &[Vec3], saved_cuts: &[u8]) -> bool {
        self.reset();
        let Some((&format, mut bytes)) = saved_cuts.split_first() else {
            return self.world.take_shape(shape);
        };
        let read = History::read(&mut bytes, format > 1).zip(history::read_rows(&mut bytes));
        let links = self.world.severed_links().len();
        let Some((history, rows)) = read.filter(|(history, _)| {
            (1..=FORMAT).contains(&format)
                && history.severings.iter().all(|at| (at.1 as usize) < links)
        }) else {
            return false;
        };
        let generation = match &self.generations {
            _ if history.extent() == Extent::default() => None,
            Ok([first, _]) => match first.after(&history.since(first.extent), history.extent()) {
                Ok((generation, _)) => Some(generation),
                Err(_) => return false,
            },
            Err(_) => return false,
        };
        self.history = history;
        self.lay_out(generation, &rows.into_iter().map(Placement::from_row).collect::<Vec<_>>());
        true
    }
}
