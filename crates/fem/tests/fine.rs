//! The fine elements and the fine solver.

use std::sync::Arc;

use nalgebra::UnitQuaternion;
use palpa_algebra::nearest_rotation;
use palpa_fem::*;
use palpa_mesh::{Body, Mat3, Material, Tensor, TetMesh, Tissue, Vec3};

fn block(cubes: [usize; 3], size: f64) -> Body {
    let mesh = TetMesh::block(cubes, size);

    let tissue = Tissue::new("gel", 5e4, 0.45);
    Body::new("block", mesh.clone(), vec![tissue], vec![0; mesh.tets.len()])
}

fn with_tensor(mut body: Body, tensor: Tensor) -> Body {
    body.tet_materials = vec![Material::anisotropic(Arc::new(tensor), 1e3); body.mesh.tets.len()];
    body
}

/// Positive definite, with every entry in use.
fn full_tensor() -> Tensor {
    let root = Tensor::from_fn(|row, column| ((7 * row + column * column) as f64).sin());
    (root * root.transpose() + Tensor::identity()) * 1e4
}

fn both_kinds(cubes: usize) -> [Body; 2] {
    [block([cubes; 3], 0.01), with_tensor(block([cubes; 3], 0.01), full_tensor())]
}

fn crumpled() -> [Vec3; 4] {
    [0, 1, 2, 3].map(|n| Vec3::from_fn(|axis, _| 0.006 * ((5 * n + axis * axis) as f64).sin()))
}

fn energy_and_gradient(element: &Element, moved: &[Vec3; 4]) -> (f64, [Vec3; 4]) {
    let deformation = element.deformation(moved);
    let rotation = nearest_rotation(&deformation, UnitQuaternion::identity()).to_rotation_matrix();
    (
        element.energy(&deformation, rotation.matrix()),
        element.gradient(&deformation, rotation.matrix()),
    )
}

#[test]
fn rigid_motion_makes_no_force() {
    for body in both_kinds(1) {
        let turn = UnitQuaternion::from_euler_angles(2.0, -1.0, 0.5);
        let moved = body.mesh.corners(3).map(|at| turn * at - at + Vec3::x());
        let (_, gradient) = energy_and_gradient(&Element::new(&body, 3), &moved);
        assert!(gradient.iter().all(|force| force.norm() < 1e-10));
    }
}

#[test]
fn forces_match_finite_differences_of_the_energy() {
    for element in both_kinds(1).map(|body| Element::new(&body, 2)) {
        let (_, gradient) = energy_and_gradient(&element, &crumpled());
        for (corner, axis) in (0..4).flat_map(|corner| (0..3).map(move |axis| (corner, axis))) {
            let [ahead, behind] = [1e-7, -1e-7].map(|step| {
                let mut nudged = crumpled();
                nudged[corner][axis] += step;
                energy_and_gradient(&element, &nudged).0
            });
            let error = (ahead - behind) / 2e-7 - gradient[corner][axis];
            assert!(error.abs() < 1e-6 * gradient[corner].norm());
        }
    }
}

#[test]
fn the_stiffness_is_the_slope_of_the_forces_at_rest() {
    for element in both_kinds(1).map(|body| Element::new(&body, 4)) {
        let moved = crumpled().map(|moved| moved * 1e-6);
        for (row, force) in energy_and_gradient(&element, &moved).1.iter().enumerate() {
            let linear: Vec3 = (0..4).map(|n| element.stiffness(row, n) * moved[n]).sum();
            assert!((linear - force).norm() < 1e-5 * force.norm());
        }
    }
}

#[test]
fn an_isotropic_tensor_acts_as_its_lame_pair() {
    let plain = block([1; 3], 0.01);
    let general = with_tensor(plain.clone(), Lame::new(5e4, 0.45).tensor());
    assert!((general.material_of(0).lame().young_pa() - 5e4).abs() < 1e-6);
    let elements = [plain, general].map(|body| Element::new(&body, 2));
    assert!(elements[0].lame().is_some() && elements[1].lame().is_none());
    let [plain, general] = elements.map(|element| energy_and_gradient(&element, &crumpled()).1);
    assert!(plain.iter().zip(general).all(|(a, b)| (a - b).norm() < 1e-9 * a.norm()));
}

#[test]
fn the_patch_test_holds_on_a_distorted_mesh() {
    let strain = Mat3::new(1.0, 2.0, 0.5, -1.0, 0.3, 0.0, 2.0, 1.0, -0.7) * 0.01;
    let voigt = nalgebra::Vector6::new(1.0, 0.3, -0.7, 1.0, 2.5, 1.0) * 0.01;
    for (mut body, tensor) in
        both_kinds(2).into_iter().zip([Lame::new(5e4, 0.45).tensor(), full_tensor()])
    {
        body.mesh.nodes[13] += Vec3::new(0.002, -0.001, 0.0015);
        let moved: Vec<Vec3> = body.mesh.nodes.iter().map(|at| strain * at).collect();
        let forces = stiffness(&body, 0..48, 27, |node| node).product(&moved);
        assert!(forces[13].norm() < 1e-12 * forces[0].norm());
        let work: f64 = forces.iter().zip(&moved).map(|(force, moved)| force.dot(moved)).sum();
        assert!((work / (voigt.dot(&(tensor * voigt)) * 0.02_f64.powi(3)) - 1.0).abs() < 1e-12);
    }
}

