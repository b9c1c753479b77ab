//! What the solved constraints tell their actions and the coarse step.

use palpa_mesh::{Mat3, Vec3};

use super::{Contacts, Link, Owner};
use crate::constraint::{Action, End};
use crate::patch::dent::Dent;
use crate::patch::shape::Shape;
use crate::reuse::refill;

impl Contacts {
    /// Gives the actions their forces.
    pub fn report(&mut self, shape: &Shape, members: &[usize], all: &mut [Action]) {
        for link in &mut self.links {
            link.row.force_n = link.index.map_or(Vec3::zeros(), |at| self.dual.rows[at].force_n);
            if let Owner::Action { member, constraint } = link.owner {
                all[members[member]].constraints[constraint].force_n =
                    shape.rim.rotation * link.row.force_n;
            }
        }
        for (member, &index) in members.iter().enumerate() {
            all[index].coupling.yielded_m_n = self.dual.coupling(member).yielded_m_n;
        }
    }

    /// Keeps each actor from going further than its tissue has, in a step that was left unfinished.
    /// It would else sink in, and at last pass through.
    pub fn hold_back(
        &self,
        shape: &Shape,
        [reached, proposed]: [&[Vec3]; 2],
        members: &[usize],
        all: &mut [Action],
    ) {
        for (member, &index) in members.iter().enumerate() {
            let short = |(place, _): (usize, f64)| {
                (shape.dent_at(place, proposed) - shape.dent_at(place, reached)).norm()
            };
            let short_m = self.pressure(member, &all[index]).map(short).fold(0.0, f64::max);
            let way_m = all[index].motion().way_m.norm().max(f64::MIN_POSITIVE);
            all[index].reached_share = (1.0 - short_m / way_m).max(0.0);
        }
    }

    /// Says where each constraint's tissue has come to be.
    pub fn report_positions(
        &self,
        shape: &Shape,
        dent: &Dent,
        members: &[usize],
        all: &mut [Action],
    ) {
        for link in &self.links {
            let Owner::Action { member, constraint } = link.owner else { continue };
            let constraint = &mut all[members[member]].constraints[constraint];
            let End::Tissue(site) = &constraint.ends[0] else { continue };
            let own = self.places[link.terms.clone()].iter().filter(|term| term.1 > 0.0);
            let moves = own.map(|&(place, weight)| shape.displacement(place, &dent.trial) * weight);
            constraint.position_m = site.rest + moves.sum::<Vec3>();
        }
    }

    /// The forces at the places.
    pub fn forces(&self) -> impl Iterator<Item = (usize, Vec3)> {
        let loaded = self.links.iter().filter(|link| link.row.force_n != Vec3::zeros());
        loaded.flat_map(|link| {
            self.places[link.terms.clone()]
                .iter()
                .map(|&(at, weight)| (at, link.row.force_n * weight))
        })
    }

    fn pressed<'a>(
        &'a self,
        member: usize,
        action: &'a Action,
    ) -> impl Iterator<Item = (&'a Link, f64)> {
        let is_own = move |link: &&Link| matches!(link.owner, Owner::Action { member: own, .. } if own == member);
        let links = self.links.iter().filter(is_own);
        links.zip(action.pressure()).filter(|(_, share)| *share > 0.0)
    }

    /// The places that bear a member's force, with their shares of it.
    pub fn pressure<'a>(
        &'a self,
        member: usize,
        action: &'a Action,
    ) -> impl Iterator<Item = (usize, f64)> {
        self.pressed(member, action).flat_map(|(link, share)| {
            self.places[link.terms.clone()].iter().map(move |&(at, weight)| (at, weight * share))
        })
    }

    /// Whether most of a member's force is on constraints that do not slip.
    pub fn sticks(&self, member: usize, action: &Action) -> bool {
        let stuck = self.pressed(member, action).filter(|(link, _)| link.row.sticks());
        stuck.map(|(_, share)| share).sum::<f64>() > 0.5
    }

    /// For each pair of members, how far a force that is spread as the second's moves the first's
    /// centre of pressure from its hand, with the rim held.
    pub fn find_compliances(&mut self, members: &[usize], all: &[Action], blocks: &mut Vec<Mat3>) {
        let (count, mut shares) = (members.len(), std::mem::take(&mut self.shares));
        refill(blocks, std::iter::repeat_n(Mat3::zeros(), count * count));
        shares.clear();
        for (member, &index) in members.iter().enumerate() {
            let mut own_m_n = self.dual.coupling(member).yielded_m_n;
            for (link, share) in self.pressed(member, &all[index]) {
                let Some(row) = link.index.map(|at| &self.dual.rows[at]) else { continue };
                own_m_n += share * share * row.slack_m_n;
                shares.extend(
                    self.dual.terms(row).iter().map(|&(at, weight)| (member, at, weight * share)),
                );
            }
            blocks[member * count + member] = Mat3::identity() * own_m_n;
        }
        for own in shares.chunk_by(|a, b| a.0 == b.0) {
            for axis in 0..3 {
                let moves = self.dual.response(own.iter().map(|&(_, at, share)| (at, share)), axis);
                for &(other, at, share) in &shares {
                    let block = &mut blocks[other * count + own[0].0];
                    (0..3).for_each(|k| block[(k, axis)] += share * f64::from(moves[3 * at + k]));
                }
            }
        }
        self.shares = shares;
    }
}
