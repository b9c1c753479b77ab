//! The surface's triangles in a binary tree, worked out once for a model.

use std::collections::BTreeMap;

use palpa_mesh::{Bounds, Vec3};

use crate::body::Anatomy;
use crate::constraint::Sole;
use crate::io::TissueSet;

const LEAF_TRIANGLES: usize = 32;

#[derive(Debug)]
pub struct Hierarchy {
    /// Of the surface's vertices.
    pub(super) rest_positions: Vec<Vec3>,
    /// Children come before their parents, and the boundary before the inner surfaces.
    pub(super) branches: Vec<Branch>,
    pub(super) outer_root: usize,
    /// For each tissue that has an inner surface.
    pub(super) inner_roots: Vec<(u16, usize)>,
    /// The tissue that covers most of the boundary, if that is its only surface.
    wrapper: Option<u16>,
    /// For each outer vertex.
    pub(super) soles: Vec<Sole>,
}

#[derive(Debug)]
pub(super) enum Branch {
    Fork([usize; 2]),
    Leaf(Leaf),
}

/// Triangles that lie together.
#[derive(Debug)]
pub(super) struct Leaf {
    pub triangles: Vec<[u32; 3]>,
    pub vertices: Vec<u32>,
    /// A sphere round them and the nodes that carry them, at rest.
    pub centre: Vec3,
    pub radius: f64,
    /// The cells that place those nodes, each with the largest norm of its shapes at any.
    pub cells: Vec<(u32, f64)>,
    pub has_fixed_node: bool,
}

impl Hierarchy {
    pub fn new(anatomy: &Anatomy) -> Self {
        let body = anatomy.model.body();
        let surface = &body.surface;
        // The mesh has more digits than the surface.
        let outer = surface.carriers[..surface.outer_vertices].iter();
        let exact = outer.map(|point| point.interpolate(&body.mesh.nodes));
        let drawn = surface.rest_positions[surface.outer_vertices..].iter();
        let mut hierarchy = Self {
            rest_positions: exact.chain(drawn.map(|at| at.map(f64::from).into())).collect(),
            branches: Vec::new(),
            outer_root: 0,
            inner_roots: Vec::new(),
            wrapper: None,
            soles: vec![Sole::default(); surface.outer_vertices],
        };
        let mut boundary = surface.triangles[..surface.outer_triangles].to_vec();
        for (triangle, &tissue) in boundary.iter().zip(&surface.triangle_tissues) {
            let [a, b, c] = hierarchy.corners(triangle);
            let third_m2 = (b - a).cross(&(c - a)).norm() / 6.0;
            let young_pa = body.tissues[tissue as usize].young_pa;
            triangle.iter().for_each(|&at| hierarchy.soles[at as usize].add(third_m2, young_pa));
        }
        hierarchy.outer_root = hierarchy.split(anatomy, &mut boundary);

        let mut parts: BTreeMap<u16, Vec<[u32; 3]>> = BTreeMap::new();
        let tissues = surface.triangles.iter().zip(&surface.triangle_tissues);
        for (&triangle, &tissue) in tissues.skip(surface.outer_triangles) {
            parts.entry(tissue).or_default().push(triangle);
        }
        hierarchy.wrapper = Some(body.covering_tissue()).filter(|at| !parts.contains_key(at));
        for (tissue, mut triangles) in parts {
            let root = hierarchy.split(anatomy, &mut triangles);
            hierarchy.inner_roots.push((tissue, root));
        }
        hierarchy
    }

    /// Whether hiding these takes the boundary away, and lays the inner surfaces bare.
    pub fn is_opened_by(&self, hidden: &TissueSet) -> bool {
        self.wrapper.map_or(*hidden != TissueSet::default(), |wrapper| hidden.contains(wrapper))
    }

    fn corners(&self, triangle: &[u32; 3]) -> [Vec3; 3] {
        triangle.map(|vertex| self.rest_positions[vertex as usize])
    }

    /// Halves the triangles across their longest extent until the parts are small.
    fn split(&mut self, anatomy: &Anatomy, triangles: &mut [[u32; 3]]) -> usize {
        let branch = if triangles.len() <= LEAF_TRIANGLES {
            Branch::Leaf(self.leaf(anatomy, triangles))
        } else {
            let place = |triangle: &[u32; 3]| self.corners(triangle).iter().sum::<Vec3>();
            let axis = Bounds::around(triangles.iter().map(place)).size().imax();
            let half = triangles.len() / 2;
            triangles
                .select_nth_unstable_by(half, |a, b| place(a)[axis].total_cmp(&place(b)[axis]));
            let (first, second) = triangles.split_at_mut(half);
            Branch::Fork([self.split(anatomy, first), self.split(anatomy, second)])
        };
        self.branches.push(branch);
        self.branches.len() - 1
    }

    fn leaf(&self, anatomy: &Anatomy, triangles: &[[u32; 3]]) -> Leaf {
        let (model, body) = (&anatomy.model, anatomy.model.body());
        let mut vertices = triangles.as_flattened().to_vec();
        vertices.sort_unstable();
        vertices.dedup();
        let bounds = Bounds::around(vertices.iter().map(|&at| self.rest_positions[at as usize]));
        let centre =
            if vertices.is_empty() { Vec3::zeros() } else { (bounds.min + bounds.max) / 2.0 };
        let (mut radius, mut cells, mut has_fixed_node) = (0.0_f64, BTreeMap::new(), false);
        for &vertex in &vertices {
            let carrier = &body.surface.carriers[vertex as usize];
            let aside =
                self.rest_positions[vertex as usize] - carrier.interpolate(&body.mesh.nodes);
            for (&node, _) in carrier.nodes.iter().zip(carrier.weights).filter(|at| at.1 != 0.0) {
                radius =
                    radius.max((body.mesh.nodes[node as usize] - centre).norm() + aside.norm());
                has_fixed_node |= body.fixed[node as usize];
                for &(cell, row) in anatomy.node_rows.of(node) {
                    let strips = model.cells()[cell as usize].shapes.node(row as usize).iter();
                    let entries = strips.flat_map(|strip| strip.0.as_flattened());
                    let norm = entries.map(|&entry| f64::from(entry).powi(2)).sum::<f64>().sqrt();
                    let largest: &mut f64 = cells.entry(cell).or_default();
                    *largest = largest.max(norm);
                }
            }
        }
        let (triangles, cells) = (triangles.to_vec(), cells.into_iter().collect());
        Leaf { triangles, vertices, centre, radius, cells, has_fixed_node }
    }
}
