//! What can only be seen from inside: the coarse energy and its gradient, and rolling back.

use std::sync::Arc;

use nalgebra::Rotation3;
use palpa_coarsen::{Options, coarsen};
use palpa_mesh::{Body, Mat3, TetMesh, Tissue, Vec3};
use palpa_model::Model;

use crate::body::{self, Frame, Guess, Loads, NodeSet};
use crate::{Dynamics, Inputs, Simulation, StepError};

fn block(is_held: bool) -> Arc<Model> {
    let (mesh, name) = (TetMesh::block([9, 9, 9], 0.005), "gel".to_owned());
    let tissue = Tissue {
        name,
        young_pa: 1e4,
        poisson: 0.45,
        density_kg_m3: 1e3,
        fixed: false,
        law: Default::default(),
        colour: [0; 3],
    };
    let mut body = Body::new("block", mesh.clone(), vec![tissue], vec![0; mesh.tets.len()]);
    if is_held {
        body.anchor(Vec3::zeros(), Vec3::new(0.0, 0.03, 0.03));
    }
    Arc::new(coarsen(body, &Options { unknowns: 800, ..Options::default() }, &|_| ()).unwrap())
}

/// The moments of the displacement `slope x + shift`.
fn affine(model: &Model, slope: Mat3, shift: Vec3) -> Vec<Vec3> {
    let mut moments = vec![Vec3::zeros(); model.moments().len()];
    for cell in model.cells() {
        for (&moment, arm) in cell.moments.iter().zip(&cell.arms) {
            moments[moment as usize] =
                slope * (arm.lever + cell.centre * arm.weight) + shift * arm.weight;
        }
    }
    moments
}

/// The frames, their elastic energy and its gradient.
fn strain(model: &Arc<Model>, moments: &[Vec3]) -> (Vec<Frame>, f64, Vec<Vec3>) {
    let (dynamics, zeros) =
        (Dynamics::new(model.clone(), 60.0).unwrap(), vec![Vec3::zeros(); moments.len()]);
    let (anatomy, mut gradient, mut loads) = (dynamics.anatomy(), zeros.clone(), Loads::default());
    let mut cells = body::at_rest(anatomy).unwrap();
    let guess = Guess { moments, leads: &zeros, gravity_m_s2: Vec3::zeros() };
    cells.stop_at(anatomy, moments, &Vec3::zeros());
    loads.clear(model);
    cells.gradient(anatomy, &guess, &loads, &mut gradient);
    (cells.frames().to_vec(), energies(model, cells.frames(), moments).iter().sum(), gradient)
}

/// Of each cell, in double precision.
fn energies(model: &Model, frames: &[Frame], moments: &[Vec3]) -> Vec<f64> {
    let energy = |(cell, frame): (&palpa_model::Cell, &Frame)| {
        let strain = |entry: usize| {
            let arm = &cell.arms[entry / 3];
            let moved =
                cell.moments.get(entry / 3).map_or(Vec3::zeros(), |&at| moments[at as usize]);
            (frame.rotation.tr_mul(&(arm.lever + moved - frame.shift * arm.weight)) - arm.lever)
                [entry % 3]
        };
        let strains: Vec<f64> = (0..3 * cell.arms.len()).map(strain).collect();
        let entries = cell.stiffness.entries().enumerate();
        entries
            .map(|(at, entry)| {
                0.5 * f64::from(entry) * strains[at / strains.len()] * strains[at % strains.len()]
            })
            .sum()
    };
    model.cells().iter().zip(frames).map(energy).collect()
}

fn fine_error(model: &Arc<Model>, frames: &[Frame], slope: Mat3, shift: Vec3) -> f64 {
    let nodes = &model.body().mesh.nodes;
    let mut moved = vec![Vec3::zeros(); nodes.len()];
    NodeSet::new(
        model,
        &Dynamics::new(model.clone(), 60.0).unwrap().anatomy().node_rows,
        0..nodes.len() as u32,
    )
    .displace(model, frames, &mut moved);
    nodes
        .iter()
        .zip(moved)
        .map(|(at, moved)| (slope * at + shift - moved).norm())
        .fold(0.0, f64::max)
}

