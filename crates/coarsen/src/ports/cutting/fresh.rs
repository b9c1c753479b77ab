//! The ports between new cells, with moments that need no probing of the whole body.
//!
//! Each connected part of a shared surface is a port. It gets its mean and two slopes, and then its
//! smoothest other patterns. Those are the lowest modes of its own graph, so that where a wound runs
//! partway through it, one of them parts the lips.

use std::collections::BTreeMap;

use nalgebra::{DMatrix, DVector};
use palpa_fem::DisjointSets;
use palpa_mesh::Body;

use super::lumps::SharedFace;
use crate::ports::port::{Port, in_series};

/// A port with fewer nodes is a stray face or two, and gets only its mean.
const SLOPED_NODES: usize = 5;
/// It gets a further mode for each so many nodes, up to so many.
const NODES_PER_MODE: usize = 3;
const MOST_MODES: usize = 4;
const INVERSE_ITERATIONS: usize = 6;

/// Largest first, each with its patterns in the order of their worth.
pub fn ports<'a>(
    body: &Body,
    faces: impl Iterator<Item = &'a SharedFace>,
) -> Vec<(Port, Vec<DVector<f64>>)> {
    let mut pairs: BTreeMap<[usize; 2], Vec<&SharedFace>> = BTreeMap::new();
    faces.for_each(|face| pairs.entry(face.cells).or_default().push(face));
    let parts = pairs.into_values().flat_map(|faces| connected(body, faces));
    let mut ports: Vec<_> = parts.map(|faces| port(body, &faces)).collect();
    ports.sort_by_key(|(port, _)| std::cmp::Reverse(port.nodes.len()));
    ports
}

fn free_nodes(body: &Body, face: &SharedFace) -> impl Iterator<Item = u32> + Clone {
    face.nodes.into_iter().filter(|&node| !body.fixed[node as usize])
}

fn connected<'a>(body: &Body, faces: Vec<&'a SharedFace>) -> Vec<Vec<&'a SharedFace>> {
    let (mut sets, mut firsts) = (DisjointSets::new(faces.len()), BTreeMap::new());
    for (index, face) in (0..).zip(&faces) {
        free_nodes(body, face)
            .for_each(|node| _ = sets.join(*firsts.entry(node).or_insert(index), index));
    }
    let mut parts: BTreeMap<u32, Vec<&SharedFace>> = BTreeMap::new();
    (0..)
        .zip(faces)
        .for_each(|(index, face)| parts.entry(sets.root(index)).or_default().push(face));
    parts.into_values().collect()
}

fn port(body: &Body, faces: &[&SharedFace]) -> (Port, Vec<DVector<f64>>) {
    let face_pa = |face: &SharedFace| {
        in_series(face.tets.map(|tet| body.material_of(tet as usize).lame().young_pa()))
    };
    let mut weights: BTreeMap<u32, f64> = BTreeMap::new();
    for face in faces {
        let [a, b, c] = face.nodes.map(|node| body.mesh.nodes[node as usize]);
        let weight = (b - a).cross(&(c - a)).norm() / 3.0 * face_pa(face);
        free_nodes(body, face).for_each(|node| *weights.entry(node).or_default() += weight);
    }
    let (nodes, weights): (Vec<u32>, _) = weights.into_iter().unzip();
    let count = nodes.len();
    let mut laplacian = DMatrix::zeros(count, count);
    for face in faces {
        let places =
            free_nodes(body, face).map(|node| nodes.partition_point(|&other| other < node));
        for (a, b) in places.clone().flat_map(|a| places.clone().map(move |b| (a, b))) {
            laplacian[(a, a)] += face_pa(face);
            laplacian[(a, b)] -= face_pa(face);
        }
    }
    let port = Port::new(body, faces[0].cells.to_vec(), nodes, weights);
    let mut patterns = port.first_patterns();
    patterns.truncate(if count < SLOPED_NODES { 1 } else { 3 });
    add_modes(&port, laplacian, (count / NODES_PER_MODE).min(MOST_MODES), &mut patterns);
    (port, patterns)
}

/// The lowest modes of `L x = l W x` that are orthogonal to the patterns so far, by inverse iteration.
fn add_modes(
    port: &Port,
    mut laplacian: DMatrix<f64>,
    modes: usize,
    patterns: &mut Vec<DVector<f64>>,
) {
    let weights = port.roots.component_mul(&port.roots);
    // A slight mass makes it definite.
    let shift = 1e-4 * laplacian.trace() / weights.sum();
    laplacian.set_diagonal(&(laplacian.diagonal() + &weights * shift));
    let Some(factor) = laplacian.cholesky().filter(|_| modes > 0) else { return };
    let orthonormal = |mut vector: DVector<f64>, known: &[DVector<f64>]| {
        known.iter().for_each(|other| vector.axpy(-other.dot(&vector), other, 1.0));
        vector.try_normalize(0.0)
    };
    for mode in 0..modes {
        let rough = |node: usize, _| ((node * node + 1) as f64 * (1.7 + mode as f64)).sin();
        let start = orthonormal(DVector::from_fn(weights.len(), rough), patterns);
        let smoothed = (0..INVERSE_ITERATIONS).fold(start, |pattern, _| {
            let solved = factor.solve(&pattern?.component_mul(&port.roots));
            orthonormal(solved.component_mul(&port.roots), patterns)
        });
        patterns.extend(smoothed);
    }
}
