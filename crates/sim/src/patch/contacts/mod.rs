//! The constraints of one step on one patch, in its frame.
//!
//! All are watched, but only those that bear force, or are about to, are solved for.

mod bearings;
mod reports;

use std::ops::Range;

use palpa_mesh::{Mat3, Vec3};

use super::compliances::Compliances;
use super::dent::Dent;
use super::shape::Shape;
use crate::body::Anatomy;
use crate::constraint::{Action, Actor, Dual, End, Row, Touch};
use crate::reuse::refill;

/// A touch is solved for once its gap is under this share of an element.
const NEAR_ELEMENTS: f64 = 0.02;
/// A touch follows the solid's surface only while that turns less than by this cosine in the step,
/// and while it is shallower than this share of the radius. Else the solid could pass through.
const LEAST_ALIGNMENT: f64 = 0.7;
const MOST_DEPTH_RADII: f64 = 0.5;
/// On fixed tissue, a constraint's slack is a share of the coupling's compliance, up to this.
const SOFTEST_COUPLING_M_N: f64 = 1e-4;
const LEAST_SLACK_M_N: f64 = 1e-12;

#[derive(Clone, Copy, Debug)]
enum Owner {
    /// An action's place among the patch's, and the constraint's in that action.
    Action { member: usize, constraint: usize },
    /// A touch of tissue on tissue, with its places' weighted displacement as the step began.
    Bearing { index: usize, start: Vec3 },
}

/// A constraint, as it moves the patch.
#[derive(Debug)]
struct Link {
    owner: Owner,
    /// Among `places`.
    terms: Range<usize>,
    /// For all but the dent.
    slack_m_n: f64,
    /// Its actor's side and lever, the error with no dent, and the plane that it is kept to.
    row: Row,
    /// Among the solver's, once it is solved for.
    index: Option<usize>,
}

#[derive(Debug)]
pub struct Contacts {
    links: Vec<Link>,
    /// With their signed weights.
    places: Vec<(usize, f64)>,
    dual: Dual,
    /// The unknown of each of the solver's points, and the reverse.
    unknowns: Vec<usize>,
    points: Vec<Option<usize>>,
    pub compliances: Compliances,
    /// Each BFGS term at each point.
    terms: Vec<Vec<Vec3>>,
    values: Vec<Vec3>,
    blocks: Vec<Mat3>,
    /// Points with their shares of an action's force.
    shares: Vec<(usize, usize, f64)>,
}

impl Contacts {
    pub fn new(unknowns: usize) -> Self {
        Self {
            links: Vec::new(),

            places: Vec::new(),
            dual: Dual::default(),
            unknowns: Vec::new(),
            points: vec![None; unknowns],
            compliances: Compliances::new(unknowns),
            terms: Vec::new(),
            values: Vec::new(),
            blocks: Vec::new(),
            shares: Vec::new(),
        }
    }

    /// Takes the constraints of the actions with these indices.
    pub fn begin_step(
        &mut self,
        anatomy: &Anatomy,
        shape: &Shape,
        members: &[usize],
        all: &[Action],
    ) {
        self.links.clear();
        self.places.clear();

        for (member, action) in members.iter().map(|&index| &all[index]).enumerate() {
            for (index, constraint) in action.constraints.iter().enumerate() {
                let first = self.places.len();
                for (end, sign) in constraint.signed_ends() {
                    let End::Tissue(site) = end else { continue };
                    for (point, weight) in site.terms() {
                        let places = shape.places.weights(point);
                        self.places.extend(places.map(|(at, own)| (at, sign * weight * own)));
                    }
                }
                let terms = first..self.places.len();
                let slack_m_n = slack_m_n(anatomy, shape, action, &self.places[terms.clone()]);
                let side = constraint.lever().map_or(0.0, |(_, side)| side);
                let row =
                    Row::new(member, side, Vec3::zeros(), 0.0, anatomy.parameters.tool_friction);
                self.links.push(Link {
                    owner: Owner::Action { member, constraint: index },
                    terms,
                    slack_m_n,
                    row,
                    index: None,
                });
            }
        }
    }

