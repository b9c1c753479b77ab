//! Packs a cell's shape functions as a model keeps them.

use faer::Mat;
use palpa_algebra::lanes::{Rows, nearest_i16};
use palpa_mesh::Body;
use palpa_model::{Cell, Moment};

/// A coarse node counts as moving the tissue by at least this share of its own motion.
const LEAST_SWAY: f32 = 0.05;

/// A free node that a cell places.
#[derive(Clone, Copy)]
pub struct Member {
    pub node: u32,
    pub share: f64,
    /// Its place among the shapes' nodes.
    pub place: usize,
}

/// For each node, whether it carries a vertex of the surface.
pub fn shown_nodes(body: &Body) -> Vec<bool> {
    let mut shown = vec![false; body.mesh.nodes.len()];
    for point in &body.surface.carriers {
        for (&node, &weight) in point.nodes.iter().zip(&point.weights) {
            shown[node as usize] |= weight != 0.0;
        }
    }
    shown
}

/// A cell with only its nodes' part filled in. `shapes` has a row for each unknown of each arm and
/// then for gravity along each axis, and three columns for each place.
pub fn placing(mut members: Vec<Member>, shapes: &Mat<f64>, shown: &[bool]) -> Cell {
    members.sort_by_key(|member| !shown[member.node as usize]);
    let column = |row: usize| shapes.col_as_slice(3 * members[row / 3].place + row % 3);
    let mut units = vec![0.0; shapes.nrows()];
    for row in 0..3 * members.len() {
        // Unlike `max`, this vectorizes.
        let larger = |a: f64, b: f64| if a > b { a } else { b };
        units.iter_mut().zip(column(row)).for_each(|(unit, at)| *unit = larger(at.abs(), *unit));
    }
    units.iter_mut().for_each(|largest| *largest /= f64::from(i16::MAX));
    let scales: Vec<f64> =
        units.iter().map(|&at| if at > 0.0 { at.recip() } else { 0.0 }).collect();
    let round = |row: usize, steps: &mut [i16]| {
        for ((step, entry), scale) in steps.iter_mut().zip(column(row)).zip(&scales) {
            *step = nearest_i16((entry * scale) as f32);
        }
    };
    Cell {
        nodes: members.iter().map(|member| member.node).collect(),
        shown_nodes: members.partition_point(|member| shown[member.node as usize]),
        shares: members.iter().map(|member| member.share as f32).collect(),
        shapes: Rows::from_rows(members.len(), units.len(), round),
        shape_units: units.iter().map(|&unit| unit as f32).collect(),
        ..Cell::default()
    }
}

/// The symmetric part of a matrix between so many arms, in single precision.
pub fn symmetric(arms: usize, entry: impl Fn(usize, usize) -> f64) -> Rows<f32> {
    Rows::from_fn(arms, 3 * arms, |row, column| {
        (0.5 * (entry(row, column) + entry(column, row))) as f32
    })
}

/// Turns each cell's claims on its nodes into shares that sum to one. A claim under the share
/// `least` of its node's strongest is dropped.
pub fn share_out(claims: &mut [Vec<Member>], nodes: usize, least: f64) {
    let (mut strongest, mut totals) = (vec![0.0; nodes], vec![0.0; nodes]);
    for Member { node, share, .. } in claims.iter().flatten() {
        strongest[*node as usize] = share.max(strongest[*node as usize]);
    }
    for members in &mut *claims {
        members.retain(|member| member.share >= least * strongest[member.node as usize]);
        members.iter().for_each(|member| totals[member.node as usize] += member.share);
    }
    claims.iter_mut().flatten().for_each(|member| member.share /= totals[member.node as usize]);
}

/// Gives each coarse node the scale by which it moves the fine ones. One far outside the body hardly
/// does, and a step need not find its place as closely as theirs.
pub fn scale_by_sway(moments: &mut [Moment], cells: &[Cell]) {
    let mut sways = vec![LEAST_SWAY; moments.len()];
    for cell in cells {
        for (column, unit) in cell.shape_units[..3 * cell.moments.len()].iter().enumerate() {
            let sway = &mut sways[cell.moments[column / 3] as usize];
            *sway = sway.max(unit * f32::from(i16::MAX));
        }
    }
    for (moment, sway) in moments.iter_mut().zip(sways) {
        moment.scale = f64::from(sway.min(1.0)).recip();
    }
}