/// With no Poisson effect, a hanging column grows by `density g L^2 / 2E`.
#[test]
fn a_fibrous_column_stretches_by_the_modulus_along_it() {
    let moduli = [4e5, 5e4, 1e5, 3e4, 3e4, 3e4];
    for axis in 0..3 {
        let mut cubes = [2; 3];
        cubes[axis] = 10;
        let mut body = with_tensor(block(cubes, 0.01), Tensor::from_diagonal(&moduli.into()));
        body.anchor(-Vec3::repeat(1.0), Vec3::repeat(1.0) - Vec3::ith(axis, 1.0));
        let load = Load { gravity_m_s2: Vec3::ith(axis, 9.81), pull: None };
        let hung = FineSolver::new(&body, Stepping::quasi_static()).unwrap().settle(&load).unwrap();
        let end = Vec3::repeat(0.01) + Vec3::ith(axis, 0.09);
        let end = body.mesh.nodes.iter().position(|at| (at - end).norm() < 1e-9).unwrap();
        let expected = 1e3 * 9.81 * 0.01 / (2.0 * moduli[axis]);
        assert!((hung.displacements_m[end][axis] / expected - 1.0).abs() < 0.01);
    }
}

/// SOFA and Vega FEM both give these sags, in millimetres, at the middle of the free end.
#[test]
fn a_box_sags_as_in_other_simulators() {
    for (cubes, expected) in [(4, 36.5), (8, 46.6)] {
        let mut body = block([2 * cubes, cubes, cubes], 0.1 / cubes as f64);
        body.anchor(-Vec3::repeat(1.0), Vec3::new(1e-9, 1.0, 1.0));
        let load = Load { gravity_m_s2: Vec3::z() * -9.81, pull: None };
        let sag = FineSolver::new(&body, Stepping::quasi_static()).unwrap().settle(&load).unwrap();
        let end =
            body.mesh.nodes.iter().position(|at| (at - Vec3::new(0.2, 0.05, 0.05)).norm() < 1e-9);
        let sag_mm = -1e3 * sag.displacements_m[end.unwrap()].z;
        println!("{} tets sag {sag_mm:.2} mm", body.mesh.tets.len());
        assert!((sag_mm / expected - 1.0).abs() < 0.01);
    }
}

#[test]
fn a_body_that_nothing_holds_has_no_equilibrium_under_gravity_but_follows_a_pull() {
    let body = block([3; 3], 0.01);
    let mut solver = FineSolver::new(&body, Stepping::quasi_static()).unwrap();
    let falling = solver.settle(&Load { gravity_m_s2: Vec3::z(), pull: None });
    assert_eq!(falling.unwrap_err(), LoadError::Falling.into());
    let pull = Pull::new(&body, Vec3::zeros(), 0.015, Vec3::x() * 0.01).ok();
    let pulled = solver.settle(&Load { pull, ..Load::default() }).unwrap();
    assert!(pulled.displacements_m.iter().all(|moved| (moved - Vec3::x() * 0.01).norm() < 1e-5));
}

#[test]
fn green_forces_are_the_gradient_of_their_energy_and_vanish_when_turned() {
    let mesh = palpa_mesh::TetMesh::block([1; 3], 0.01);
    let mut tensor = palpa_mesh::Lame::new(1e4, 0.4).tensor();
    (tensor[(0, 4)], tensor[(4, 0)]) = (2e3, 2e3);
    let element =
        Element::of(mesh.corners(0), &palpa_mesh::Material::anisotropic(tensor.into(), 1e3));
    let forces =
        |deformation| element.green_gradient(&deformation, &palpa_fem::green_strain(&deformation));
    let moved = [0, 1, 2, 3]
        .map(|corner| Vec3::from_fn(|k, _| 0.003 * ((3 * corner + k) as f64).powi(2).sin()));
    for entry in 0..12 {
        let energy = |step: f64| {
            let mut moved = moved;
            moved[entry / 3][entry % 3] += step;
            element.green_energy(&element.deformation(&moved))
        };
        let force = forces(element.deformation(&moved))[entry / 3];
        assert!(
            ((energy(1e-7) - energy(-1e-7)) / 2e-7 - force[entry % 3]).abs() < 1e-7 * force.norm()
        );
    }
    let turned = forces(nalgebra::Rotation3::new(Vec3::new(1.0, 2.0, 0.5)).into_inner());
    assert!(turned.iter().all(|force| force.norm() < 1e-12));
}
