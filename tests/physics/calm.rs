//! Tissue gets no energy but from hands and gravity.

use palpa_mesh::{Body, MaterialPoint, TetMesh, Vec3};
use palpa_sim::{Inputs, Shape, SpringInput};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::abuse::thrash;
use crate::support::*;

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap())
}

/// 80 x 48 x 8 mm, held at x = 0.
fn flap() -> Body {
    hold_face(body_of(TetMesh::block([20, 12, 2], 0.004), 1e4, |_| false), 0)
}

fn survives_violence(body: Body) {
    let model = model(body, 600);
    let mut simulation = simulate(&model, 60.0);
    let mut random = SmallRng::seed_from_u64(setting("PALPA_VIOLENT_SEED", 5));
    let (mut inputs, mut ticks_left, mut frozen) = (Inputs::default(), 0, 0);
    let (mut widest_m, mut most_n, mut retries, mut undone) = (0.0_f64, 0.0_f64, 0, 0);
    for tick in 0..setting("PALPA_VIOLENT_TICKS", 600) {
        // Inputs come late and in bunches, as over a poor link.
        if ticks_left == 0 {
            ticks_left = random.random_range(1..=4);
            (0..ticks_left).for_each(|_| thrash(&mut inputs, &model, &mut random));
        }
        ticks_left -= 1;
        simulation.step(&inputs).unwrap();
        widest_m = widest_m.max(largest(moved(&simulation)));
        most_n = most_n.max(largest(simulation.tools().iter().map(|tool| tool.force_n)));
        let springs_n = largest(simulation.springs().iter().map(|spring| spring.force_n));
        assert!(widest_m < 0.3, "{widest_m} m at tick {tick}");
        assert!(most_n < 5.001 && springs_n < 10.001, "{most_n} and {springs_n} N at tick {tick}");
        retries += usize::from(simulation.report().is_retried);
        undone += usize::from(simulation.report().is_undone);
        frozen = if simulation.report().is_undone { frozen + 1 } else { 0 };
        assert!(frozen < 10, "it stands still at tick {tick}");
    }
    println!("{widest_m:.3} m, {most_n:.3} N, {retries} steps retried and {undone} undone");
    run(&mut simulation, &Inputs::default(), 1200);
    assert!(most_n > 1.0 && largest(moved(&simulation)) < 1e-4);
}

#[test]
fn a_thin_flap_survives_violent_strokes_with_uneven_timing() {
    survives_violence(flap());
}

#[test]
fn a_stiff_block_survives_violent_strokes_with_uneven_timing() {
    let mesh = TetMesh::block([14, 10, 6], CUBE_M);
    survives_violence(hold_face(body_of(mesh, 1e6, |at| at.x < 0.03), 2));
}

#[test]
fn a_ball_that_is_driven_deep_stays_on_the_surface() {
    let mesh = TetMesh::block([25, 25, 18], 0.004);
    let model = model(hold_face(body_of(mesh, 6e3, |_| false), 2), 900);
    let (mut simulation, mut forces_n) = (simulate(&model, 60.0), Vec::new());
    for tick in 0..120 {
        let depth_m = (0.003 * f64::from(tick)).min(0.06);
        let hand = Vec3::new(0.049 + 0.1 * depth_m, 0.051, 0.081 - depth_m);
        simulation.step(&tool(Shape::Sphere { radius_m: 0.008 }, hand, false)).unwrap();
        forces_n.push(simulation.tools()[0].force_n.norm());
    }
    assert!(forces_n[10..].iter().all(|&force_n| force_n > 1.0), "{forces_n:.1?}");
    assert!(
        forces_n[100..].iter().all(|force_n| (force_n - forces_n[119]).abs() < 0.02),
        "{forces_n:.2?}"
    );
}