    /// Puts the constraints into the patch's frame as it is now, with the forces that they have.
    pub fn place(&mut self, shape: &Shape, members: &[usize], all: &[Action]) {
        let back = shape.rim.rotation.transpose();
        for link in &mut self.links {
            let Owner::Action { member, constraint } = link.owner else { continue };
            let action = &all[members[member]];
            let (constraint, row) = (&action.constraints[constraint], &mut link.row);
            let mut error = Vec3::zeros();
            for (end, sign) in constraint.signed_ends() {
                error += sign
                    * match end {
                        End::Tissue(site) => site.rest,
                        End::Actor(lever) => {
                            action.coupling.origin + lever + action.coupling.lead.at(lever)
                        }
                        End::World(point) => *point,
                    };
            }
            for &(place, weight) in &self.places[link.terms.clone()] {
                error += shape.rim.displacement(place, &Vec3::zeros()) * weight;
            }
            row.offset = back * error;
            row.lever = back * constraint.lever().map_or(Vec3::zeros(), |(lever, _)| lever);
            row.force_n = back * constraint.force_n;
            let is_prestressed =
                constraint.touch.is_some() || matches!(action.actor, Actor::Pull(_));
            row.prestress_n = back * constraint.last_force_n * f64::from(is_prestressed);
            if let (Some(touch), None) = (constraint.touch, row.normal) {
                (row.normal, row.clearance_m) = (Some(back * touch.normal), touch.clearance_m);
            } else if let Some(normal) = &mut row.normal {
                *normal = back * shape.last_rotation * *normal;
            }
            link.index.iter().for_each(|&index| self.dual.rows[index].follow(row));
        }
        self.turn_pivots(shape, members, all);
    }

    fn turn_pivots(&mut self, shape: &Shape, members: &[usize], all: &[Action]) {
        let pivot = |&index: &usize| Some(shape.rim.rotation.tr_mul(&all[index].coupling.pivot?));
        self.dual.set_pivots(members.iter().map(pivot));
    }

    /// For a frame that has turned, and the levers in it. Ties are so stiff that the inverse of
    /// their old compliance would diverge.
    pub fn turn_ties(&mut self) {
        self.dual.prepare_ties();
    }

    /// Starts the solver anew, with the ties and the touches that bear force.
    pub fn restart(
        &mut self,
        anatomy: &Anatomy,
        shape: &Shape,
        dent: &Dent,
        members: &[usize],
        all: &[Action],
    ) {
        self.dual.clear(members.iter().map(|&index| all[index].coupling));
        self.turn_pivots(shape, members, all);
        self.unknowns.drain(..).for_each(|unknown| self.points[unknown] = None);
        self.terms.iter_mut().for_each(Vec::clear);
        self.links.iter_mut().for_each(|link| link.index = None);
        for is_tie in [true, false] {
            for index in 0..self.links.len() {
                let row = &self.links[index].row;
                if row.normal.is_none() == is_tie && (is_tie || row.force_n != Vec3::zeros()) {
                    self.activate(anatomy, shape, dent, index);
                }
            }
        }
        self.dual.prepare_ties();
        self.dual.take_forces();
    }

    fn activate(&mut self, anatomy: &Anatomy, shape: &Shape, dent: &Dent, index: usize) {
        let (terms, mut own_m_n) = (self.links[index].terms.clone(), 0.0);
        for term in terms.clone() {
            let (place, weight) = self.places[term];
            for (unknown, share) in shape.unknowns(place) {
                self.add_point(dent, unknown);
                let own = self.compliances.between(unknown, unknown).trace() / 3.0;
                own_m_n += (weight * share).abs() * own;
            }
        }
        let (link, parameters) = (&mut self.links[index], &anatomy.parameters);
        let share = link.row.normal.map_or(parameters.tie_slack, |_| parameters.touch_slack);
        let coupling_m_n =
            self.dual.coupling(link.row.actor).compliance_m_n.min(SOFTEST_COUPLING_M_N);
        let most_m_n = match link.owner {
            Owner::Action { .. } if link.row.normal.is_some() => {
                parameters.touch_give_m / link.row.prestress_n.norm()
            }
            _ => f64::INFINITY,
        };
        let shared_m_n = (share * (own_m_n + coupling_m_n)).min(most_m_n);
        link.row.slack_m_n = link.slack_m_n + shared_m_n + LEAST_SLACK_M_N;
        let points = self.places[terms].iter().flat_map(|&(place, weight)| {
            let points = &self.points;
            shape.unknowns(place).filter_map(move |(at, share)| Some((points[at]?, weight * share)))
        });
        link.index = Some(self.dual.add_row(link.row.clone(), points));
    }

    /// Its compliance is `R (s inv(K) + sum c v v') R'`, with the dent's rotations and BFGS terms.
    fn add_point(&mut self, dent: &Dent, unknown: usize) {
        if self.points[unknown].is_some() {
            return;
        }
        self.compliances.add(unknown, &dent.factor);
        self.unknowns.push(unknown);
        let (rotation, terms) = (dent.rotations[unknown], dent.bfgs.terms());
        let scaled = rotation * dent.bfgs.scale();
        let block = |&other: &usize| {
            scaled * self.compliances.between(unknown, other) * dent.rotations[other].transpose()
        };
        refill(&mut self.blocks, self.unknowns.iter().map(block));
        for ((factor, term), values) in terms.iter().zip(&mut self.terms) {
            let own = rotation * self.compliances.influence(unknown).read(term);
            values.push(own);
            for (block, other) in self.blocks.iter_mut().zip(&*values) {
                *block += own * other.transpose() * *factor;
            }
        }
        self.points[unknown] = Some(self.dual.add_point(|other| self.blocks[other]));
    }

