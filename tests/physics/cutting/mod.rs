//! Cuts against geometry, the cut fine mesh, and the work of fracture.

mod blades;
mod strokes;
mod wounds;

use std::collections::HashMap;
use std::sync::Arc;

use nalgebra::{Isometry3, UnitQuaternion};
use palpa_coarsen::cuttable;
use palpa_fem::{FineSolver, Load, Pull, Stepping};
use palpa_mesh::{Body, Mark, MaterialPoint, Sweep, TetMesh, Vec3};
use palpa_model::Model;
use palpa_sim::{
    Blade, Handling, Inputs, Operation, Shape, SpringInput, Statics, Takeover, ToolInput, Trouble,
};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::support::*;

/// An edge from `tip` along `turn`'s z.
fn edge(tip: Vec3, turn: UnitQuaternion<f64>, length_m: f64) -> ToolInput {
    let world_from_hand = Isometry3::from_parts(tip.into(), turn);
    ToolInput {
        world_from_hand,
        ..tool(Shape::Capsule { radius_m: 0.0005, length_m }, tip, false).tools[0]
    }
}

fn step(operation: &mut Operation, tool: ToolInput, blade: Blade) {
    let mut cutting = Handling::default();
    cutting.blades.push((tool.id, blade));
    operation
        .step(&Inputs { tools: vec![tool], springs: Vec::new() }, &cutting, &mut |_| ())
        .unwrap();
    assert_eq!(operation.take_trouble(), None);
}

/// For so many ticks, and then until all cuts are made.
fn wait(operation: &mut Operation, inputs: &Inputs, mut cutting: Handling, ticks: usize) {
    for tick in 0.. {
        operation.step(inputs, &std::mem::take(&mut cutting), &mut |_| ()).unwrap();
        assert_eq!(operation.take_trouble(), None);
        if tick >= ticks && operation.is_up_to_date() {
            break;
        }
    }
}

fn rest(operation: &mut Operation, ticks: usize) {
    wait(operation, &Inputs::default(), Handling::default(), ticks);
}

fn stroke(
    operation: &mut Operation,
    [from, to]: [Vec3; 2],
    turn: UnitQuaternion<f64>,
    length_m: f64,
    ticks: u32,
) {
    for tick in 0..=ticks {
        step(
            operation,
            edge(from.lerp(&to, f64::from(tick) / f64::from(ticks)), turn, length_m),
            Blade::Wire,
        );
    }
    rest(operation, 1);
}

fn volume(mesh: &TetMesh) -> f64 {
    (0..mesh.tets.len()).map(|tet| mesh.volume(tet)).sum()
}

/// The corners of the triangles that cuts have made.
fn wound(operation: &Operation) -> Vec<[Vec3; 3]> {
    let (surface, marks) =
        (&body(operation).surface, operation.world().dynamics().triangle_marks());
    let cut = surface.triangles.iter().zip(marks).filter(|(_, mark)| **mark != Mark::Skin);
    cut.map(|(triangle, _)| {
        triangle.map(|at| surface.rest_positions[at as usize].map(f64::from).into())
    })
    .collect()
}

/// Of one lip.
fn wound_m2(operation: &Operation) -> f64 {
    wound(operation).iter().map(|[a, b, c]| (b - a).cross(&(c - a)).norm() / 4.0).sum()
}

/// Tets are positive and conform, and the surface is exactly their boundary.
fn assert_valid(body: &Body) {
    let mut faces: HashMap<[u32; 3], u32> = HashMap::new();
    let sorted = |mut face: [u32; 3]| {
        face.sort_unstable();
        face
    };
    for tet in 0..body.mesh.tets.len() {
        assert!(body.mesh.volume(tet) > 0.0);
        (0..4)
            .for_each(|corner| *faces.entry(sorted(body.mesh.face(tet, corner))).or_default() += 1);
    }
    for triangle in &body.surface.triangles[..body.surface.outer_triangles] {
        let face = sorted(triangle.map(|at| body.surface.carriers[at as usize].nodes[0]));
        assert_eq!(faces.insert(face, 2), Some(1));
    }
    assert!(faces.values().all(|&sides| sides == 2));
}

/// No cell resists being turned as a whole. One whose moments depend on each other does.
fn assert_sound_cells(operation: &Operation) {
    for cell in operation.world().dynamics().model().cells() {
        let columns = 0..3 * cell.arms.len();
        let terms = |row: usize| {
            let turned =
                |at: usize| Vec3::new(1.0, 2.0, 3.0).cross(&cell.arms[at / 3].lever)[at % 3];
            columns.clone().map(move |at| f64::from(cell.stiffness.get(row, at)) * turned(at))
        };
        let largest = |sum: &dyn Fn(usize) -> f64| columns.clone().map(sum).fold(0.0, f64::max);
        let left = largest(&|row| terms(row).sum::<f64>().abs());
        let size = largest(&|row| terms(row).map(f64::abs).sum());
        assert!(left <= 1e-4 * size, "{left} of {size}");
    }
}

/// Along the beam's y, and askew to everything.
fn across() -> UnitQuaternion<f64> {
    UnitQuaternion::from_euler_angles(0.0, 0.0, 0.3)
        * UnitQuaternion::from_euler_angles(-1.5, 0.0, 0.0)
}

const ABOVE: Vec3 = Vec3::new(0.085, -0.02, 0.04);
const DOWN: Vec3 = Vec3::new(-0.012, 0.0, -0.055);
