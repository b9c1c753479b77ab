//! One patch: how it is made, takes over from others, and answers to the coarse model.

use std::sync::Arc;

use palpa_algebra::{NotPositiveDefinite, PackedCholesky, Precision};
use palpa_mesh::{Mat3, Vec3};

use super::contacts::Contacts;
use super::dent::{Dent, longest};
use super::elasticity::Elasticity;
use super::elements::Elements;
use super::inertia::Inertia;
use super::interiors::Interiors;
use super::mesh::{Tet, assemble};
use super::places::Places;
use super::region::{Region, sorted};
use super::rim::Rim;
use super::shape::Shape;
use super::topology::Topology;
use crate::body::{Anatomy, Balance, Frame, Loads};
use crate::constraint::{Action, Bearing, MeshPoint};
use crate::parameters::Effort;
use crate::reuse::refill;

/// Below this share of an element or of the dent, a correction is rounding.
const NOISE_ELEMENTS: f64 = 1e-8;
const NOISE_SHARE: f64 = 2e-6;
/// The constraints are solved so much more closely than the dent.
const CONTACT_SHARE: f64 = 0.1;
/// A step is found again so often for touches that it would have passed.
const MAX_REPEATS: usize = 4;
/// No correction is so long.
const WILD_ELEMENTS: f64 = 1e4;
/// A dent that holds too much energy is halved so often at most, and is then dropped.
const MAX_HALVINGS: usize = 6;

/// The coarse model, as a new patch finds it.
pub struct Carrier<'a> {
    pub frames: &'a [Frame],
    pub gravity_m_s2: Vec3,
    pub stored_j: f64,
}

#[derive(Debug)]
pub struct Patch {
    pub regions: Vec<Arc<Region>>,
    /// The indices of the actions that it serves.
    pub members: Vec<usize>,
    shape: Shape,
    dent: Dent,
    contacts: Contacts,
    /// Of the inner places, after the last step.
    displacements: Vec<Vec3>,
    /// Set by the step's first correction.
    tolerance_m: Option<f64>,
    has_begun: bool,
    pub is_converged: bool,
    pub is_cut: bool,
    /// A value for each place.
    forces: Vec<Vec3>,
    /// The dent that an unfinished step was heading for.
    proposed: Vec<Vec3>,
    /// For each pair of members.
    compliances: Vec<Mat3>,
}

impl Patch {
    /// It has no dent until it takes over.
    pub fn new(
        anatomy: &Anatomy,
        topology: &Topology,
        regions: Vec<Arc<Region>>,
    ) -> Result<Self, NotPositiveDefinite> {
        let places = Places::of(anatomy, &regions);
        let (dent, rim, copies) = if anatomy.has_interiors() && !anatomy.parameters.is_fine {
            let cells = sorted(regions.iter().flat_map(|region| &region.cells).copied().collect());
            let (interiors, copies) = Interiors::new(anatomy, &places, &cells);
            let Interiors { stiffness, positions } = &interiors;
            let (factor, count) =
                (PackedCholesky::new(stiffness, positions, Precision::Double)?, positions.len());
            let rim = Rim::new(anatomy, &places, None);
            (Dent::new(Box::new(interiors), factor, count, None), rim, Some(copies))
        } else {
            let (dent, rim) = fine_dent(anatomy, topology, &places)?;
            (dent, rim, None)
        };
        Ok(Self {
            members: Vec::new(),
            contacts: Contacts::new(dent.committed.len()),
            displacements: vec![Vec3::zeros(); places.inner()],
            tolerance_m: None,
            has_begun: false,
            is_converged: true,
            is_cut: false,
            forces: vec![Vec3::zeros(); places.inner() + places.rim.len()],
            proposed: Vec::new(),
            compliances: Vec::new(),
            shape: Shape { places, rim, last_rotation: Mat3::identity(), copies },
            regions,
            dent,
        })
    }

    /// Goes on in the model after a cut, unless that has changed its tets. It then serves no region,
    /// and is only there to be taken over from.
    pub fn follow_cut(&mut self, anatomy: &Anatomy, changed_nodes: &[bool]) {
        let Shape { places, rim, .. } = &mut self.shape;
        self.is_cut |=
            places.nodes.iter().chain(&places.rim).any(|&node| changed_nodes[node as usize]);
        match self.is_cut {
            true => self.regions.clear(),
            false => rim.rebind(anatomy, places),
        }
    }

