//! All strands as one graph of tubes: what never changes about them.
//!
//! Where a strand runs in tissue it only goes along. In open space its nodes have mass, each segment
//! stores `k max(0, l - L)^2 / 2` with `k = E A / L`, and each joint resists bending.

use std::f64::consts::PI;

use palpa_mesh::{Tissue, Vec3};
use palpa_model::{Mount, StrandNode};

use crate::body::Anatomy;
use crate::solver::Skyline;

/// Where a strand leaves tissue, that gives as a patch of so many square elements does.
const ROOT_SQUARE_ELEMENTS: f64 = 6.0;
/// Two segments at a fork bend as one if the cosine between them is below this.
const STRAIGHT: f64 = -0.5;

#[derive(Clone, Copy, Debug)]
pub struct Stretch {
    pub segment: usize,
    pub length_m: f64,
    pub stiffness_n_m: f64,
}

/// It stores `k |sum w u|^2 / 2`, where the weights make the difference of two slopes.
#[derive(Clone, Copy, Debug)]
pub struct Bend {
    pub segments: [usize; 2],
    pub terms: [(usize, f64); 3],
    pub stiffness_nm: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Cords {
    pub nodes: Vec<StrandNode>,
    pub segments: Vec<[usize; 2]>,
    /// For each node, whether its tissue has been taken away.
    pub is_gone: Vec<bool>,
    /// The free nodes, each after its neighbour, and for each node its place among them.
    pub free: Vec<usize>,
    pub unknowns: Vec<Option<usize>>,
    pub masses_kg: Vec<f64>,
    /// Of the segments and joints that have a free node.
    pub stretches: Vec<Stretch>,
    pub bends: Vec<Bend>,
    /// The embedded nodes that those pull on.
    pub roots: Vec<usize>,
    pub matrix: Skyline,
}

impl Cords {
    /// `young_pa` gives the modulus at a node of the mesh.
    pub fn new(anatomy: &Anatomy, young_pa: impl Fn(u32) -> f64) -> Self {
        let (mut cords, mut tissues) = (Self::default(), Vec::<&Tissue>::new());
        for strand in &anatomy.model.settings.field.strands {
            let first = cords.nodes.len();
            cords.nodes.extend(&strand.nodes);
            cords
                .segments
                .extend(strand.segments.iter().map(|ends| ends.map(|at| first + at as usize)));
            tissues.resize(
                cords.nodes.len(),
                &anatomy.model.body().tissues[usize::from(strand.tissue)],
            );
        }
        cords.is_gone = vec![false; cords.nodes.len()];
        let mut neighbours = vec![Vec::new(); cords.nodes.len()];
        for (segment, &[a, b]) in cords.segments.iter().enumerate() {
            neighbours[a].push((segment, b));
            neighbours[b].push((segment, a));
        }
        cords.order(&neighbours);
        let root_m_n = |node: &StrandNode| {
            let Mount::Embedded(point) = node.mount else { return 0.0 };
            let area_m2 = ROOT_SQUARE_ELEMENTS * anatomy.element_size_m.powi(2);
            (area_m2 * anatomy.layer_pa_m([young_pa(point.nodes[0]), f64::INFINITY])).recip()
        };
        cords.add_stretches(&tissues, root_m_n);
        cords.add_bends(&neighbours, |node| {
            anatomy.parameters.strand_limpness * tissues[node].young_pa
        });
        cords.find_couplings();
        cords
    }

    /// Depth first, which keeps the matrix's rows short.
    fn order(&mut self, neighbours: &[Vec<(usize, usize)>]) {
        self.unknowns = vec![None; self.nodes.len()];
        let mut waiting: Vec<usize> = (0..self.nodes.len()).rev().collect();
        while let Some(node) = waiting.pop() {
            if self.nodes[node].mount == Mount::Free && self.unknowns[node].is_none() {
                self.unknowns[node] = Some(self.free.len());
                self.free.push(node);
                waiting.extend(neighbours[node].iter().map(|&(_, other)| other));
            }
        }
    }

