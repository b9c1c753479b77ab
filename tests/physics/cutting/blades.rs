//! The scalpel and the scissors.

use super::*;

#[test]
fn a_slit_leaves_small_cells_no_moments_that_depend_on_each_other() {
    let model = model(hold_face(blocks(5e4, &[([10, 4, 4], [-0.025, 0.0, 0.0])]), 2), 600);
    let mut operation = operate(&model);
    for y in -5..=45 {
        let tip = Vec3::new(0.0007, f64::from(y) / 1e3, 0.011);
        work(&mut operation, &[upright(Blade::Scalpel, tip)], 1);
    }
    rest(&mut operation, 90);
    assert!(wound_m2(&operation) > 1e-4);
    assert_sound_cells(&operation);
}

#[test]
fn a_scalpel_meets_the_toughness_times_its_edge_and_cuts_only_with_that_edge() {
    let model =
        model(hold_face(body_of(TetMesh::block([24, 10, 6], CUBE_M), 6e4, |_| false), 2), 1500);
    // Its edge faces the pad's x.
    let turn = UnitQuaternion::from_euler_angles(0.0, 0.0, -std::f64::consts::FRAC_PI_2);
    let draw = |depth_m: f64, way: Vec3, ticks: u32| {
        let (mut operation, mut forces) = (operate(&model), Vec::new());
        for tick in 0..60 + ticks {
            let (down, along) =
                (f64::from(tick.min(50)) / 50.0, f64::from(tick.saturating_sub(60)));
            let tip = Vec3::new(0.021, 0.024, 0.032 - down * (depth_m + 0.002)) + way * along;
            step(&mut operation, edge(tip, turn, 0.03), Blade::Scalpel);
            forces.push(operation.world().tools()[0].force_n);
        }
        rest(&mut operation, 1);
        (forces, wound_m2(&operation))
    };
    for depth_m in [0.008, 0.016] {
        let (forces, area_m2) = draw(depth_m, Vec3::x() * 0.0003, 240);
        let steady_n = forces[180..].iter().map(|force| -force.x).sum::<f64>() / 120.0;
        assert!((steady_n / (200.0 * depth_m) - 1.0).abs() < 0.25, "{steady_n} N at {depth_m} m");
        assert!((0.5..1.1).contains(&(area_m2 / (0.072 * depth_m))), "{area_m2}");
    }
    let (forces, area_m2) = draw(0.016, Vec3::y() * 0.0003, 40);
    assert!(area_m2 < 2e-5 && forces[99].y < -4.0, "{area_m2} {}", forces[99]);
    let (forces, area_m2) = draw(-0.0002, Vec3::zeros(), 10);
    assert!(area_m2 == 0.0 && forces[69].z > 0.005, "{}", forces[69]);
}

#[test]
fn a_scalpel_breaks_into_tissue_as_soft_as_liver() {
    let mut operation = operate(&model(pad(), 1200));
    let turn = UnitQuaternion::from_euler_angles(0.0, 0.3, -std::f64::consts::FRAC_PI_2);
    for tick in 0..150 {
        let (down_m, along_m) =
            (0.0015 * f64::from(tick.min(8)), 0.0006 * f64::from(tick.max(30) - 30));
        step(
            &mut operation,
            edge(Vec3::new(0.022 + along_m, 0.041, 0.043 - down_m), turn, 0.028),
            Blade::Scalpel,
        );
    }
    rest(&mut operation, 1);
    assert!(wound_m2(&operation) > 2.5e-4, "{}", wound_m2(&operation));
}

#[test]
fn scissors_cut_what_lies_between_their_blades_as_they_close() {
    let mut operation = operate(&model(pad(), 1200));
    let shape = Shape::Capsule { radius_m: 0.003, length_m: 0.05 };
    let mut hold = |jaws_shut, x| {
        let tool = ToolInput {
            shape,
            jaws_shut,
            ..edge(Vec3::new(x, 0.041, 0.044), UnitQuaternion::identity(), 0.0)
        };
        (0..30).for_each(|_| step(&mut operation, tool, Blade::Scissors));
        wound_m2(&operation)
    };
    assert_eq!((hold(false, 0.04), hold(false, 0.061)), (0.0, 0.0));
    // A sector of 60 degrees and 21 mm, less its tip in the air.
    let (snipped_m2, sector_m2) =
        (hold(true, 0.061), 0.021_f64.powi(2) * 30_f64.to_radians() - 0.004_f64.powi(2) * 0.577);
    assert!((0.5..1.2).contains(&(snipped_m2 / sector_m2)), "{snipped_m2}");
    assert_eq!((hold(true, 0.08), hold(false, 0.08)), (snipped_m2, snipped_m2));
}