    /// Finds the compliance between these points now, so that the first step need not.
    pub fn foresee(&mut self, points: impl Iterator<Item = MeshPoint>) {
        let places = points.filter_map(|point| self.shape.places.find(point));
        let unknowns =
            sorted(places.flat_map(|at| self.shape.unknowns(at).map(|at| at.0)).collect());
        for (index, &unknown) in unknowns.iter().enumerate() {
            let compliances = &mut self.contacts.compliances;
            compliances.add(unknown, &self.dent.factor);
            unknowns[..=index].iter().for_each(|&other| _ = compliances.between(unknown, other));
        }
    }

    /// Takes the dent that leaves each point where the old patches, or else the cells, have it.
    /// `cut_nodes` are those that a cut has just made or moved in the old dents, in rising order.
    pub fn take_over(
        &mut self,
        anatomy: &Anatomy,
        cells: &Carrier,
        (old, cut_nodes): (&[Self], &[(u32, Vec3)]),
    ) {
        let Carrier { frames, gravity_m_s2, .. } = cells;
        let Self { shape, dent, displacements, .. } = self;
        shape.rim.follow(anatomy, frames, gravity_m_s2, &dent.factor);
        let (places, travels) = (&shape.places, &mut self.forces);
        for (place, point) in places.points().enumerate().take(places.inner()) {
            let cut = |node: u32| {
                Some(cut_nodes[cut_nodes.binary_search_by_key(&node, |at| at.0).ok()?].1)
            };
            let known = old.iter().find_map(|patch| Some((patch, patch.inner_place(point)?)));
            let known = known.filter(|_| point.0.into_iter().all(|end| cut(end).is_none()));
            (displacements[place], travels[place]) = match (known, point.node()) {
                (Some((patch, at)), _) => {
                    let travel =
                        patch.shape.rim.rotation * patch.shape.dent_at(at, &patch.dent.travel);
                    (patch.displacements[at], shape.rim.rotation.tr_mul(&travel))
                }
                (None, Some(node)) => {
                    let carried = || anatomy.node_rows.displacement(&anatomy.model, frames, node);
                    (cut(node).unwrap_or_else(carried), Vec3::zeros())
                }
                (None, None) => {
                    let [a, b] =
                        places.edge_ends[place - places.nodes.len()].map(|end| end as usize);
                    ((displacements[a] + displacements[b]) / 2.0, (travels[a] + travels[b]) / 2.0)
                }
            };
            for (unknown, _) in shape.unknowns(place) {
                dent.committed[unknown] = shape.rim.dent(place, &displacements[place]);
                dent.travel[unknown] = travels[place];
            }
        }
        let meets = |patch: &&Self| {
            shape.places.nodes.iter().any(|&at| patch.inner_place(MeshPoint([at; 2])).is_some())
        };
        let mut held_j = cells.stored_j;
        for Self { dent: theirs, .. } in old.iter().filter(meets) {
            (dent.boost, held_j) = (dent.boost.max(theirs.boost), held_j + theirs.stored_j);
        }
        if let Some(inertia) = old.iter().find_map(|patch| patch.dent.inertia.as_ref()) {
            dent.inertia = Some(inertia.clone());
        }
        dent.start_from_committed();
        let parameters = &anatomy.parameters;
        self.flatten_to(parameters.patch_takeover_growth * held_j + parameters.energy_allowance_j);
    }

    /// A rim that cuts through an old dent leaves a cliff, whose energy no hand has put there.
    fn flatten_to(&mut self, most_j: f64) {
        for halvings in 0..=MAX_HALVINGS {
            if self.dent.stored_j <= most_j {
                return;
            }
            let share = if halvings < MAX_HALVINGS { 0.5 } else { 0.0 };
            self.dent.committed.iter_mut().for_each(|dent| *dent *= share);
            self.dent.stop();
            self.dent.start_from_committed();
            self.find_displacements();
        }
    }

    pub fn begin_step(
        &mut self,
        anatomy: &Anatomy,
        gravity_m_s2: &Vec3,
        actions: &[Action],
        effort: &Effort,
    ) {
        let steadiness = self.members.iter().map(|&index| actions[index].steadiness);
        let steadiness =
            steadiness.reduce(f64::max).filter(|_| effort.predicts && self.is_converged);
        self.dent.begin_step(anatomy, gravity_m_s2, steadiness.unwrap_or(0.0));
        self.contacts.begin_step(anatomy, &self.shape, &self.members, actions);
        (self.tolerance_m, self.has_begun) = (None, false);
    }