#[test]
fn a_patch_that_cuts_through_an_old_dent_adds_no_energy() {
    let model = model(flap(), 600);
    let (nodes, mut simulation) = (&model.body().mesh.nodes, simulate(&model, 60.0));
    let pull = |at: Vec3, target_m, stiffness_n_m| {
        let point = MaterialPoint::at_node(nearest(nodes, at) as u32);
        let springs = vec![SpringInput { id: 0, point, target_m, stiffness_n_m }];
        Inputs { springs, ..Inputs::default() }
    };
    let corner = Vec3::new(0.08, 0.0, 0.0);
    for apart_m in [0.02, 0.03, 0.04, 0.05] {
        simulation.reset();
        run(&mut simulation, &pull(corner, Vec3::new(0.0, 0.05, 0.09), 1e3), 30);
        let (before_j, next) = (simulation.report().stored_j, corner - Vec3::x() * apart_m);
        for _ in 0..10 {
            simulation.step(&pull(next, next, 1e-3)).unwrap();
            let report = simulation.report();
            assert!(
                report.stored_j < before_j && !report.is_undone,
                "{apart_m}, {before_j}: {report:?}"
            );
        }
    }
}

#[test]
fn a_spring_that_pulls_hard_on_a_corner_holds_it_still() {
    let model = model(pad(), 600);
    let (nodes, mut simulation) = (&model.body().mesh.nodes, simulate(&model, 60.0));
    for at in [Vec3::new(0.0, 0.0, 0.02), Vec3::new(0.06, 0.0, 0.015), Vec3::new(0.06, 0.04, 0.04)]
    {
        simulation.reset();
        let point = MaterialPoint::at_node(nearest(nodes, at) as u32);
        let spring =
            SpringInput { id: 0, point, target_m: at + Vec3::z() * 0.03, stiffness_n_m: 1e5 };
        let inputs = Inputs { springs: vec![spring], ..Inputs::default() };
        run(&mut simulation, &inputs, 60);
        let last_n = simulation.springs()[0].force_n;
        simulation.step(&inputs).unwrap();
        let chatter_n = (simulation.springs()[0].force_n - last_n).norm();
        println!("{:.2} N, which changes by {chatter_n:.4}", last_n.norm());
        assert!(last_n.norm() > 3.0 && chatter_n < 0.005 && !simulation.report().is_undone);
    }
}

#[test]
fn sixteen_rigid_springs_pull_tissue_no_further_than_their_targets() {
    let model = model(pad(), 600);
    let (nodes, mut simulation) = (&model.body().mesh.nodes, simulate(&model, 60.0));
    let spring = |id: u64| {
        let at = Vec3::new(0.015 + 0.03 * (id % 4) as f64, 0.01 + 0.02 * (id / 4) as f64, 0.04);
        let point = MaterialPoint::at_node(nearest(nodes, at) as u32);
        SpringInput { id, point, target_m: at + Vec3::z() * 0.01, stiffness_n_m: 1e6 }
    };
    let inputs = Inputs { springs: (0..16).map(spring).collect(), ..Inputs::default() };
    for tick in 0..120 {
        simulation.step(&inputs).unwrap();
        assert!(largest(moved(&simulation)) < 0.02, "tick {tick}");
    }
    let last = simulation.springs().to_vec();
    simulation.step(&inputs).unwrap();
    let changes = simulation.springs().iter().zip(&last).map(|(a, b)| a.force_n - b.force_n);
    let chatter_n = largest(changes);
    assert!(last[0].force_n.norm() > 0.3 && chatter_n < 0.01, "{chatter_n} N");
}

#[test]
fn a_free_body_falls_with_g() {
    let mut body = body_of(TetMesh::block([8, 8, 8], CUBE_M), 6e3, |_| false);
    body.gravity_m_s2 = Vec3::z() * -9.81;
    let mut simulation = simulate(&model(body, 300), 60.0);
    let heights_m = [(); 3].map(|()| {
        run(&mut simulation, &Inputs::default(), 12);
        moved(&simulation)[0].z
    });
    let acceleration = (heights_m[2] - 2.0 * heights_m[1] + heights_m[0]) / (0.2 * 0.2);
    assert!((acceleration / -9.81 - 1.0).abs() < 0.01, "{acceleration}");
}
