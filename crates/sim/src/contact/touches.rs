//! The forces between samples and the triangles that they face.
//!
//! A sample is as stiff as its area of the two tissues' layers, by the law of a [`Bearing`]. Its depth is measured
//! on the fine surface, dents and all, as each step begins. Within the step it follows the cells, unless
//! a tool is near: the patch under that then solves it, so that a dent cannot pass through what is behind.

use palpa_mesh::Vec3;

use super::facing::{Facing, walk};
use super::samples::{Sample, Samples};
use super::watch::{Pairing, Watch};
use crate::body::{Anatomy, Frame, Loads, MovedNodes};
use crate::collide::Query;
use crate::constraint::{Action, Bearing, bearing_force_n};
use crate::reuse::refill;

/// A tool is near a sample within so many elements of its solid.
const BY_TOOL_ELEMENTS: f64 = 3.0;

#[derive(Debug, Default)]
pub struct Contacts {
    watch: Watch,
    pub bearings: Vec<Bearing>,
    /// Those of the first ones. The rest are stops.
    samples: Vec<usize>,
    /// For each, its nodes' places among the moved ones.
    places: Vec<[usize; 4]>,
    nodes: MovedNodes,
    /// Until the first step after a cut: the nodes that bore force before it, in rising order.
    inherited: Option<Vec<(u32, Vec3)>>,
}

impl Contacts {
    /// For a model that takes over from this one's. What has sunk in by then bears force at once.
    pub fn after_cut(&self) -> Self {
        let mut forces: Vec<_> = self.bearings[..self.samples.len()]
            .iter()
            .map(|at| (at.nodes[0], at.force_n))
            .collect();
        forces.sort_by_key(|force| force.0);
        Self { inherited: Some(forces), ..Self::default() }
    }

    /// Finds the touches of the next step.
    pub fn follow(&mut self, query: &mut Query, samples: &Samples, actions: &[Action]) {
        self.watch.follow(query, samples, actions);
        let (anatomy, inherited) = (query.anatomy, self.inherited.take());
        self.bearings.clear();
        self.samples.clear();
        for (index, (sample, watched)) in
            samples.all.iter().zip(&mut self.watch.watched).enumerate()
        {
            let Some(pairing) = &mut watched.pairing else { continue };
            let Some(facing) = pairing.facing.filter(|_| pairing.is_near) else {
                pairing.force_n = Vec3::zeros();
                continue;
            };
            let depth_m = -facing.gap_m - pairing.overlap_m;
            // Pushing it all out at once would throw the tissue.
            let sunk_m = if pairing.force_n == Vec3::zeros() { depth_m } else { pairing.sunk_m };
            pairing.sunk_m = (sunk_m - anatomy.parameters.recovery_m).max(0.0);
            if let Some(forces) = &inherited {
                let known = forces.binary_search_by_key(&sample.node, |force| force.0);
                (pairing.force_n, pairing.sunk_m) =
                    (known.map_or(Vec3::zeros(), |at| forces[at].1), 0.0);
            }
            let is_by_tool = tool_lead_m(query, sample.vertex, actions).is_some();
            self.samples.push(index);
            self.bearings.push(Bearing {
                stiffness_n_m: layer_n_m(query, sample, &facing),
                is_by_tool,
                last_force_n: pairing.force_n,
                force_n: pairing.force_n,
                ..bearing(query, sample.vertex, &facing, depth_m - pairing.sunk_m)
            });
        }
        for place in 0..self.samples.len() {
            let sample = self.samples[place];
            if let Some(pairing) =
                self.watch.watched[sample].pairing.filter(|_| self.bearings[place].is_by_tool)
            {
                let stop = |vertex| stop(query, samples, (vertex, &pairing), actions);
                self.bearings.extend(samples.owned_by(sample).filter_map(stop));
            }
        }
        let (first, most) = (self.samples.len(), anatomy.parameters.contact_stops);
        if self.bearings.len() > first + most {
            self.bearings[first..].sort_unstable_by(|a, b| b.depth_m.total_cmp(&a.depth_m));
            self.bearings.truncate(first + most);
        }
        self.nodes.choose(anatomy, self.bearings.iter().flat_map(|bearing| bearing.nodes));
        self.nodes.begin_step(anatomy, query.frames);
        refill(
            &mut self.places,
            self.bearings.iter().map(|at| at.nodes.map(|node| self.nodes.place_of(node))),
        );
    }

    pub fn count(&self) -> usize {
        self.bearings.len()
    }

    /// Finds each one's travel where `frames` put its nodes. Patches then solve theirs.
    pub fn place(&mut self, anatomy: &Anatomy, frames: &[Frame]) {
        self.nodes.follow(anatomy, frames);
        for (bearing, places) in self.bearings.iter_mut().zip(&self.places) {
            bearing.travel = on_cells(bearing, places)
                .map(|(place, weight)| self.nodes.travel(place) * weight)
                .sum();
        }
    }