    /// Takes the touches of tissue that are by its tools and move its inner nodes. `own` is its number.
    pub fn take_bearings(&mut self, own: usize, bearings: &mut [Bearing]) {
        let is_open = |at: &(usize, &mut Bearing)| {
            at.1.is_by_tool && at.1.patch.is_none_or(|patch| patch == own)
        };
        let can_take = !self.members.is_empty() && !self.shape.has_interiors();
        for (index, bearing) in bearings.iter_mut().enumerate().filter(is_open).filter(|_| can_take)
        {
            let places = bearing.nodes.map(|node| self.inner_place(MeshPoint([node; 2])));
            if places.iter().any(Option::is_some) {
                (bearing.patch, bearing.is_in_patch) =
                    (Some(own), places.map(|place| place.is_some()));
                bearing.force_n = bearing.last_force_n;
                let terms = places
                    .into_iter()
                    .zip(bearing.weights)
                    .filter_map(|(place, weight)| Some((place?, weight)));
                self.contacts.add_bearing((index, bearing), terms, &self.displacements);
            }
        }
    }

    /// The work in the step of those touches.
    pub fn bearings_work_j(&self, bearings: &mut [Bearing]) -> f64 {
        self.contacts.report_bearings(&self.shape, &self.dent, bearings)
    }

    /// Solves the dent and the constraints, with the rim where `frames` put it.
    pub fn respond(
        &mut self,
        anatomy: &Anatomy,
        frames: &[Frame],
        gravity_m_s2: &Vec3,
        (actions, bearings): (&mut [Action], &mut [Bearing]),
        effort: &Effort,
    ) {
        let Self { shape, dent, contacts, members, .. } = self;
        shape.last_rotation = shape.rim.rotation;
        shape.rim.follow(anatomy, frames, gravity_m_s2, &dent.factor);
        contacts.place(shape, members, actions);
        contacts.place_bearings(shape, bearings);
        if !std::mem::replace(&mut self.has_begun, true) {
            contacts.restart(anatomy, shape, dent, members, actions);
        } else {
            contacts.turn_ties();
        }
        contacts.watch(anatomy, shape, dent, members, actions);
        let noise_m = NOISE_ELEMENTS * anatomy.element_size_m + NOISE_SHARE * longest(&dent.trial);
        let hands_m = members.iter().map(|&at| actions[at].hand_travel.norm()).fold(0.0, f64::max);
        // A step that has spent its budget still moves on a little for each guess.
        let (mut repeats, budget) = (0, effort.patch_gradients.max(dent.gradients + 2));
        self.is_converged = loop {
            let contact_m = CONTACT_SHARE * self.tolerance_m.unwrap_or(effort.patch_tolerance_m);
            let length_m = contacts.propose(dent, contact_m, effort.contact_sweeps);
            // Rounding has spoilt the estimate of curvature, unless there is none.
            if length_m.is_nan() || length_m > WILD_ELEMENTS * anatomy.element_size_m {
                if dent.bfgs.terms().is_empty() {
                    break false;
                }
                dent.forget_curvature();
                contacts.restart(anatomy, shape, dent, members, actions);
                continue;
            }
            // Slow motion is solved to a share of itself, or it would never die away.
            let tolerance_m = *self.tolerance_m.get_or_insert_with(|| {
                (effort.patch_reduction * length_m.max(hands_m))
                    .min(effort.patch_tolerance_m)
                    .max(noise_m)
            });
            let passed_m = contacts.watch(anatomy, shape, dent, members, actions);
            if passed_m > tolerance_m.max(0.5 * length_m) && repeats < MAX_REPEATS {
                repeats += 1;
                continue;
            }
            if length_m.max(passed_m) <= tolerance_m || dent.gradients >= budget {
                break length_m.max(passed_m) <= tolerance_m;
            }
            let added = dent.advance();
            repeats = 0;
            if dent.renew_curvature() {
                contacts.report(shape, members, actions);
                contacts.restart(anatomy, shape, dent, members, actions);
            } else {
                contacts.learn(dent, added);
            }
        };
        contacts.report(shape, members, actions);
        contacts.report_bearings(shape, dent, bearings);
    }

    pub fn add_loads(&mut self, anatomy: &Anatomy, frames: &[Frame], loads: &mut Loads) {
        let Self { shape, dent, forces, .. } = self;
        forces.fill(Vec3::zeros());
        let (mut torque, mut is_loaded) = (Vec3::zeros(), false);
        for (place, force) in self.contacts.forces() {
            forces[place] += force;
            torque += shape.rim.arm(place, &shape.dent_at(place, &dent.trial)).cross(&force);
            is_loaded = true;
        }
        if is_loaded {
            shape.rim.load(anatomy, Some((frames, torque)), &dent.factor, forces, loads);
        }
    }

    /// Adds the loads at rest of a unit force that is spread as a member's is.
    pub fn add_unit_loads(
        &mut self,
        anatomy: &Anatomy,
        (member, action): (usize, &Action),
        axis: usize,
        loads: &mut Loads,
    ) {
        self.forces.fill(Vec3::zeros());
        self.contacts
            .pressure(member, action)
            .for_each(|(at, share)| self.forces[at][axis] += share);
        self.shape.rim.load(anatomy, None, &self.dent.factor, &mut self.forces, loads);
    }

