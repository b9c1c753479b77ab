//! The strands through a step, between the tissue that carries their roots and the tools.
//!
//! A strand meets a tool where its hand and the tissue lead it, through a spring as stiff as the tool's
//! coupling. The tool then gives way by that spring's stretch, and so ends up on the strand.

use palpa_mesh::{MaterialPoint, Vec3};
use palpa_model::Mount;

use super::chain::{Chain, Problem, Push};
use super::cords::Cords;
use super::handle::Handle;
use crate::body::{Anatomy, Frame, Loads, Motion, MovedNodes};
use crate::collide::Query;
use crate::constraint::{Action, Actor};
use crate::reuse::refill;
use crate::solid::Rod;

/// Segments this much further from a tool than it can go count too, as a strand can speed up.
const MARGIN_M: f64 = 0.002;

/// A tool's touch of a segment, or its jaws' hold on a node.
#[derive(Clone, Copy, Debug)]
struct Meeting {
    handle: usize,
    /// From the tool's origin to where the strand's axis would bear no force.
    lever: Vec3,
}

#[derive(Debug)]
pub struct Strands {
    chain: Chain,
    /// Of the free nodes.
    motion: Motion,
    coasting: Vec<Vec3>,
    scratch: Vec<Vec3>,
    carriers: MovedNodes,
    /// Of all nodes: the free ones after the last step, and the embedded ones before it, with any dents.
    pub displacements: Vec<Vec3>,
    handles: Vec<Handle>,
    /// For each tool that holds a node: that, and its place in the tool's frame.
    grips: Vec<(u64, usize, Vec3)>,
    meetings: Vec<Meeting>,
    pushes: Vec<Push>,
    /// For each tool that bore on a strand in the last step: on how many segments, and its force.
    borne: Vec<(u64, usize, Vec3)>,
}

fn carrier(cords: &Cords, node: usize) -> Option<MaterialPoint> {
    if let Mount::Embedded(point) = cords.nodes[node].mount { Some(point) } else { None }
}

impl Strands {
    pub fn at_rest(anatomy: &Anatomy, cords: &Cords) -> Self {
        let mut strands = Self {
            chain: Chain::at_rest(cords),
            motion: Motion::at_rest(cords.free.len()),
            coasting: Vec::new(),
            scratch: Vec::new(),
            carriers: MovedNodes::default(),
            displacements: vec![Vec3::zeros(); cords.nodes.len()],
            handles: Vec::new(),
            grips: Vec::new(),
            meetings: Vec::new(),
            pushes: Vec::new(),
            borne: Vec::new(),
        };
        strands.bind(anatomy, cords);
        strands
    }

    /// For a model with other cells.
    pub fn bind(&mut self, anatomy: &Anatomy, cords: &Cords) {
        self.carriers = MovedNodes::default();
        let points = cords.roots.iter().filter_map(|&node| carrier(cords, node));
        self.carriers.choose(anatomy, points.flat_map(|point| point.nodes));
    }

    /// As it was after the last step.
    pub fn rod(&self, cords: &Cords, segment: usize) -> Rod {
        let [a, b] = cords.segments[segment];
        let ends = [a, b].map(|node| cords.nodes[node].rest_m + self.displacements[node]);
        Rod { ends, radius_m: cords.nodes[a].radius_m.midpoint(cords.nodes[b].radius_m) }
    }

