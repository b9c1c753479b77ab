//! The whole fine body near its rest shape: small loads, modes and their derivatives.

use std::collections::BTreeMap;

use palpa_algebra::{BlockMatrix, Field, Mode, Pencil};
use palpa_mesh::{Body, Mat3, Vec3, freedoms};

use crate::{Element, FineError, HELD, MAX_FINE_NODES, lumped_masses, stiffness};

/// Each costs the search for modes as much as a real one does.
const MAX_RIGID_MOTIONS: usize = 120;

/// A fine body, linearized about its rest shape.
pub struct LinearBody<'a> {
    /// The one that it stands for.
    pub body: &'a Body,
    /// Lumped at each node, in kilograms.
    pub masses: Vec<f64>,
    /// Its stiffness and mass, for loads and modes.
    pub pencil: Pencil,
}

/// A connected part of a body.
pub struct Piece {
    /// Its nodes that nothing holds.
    pub free_nodes: Vec<u32>,
    /// The number of rigid motions that its fixed nodes allow.
    pub freedoms: usize,
}

impl Piece {
    /// One for each set of tets that are joined by nodes.
    pub fn all_of(body: &Body) -> Vec<Self> {
        let roots = body.mesh.pieces();
        let mut pieces: BTreeMap<u32, (Vec<u32>, Vec<Vec3>)> =
            body.mesh.tets.iter().map(|tet| (roots[tet[0] as usize], Default::default())).collect();
        for (node, root) in roots.iter().enumerate() {
            match (pieces.get_mut(root), body.fixed[node]) {
                (Some((free, _)), false) => free.push(node as u32),
                (Some((_, held)), true) => held.push(body.mesh.nodes[node]),
                (None, _) => {}
            }
        }
        let piece =
            |(free_nodes, held): (_, Vec<_>)| Self { free_nodes, freedoms: freedoms(&held) };
        pieces.into_values().map(piece).collect()
    }

    /// The number of a body's motions that nothing resists.
    pub fn rigid_motions(body: &Body) -> Result<usize, FineError> {
        let count = Self::all_of(body).iter().map(|piece| piece.freedoms).sum();
        if count > MAX_RIGID_MOTIONS {
            return Err(FineError::TooLoose(MAX_RIGID_MOTIONS / 6));
        }
        Ok(count)
    }
}

impl<'a> LinearBody<'a> {
    /// Assembles its matrices. It refuses a mesh of more than [`MAX_FINE_NODES`].
    pub fn new(body: &'a Body) -> Result<Self, FineError> {
        let count = body.mesh.nodes.len();
        if count > MAX_FINE_NODES {
            return Err(FineError::TooLarge(count));
        }
        let row_of = |node: u32| if body.fixed[node as usize] { HELD } else { node };
        let mut stiffness = stiffness(body, 0..body.mesh.tets.len(), count, row_of);
        let mut mass = BlockMatrix::zeros(count, &[] as &[[u32; 0]]);
        let mut masses = lumped_masses(body);
        for (node, weight) in masses.iter_mut().enumerate() {
            if body.fixed[node] || *weight == 0.0 {
                (*weight, *stiffness.block_mut(node, node)) = (0.0, Mat3::identity());
            }
            *mass.block_mut(node, node) = Mat3::identity() * *weight;
        }
        Ok(Self { body, masses, pencil: Pencil::new(stiffness, mass, &body.mesh.nodes)? })
    }

    /// The displacements under each load. Fixed nodes swallow their forces.
    pub fn solve(&self, mut loads: Vec<Field>) -> Vec<Field> {
        for (force, _) in (loads.iter_mut().flat_map(|load| load.iter_mut().zip(&self.masses)))
            .filter(|(_, mass)| **mass == 0.0)
        {
            *force = Vec3::zeros();
        }
        self.pencil.solve(&loads)
    }

    /// Its rigid motions, and then its `count` lowest modes that strain it.
    pub fn modes(&self, count: usize, tolerance: f64) -> Result<[Vec<Mode>; 2], FineError> {
        let rigid = Piece::rigid_motions(self.body)?;
        let mut modes = self.pencil.lowest_modes(rigid + count, tolerance);
        let hinged = modes.partition_point(|mode| mode.eigenvalue < self.pencil.least_eigenvalue());
        let elastic = modes.split_off(rigid.max(hinged).min(modes.len()));
        Ok([modes, elastic])
    }

    /// The second derivative of a St. Venant-Kirchhoff body's equilibrium along each pair of
    /// `shapes`, `[0, 0]`, `[1, 0]`, `[1, 1]` and so on (Barbic and James 2005).
    pub fn modal_derivatives(&self, shapes: &[&Field]) -> Vec<Field> {
        let mesh = &self.body.mesh;
        let pairs = shapes.len() * (shapes.len() + 1) / 2;
        let mut loads = vec![vec![Vec3::zeros(); mesh.nodes.len()]; pairs];
        for (tet, nodes) in mesh.tets.iter().enumerate() {
            let element = Element::new(self.body, tet);
            let gradient = |shape: &&Field| {
                element.deformation(&nodes.map(|node| shape[node as usize])) - Mat3::identity()
            };
            let gradients: Vec<Mat3> = shapes.iter().map(gradient).collect();
            let pairs = (0..shapes.len()).flat_map(|a| (0..=a).map(move |b| (a, b)));
            for (load, (a, b)) in loads.iter_mut().zip(pairs) {
                let forces = element.green_curvature(&gradients[a], &gradients[b]);
                nodes.iter().zip(forces).for_each(|(&node, force)| load[node as usize] -= force);
            }
        }
        self.solve(loads)
    }

    /// The inner product by mass.
    pub fn dot(&self, a: &[Vec3], b: &[Vec3]) -> f64 {
        a.iter().zip(b).zip(&self.masses).map(|((a, b), mass)| a.dot(b) * mass).sum()
    }
}
