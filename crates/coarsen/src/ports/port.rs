//! Ports: the nodes through which cells are tied together.

use std::collections::BTreeMap;

use nalgebra::DVector;
use palpa_fem::DisjointSets;
use palpa_mesh::{Body, Mat3, Vec3};

use super::HIGH_CONTRAST;
use super::cell::FineCell;
use super::partition::{Partition, Partitioner};

/// Weighted nodes. A *pattern* `b` of unit length on them gives the moment `sum sqrt(w) b x`.
#[derive(Clone)]
pub struct Port {
    /// Two, or one for moments that only steady a cell.
    pub cells: Vec<usize>,
    pub nodes: Vec<u32>,
    /// The square root of each node's weight `w`.
    pub roots: DVector<f64>,
    pub positions: Vec<Vec3>,
    /// Whether it gets moments only where the probes show a need.
    pub is_minor: bool,
}

impl Port {
    pub fn new(body: &Body, cells: Vec<usize>, nodes: Vec<u32>, weights: Vec<f64>) -> Self {
        let positions = nodes.iter().map(|&node| body.mesh.nodes[node as usize]).collect();
        Self {
            cells,
            nodes,
            roots: DVector::from_vec(weights).map(f64::sqrt),
            positions,
            is_minor: false,
        }
    }

    pub fn is_shared(&self) -> bool {
        self.cells.len() == 2
    }

    pub fn centre(&self) -> Vec3 {
        let terms = self.positions.iter().zip(&self.roots).map(|(at, root)| at * root.powi(2));
        terms.sum::<Vec3>() / self.roots.norm_squared()
    }

    /// The mean and two slopes, which carry an even stress across a flat port.
    pub fn first_patterns(&self) -> Vec<DVector<f64>> {
        self.affine_patterns().into_iter().take(if self.is_minor { 0 } else { 3 }).collect()
    }

    /// Orthonormal patterns: the mean, then the slopes along the principal axes, longest first.
    /// Axes along which the nodes have no extent are left out.
    pub fn affine_patterns(&self) -> Vec<DVector<f64>> {
        let centre = self.centre();
        let arms: Vec<Vec3> = self
            .positions
            .iter()
            .zip(&self.roots)
            .map(|(at, &root)| (at - centre) * root)
            .collect();
        let eigen = arms.iter().map(|arm| arm * arm.transpose()).sum::<Mat3>().symmetric_eigen();
        let mut axes = [0, 1, 2];
        axes.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
        // The two copies of a node that a cut has parted have no extent but rounding.
        let least = (1e-10 * eigen.eigenvalues.max()).max(1e-18 * self.roots.norm_squared());
        let is_extended = |&axis: &usize| eigen.eigenvalues[axis] > least;
        let slopes = axes.into_iter().take(arms.len() - 1).filter(is_extended).map(|axis| {
            DVector::from_fn(arms.len(), |node, _| arms[node].dot(&eigen.eigenvectors.column(axis)))
        });
        [self.roots.clone()].into_iter().chain(slopes).map(|pattern| pattern.normalize()).collect()
    }
}

/// The ports between cells. A node's weight is area times the harmonic mean of the two moduli.
pub fn find(
    body: &Body,
    partitioner: &Partitioner,
    partition: &Partition,
    cells: &[FineCell],
) -> Vec<Port> {
    let mut node_cells = vec![Vec::new(); body.mesh.nodes.len()];
    for (index, cell) in cells.iter().enumerate() {
        cell.nodes[..cell.free].iter().for_each(|&node| node_cells[node as usize].push(index));
    }
    // Far stiffer parts of two cells may touch at a node, with only soft faces around it.
    let touch_pa = |pair: [usize; 2], node: u32| {
        in_series(pair.map(|index| cells[index].stiffest_pa[cells[index].place(node)]))
    };
    let mut weights: BTreeMap<[usize; 2], BTreeMap<u32, f64>> = BTreeMap::new();
    for face in &partitioner.faces {
        let [Some(a), Some(b)] = face.tets.map(|tet| partition.tet_cells[tet as usize]) else {
            continue;
        };
        if a != b {
            let nodes = body.mesh.face(face.tets[0] as usize, face.corner.into());
            let [p, q, r] = nodes.map(|node| body.mesh.nodes[node as usize]);
            let face_pa =
                in_series(face.tets.map(|tet| body.material_of(tet as usize).lame().young_pa()));
            let area = (q - p).cross(&(r - p)).norm() / 3.0;
            let pair = [a.min(b) as usize, a.max(b) as usize];
            let port = weights.entry(pair).or_default();
            for node in nodes.into_iter().filter(|&node| !body.fixed[node as usize]) {
                let touch_pa =
                    Some(touch_pa(pair, node)).filter(|&pa| pa > HIGH_CONTRAST * face_pa);
                *port.entry(node).or_default() += area * touch_pa.unwrap_or(face_pa);
            }
        }
    }

    // Cells that meet only at an edge or a point are tied there, as the fine mesh ties them.
    for (node, sharing) in (0..).zip(&node_cells).filter(|(_, sharing)| sharing.len() > 1) {
        let mut sets = DisjointSets::new(sharing.len());
        let pairs = (0..sharing.len() as u32).flat_map(|b| (0..b).map(move |a| (a, b)));
        let key = |(a, b): (u32, u32)| [sharing[a as usize], sharing[b as usize]];
        let link = |pair| {
            let is_tied = weights.get(&key(pair)).is_some_and(|port| port.contains_key(&node));
            (pair, is_tied, touch_pa(key(pair), node) * if is_tied { HIGH_CONTRAST } else { 1.0 })
        };
        // Stiffest first, so that no stiff part hangs on another by way of a soft cell.
        let mut links: Vec<_> = pairs.map(link).collect();
        links.sort_by(|a, b| b.2.total_cmp(&a.2));
        for (pair, ..) in
            links.into_iter().filter(|&((a, b), is_tied, _)| sets.join(a, b) && !is_tied)
        {
            let sides = key(pair).map(|index| {
                let cell = &cells[index];
                cell.rigidities[cell.place(node)] / (cell.volume / cell.tets.len() as f64).cbrt()
            });
            weights.entry(key(pair)).or_default().insert(node, in_series(sides));
        }
    }
    let port = |(cells, weights): ([usize; 2], BTreeMap<u32, f64>)| {
        let (nodes, weights) = weights.into_iter().unzip();
        let is_minor = partition.minor_ports.contains(&cells);
        Port { is_minor, ..Port::new(body, cells.to_vec(), nodes, weights) }
    };
    weights.into_iter().map(port).collect()
}

pub fn in_series([near, far]: [f64; 2]) -> f64 {
    near * far / (near + far)
}
