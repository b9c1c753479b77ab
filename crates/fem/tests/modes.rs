//! Modes of vibration, and their derivatives.

use std::f64::consts::PI;

use palpa_fem::{Element, LinearBody, green_strain};
use palpa_mesh::{Body, TetMesh, Tissue, Vec3};

fn bar(cubes: [usize; 3], poisson: f64, is_held: bool) -> Body {
    let mesh = TetMesh::block(cubes, 0.01);
    let tissue = |young_pa| Tissue {
        name: String::new(),
        young_pa,
        poisson,
        density_kg_m3: 1e3,
        fixed: false,
        law: Default::default(),
        colour: [0; 3],
    };
    let labels = (0..mesh.tets.len()).map(|tet| u16::from(poisson > 0.0 && tet % 7 < 2)).collect();
    let mut body = Body::new("bar", mesh, vec![tissue(1e5), tissue(1e6)], labels);
    if is_held {
        body.anchor(-Vec3::repeat(1.0), Vec3::new(0.0, 1.0, 1.0));
    }
    body
}

#[test]
fn a_loose_rod_has_six_rigid_motions_and_rings_lengthwise_as_theory_says() {
    let body = bar([24, 3, 3], 0.0, false);
    let [rigid, modes] = LinearBody::new(&body).unwrap().modes(10, 1e-6).unwrap();
    assert_eq!((rigid.len(), modes.len()), (6, 10));
    let along = |shape: &[Vec3]| {
        shape.iter().map(|moved| moved.x * moved.x).sum::<f64>()
            / shape.iter().map(Vec3::norm_squared).sum::<f64>()
    };
    let lengthwise = modes.iter().find(|mode| along(&mode.shape) > 0.9).unwrap();
    assert!((lengthwise.eigenvalue.sqrt() / (PI * 10.0 / 0.24) - 1.0).abs() < 0.01);
}

/// Under the load `K (a u + b v)`, the mixed second derivative of the equilibrium by `a` and `b`.
#[test]
fn modal_derivatives_match_finite_differences_of_the_nonlinear_equilibrium() {
    let body = bar([8, 3, 2], 0.4, true);
    let linear = LinearBody::new(&body).unwrap();
    let [_, modes] = linear.modes(3, 1e-6).unwrap();
    let shapes: Vec<_> = modes.iter().map(|mode| &mode.shape).collect();
    let equilibrium = |linear_answer: Vec<Vec3>| {
        let (load, mut moved) = (linear.pencil.stiffness.product(&linear_answer), linear_answer);
        for _ in 0..30 {
            let mut unbalanced = load.clone();
            for (tet, nodes) in body.mesh.tets.iter().enumerate() {
                let element = Element::new(&body, tet);
                let deformation = element.deformation(&nodes.map(|node| moved[node as usize]));
                let forces = element.green_gradient(&deformation, &green_strain(&deformation));
                nodes
                    .iter()
                    .zip(forces)
                    .for_each(|(&node, force)| unbalanced[node as usize] -= force);
            }
            let step = linear.solve(vec![unbalanced]).remove(0);
            moved.iter_mut().zip(step).for_each(|(moved, step)| *moved += step);
        }
        moved
    };
    let (step, pairs) = (2e-6, (0..3).flat_map(|a| (0..=a).map(move |b| (a, b))));
    for ((a, b), derivative) in pairs.zip(linear.modal_derivatives(&shapes)) {
        let mut missed = derivative.clone();
        for (s, t) in [(step, step), (step, -step), (-step, step), (-step, -step)] {
            let moved =
                equilibrium(shapes[a].iter().zip(shapes[b]).map(|(u, v)| u * s + v * t).collect());
            missed
                .iter_mut()
                .zip(moved)
                .for_each(|(missed, moved)| *missed -= moved / (4.0 * s * t));
        }
        let share = (linear.dot(&missed, &missed) / linear.dot(&derivative, &derivative)).sqrt();
        assert!(share < 1e-4, "modes {a} and {b}: {share}");
    }
}
