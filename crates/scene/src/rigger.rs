//! Makes tethers and strands on a meshed body.

use std::cell::OnceCell;

use palpa_mesh::{Body, CentreLines, Locator, Vec3};
use palpa_model::{Hold, HoldKind, Mount, Strand, StrandNode, Tether};

use crate::bodies;
use crate::nearby::Nearby;

// In elements.
/// Tethers are about so far apart.
const FIBRE_SPACING: f64 = 1.2;
const ANCHOR_SPACING: f64 = 2.5;
/// A ligament spreads its pull over tissue of this width.
const LIGAMENT_FOOT: f64 = 2.0;
/// A strand that ends so near to tissue ends in it.
const END_REACH: f64 = 1.5;
const MAX_LIGAMENT_FIBRES: usize = 500;
/// An adhesion is at first as stiff as a film of this modulus that is an element thick.
const ADHESION_PA: f64 = 700.0;

type Node = (u32, Vec3);

pub struct Rigger<'a> {
    body: &'a Body,
    pub element_m: f64,
    pub node_bodies: Vec<Option<u8>>,
    locator: OnceCell<Locator>,
}

impl<'a> Rigger<'a> {
    pub fn new(body: &'a Body, tissue_bodies: &[u8]) -> Self {
        let (element_m, node_bodies) =
            (body.mesh.element_size(), bodies::of_nodes(body, tissue_bodies));
        Self { body, element_m, node_bodies, locator: OnceCell::new() }
    }

    fn node(&self, node: u32) -> Node {
        (node, self.body.mesh.nodes[node as usize])
    }

    /// Of one body, or of any.
    fn boundary(&self, body: Option<u8>) -> impl Iterator<Item = Node> {
        let surface = &self.body.surface;
        let nodes = surface.carriers[..surface.outer_vertices].iter().map(|point| point.nodes[0]);
        nodes
            .filter(move |&node| body.is_none() || self.node_bodies[node as usize] == body)
            .map(|node| self.node(node))
    }

    /// Springs from some nodes to where they rest, with this stiffness in all.
    pub fn springy_anchor(&self, nodes: &[u32], stiffness_n_m: f64) -> Hold {
        let spacing_m = ANCHOR_SPACING * self.element_m;
        let held = Nearby::new(spacing_m).thin(nodes.iter().map(|&node| self.node(node)));
        let each_n_m = stiffness_n_m / held.len() as f64;
        let tether =
            |&node: &Node| Tether::taut(node, (None, node.1), each_n_m, spacing_m * spacing_m);
        Hold::new("anchor", HoldKind::Anchor, held.iter().map(tether).collect())
    }

    /// A sheet between two lines, each of one point or more. The first is drawn onto a body's boundary,
    /// and so is the second if it has a body. Also gives how far any end had to move for that.
    pub fn ligament(
        &self,
        name: &str,
        (body, from): (Option<u8>, &[Vec3]),
        (far_body, to): (Option<u8>, &[Vec3]),
        stiffness_n_m: f64,
    ) -> (Hold, f64) {
        let spacing_m = FIBRE_SPACING * self.element_m;
        let count =
            ((length_m(from).max(length_m(to)) / spacing_m) as usize + 2).min(MAX_LIGAMENT_FIBRES);
        let mut moved_m: f64 = 0.0;
        let mut on_boundary = |body: Option<u8>, point: Vec3| {
            let apart = |node: &Node| node.1.metric_distance(&point);
            let nearest = self.boundary(body).min_by(|a, b| apart(a).total_cmp(&apart(b)));
            moved_m = moved_m.max(nearest.as_ref().map_or(f64::INFINITY, apart));
            nearest.unwrap_or_default()
        };
        let fibre = |fibre: usize| {
            let [start, end] =
                [from, to].map(|line| along(line, fibre as f64 / (count - 1) as f64));
            let far = far_body.map(|_| on_boundary(far_body, end));
            let far = far.map_or((None, end), |(node, rest)| (Some(node), rest));
            let area_m2 = spacing_m * LIGAMENT_FOOT * self.element_m;
            Tether::taut(on_boundary(body, start), far, stiffness_n_m / count as f64, area_m2)
        };
        (Hold::new(name, HoldKind::Ligament, (0..count).map(fibre).collect()), moved_m)
    }

    /// Ties wherever two bodies' boundaries are within a distance of each other.
    pub fn adhesion(
        &self,
        name: &str,
        [body, far_body]: [u8; 2],
        within_m: f64,
        strength_pa: f64,
    ) -> Hold {
        // The nearest node may be most of an element aside from the nearest point.
        let mut theirs = Nearby::new(within_m.hypot(0.7 * self.element_m));
        self.boundary(Some(far_body)).for_each(|(node, rest)| theirs.add(node, rest));
        let spacing_m = FIBRE_SPACING * self.element_m;
        let bed = self.boundary(Some(body)).filter(|(_, rest)| theirs.nearest(rest).is_some());
        let tie = |near: Node| {
            // Points that are at least so far apart each stand for about this much.
            let ((far, rest), area_m2) = (theirs.nearest(&near.1)?, 1.5 * spacing_m * spacing_m);
            let mut tether = Tether::taut(
                near,
                (Some(far), rest),
                ADHESION_PA * area_m2 / self.element_m,
                area_m2,
            );
            tether.strength_n = strength_pa * area_m2;
            Some(tether)
        };
        Hold::new(
            name,
            HoldKind::Adhesion,
            Nearby::new(spacing_m).thin(bed).into_iter().filter_map(tie).collect(),
        )
    }

    /// Its nodes in tissue go with that. An end in open space leaves the scene, and stays where it is.
    pub fn strand(&self, tissue: u16, lines: CentreLines) -> Strand {
        let mesh = &self.body.mesh;
        let (locator, mut degrees) =
            (self.locator.get_or_init(|| Locator::new(mesh)), vec![0; lines.nodes.len()]);
        lines.segments.as_flattened().iter().for_each(|&node| degrees[node as usize] += 1);
        let node = |(&(rest_m, radius_m), degree): (&(Vec3, f64), u32)| {
            let (reach_m, bare) = match degree {
                0 | 1 => (radius_m + END_REACH * self.element_m, Mount::Pinned),
                _ => (0.0, Mount::Free),
            };
            StrandNode::new(
                rest_m,
                radius_m,
                locator.locate(mesh, rest_m, reach_m).map_or(bare, Mount::Embedded),
            )
        };
        Strand::new(tissue, lines.nodes.iter().zip(degrees).map(node).collect(), lines.segments)
    }
}

fn length_m(line: &[Vec3]) -> f64 {
    line.windows(2).map(|leg| leg[0].metric_distance(&leg[1])).sum()
}

/// The point at a share of a line's length.
fn along(line: &[Vec3], share: f64) -> Vec3 {
    let mut left_m = share * length_m(line);
    for leg in line.windows(2) {
        let leg_m = leg[0].metric_distance(&leg[1]);
        if left_m < leg_m {
            return leg[0].lerp(&leg[1], left_m / leg_m);
        }
        left_m -= leg_m;
    }
    line[line.len() - 1]
}
