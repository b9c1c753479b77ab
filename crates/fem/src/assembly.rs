//! Sums over the tets of a body.

use palpa_algebra::BlockMatrix;
use palpa_mesh::{Body, Mat3, Submesh};

use crate::Element;

/// The row of a node that a matrix leaves out.
pub const HELD: u32 = u32::MAX;

/// The stiffness of `tets` at rest. `row_of` gives a node's row below `size`, or [`HELD`].
pub fn stiffness(
    body: &Body,
    tets: impl Iterator<Item = usize> + Clone,
    size: usize,
    row_of: impl Fn(u32) -> u32,
) -> BlockMatrix {
    let cliques: Vec<[u32; 4]> = tets.clone().map(|tet| body.mesh.tets[tet].map(&row_of)).collect();
    let mut matrix = BlockMatrix::zeros(size, &cliques);
    for (tet, rows) in tets.zip(&cliques) {
        add_element(&mut matrix, &Element::new(body, tet), rows, 1.0);
    }
    matrix
}

/// The stiffness of a submesh and its ties between `nodes`, which rise. All others are held.
pub fn submesh_stiffness(body: &Body, submesh: &Submesh, nodes: &[u32]) -> BlockMatrix {
    let row_of = |node: u32| nodes.binary_search(&node).map_or(HELD, |row| row as u32);
    let tet_rows = |tet: u32| body.mesh.tets[tet as usize].map(row_of);
    let tets = submesh.tets.iter().map(|&(tet, _)| tet_rows(tet).to_vec());
    let ties = submesh.ties.iter().map(|tie| tie.iter().map(|&(node, _)| row_of(node)).collect());
    let mut matrix = BlockMatrix::zeros(nodes.len(), &tets.chain(ties).collect::<Vec<_>>());
    for &(tet, share) in &submesh.tets {
        add_element(&mut matrix, &Element::new(body, tet as usize), &tet_rows(tet), share);
    }
    for tie in &submesh.ties {
        let terms = tie.iter().map(|&(node, weight)| (row_of(node), weight));
        let terms: Vec<(u32, f64)> = terms.filter(|&(row, _)| row != HELD).collect();
        for (&(row, left), &(column, right)) in
            terms.iter().flat_map(|a| terms.iter().map(move |b| (a, b)))
        {
            *matrix.block_mut(row as usize, column as usize) += Mat3::identity() * (left * right);
        }
    }
    matrix
}

fn add_element(matrix: &mut BlockMatrix, element: &Element, rows: &[u32; 4], share: f64) {
    let corners = || (0..4).filter(|&corner| rows[corner] != HELD);
    for a in corners() {
        for b in corners() {
            *matrix.block_mut(rows[a] as usize, rows[b] as usize) +=
                element.stiffness(a, b) * share;
        }
    }
}

/// Each node's mass in kilograms: a quarter of each of its tets.
pub fn lumped_masses(body: &Body) -> Vec<f64> {
    let mut masses = vec![0.0; body.mesh.nodes.len()];
    for (tet, nodes) in body.mesh.tets.iter().enumerate() {
        let quarter = body.material_of(tet).density_kg_m3 * body.mesh.volume(tet) / 4.0;
        nodes.iter().for_each(|&node| masses[node as usize] += quarter);
    }
    masses
}

/// Union-find, in which a set's root is its lowest member.
#[derive(Clone, Debug)]
pub struct DisjointSets(Vec<u32>);

impl DisjointSets {
    /// Each number below `size` in a set of its own.
    pub fn new(size: usize) -> Self {
        Self((0..size as u32).collect())
    }

    /// The member that stands for this one's set.
    pub fn root(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            self.0[member as usize] = self.0[self.0[member as usize] as usize];
            member = self.0[member as usize];
        }
        member
    }

    /// Whether the two were apart.
    pub fn join(&mut self, a: u32, b: u32) -> bool {
        let (a, b) = (self.root(a), self.root(b));
        self.0[a.max(b) as usize] = a.min(b);
        a != b
    }
}
