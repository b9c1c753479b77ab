//! Loads that stand for what a body will meet: its weight, bending and twisting, and hands on it.

use std::f64::consts::TAU;

use palpa_mesh::{Body, Vec3};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

const WAVES: usize = 12;
const WAVELENGTH_CELLS: f64 = 4.0;
pub const PROBES: usize = 12 + WAVES;
/// So many of the first probes are the body's weight, along each axis.
pub const WEIGHTS: usize = 3;

pub struct Probes {
    centre: Vec3,
    is_outer: Vec<bool>,
    /// Each wave's vector, phase and direction of force.
    waves: Vec<(Vec3, f64, Vec3)>,
}

impl Probes {
    pub fn new(body: &Body, cell_size_m: f64) -> Self {
        let outer = &body.surface.carriers[..body.surface.outer_vertices];
        let mut is_outer = vec![false; body.mesh.nodes.len()];
        outer.iter().for_each(|point| is_outer[point.nodes[0] as usize] = true);
        let positions = outer.iter().map(|point| body.mesh.nodes[point.nodes[0] as usize]);
        let mut random = SmallRng::seed_from_u64(0);
        let wave = |index: usize| {
            let across = Vec3::from_fn(|_, _| random.random_range(-1.0..1.0)).normalize();
            let phase = random.random_range(0.0..TAU);
            (across * TAU / (WAVELENGTH_CELLS * cell_size_m), phase, Vec3::ith(index % 3, 1.0))
        };
        let waves = (0..WAVES).map(wave).collect();
        Self { centre: positions.sum::<Vec3>() / outer.len() as f64, is_outer, waves }
    }

    /// The force on each kilogram at a node: even, then sloping, then in waves over the surface.
    pub fn acceleration(&self, body: &Body, probe: usize, node: u32) -> Vec3 {
        let offset = body.mesh.nodes[node as usize] - self.centre;
        match probe {
            0..WEIGHTS => Vec3::ith(probe, 1.0),
            WEIGHTS..12 => Vec3::ith(probe % 3, offset[probe / 3 - 1]),
            _ if self.is_outer[node as usize] => {
                let (across, phase, direction) = self.waves[probe - 12];
                direction * (across.dot(&offset) + phase).sin()
            }
            _ => Vec3::zeros(),
        }
    }
}
