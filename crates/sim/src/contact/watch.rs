//! Which samples face which surface. A sample looks round only once it has moved some way.

use palpa_mesh::Vec3;

use super::facing::{FACING, Facing, walk};
use super::grid::Grid;
use super::samples::{Sample, Samples};
use crate::collide::Query;
use crate::constraint::Action;
use crate::io::TissueSet;

// Lengths are in elements.
/// A sample looks round after so far, and so far round, or further if a tool could cover that in a step.
const LOOK_AFTER: f64 = 0.8;
const LOOK_ROUND: f64 = 4.0;
const LOOK_ROUND_LEADS: f64 = 2.5;
/// One that faces nothing, is slower than this and is so far from every hand is placed only once in so
/// many steps.
const SLOW: f64 = 0.1;
const FAR_FROM_HANDS: f64 = 12.0;
const IDLE_STEPS: usize = 4;
/// A sample is solved for within this gap, and as much as it may close in the step.
const NEAR: f64 = 0.1;
/// At rest, a surface that is this far behind a sample is the other side of its own tissue.
const OWN_BACK: f64 = 0.12;
/// One that is this far behind it when it is first seen is the far side of other tissue.
const FAR_BACK: f64 = 1.0;
/// So far ahead of a sample, a point is clear of its own tissue.
const OUTSIDE: f64 = 0.01;
/// A sample that is this deep in its own piece is let go, or it could hold a tangle for ever.
const TANGLED: f64 = 1.2;

#[derive(Clone, Copy, Debug)]
pub struct Pairing {
    /// A sample of the surface that is faced, and where this one was from it at the last walk.
    other: u32,
    apart: Vec3,
    pub facing: Option<Facing>,
    /// How far the two surfaces overlap here at rest. That bears no force.
    pub overlap_m: f64,
    /// What is left of a depth that it had when it was first solved for.
    pub sunk_m: f64,
    /// On this sample, in the last step.
    pub force_n: Vec3,
    pub is_near: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Watched {
    position: Vec3,
    normal: Vec3,
    /// In the last step.
    travel: Vec3,
    looked_from: Vec3,
    must_look: bool,
    is_by_hand: bool,
    pub pairing: Option<Pairing>,
}

#[derive(Debug, Default)]
pub struct Watch {
    /// One for each sample, after the first step.
    pub watched: Vec<Watched>,
    grid: Grid,
    steps: usize,
}

impl Watch {
    pub fn follow(&mut self, query: &mut Query, samples: &Samples, actions: &[Action]) {
        let (element_m, parameters) = (query.anatomy.element_size_m, &query.anatomy.parameters);
        let reach_m = (LOOK_ROUND * element_m)
            .max(samples.spacing_m.hypot(LOOK_ROUND_LEADS * parameters.tool_lead_m));
        if self.watched.len() != samples.all.len() {
            self.begin(query, samples, reach_m);
        }
        self.place(query, samples, actions);
        let hands_m =
            actions.iter().map(|at| at.coupling.lead.way_m.norm().min(parameters.tool_lead_m));
        let hands_m = hands_m.sum::<f64>();
        for (index, sample) in samples.all.iter().enumerate().filter(|at| at.1.cell.is_some()) {
            let is_bearing =
                self.watched[index].pairing.is_some_and(|at| at.force_n != Vec3::zeros());
            if std::mem::take(&mut self.watched[index].must_look) && !is_bearing {
                self.look(query, samples, index, reach_m);
            }
            let Watched { position, travel, is_by_hand, pairing, .. } = self.watched[index];
            let Some(pairing) = pairing else { continue };
            let other = &self.watched[pairing.other as usize];
            let closing_m = (travel - other.travel).norm();
            let near_m =
                NEAR * element_m + 2.0 * closing_m + if is_by_hand { hands_m } else { 0.0 };
            let apart = position - other.position;
            let least_m =
                |at: Facing| at.gap_m + pairing.overlap_m - 1.5 * (apart - pairing.apart).norm();
            if !pairing.is_near && pairing.facing.is_some_and(|facing| least_m(facing) > near_m) {
                continue;
            }
            let pairing = measure(query, samples, (sample, &position), pairing, closing_m);
            self.watched[index].pairing = pairing.map(|pairing| {
                let is_near =
                    |at: Facing| at.is_ahead(element_m) && at.gap_m + pairing.overlap_m < near_m;
                Pairing { apart, is_near: pairing.facing.is_some_and(is_near), ..pairing }
            });
        }
    }

    fn begin(&mut self, query: &mut Query, samples: &Samples, reach_m: f64) {
        self.grid = Grid::new(samples.all.len(), reach_m);
        self.watched.clear();
        for (index, sample) in (0..).zip(&samples.all) {
            let position = query.position(sample.vertex);
            self.grid.put(index, &position);
            self.watched.push(Watched {
                position,
                normal: turned(query, sample),
                travel: Vec3::zeros(),
                looked_from: position,
                must_look: true,
                is_by_hand: false,
                pairing: None,
            });
        }
    }

