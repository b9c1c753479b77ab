//! An operation's cuts as bytes, from which it can be carried on elsewhere.

use palpa_mesh::Vec3;

use super::history::{self, Extent, History};
use super::operation::Operation;
use super::placement::Placement;
use crate::care::SavedCare;
use crate::world::World;

/// The first byte. Format 1 has no severed links, and format 2 no care.
const FORMAT: u8 = 3;

impl Operation {
    /// The cuts, their care, and roughly how the tissue lies. It is empty if there is none of the
    /// first two, and [`World::shape`] says all.
    pub fn saved_cuts(&self) -> Vec<u8> {
        let is_whole = self.history.last_stroke() == 0 && self.history.severings.is_empty();
        if is_whole && self.care().is_empty() {
            return Vec::new();
        }
        let (mut bytes, World { dynamics, state, .. }) = (vec![FORMAT], &self.world);
        self.history.write(&mut bytes);
        let placements = Placement::all_of(dynamics.anatomy(), state);
        history::write_rows(placements.iter().map(Placement::row), &mut bytes);
        write_care(self.care.saved(&self.world), &mut bytes);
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
        if format > 2
            && read_care(&mut bytes)
                .and_then(|saved| self.care.resume(saved, &mut self.world))
                .is_none()
        {
            self.reset();
            return false;
        }
        self.history = history;
        self.lay_out(generation, &rows.into_iter().map(Placement::from_row).collect::<Vec<_>>());
        self.care.look(&mut self.world);
        true
    }
}

fn write_care(
    SavedCare { amounts, tissues, clips, burns, threads, bites }: SavedCare,
    bytes: &mut Vec<u8>,
) {
    history::write_rows(amounts.into_iter(), bytes);
    history::write_rows(tissues.into_iter(), bytes);
    history::write_rows(clips.into_iter(), bytes);
    history::write_rows(burns.into_iter(), bytes);
    history::write_rows(threads.into_iter(), bytes);
    history::write_rows(bites.into_iter(), bytes);
}

fn read_care(bytes: &mut &[u8]) -> Option<SavedCare> {
    Some(SavedCare {
        amounts: history::read_rows(bytes)?,
        tissues: history::read_rows(bytes)?,
        clips: history::read_rows(bytes)?,
        burns: history::read_rows(bytes)?,
        threads: history::read_rows(bytes)?,
        bites: history::read_rows(bytes)?,
    })
}