    /// The segments that tools can meet.
    pub fn bare_segments<'a>(
        cords: &'a Cords,
        severed: &'a [bool],
    ) -> impl Iterator<Item = usize> + Clone + 'a {
        cords.stretches.iter().map(|stretch| stretch.segment).filter(|&segment| !severed[segment])
    }

    /// Finds where the tools hold the strands in the next step, and where they may touch them.
    pub fn follow(
        &mut self,
        anatomy: &Anatomy,
        (cords, severed): (&Cords, &[bool]),
        handles: &[Handle],
    ) {
        let (parameters, mut own) = (&anatomy.parameters, std::mem::take(&mut self.handles));
        refill(&mut own, handles.iter().copied().filter(|_| !cords.free.is_empty()));
        self.grips.retain(|grip| own.iter().any(|at| at.id == grip.0 && at.hold_n.is_some()));
        self.meetings.clear();
        self.pushes.clear();
        for (index, handle) in own.iter().enumerate() {
            if handle.is_closing && !self.is_held_by(handle.id) {
                self.grab(parameters.jaw_reach_m, (cords, severed), handle);
            }
            let (stiffness_n_m, origin) =
                (handle.coupling.compliance_m_n.recip(), handle.coupling.origin);
            if let Some(&(_, node, place)) = self.grips.iter().find(|grip| grip.0 == handle.id) {
                let terms = [(node, 1.0), (node, 0.0)];
                self.meetings
                    .push(Meeting { handle: index, lever: handle.solid.pose.rotation * place });
                self.pushes.push(Push { terms, normal: None, target: origin, stiffness_n_m });
                continue;
            }
            let touches =
                self.borne.iter().find(|at| at.0 == handle.id).map_or(1, |at| at.1.max(1));
            let (tool, reach_m) =
                (handle.solid.rod(), handle.coupling.lead.way_m.norm() + MARGIN_M);
            for segment in Self::bare_segments(cords, severed) {
                let (rod, [a, b]) = (self.rod(cords, segment), cords.segments[segment]);
                let approach = rod.approach(&tool);
                let Some(normal) =
                    approach.apart.try_normalize(1e-9).filter(|_| approach.gap_m < reach_m)
                else {
                    continue;
                };
                let sunk_m = (-approach.gap_m - parameters.recovery_m).max(0.0);
                let clear =
                    tool.at(approach.shares[1]) + normal * (rod.radius_m + tool.radius_m - sunk_m);
                self.meetings.push(Meeting { handle: index, lever: clear - origin });
                self.pushes.push(Push {
                    terms: [(a, 1.0 - approach.shares[0]), (b, approach.shares[0])],
                    normal: Some(normal),
                    target: clear,
                    stiffness_n_m: stiffness_n_m / touches as f64,
                });
            }
        }
        self.handles = own;
    }

    /// Takes the free node that is nearest to the tip, if a segment of it is between the jaws.
    fn grab(&mut self, reach_m: f64, (cords, severed): (&Cords, &[bool]), handle: &Handle) {
        let tool = handle.solid.rod();
        let tip = Rod { ends: [tool.ends[0]; 2], ..tool };
        let position = |node: usize| cords.nodes[node].rest_m + self.displacements[node];
        let near = Self::bare_segments(cords, severed)
            .filter(|&at| self.rod(cords, at).approach(&tip).gap_m < reach_m);
        let free =
            near.flat_map(|at| cords.segments[at]).filter(|&node| cords.unknowns[node].is_some());
        let apart = |node: usize| position(node).metric_distance(&tool.ends[0]);
        let place =
            |node: usize| handle.solid.pose.inverse_transform_point(&position(node).into()).coords;
        let nearest = free.min_by(|&a, &b| apart(a).total_cmp(&apart(b)));
        let grip = nearest.map(|node| (handle.id, node, place(node)));
        self.grips.extend(grip);
    }

    pub fn is_held_by(&self, tool: u64) -> bool {
        self.grips.iter().any(|grip| grip.0 == tool)
    }

    pub fn held_nodes(&self) -> impl Iterator<Item = usize> {
        self.grips.iter().map(|grip| grip.1)
    }

    pub fn is_met(&self) -> bool {
        !self.meetings.is_empty()
    }

    /// On a tool's origin, in the last step.
    pub fn force_on(&self, tool: u64) -> Vec3 {
        self.borne.iter().find(|at| at.0 == tool).map_or(Vec3::zeros(), |at| at.2)
    }

    pub fn begin_step(
        &mut self,
        anatomy: &Anatomy,
        cords: &Cords,
        frames: &[Frame],
        gravity_m_s2: &Vec3,
    ) {
        let stepping = anatomy.held_stepping();
        self.carriers.begin_step(anatomy, frames);
        self.motion.predict(|_| stepping, &mut self.coasting, &mut self.scratch);
        for ((&node, coasting), last) in
            cords.free.iter().zip(&mut self.coasting).zip(self.motion.displacements())
        {
            *coasting += cords.nodes[node].rest_m + gravity_m_s2 / stepping.inertia();
            self.chain.positions[node] = cords.nodes[node].rest_m + last;
        }
    }

    /// Finds the free nodes where `frames` put the roots, and returns the work on the tissue in the step.
    pub fn respond(
        &mut self,
        anatomy: &Anatomy,
        (frames, actions): (&[Frame], &[Action]),
        (cords, severed): (&Cords, &[bool]),
    ) -> f64 {
        if cords.free.is_empty() {
            return 0.0;
        }
        let Self { carriers, chain, .. } = self;
        carriers.follow(anatomy, frames);
        let roots = || cords.roots.iter().filter_map(|&node| Some((node, carrier(cords, node)?)));
        let terms =
            |point: MaterialPoint| point.nodes.into_iter().zip(point.weights.map(f64::from));
        for (node, point) in roots() {
            let moves = terms(point)
                .map(|(at, weight)| carriers.displacements[carriers.place_of(at)] * weight);
            chain.positions[node] = cords.nodes[node].rest_m + moves.sum::<Vec3>();
        }
        for (Meeting { handle, lever }, push) in self.meetings.iter().zip(&mut self.pushes) {
            let Handle { id, coupling, .. } = &self.handles[*handle];
            let action = actions.iter().find(|action| action.actor == Actor::Tool(*id));
            push.target =
                coupling.origin + lever + action.map_or(coupling.lead, Action::motion).at(lever);
        }
        chain.solve(&Problem {
            cords,
            severed,
            pushes: &self.pushes,
            coasting: &self.coasting,
            inertia_per_s2: anatomy.held_stepping().inertia(),
            limpness: anatomy.parameters.strand_limpness,
        });
        for (node, point) in roots() {
            for (at, weight) in terms(point) {
                let place = carriers.place_of(at);
                carriers.forces[place] += chain.forces_n[node] * weight;
            }
        }
        carriers.work_j()
    }

    pub fn add_loads(&mut self, anatomy: &Anatomy, frames: &[Frame], loads: &mut Loads) {
        self.carriers.add_loads(anatomy, frames, loads);
    }

    /// Ends the step as it last responded, and returns the greatest speed. Jaws that are pulled harder
    /// than they can hold let go.
    pub fn commit(&mut self, anatomy: &Anatomy, cords: &Cords) -> f64 {
        let moved = |&node: &usize| self.chain.positions[node] - cords.nodes[node].rest_m;
        refill(&mut self.scratch, cords.free.iter().map(moved));
        self.motion.advance(anatomy.stepping, &self.scratch);
        cords
            .free
            .iter()
            .zip(&self.scratch)
            .for_each(|(&node, moved)| self.displacements[node] = *moved);
        refill(&mut self.borne, self.handles.iter().map(|handle| (handle.id, 0, Vec3::zeros())));
        for (Meeting { handle, lever }, push) in self.meetings.iter().zip(&self.pushes) {
            let (force_n, own) = (-push.force_n(&self.chain.positions), &self.handles[*handle]);
            self.borne[*handle].1 += usize::from(force_n != Vec3::zeros());
            self.borne[*handle].2 += own.coupling.drive_n(&force_n, &lever.cross(&force_n));
            if push.normal.is_none() && own.hold_n.is_none_or(|most_n| force_n.norm() > most_n) {
                self.grips.retain(|grip| grip.0 != own.id);
            }
        }
        self.motion.velocities().iter().map(|velocity| velocity.norm()).fold(0.0, f64::max)
    }

    /// Finds the embedded nodes, for the tissue as it is now.
    pub fn place(&mut self, cords: &Cords, query: &mut Query) {
        for (node, moved) in self.displacements.iter_mut().enumerate() {
            if let Some(point) = carrier(cords, node) {
                let terms = point.nodes.into_iter().zip(point.weights);
                *moved =
                    terms.map(|(at, weight)| query.node_displacement(at) * f64::from(weight)).sum();
            }
        }
    }

    pub fn stop(&mut self) {
        self.motion.stop();
        self.borne.clear();
    }

    pub fn let_go(&mut self) {
        self.grips.clear();
    }
}
