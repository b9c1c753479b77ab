//! The connected pieces of the mesh, and where those that were cut free fall.

use palpa_mesh::{Body, Floor, Vec3};

use crate::parameters::Parameters;

#[derive(Clone, Copy, Debug, Default)]
pub struct Piece {
    /// Its lowest node.
    pub root: u32,
    pub free_nodes: u32,
    /// Infinite if it has a fixed node. Zero for a node whose tissue is gone.
    pub mass_kg: f32,
    /// Whether it has been cut free.
    pub is_loose: bool,
}

/// What a loose piece has beyond the scene's own gravity and floor.
#[derive(Clone, Copy, Debug)]
pub struct Fall {
    pub gravity_m_s2: Vec3,
    pub floor: Floor,
}

impl Piece {
    pub fn is_held(&self) -> bool {
        self.mass_kg.is_infinite()
    }
}

/// For each node. Those past `uncut_nodes` came of cuts.
pub fn pieces(body: &Body, masses_kg: &[f64], uncut_nodes: usize) -> Vec<Piece> {
    let roots = body.mesh.pieces();
    let mut pieces = vec![Piece::default(); roots.len()];
    for (node, (&root, &is_fixed)) in roots.iter().zip(&body.fixed).enumerate() {
        let piece = &mut pieces[root as usize];
        piece.root = root;
        piece.free_nodes += u32::from(!is_fixed);
        piece.mass_kg += if is_fixed { f32::INFINITY } else { masses_kg[node] as f32 };
        piece.is_loose |= node >= uncut_nodes;
    }
    // With nothing held, the heaviest piece is still the body itself.
    let heaviest_kg = pieces.iter().map(|piece| piece.mass_kg).fold(0.0, f32::max);
    for piece in &mut pieces {
        piece.is_loose &= piece.mass_kg > 0.0 && piece.mass_kg < heaviest_kg;
    }
    roots.iter().map(|&root| pieces[root as usize]).collect()
}

impl Fall {
    pub fn of(body: &Body, parameters: &Parameters) -> Self {
        let against_gravity = (-body.gravity_m_s2).try_normalize(0.0);
        let up = body.floor.map(|floor| floor.normal).or(against_gravity).unwrap_or(Vec3::z());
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
