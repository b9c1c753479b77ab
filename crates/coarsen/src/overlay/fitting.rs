//! Fits a lattice to the fixed tissue, so that the coarse mesh is held where the fine one is.

use palpa_mesh::{Body, TetMesh, Vec3};
use rayon::prelude::*;

/// A node moves by at most this share of a box,
const REACH: f64 = 0.7;
/// and leaves each of its tets this share of its volume.
const LEAST_VOLUME: f64 = 0.25;

/// Moves the nodes that are near the face of fixed tissue onto it, the nearest first. `moving` are
/// the fine tets with a free node.
pub fn fit_to_fixed(lattice: &mut TetMesh, body: &Body, moving: &[u32]) {
    let corners = moving.iter().flat_map(|&tet| body.mesh.tets[tet as usize]);
    let mut face: Vec<u32> = corners.filter(|&node| body.fixed[node as usize]).collect();
    face.sort_unstable();
    face.dedup();
    let reach_m = REACH * lattice.element_size();
    let nearest = |(node, at): (usize, &Vec3)| {
        let goals = face.iter().map(|&fixed| body.mesh.nodes[fixed as usize]);
        let ways = goals.map(|goal| ((goal - at).norm_squared(), node, goal));
        ways.filter(|way| way.0 < reach_m * reach_m).min_by(|a, b| a.0.total_cmp(&b.0))
    };
    let mut moves: Vec<_> = lattice.nodes.par_iter().enumerate().filter_map(nearest).collect();
    moves.sort_by(|a, b| a.0.total_cmp(&b.0));

    let mut users = vec![Vec::new(); lattice.nodes.len()];
    for (tet, nodes) in lattice.tets.iter().enumerate() {
        nodes.iter().for_each(|&node| users[node as usize].push((tet, lattice.volume(tet))));
    }
    for (_, node, goal) in moves {
        let home = std::mem::replace(&mut lattice.nodes[node], goal);
        if users[node].iter().any(|&(tet, volume)| lattice.volume(tet) < LEAST_VOLUME * volume) {
            lattice.nodes[node] = home;
        }
    }
}
