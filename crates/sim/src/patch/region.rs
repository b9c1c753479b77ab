//! Which fine nodes, and which quadratic edges, one actor needs.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use palpa_mesh::Vec3;

use super::topology::Topology;
use crate::body::Anatomy;
use crate::constraint::{Action, Actor, Bearing, Constraint, MeshPoint};

/// Wherever the hand is, a region is replaced if a force goes this share of the way to its rim.
const CORE_SHARE: f32 = 0.7;
/// A touch counts as this many times its gap further from every node. So one that only may come
/// to touch has no say in the region's shape, which would else jump as it comes into range.
const GAP_WEIGHT: f64 = 2.0;
/// A wide contact has so many nodes for each that it holds, and for each quadratic edge.
const NODES_PER_CONTACT: usize = 5;
const NODES_PER_EDGE: f64 = 1.4;
const MAX_EDGES: usize = 2500;
/// A region is made anew once it has so many times too few edges.
const OUTGROWN: f64 = 1.2;

/// Where an actor bears on the tissue: all that a region is grown from.
#[derive(Debug)]
pub struct Footprint {
    actor: Actor,
    hand: Vec3,
    /// Of pressure, at rest.
    centre: Vec3,
    is_ahead: bool,
    /// Places at rest, each with a distance that is added to its own.
    seeds: Vec<(Vec3, f64)>,
    /// Sorted: those of all its constraints, and those that are tied.
    nodes: Vec<u32>,
    held: Vec<u32>,
    edges: usize,
}

/// All its sets are sorted.
#[derive(Debug)]
pub struct Region {
    pub footprint: Footprint,
    pub inner: Vec<u32>,
    /// All that touch the inner nodes, and constrained nodes that found no room among them.
    pub rim: Vec<u32>,
    pub edges: Vec<MeshPoint>,
    /// Those whose interiors give way, in a model that has such.
    pub cells: Vec<u32>,
    /// The nodes that may bear force.
    core: Vec<u32>,
}

impl Footprint {
    /// It is put `lead` ahead of where the action is now.
    pub fn new(anatomy: &Anatomy, action: &Action, lead: Vec3) -> Self {
        let gap = |at: &Constraint| at.touch.map_or(0.0, |touch| touch.clearance_m);
        let free = action.constraints.iter().filter(|at| free_nodes(anatomy, at).next().is_some());
        let least_m = free.clone().map(gap).fold(f64::MAX, f64::min).max(0.0);
        let seeds = free.flat_map(|at| {
            at.sites()
                .map(move |site| (site.rest + lead, GAP_WEIGHT * (gap(at) - least_m).max(0.0)))
        });
        let nodes_of = |wanted: fn(&&Constraint) -> bool| {
            let sites = action.constraints.iter().filter(wanted).flat_map(Constraint::sites);
            sorted(sites.flat_map(|site| site.nodes().map(|(node, _)| node)).collect())
        };
        Self {
            actor: action.actor,
            hand: action.hand,
            centre: action.centre(),
            is_ahead: lead != Vec3::zeros(),
            seeds: seeds.collect(),
            nodes: nodes_of(|_| true),
            held: nodes_of(|constraint| constraint.touch.is_none()),
            edges: wanted_edges(anatomy, action),
        }
    }

    pub fn actor(&self) -> Actor {
        self.actor
    }

    /// An edge between two tied nodes stays straight, so that all between them is held.
    pub fn holds(&self, edge: MeshPoint) -> bool {
        edge.0.iter().all(|node| self.held.binary_search(node).is_ok())
    }

    fn distance(&self, point: &Vec3) -> f64 {
        let distances = self.seeds.iter().map(|(seed, more)| seed.metric_distance(point) + more);
        distances.fold(f64::MAX, f64::min)
    }
}

