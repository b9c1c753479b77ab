//! How a cell's moments answer to rigid motion.

use palpa_mesh::{Body, Vec3};
use palpa_model::Arm;

use super::cell::FineCell;
use super::port::Port;

/// In a turned frame the fixed nodes' displacement is affine, so four moments give it exactly
/// (Torres et al. 2016, section 4.2). Returns their port and patterns.
pub fn fixed_moments(body: &Body, cell: &FineCell) -> (Port, Vec<nalgebra::DVector<f64>>) {
    let places = cell.free..cell.nodes.len();
    let nodes = cell.nodes[places.clone()].to_vec();
    let port = Port::new(body, Vec::new(), nodes, cell.moment_weights(places));
    let patterns = if port.nodes.is_empty() { Vec::new() } else { port.affine_patterns() };
    (port, patterns)
}

/// The centre of the cell's frame, and the arms of its free and then its fixed moments.
pub fn arms(body: &Body, cell: &FineCell, free_moments: &[Vec<f64>]) -> (Vec3, Vec<Arm>) {
    let positions = cell.positions(body);
    let arm = |weights: &[f64], positions: &[Vec3]| Arm {
        weight: weights.iter().sum(),
        lever: positions.iter().zip(weights).map(|(at, &weight)| at * weight).sum(),
    };
    let mut arms: Vec<Arm> = free_moments.iter().map(|weights| arm(weights, &positions)).collect();
    let (port, patterns) = fixed_moments(body, cell);
    for pattern in patterns {
        arms.push(arm(pattern.component_mul(&port.roots).as_slice(), &port.positions));
    }
    (Arm::centre(&mut arms), arms)
}
