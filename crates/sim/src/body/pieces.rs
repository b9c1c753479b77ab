//! The connected pieces of the mesh, and where those that were cut free fall.

use palpa_mesh::{Body, Floor, Vec3};
use palpa_model::Field;

use crate::parameters::Parameters;

pub const WATER_KG_M3: f64 = 1000.0;

#[derive(Clone, Copy, Debug, Default)]
pub struct Piece {
    /// Its lowest node.
    pub root: u32,
    pub free_nodes: u32,
    /// Infinite if it has a fixed node. Zero for a node whose tissue is gone.
    pub mass_kg: f32,
    /// Whether a cut has ever reached it.
    pub is_cut: bool,
    /// Whether it has a fixed node, a tether or a strand.
    pub is_held: bool,
    /// The side of a cube of its mass in water. For one that was cut free, it is its mean
    /// thickness `2 V / A`, as that may be a thin slice.
    pub thickness_m: f32,
}

/// What a loose piece has beyond the scene's own gravity and floor.
#[derive(Clone, Copy, Debug)]
pub struct Fall {
    pub gravity_m_s2: Vec3,
    pub floor: Floor,
}

/// For each node. `is_cut` says whether one is known to be in a piece that was cut.
pub fn pieces(
    body: &Body,
    field: &Field,
    masses_kg: &[f64],
    is_cut: impl Fn(usize) -> bool,
) -> Vec<Piece> {
    let roots = body.mesh.pieces();
    let mut pieces = vec![Piece::default(); roots.len()];
    for (node, (&root, &is_fixed)) in roots.iter().zip(&body.fixed).enumerate() {
        let piece = &mut pieces[root as usize];
        piece.root = root;
        piece.free_nodes += u32::from(!is_fixed);
        piece.mass_kg += if is_fixed { f32::INFINITY } else { masses_kg[node] as f32 };
        piece.is_cut |= is_cut(node);
        piece.is_held |= is_fixed;
    }
    field.held_nodes().for_each(|at| pieces[roots[at as usize] as usize].is_held = true);
    let (surface, mut areas_m2) = (&body.surface, vec![0.0; roots.len()]);
    for triangle in &surface.triangles[..surface.outer_triangles] {
        let nodes = triangle.map(|vertex| surface.carriers[vertex as usize].nodes[0] as usize);
        let root = roots[nodes[0]] as usize;
        if pieces[root].is_cut && !pieces[root].is_held {
            let [a, b, c] = nodes.map(|node| body.mesh.nodes[node]);
            areas_m2[root] += (b - a).cross(&(c - a)).norm() as f32 / 2.0;
        }
    }
    for (piece, area_m2) in pieces.iter_mut().zip(areas_m2).filter(|at| at.0.mass_kg > 0.0) {
        let volume_m3 = piece.mass_kg / WATER_KG_M3 as f32;
        piece.thickness_m =
            if area_m2 > 0.0 { 2.0 * volume_m3 / area_m2 } else { volume_m3.cbrt() };
    }
    roots.iter().map(|&root| pieces[root as usize]).collect()
}

impl Fall {
    pub fn of(body: &Body, field: &Field, parameters: &Parameters) -> Self {
        let against_gravity = (-body.gravity_m_s2).try_normalize(0.0);
        let up = body.floor.map(|floor| floor.normal).or(against_gravity);
        let up = up.or(field.down.map(|down| -down)).unwrap_or(Vec3::z());
        let heights = || body.mesh.nodes.iter().map(|node| up.dot(node));
        let (lowest_m, highest_m) =
            (heights().fold(f64::MAX, f64::min), heights().fold(f64::MIN, f64::max));
        let tray = Floor {
            normal: up,
            height_m: lowest_m - parameters.tray_drop * (highest_m - lowest_m),
        };
        let own_m_s2 = if against_gravity.is_some() { 0.0 } else { parameters.loose_gravity_m_s2 };
        Self { gravity_m_s2: -up * own_m_s2, floor: body.floor.unwrap_or(tray) }
    }
}