    fn place(&mut self, query: &mut Query, samples: &Samples, actions: &[Action]) {
        let element_m = query.anatomy.element_size_m;
        self.steps += 1;
        for (index, (sample, watched)) in samples.all.iter().zip(&mut self.watched).enumerate() {
            if sample.cell.is_none() {
                continue;
            }
            let is_by = |action: &Action| {
                (action.coupling.origin - watched.position).norm_squared()
                    < (FAR_FROM_HANDS * element_m).powi(2)
            };
            watched.is_by_hand = actions.iter().any(is_by);
            let is_idle = watched.pairing.is_none()
                && !watched.is_by_hand
                && watched.travel.norm_squared() < (SLOW * element_m).powi(2);
            if is_idle && !(index + self.steps).is_multiple_of(IDLE_STEPS) {
                continue;
            }
            let position = query.position(sample.vertex);
            (watched.travel, watched.position) = (position - watched.position, position);
            watched.normal = turned(query, sample);
            if position.metric_distance(&watched.looked_from) > LOOK_AFTER * element_m {
                (watched.looked_from, watched.must_look) = (position, true);
                self.grid.put(index as u32, &position);
            }
        }
    }

    /// Pairs a sample with the nearest that faces it. That one looks round too, if it faces nothing.
    fn look(&mut self, query: &Query, samples: &Samples, index: usize, reach_m: f64) {
        let (anatomy, own, sample) = (query.anatomy, self.watched[index], &samples.all[index]);
        let (element_m, normal) = (anatomy.element_size_m, own.normal);
        let piece = |sample: &Sample| anatomy.pieces[sample.node as usize].root;
        let mut nearest = (reach_m * reach_m, None);
        for candidate in self.grid.near(own.position) {
            let (other, theirs) =
                (&samples.all[candidate as usize], &self.watched[candidate as usize]);
            let (apart, their_normal) = (theirs.position - own.position, theirs.normal);
            if normal.dot(&their_normal) >= FACING || apart.norm_squared() >= nearest.0 {
                continue;
            }
            let ahead_m = apart.dot(&normal).max(-apart.dot(&their_normal));
            let rest = other.rest - sample.rest;
            let is_own_back = piece(sample) == piece(other)
                && (rest.norm() < 2.0 * reach_m || sample.normal.dot(&other.normal) < FACING)
                && rest.dot(&sample.normal).max(-rest.dot(&other.normal)) < -OWN_BACK * element_m;
            if !is_own_back && ahead_m > -FAR_BACK * element_m - (own.travel - theirs.travel).norm()
            {
                nearest = (apart.norm_squared(), Some(candidate));
            }
        }
        let kept = own.pairing.filter(|pairing| Some(pairing.other) == nearest.1);
        self.watched[index].pairing = kept.or(nearest.1.map(|other| Pairing {
            other,
            apart: Vec3::zeros(),
            facing: None,
            overlap_m: 0.0,
            sunk_m: 0.0,
            force_n: Vec3::zeros(),
            is_near: false,
        }));
        if let Some(other) = nearest.1.filter(|_| kept.is_none()) {
            let theirs = &mut self.watched[other as usize];
            theirs.must_look |= theirs.pairing.is_none();
        }
    }
}

fn turned(query: &Query, sample: &Sample) -> Vec3 {
    sample.cell.map_or(sample.normal, |cell| query.frames[cell as usize].rotation * sample.normal)
}

/// Walks to the triangle that the sample faces now. None if there is none that it could meet.
fn measure(
    query: &mut Query,
    samples: &Samples,
    (sample, position): (&Sample, &Vec3),
    pairing: Pairing,
    closing_m: f64,
) -> Option<Pairing> {
    let (anatomy, normal) = (query.anatomy, turned(query, sample));
    let (element_m, other) = (anatomy.element_size_m, &samples.all[pairing.other as usize]);
    let last = pairing.facing.map(|facing| facing.triangle);
    let starts = if last.is_some() { last.as_slice() } else { samples.fan(other.vertex) };
    let facing = walk(query, samples, (sample.vertex, position, &normal), starts)?;
    let [own, theirs] = [sample, other].map(|at| anatomy.pieces[at.node as usize].root);
    if own == theirs && facing.gap_m < -TANGLED * element_m {
        return None;
    }
    if pairing.force_n != Vec3::zeros() || last == Some(facing.triangle) && pairing.is_near {
        return Some(Pairing { facing: Some(facing), ..pairing });
    }
    let vertices = anatomy.model.body().surface.triangles[facing.triangle as usize];
    let corners = vertices.map(|vertex| query.hierarchy.rest_positions[vertex as usize]);
    let at_rest = Facing::of(facing.triangle, corners, &sample.rest)
        .filter(|at| at.aside_m() < element_m && at.gap_m > -samples.spacing_m);
    let overlap_m = at_rest.map_or(0.0, |at| (-at.gap_m).max(0.0));
    let is_back = own == theirs && overlap_m > OWN_BACK * element_m
        || !pairing.is_near && facing.gap_m + overlap_m < -FAR_BACK * element_m - closing_m;
    // Behind the far side of a thin wall, it is in the open again, and that side would pull it back.
    let is_beyond = |query: &mut Query| {
        query.hide(TissueSet::default());
        !query.encloses(&(position + normal * OUTSIDE * element_m))
    };
    let is_back = is_back || own != theirs && overlap_m > OWN_BACK * element_m && is_beyond(query);
    (!is_back).then_some(Pairing { facing: Some(facing), overlap_m, ..pairing })
}
