//! Mark the surface over a hidden tissue.

use palpa_mesh::{Body, Vec3};
use palpa_proto::AttemptState;
use palpa_proto::attempt_state::Outcome;

use super::{Moment, Task, outer_positions};
use crate::training::anatomy::Lump;
use crate::training::exercise::{Find, is_same_name};

pub struct Hiding {
    lump: Lump,
    /// From the surface, where that is nearest.
    depth_m: f64,
    within_m: f64,
}

pub fn hidden_tissue(find: &Find, body: &Body) -> Result<u16, String> {
    let names = || body.tissues.iter().map(|tissue| tissue.name.as_str());
    let tissue =
        names().position(|name| is_same_name(&find.tissue, name)).map(|tissue| tissue as u16);
    let tissue = tissue.filter(|tissue| body.tet_tissues.contains(tissue)).ok_or_else(|| {
        format!("the model has no tissue {:?}, but {:?}", find.tissue, names().collect::<Vec<_>>())
    })?;
    check_hideable(body, &[tissue]).map(|()| tissue)
}

pub fn check_hideable(body: &Body, tissues: &[u16]) -> Result<(), String> {
    let covering = body.covering_tissue();
    let name = &body.tissues[usize::from(covering)].name;
    (!tissues.contains(&covering))
        .then_some(())
        .ok_or_else(|| format!("{name:?} covers the body, and cannot be hidden"))
}

impl Hiding {
    pub fn new(
        body: &Body,
        tissues: &[u16],
        within_m: f64,
        concealed: &[u16],
    ) -> Result<Self, String> {
        check_hideable(body, tissues)?;
        if let Some(&shown) = tissues.iter().find(|tissue| !concealed.contains(tissue)) {
            return Err(format!(
                "this session has shown {:?} to everyone; start a new one, which will hide it",
                body.tissues[usize::from(shown)].name
            ));
        }
        let lump = Lump::of(body, tissues);
        let depth_m = outer_positions(body).fold(f64::MAX, |least, at| lump.distance(at, least));
        Ok(Self { lump, depth_m, within_m })
    }

    pub fn is_under(&self, mark: Vec3) -> bool {
        self.lump.distance(mark, f64::MAX) - self.depth_m <= self.within_m
    }
}

impl Task for Hiding {
    fn judge(&mut self, moment: &Moment, state: &mut AttemptState) {
        state.wants_mark = true;
        let Some(mark) = moment.mark else {
            state.status = "Not marked yet".to_owned();
            return;
        };
        // How far it missed would tell the class where to look.
        let is_hit = self.is_under(mark);
        state.progress = is_hit.into();
        state.status = if is_hit { "The mark is over it" } else { "The mark missed it" }.to_owned();
        state.set_outcome(if is_hit { Outcome::Passed } else { Outcome::Missed });
    }
}