    /// Takes in the dent's last so many BFGS terms.
    pub fn learn(&mut self, dent: &Dent, count: usize) {
        let terms = dent.bfgs.terms();
        self.terms.resize_with(self.terms.len().max(terms.len()), Vec::new);
        for ((factor, term), values) in terms.iter().zip(&mut self.terms).skip(terms.len() - count)
        {
            let value =
                |&at: &usize| dent.rotations[at] * self.compliances.influence(at).read(term);
            refill(values, self.unknowns.iter().map(value));
            self.dual.add_outer(*factor, values);
        }
    }

    /// Finds the forces, and has the dent propose its step under them. Returns that step's length.
    pub fn propose(&mut self, dent: &mut Dent, tolerance_m: f64, max_sweeps: usize) -> f64 {
        let unloaded = |&at: &usize| dent.unloaded(at, self.compliances.influence(at));
        refill(&mut self.values, self.unknowns.iter().map(unloaded));
        self.dual.solve(&self.values, tolerance_m, max_sweeps);
        self.values.fill(Vec3::zeros());
        for row in &self.dual.rows {
            self.dual
                .terms(row)
                .iter()
                .for_each(|&(at, weight)| self.values[at] += row.force_n * weight);
        }
        let forces = self.unknowns.iter().zip(&self.values);
        dent.propose(forces.map(|(&at, force)| (at, self.compliances.influence(at), *force)))
    }

    /// Keeps each touch to its solid where the trial has it, and takes in those that come near.
    /// Returns how deep the deepest of those new ones is.
    pub fn watch(
        &mut self,
        anatomy: &Anatomy,
        shape: &Shape,
        dent: &Dent,
        members: &[usize],
        all: &[Action],
    ) -> f64 {
        let (rotation, mut deepest_m) = (shape.rim.rotation, 0.0_f64);
        for index in 0..self.links.len() {
            let Link { owner, terms, row, index: active, .. } = &mut self.links[index];
            let Some(normal) = row.normal else { continue };
            let mut error = row.offset + self.dual.give(row.actor).at(&row.lever) * row.side;
            for &(place, weight) in &self.places[terms.clone()] {
                error += shape.dent_at(place, &dent.trial) * weight;
            }
            if let Owner::Action { member, constraint } = *owner
                && let action = &all[members[member]]
                && let (Some(solid), Some(Touch { normal: first, sunk_m: Some(sunk_m), .. })) =
                    (action.solid, action.constraints[constraint].touch)
            {
                let point = action.coupling.origin + rotation * (row.lever + error);
                let (distance_m, outward) = solid.distance(&point);
                let (is_aligned, outward) =
                    (outward.dot(&first) > LEAST_ALIGNMENT, rotation.tr_mul(&outward));
                let is_shallow = distance_m > -MOST_DEPTH_RADII * solid.shape.radius();
                if is_aligned && is_shallow {
                    row.normal = Some(outward);
                    row.clearance_m = distance_m + sunk_m - outward.dot(&error);
                }
            }
            let gap_m = row.clearance_m + row.normal.unwrap_or(normal).dot(&error);
            match *active {
                Some(index) => {
                    let solved = &mut self.dual.rows[index];
                    (solved.normal, solved.clearance_m) = (row.normal, row.clearance_m);
                }
                None if gap_m < NEAR_ELEMENTS * anatomy.element_size_m => {
                    deepest_m = deepest_m.max(-gap_m);
                    self.activate(anatomy, shape, dent, index);
                }
                None => {}
            }
        }
        deepest_m
    }
}

/// Where a patch cannot give way, a constraint does, as far as a node with its neighbours held.
/// On a loose speck it also gives as far as a force moves that in a step. Either keeps it from
/// being far stiffer than the coarse step is prepared for.
fn slack_m_n(anatomy: &Anatomy, shape: &Shape, action: &Action, terms: &[(usize, f64)]) -> f64 {
    let slack = |&(place, weight): &(usize, f64)| {
        let node = shape.places.point(place).0[0] as usize;
        let is_dented = place < shape.places.inner() && !shape.has_interiors();
        let own_m_n = if is_dented { 0.0 } else { f64::from(anatomy.nodes.compliances_m_n[node]) };
        let speck_n_m = f64::from(anatomy.pieces[node].mass_kg) * anatomy.stepping.inertia();
        weight.abs()
            * match action.actor {
                Actor::Pull(_) => anatomy.parameters.interior_pull_slack * own_m_n,
                _ => own_m_n + speck_n_m.recip(),
            }
    };
    terms.iter().map(slack).sum()
}