#[test]
fn rigid_motion_makes_no_force_and_moves_every_node_rigidly() {
    let model = block(false);
    let slope = Rotation3::from_euler_angles(2.0, -1.0, 0.7).into_inner() - Mat3::identity();
    let (frames, _, gradient) = strain(&model, &affine(&model, slope, Vec3::y()));
    assert!(gradient.iter().all(|force| force.norm() < 1e-9));
    assert!(fine_error(&model, &frames, slope, Vec3::y()) < 2e-7);
}

#[test]
fn forces_match_finite_differences_of_the_energy() {
    let model = block(true);
    let wave = |at: usize, phase: f64| {
        Vec3::from_fn(|axis, _| (phase * (3 * at + axis) as f64).sin()) * model.moments()[at].scale
    };
    let slope = Rotation3::from_euler_angles(0.5, 0.2, -0.6).into_inner() * 1.1 - Mat3::identity();
    let mut moments = affine(&model, slope, Vec3::zeros());
    (0..moments.len()).for_each(|at| moments[at] += wave(at, 1.3) * 0.001);
    let gradient = strain(&model, &moments).2;
    for phase in [0.7, 1.3, 2.9] {
        let [ahead, behind] = [1e-7, -1e-7].map(|step| {
            let nudged: Vec<Vec3> =
                (0..moments.len()).map(|at| moments[at] + wave(at, phase) * step).collect();
            strain(&model, &nudged).1
        });
        let slope: f64 =
            gradient.iter().enumerate().map(|(at, force)| force.dot(&wave(at, phase))).sum();
        assert!(((ahead - behind) / 2e-7 / slope - 1.0).abs() < 1e-4, "{slope} at {phase}");
    }
}

/// A cell with ports all round takes an even strain exactly, with the continuum's energy.
#[test]
fn the_patch_test_holds() {
    let model = block(false);
    let slope = Mat3::new(2.0, 1.0, 0.5, 1.0, -1.0, 0.3, 0.5, 0.3, 0.7) * 0.01;
    let moments = affine(&model, slope, Vec3::zeros());
    let frames = strain(&model, &moments).0;
    let energies = energies(&model, &frames, &moments);
    let middle = model.cells().iter().position(|cell| cell.shown_nodes == 0).unwrap();
    let (cell, frame, rest) = (&model.cells()[middle], &frames[middle], &model.body().mesh.nodes);
    let mut strained = vec![[0.0; 3]; cell.nodes.len()];
    cell.shapes.dot_rows(0..cell.nodes.len(), &frame.shape_weights, &mut strained);
    for (at, strained) in cell.nodes.iter().map(|&node| rest[node as usize]).zip(strained) {
        assert!((frame.displacement(&(at - cell.centre), strained) - slope * at).norm() < 1e-7);
    }
    let lame = palpa_fem::Lame::from(&model.body().tissues[0]);
    let density = lame.mu * slope.norm_squared() + 0.5 * lame.lambda * slope.trace().powi(2);
    let size =
        palpa_mesh::Bounds::around(cell.nodes.iter().map(|&node| rest[node as usize])).size();
    assert!((energies[middle] / (density * size.product()) - 1.0).abs() < 1e-4);
}

#[test]
fn a_non_finite_state_is_rolled_back_and_the_simulation_goes_on() {
    let mut simulation = Simulation::new(Arc::new(Dynamics::new(block(true), 60.0).unwrap()));
    for gravity in [f64::NAN, 1e300] {
        simulation.world.state.gravity_m_s2 = Vec3::z() * 9.81;
        (0..3).for_each(|_| simulation.step(&Inputs::default()).unwrap());
        let before = simulation.displacements().to_vec();
        simulation.world.state.gravity_m_s2 = Vec3::z() * gravity;
        assert_eq!(simulation.step(&Inputs::default()), Err(StepError::NonFinite));
        assert_eq!(simulation.displacements(), before);
    }
    simulation.world.state.gravity_m_s2 = Vec3::zeros();
    (0..400).for_each(|_| simulation.step(&Inputs::default()).unwrap());
    assert!(simulation.displacements().as_flattened().iter().all(|entry| entry.abs() < 1e-6));
}
