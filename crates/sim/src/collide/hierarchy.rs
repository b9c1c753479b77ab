//! The surface's triangles in a binary tree, worked out once for a model.

use std::collections::BTreeMap;

use palpa_mesh::{Bounds, Vec3};

use crate::body::Anatomy;
use crate::constraint::Sole;
use crate::io::TissueSet;

const LEAF_TRIANGLES: usize = 32;
pub(super) const MAX_LEAF_VERTICES: usize = 3 * LEAF_TRIANGLES;

#[derive(Debug)]
pub struct Hierarchy {
    /// Of the surface's vertices.
    pub rest_positions: Vec<Vec3>,
    /// Children come before their parents.
    pub(super) branches: Vec<Branch>,
    pub(super) extents: Vec<Extent>,
    pub(super) outer_root: usize,
    /// For each tissue that has an inner surface.
    pub(super) inner_roots: Vec<(u16, usize)>,
    /// The tissue that covers most of the boundary, if that is its only surface.
    wrapper: Option<u16>,
    /// For each outer vertex.
    pub soles: Vec<Sole>,
}

#[derive(Debug)]
pub(super) enum Branch {
    Fork([usize; 2]),
    Leaf(Leaf),
}

/// Triangles that lie together.
#[derive(Debug)]
pub(super) struct Leaf {
    /// By their corners' places among the vertices.
    pub triangles: Vec<[u8; 3]>,
    pub vertices: Vec<u32>,
}

/// What bounds a branch, however the tissue moves.
#[derive(Debug)]
pub(super) struct Extent {
    /// A sphere round its vertices and the nodes that carry them, at rest.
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
            extents: Vec::new(),
            outer_root: 0,
            inner_roots: Vec::new(),
            wrapper: None,
            soles: vec![Sole::default(); surface.outer_vertices],
        };
        let boundary = &surface.triangles[..surface.outer_triangles];
        for (triangle, &tissue) in boundary.iter().zip(&surface.triangle_tissues) {
            let [a, b, c] = hierarchy.corners(triangle);
            let third_m2 = (b - a).cross(&(c - a)).norm() / 6.0;
            let young_pa = body.tissues[tissue as usize].young_pa;
            triangle.iter().for_each(|&at| hierarchy.soles[at as usize].add(third_m2, young_pa));
        }
        hierarchy.outer_root = hierarchy.add_tree(anatomy, boundary);

        let mut parts: BTreeMap<u16, Vec<[u32; 3]>> = BTreeMap::new();
        let tissues = surface.triangles.iter().zip(&surface.triangle_tissues);
        for (&triangle, &tissue) in tissues.skip(surface.outer_triangles) {
            parts.entry(tissue).or_default().push(triangle);
        }
        hierarchy.wrapper = Some(body.covering_tissue()).filter(|at| !parts.contains_key(at));
        for (tissue, triangles) in parts {
            let root = hierarchy.add_tree(anatomy, &triangles);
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

    /// Returns its root.
    fn add_tree(&mut self, anatomy: &Anatomy, triangles: &[[u32; 3]]) -> usize {
        let placed = |triangle: &[u32; 3]| (self.corners(triangle).iter().sum(), *triangle);
        let mut triangles: Vec<_> = triangles.iter().map(placed).collect();
        self.split(anatomy, &mut triangles)
    }

    /// Halves the triangles across their longest extent until the parts are small.
    fn split(&mut self, anatomy: &Anatomy, triangles: &mut [(Vec3, [u32; 3])]) -> usize {
        let (branch, extent) = if triangles.len() <= LEAF_TRIANGLES {
            let leaf = Leaf::of(triangles);
            let extent = self.extent(anatomy, &leaf.vertices);
            (Branch::Leaf(leaf), extent)
        } else {
            let axis = Bounds::around(triangles.iter().map(|at| at.0)).size().imax();
            let half = triangles.len() / 2;
            triangles.select_nth_unstable_by(half, |a, b| a.0[axis].total_cmp(&b.0[axis]));
            let (first, second) = triangles.split_at_mut(half);
            let children = [self.split(anatomy, first), self.split(anatomy, second)];
            (Branch::Fork(children), Extent::around(children.map(|child| &self.extents[child])))
        };
        self.extents.push(extent);
        self.branches.push(branch);
        self.branches.len() - 1
    }

    fn extent(&self, anatomy: &Anatomy, vertices: &[u32]) -> Extent {
        let body = anatomy.model.body();
        let bounds = Bounds::around(vertices.iter().map(|&at| self.rest_positions[at as usize]));
        let centre =
            if vertices.is_empty() { Vec3::zeros() } else { (bounds.min + bounds.max) / 2.0 };
        let (mut radius, mut cells, mut has_fixed_node) =
            (0.0_f64, Vec::<(u32, f64)>::new(), false);
        for &vertex in vertices {
            let carrier = &body.surface.carriers[vertex as usize];
            let aside =
                self.rest_positions[vertex as usize] - carrier.interpolate(&body.mesh.nodes);
            for (&node, _) in carrier.nodes.iter().zip(carrier.weights).filter(|at| at.1 != 0.0) {
                radius =
                    radius.max((body.mesh.nodes[node as usize] - centre).norm() + aside.norm());
                has_fixed_node |= body.fixed[node as usize];
                for &(cell, row) in anatomy.node_rows.of(node) {
                    let norm = f64::from(anatomy.shape_norms[cell as usize][row as usize]);
                    match cells.iter_mut().find(|known| known.0 == cell) {
                        Some((_, largest)) => *largest = largest.max(norm),
                        None => cells.push((cell, norm)),
                    }
                }
            }
        }
        Extent { centre, radius, cells, has_fixed_node }
    }
}

impl Leaf {
    fn of(triangles: &[(Vec3, [u32; 3])]) -> Self {
        let mut vertices: Vec<u32> = triangles.iter().flat_map(|at| at.1).collect();
        vertices.sort_unstable();
        vertices.dedup();
        let place = |vertex: u32| vertices.partition_point(|&other| other < vertex) as u8;
        Self { triangles: triangles.iter().map(|at| at.1.map(place)).collect(), vertices }
    }
}

impl Extent {
    fn around([a, b]: [&Self; 2]) -> Self {
        let apart = (b.centre - a.centre).norm();
        let radius = ((apart + a.radius + b.radius) / 2.0).max(a.radius).max(b.radius);
        let share = ((radius - a.radius) / apart.max(f64::MIN_POSITIVE)).min(1.0);
        let mut cells = [&a.cells[..], &b.cells].concat();
        cells.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
        cells.dedup_by_key(|cell| cell.0);
        let has_fixed_node = a.has_fixed_node || b.has_fixed_node;
        Self { centre: a.centre.lerp(&b.centre, share), radius, cells, has_fixed_node }
    }
}