    /// The directions in its frame along which a member resists a shift of the rim.
    pub fn braced_directions(&self, member: usize, action: &Action) -> impl Iterator<Item = Vec3> {
        let along = self.shape.rim.rotation.tr_mul(&action.wrench().0).try_normalize(0.0);
        let directions = match self.contacts.sticks(member, action) {
            true => [Vec3::x(), Vec3::y(), Vec3::z()].map(Some),
            false => [along, None, None],
        };
        directions.into_iter().flatten()
    }

    /// Finds what [`Self::compliance`] gives.
    pub fn find_compliances(&mut self, actions: &[Action]) {
        self.contacts.find_compliances(&self.members, actions, &mut self.compliances);
    }

    /// Between two members' hands and centres of pressure, in its frame and with the rim held.
    pub fn compliance(&self, row: usize, column: usize) -> &Mat3 {
        &self.compliances[row * self.members.len() + column]
    }

    /// For a step that ends as it last responded. The actions learn where their tissue is.
    pub fn balance(&mut self, actions: &mut [Action]) -> Balance {
        // Only a short step may go unchecked.
        if !self.is_converged {
            refill(&mut self.proposed, self.dent.trial.iter().copied());
            self.dent.advance();
            self.contacts.hold_back(
                &self.shape,
                [&self.dent.trial, &self.proposed],
                &self.members,
                actions,
            );
        }
        self.contacts.report_positions(&self.shape, &self.dent, &self.members, actions);
        self.find_compliances(actions);
        let (rotation, mut balance) = (self.shape.rim.rotation, self.dent.balance());
        for (member, &index) in self.members.iter().enumerate() {
            let own = rotation * self.compliance(member, member) * rotation.transpose();
            actions[index].sudden_compliance_m_n = own;
            balance.work_j += actions[index].work_j();
        }
        balance
    }

    /// Ends the step where it was last balanced, and returns how far the dent moved in it.
    pub fn commit(&mut self, anatomy: &Anatomy) -> f64 {
        self.dent.commit(anatomy);
        self.find_displacements();
        longest(&self.dent.travel)
    }

    fn find_displacements(&mut self) {
        let moves = (0..self.shape.places.inner())
            .map(|at| self.shape.displacement(at, &self.dent.committed));
        refill(&mut self.displacements, moves);
    }

    pub fn stop(&mut self) {
        self.dent.stop();
    }

    pub fn stored_j(&self) -> f64 {
        self.dent.stored_j
    }

    pub fn depth_m(&self) -> f64 {
        longest(&self.dent.committed)
    }

    /// How often the last step evaluated its forces.
    pub fn gradients(&self) -> usize {
        self.dent.gradients
    }

    fn inner_place(&self, point: MeshPoint) -> Option<usize> {
        self.shape.places.find(point).filter(|&place| place < self.shape.places.inner())
    }

    /// After the last step, if it is one of the inner points.
    pub fn displacement(&self, point: MeshPoint) -> Option<Vec3> {
        self.inner_place(point).map(|place| self.displacements[place])
    }

    /// The inner nodes, each with its displacement after the last step.
    pub fn nodes(&self) -> impl Iterator<Item = (u32, Vec3)> {
        self.shape.places.nodes.iter().copied().zip(self.displacements.iter().copied())
    }
}

fn fine_dent(
    anatomy: &Anatomy,
    topology: &Topology,
    places: &Places,
) -> Result<(Dent, Rim), NotPositiveDefinite> {
    let (tets, parameters) = (Tet::all_of(anatomy, topology, places), &anatomy.parameters);
    let (mut stiffness, links) = assemble(&tets, places, parameters.variation_stiffness);
    let elements = Elements::new(anatomy, &tets, places);
    let inertia = parameters.is_fine.then(|| Inertia::at_rest(anatomy, &places.nodes));
    for (node, own) in inertia.iter().flat_map(Inertia::stiffnesses_n_m).enumerate() {
        *stiffness.block_mut(node, node) += Mat3::identity() * (own / elements.stiffening());
    }
    let precision = match (anatomy.stepping.is_quasi_static(), parameters.is_fine) {
        (true, true) => Precision::Double,
        (true, false) => Precision::Single,
        (false, true) => Precision::Compact,
        (false, false) => Precision::SingleCompact,
    };
    let rim = Rim::new(anatomy, places, Some(links));
    let factor = PackedCholesky::new(&stiffness, &rim.offsets()[..places.inner()], precision)?;
    Ok((Dent::new(Box::new(elements), factor, places.inner(), inertia), rim))
}