impl Region {
    /// Takes the free nodes nearest to the footprint, spreading only through the tissue.
    pub fn grow(anatomy: &Anatomy, topology: &Topology, footprint: Footprint) -> Self {
        if anatomy.has_interiors() && !anatomy.parameters.is_fine {
            return Self::of_cells(anatomy, footprint);
        }
        let (body, parameters) = (anatomy.model.body(), &anatomy.parameters);
        let mut core = footprint.nodes.clone();
        core.retain(|&node| !body.fixed[node as usize]);
        let piece = core.iter().map(|&node| anatomy.pieces[node as usize].free_nodes).min();
        let piece = piece.unwrap_or(0) as usize;
        let share = (piece / parameters.patch_body_parts).max((2 * core.len()).min(piece / 2));
        let room = if parameters.is_fine { piece } else { share };
        let for_edges = (NODES_PER_EDGE * footprint.edges as f64) as usize;
        let is_in_jaws = matches!(footprint.actor, Actor::Tool(_)) && !footprint.held.is_empty();
        let points =
            if is_in_jaws { parameters.patch_points_in_jaws } else { parameters.patch_points };
        let wanted = points
            .saturating_sub(footprint.edges.min(parameters.patch_edges))
            .max(NODES_PER_CONTACT * core.len())
            .max(for_edges);

        // Distances are kept as the bits of positive floats, which sort as the floats do. Zero is
        // for a node that has not been met.
        let mut distances = vec![0_u32; body.fixed.len()];
        let own =
            |node: u32| (footprint.distance(&body.mesh.nodes[node as usize]) as f32).to_bits();
        core.iter().for_each(|&node| distances[node as usize] = own(node).max(1));
        let mut queue: BinaryHeap<_> = core.iter().map(|&node| Reverse((0, node))).collect();
        let (mut inner, mut met, mut furthest) = (Vec::new(), footprint.nodes.clone(), 0);
        while inner.len() < wanted.min(room)
            && let Some(Reverse((distance, node))) = queue.pop()
        {
            inner.push(node);
            furthest = distance;
            for &next in topology.neighbours(node) {
                if distances[next as usize] == 0 {
                    distances[next as usize] = own(next).max(distance).max(1);
                    met.push(next);
                    if !body.fixed[next as usize] {
                        queue.push(Reverse((distances[next as usize], next)));
                    }
                }
            }
        }

        let distance = |node: u32| f32::from_bits(distances[node as usize]);
        let core_radius = CORE_SHARE * f32::from_bits(furthest);
        core.extend(inner.iter().filter(|&&node| distance(node) <= core_radius));
        let inner = sorted(inner);
        Self {
            rim: without(sorted(met), &inner),
            edges: nearest_edges(topology, &inner, distance, footprint.edges),
            cells: Vec::new(),
            core: sorted(core),
            footprint,
            inner,
        }
    }

    /// Takes the cells that hold the footprint.
    fn of_cells(anatomy: &Anatomy, footprint: Footprint) -> Self {
        let cells_of = |node: u32| anatomy.node_rows.of(node).iter().map(|&(cell, _)| cell);
        let cells = sorted(footprint.nodes.iter().flat_map(|&node| cells_of(node)).collect());
        let nodes = cells.iter().flat_map(|&cell| &anatomy.model.cells()[cell as usize].nodes);
        let inner = sorted(nodes.copied().collect());
        let mut core = inner.clone();
        core.retain(|&node| cells_of(node).all(|cell| cells.contains(&cell)));
        let rim = without(footprint.nodes.clone(), &inner);
        Self { footprint, inner, rim, edges: Vec::new(), cells, core }
    }

    /// Whether the action can be solved in it.
    pub fn serves(&self, anatomy: &Anatomy, action: &Action) -> bool {
        let has = |nodes: &[u32], node| nodes.binary_search(&node).is_ok();
        let has_room = |constraint: &Constraint| {
            free_nodes(anatomy, constraint).all(|node| {
                has(&self.core, node) || !constraint.bears_force() && has(&self.inner, node)
            })
        };
        self.footprint.actor == action.actor && action.constraints.iter().all(has_room)
    }