    fn add_stretches(&mut self, tissues: &[&Tissue], root_m_n: impl Fn(&StrandNode) -> f64) {
        let ball_kg = |&at: &usize| tissues[at].density_kg_m3 * self.nodes[at].radius_m.powi(3);
        self.masses_kg = self.free.iter().map(ball_kg).collect();
        for (segment, ends) in self.segments.iter().enumerate() {
            let ([a, b], tissue) = (ends.map(|at| &self.nodes[at]), tissues[ends[0]]);
            let (length_m, area_m2) =
                (a.rest_m.metric_distance(&b.rest_m), PI * a.radius_m * b.radius_m);
            let unknowns = ends.iter().filter_map(|&at| self.unknowns[at]);
            unknowns.clone().for_each(|at| {
                self.masses_kg[at] += tissue.density_kg_m3 * area_m2 * length_m / 2.0
            });
            if unknowns.count() > 0 {
                let give_m_n = length_m / (tissue.young_pa * area_m2) + root_m_n(a) + root_m_n(b);
                self.stretches.push(Stretch { segment, length_m, stiffness_n_m: give_m_n.recip() });
            }
        }
    }

    fn add_bends(&mut self, neighbours: &[Vec<(usize, usize)>], young_pa: impl Fn(usize) -> f64) {
        for (node, arms) in neighbours.iter().enumerate() {
            for (a, b) in (0..arms.len()).flat_map(|b| (0..b).map(move |a| (arms[a], arms[b]))) {
                let [u, v]: [Vec3; 2] =
                    [a, b].map(|arm| self.nodes[arm.1].rest_m - self.nodes[node].rest_m);
                let is_straight = arms.len() == 2 || u.normalize().dot(&v.normalize()) < STRAIGHT;
                if is_straight && [a.1, node, b.1].iter().any(|&at| self.unknowns[at].is_some()) {
                    let [left, right] = [u, v].map(|arm| arm.norm().recip());
                    let bending_nm2 = young_pa(node) * PI * self.nodes[node].radius_m.powi(4) / 4.0;
                    self.bends.push(Bend {
                        segments: [a.0, b.0],
                        terms: [(a.1, left), (node, -left - right), (b.1, right)],
                        stiffness_nm: bending_nm2 / u.norm().midpoint(v.norm()),
                    });
                }
            }
        }
    }

    fn find_couplings(&mut self) {
        let stretched = self.stretches.iter().map(|at| self.segments[at.segment].to_vec());
        let bent = self.bends.iter().map(|at| at.terms.map(|term| term.0).to_vec());
        let mut firsts: Vec<usize> = (0..self.free.len()).collect();
        for nodes in stretched.chain(bent) {
            let unknowns = nodes.iter().filter_map(|&node| self.unknowns[node]);
            let lowest = unknowns.clone().min().unwrap_or(0);
            unknowns.for_each(|at| firsts[at] = firsts[at].min(lowest));
            let is_root = |&&node: &&usize| matches!(self.nodes[node].mount, Mount::Embedded(_));
            self.roots.extend(nodes.iter().filter(is_root));
        }
        self.roots.sort_unstable();
        self.roots.dedup();
        self.matrix = Skyline::new(&firsts);
    }

    /// The same strands in the model after a cut. Each embedded node stays with the tissue at its place.
    pub fn after_cut(&self, anatomy: &Anatomy, changed_nodes: &[bool]) -> Self {
        let (mut cords, mesh) = (self.clone(), &anatomy.model.body().mesh);
        let is_changed = |nodes: &[u32; 4]| nodes.iter().any(|&node| changed_nodes[node as usize]);
        let changed = std::cell::LazyCell::new(|| {
            (0..).zip(&mesh.tets).filter(|at| is_changed(at.1)).map(|at| at.0).collect::<Vec<u32>>()
        });
        for (node, is_gone) in cords.nodes.iter_mut().zip(&mut cords.is_gone) {
            if let Mount::Embedded(point) = &mut node.mount
                && is_changed(&point.nodes)
            {
                let found =
                    mesh.point_among(changed.iter().copied(), &point.interpolate(&mesh.nodes));
                *point = found.unwrap_or(*point);
                *is_gone = anatomy.is_gone(point.nodes[0]);
            }
        }
        cords
    }
}