    /// Finds the forces that no patch has, and returns the work of all on the cells in the step.
    pub fn respond(&mut self) -> f64 {
        for (bearing, places) in self.bearings.iter_mut().zip(&self.places) {
            if bearing.patch.is_none() {
                bearing.force_n = bearing_force_n(
                    (
                        &bearing.normal,
                        bearing.push_n(bearing.depth_m - bearing.normal.dot(&bearing.travel)),
                    ),
                    (&bearing.last_force_n, &bearing.travel),
                    bearing.shear_n_m(),
                    bearing.friction,
                );
            }
            on_cells(bearing, places)
                .for_each(|(place, weight)| self.nodes.forces[place] += bearing.force_n * weight);
        }
        self.nodes.work_j()
    }

    pub fn add_loads(&mut self, anatomy: &Anatomy, frames: &[Frame], loads: &mut Loads) {
        self.nodes.add_loads(anatomy, frames, loads);
    }

    /// Ends the step with the last forces.
    pub fn commit(&mut self) {
        for (bearing, &sample) in self.bearings.iter().zip(&self.samples) {
            if let Some(pairing) = &mut self.watch.watched[sample].pairing {
                pairing.force_n = bearing.force_n;
            }
        }
    }
}

/// The places and weights of a bearing's nodes that are in no patch.
fn on_cells(bearing: &Bearing, places: &[usize; 4]) -> impl Iterator<Item = (usize, f64)> + use<> {
    let (places, Bearing { weights, is_in_patch, .. }) = (*places, *bearing);
    (0..4).filter(move |&at| !is_in_patch[at]).map(move |at| (places[at], weights[at]))
}

/// With no stiffness yet.
fn bearing(query: &Query, vertex: u32, facing: &Facing, depth_m: f64) -> Bearing {
    let (anatomy, [u, v, w]) = (query.anatomy, facing.weights);
    let [a, b, c] = anatomy.model.body().surface.triangles[facing.triangle as usize];
    Bearing {
        nodes: [vertex, a, b, c].map(|vertex| query.node(vertex)),
        weights: [1.0, -u, -v, -w],
        normal: facing.normal,
        depth_m,
        stiffness_n_m: 0.0,
        onset_m: anatomy.parameters.contact_onset_elements * anatomy.element_size_m,
        doubling_m: anatomy.parameters.contact_doubling_elements * anatomy.element_size_m,
        friction: anatomy.parameters.tissue_friction,
        is_by_tool: true,
        patch: None,
        is_in_patch: [false; 4],
        travel: Vec3::zeros(),
        last_force_n: Vec3::zeros(),
        force_n: Vec3::zeros(),
    }
}

/// Of the layers of tissue under a sample and under the triangle that it faces.
fn layer_n_m(query: &Query, sample: &Sample, facing: &Facing) -> f64 {
    let (anatomy, body) = (query.anatomy, query.anatomy.model.body());
    let nodes = body.surface.triangles[facing.triangle as usize].map(|at| query.node(at));
    let tissue =
        &body.tissues[usize::from(body.surface.triangle_tissues[facing.triangle as usize])];
    // Where both move, the other surface's samples bear half.
    let (their_pa, share) = match nodes.iter().all(|&node| body.fixed[node as usize]) {
        true => (f64::INFINITY, 1.0),
        false => (tissue.young_pa, 0.5),
    };
    let layer_pa_m =
        anatomy.layer_pa_m([query.hierarchy.soles[sample.vertex as usize].young_pa, their_pa]);
    let firmest_pa_m =
        anatomy.firmest_under_pa_m(sample.node).min(anatomy.firmest_under_pa_m(nodes[0]));
    share * sample.area_m2 * layer_pa_m.min(firmest_pa_m)
}

/// How far the tools that are near a vertex may go in the step. None if none is near.
fn tool_lead_m(query: &mut Query, vertex: u32, actions: &[Action]) -> Option<f64> {
    let (position, reach_m) =
        (query.position(vertex), BY_TOOL_ELEMENTS * query.anatomy.element_size_m);
    let lead_m = |action: &Action| {
        let lead_m = action.coupling.lead.way_m.norm();
        (action.solid?.distance(&position).0 < reach_m + lead_m).then_some(lead_m)
    };
    actions.iter().filter_map(lead_m).reduce(|a, b| a + b)
}

/// A tool is narrower than the samples are apart, and would press its dent through between them. So
/// near one, every other vertex has a *stop*: a touch as stiff as its own tets, which acts only once
/// it has sunk in some way. `pairing` is its sample's.
fn stop(
    query: &mut Query,
    samples: &Samples,
    (vertex, pairing): (u32, &Pairing),
    actions: &[Action],
) -> Option<Bearing> {
    let (anatomy, start, lead_m) =
        (query.anatomy, pairing.facing?, tool_lead_m(query, vertex, actions)?);
    let (parameters, position) = (&anatomy.parameters, query.position(vertex));
    let facing = walk(query, samples, (vertex, &position, &-start.normal), &[start.triangle])?;
    let depth_m = -facing.gap_m
        - pairing.overlap_m
        - parameters.contact_stop_elements * anatomy.element_size_m;
    let compliance_m_n = f64::from(anatomy.nodes.compliances_m_n[query.node(vertex) as usize]);
    (facing.is_ahead(anatomy.element_size_m) && depth_m > -lead_m && compliance_m_n > 0.0).then(
        || Bearing {
            stiffness_n_m: compliance_m_n.recip(),
            friction: 0.0,
            ..bearing(query, vertex, &facing, depth_m.min(2.0 * parameters.recovery_m))
        },
    )
}