    /// How far ahead of the action to put a better region, if it is time for one.
    ///
    /// The hand times a slide, so that rounding in the solve does not change when that happens.
    pub fn renewal(&self, anatomy: &Anatomy, action: &Action) -> Option<Vec3> {
        let (last, parameters) = (&self.footprint, &anatomy.parameters);
        let stride_m = parameters.patch_stride_elements * anatomy.element_size_m;
        let reach_m = if last.is_ahead { stride_m } else { 0.5 * stride_m };
        let is_far = action.hand.metric_distance(&last.hand) > reach_m && !action.is_tied();
        let slid = Some(action.centre() - last.centre).filter(|slid| slid.norm() > 0.25 * reach_m);
        if let Some(slid) = slid.filter(|_| is_far) {
            let speed_m_s = action.hand_travel.norm() / anatomy.stepping.step_s();
            let meanwhile_m = (speed_m_s * parameters.patch_delay_s).min(stride_m);
            return Some(
                slid.cap_magnitude(reach_m) * (0.5 * stride_m / reach_m)
                    + slid.normalize() * meanwhile_m,
            );
        }
        let is_outgrown = wanted_edges(anatomy, action) as f64 > OUTGROWN * last.edges as f64;
        let has_jaws_changed = action.is_tied() == last.held.is_empty();
        let has_strayed = slid.is_some_and(|slid| slid.norm() > 1.5 * stride_m);
        (is_outgrown || has_jaws_changed || has_strayed).then(Vec3::zeros)
    }

    /// Whether a tool presses the tissue of one on that of the other.
    pub fn bears_on(&self, other: &Self, bearings: &[Bearing]) -> bool {
        let has = |region: &Self, bearing: &Bearing| {
            bearing.nodes.iter().any(|node| region.inner.binary_search(node).is_ok())
        };
        bearings.iter().any(|at| at.is_by_tool && has(self, at) && has(other, at))
    }

    /// Whether either would move a node that the other uses.
    pub fn meets(&self, other: &Self) -> bool {
        let moves = |a: &Self, b: &Self| {
            b.inner.iter().chain(&b.rim).any(|node| a.inner.binary_search(node).is_ok())
        };
        moves(self, other) || moves(other, self)
    }
}

fn wanted_edges(anatomy: &Anatomy, action: &Action) -> usize {
    let parameters = &anatomy.parameters;
    let bearing = action.constraints.iter().filter(|constraint| constraint.bears_force()).count();
    let edges = parameters.patch_edges.max(parameters.patch_edges_per_touch * bearing);
    if action.is_enriched && parameters.patch_edges > 0 { edges.min(MAX_EDGES) } else { 0 }
}

fn nearest_edges(
    topology: &Topology,
    inner: &[u32],
    distance: impl Fn(u32) -> f32,
    count: usize,
) -> Vec<MeshPoint> {
    let mut edges = Vec::new();
    for &node in inner.iter().filter(|_| count > 0) {
        let later = topology.neighbours(node).iter().filter(|&&other| other > node);
        edges.extend(later.filter(|other| inner.binary_search(other).is_ok()).map(|&other| {
            ((distance(node) + distance(other)).to_bits(), MeshPoint([node, other]))
        }));
    }
    if count < edges.len() {
        edges.select_nth_unstable(count);
        edges.truncate(count);
    }
    sorted(edges.into_iter().map(|(_, edge)| edge).collect())
}

fn free_nodes(anatomy: &Anatomy, constraint: &Constraint) -> impl Iterator<Item = u32> {
    let nodes = constraint.sites().flat_map(|site| site.nodes()).map(|(node, _)| node);
    nodes.filter(|&node| !anatomy.model.body().fixed[node as usize])
}

pub fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort_unstable();
    items.dedup();
    items
}

/// `others` are sorted.
pub fn without(mut nodes: Vec<u32>, others: &[u32]) -> Vec<u32> {
    nodes.retain(|node| others.binary_search(node).is_err());
    nodes
}
