//! Instruments through ports: their shafts, and their jaws.

use palpa_mesh::Vec3;
use palpa_sim::{Blade, Operation};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::support::*;

fn tip_of(operation: &Operation, tool: usize) -> Vec3 {
    operation.world().tools()[tool].world_from_tool.translation.vector
}

#[test]
fn a_shaft_stays_in_its_port_and_presses_along_its_length_as_a_lever() {
    // Its middle comes down on the pad, and its tip is well past that.
    let mut rod = [Ported::new(1, [-0.1, 0.04, 0.046], [0.2, 0.04, 0.06])];
    let mut operation =
        operate(&model(hold_face(blocks(6e3, &[([6, 16, 8], [0.035, 0.0, 0.0])]), 2), 900));
    work(&mut operation, &rod, 5);
    assert!(tip_of(&operation, 0).metric_distance(&rod[0].tip) < 1e-9);
    lead(&mut operation, &mut rod, 0, [0.2, 0.04, 0.03], 40);
    work(&mut operation, &rod, 60);
    let tool = operation.world().tools()[0];
    let axis = tool.world_from_tool.rotation * Vec3::z();
    assert!(axis.cross(&(rod[0].port - tip_of(&operation, 0))).norm() < 1e-7);
    let dent_m = largest(nodes_moved(&operation));
    assert!((0.003..0.006).contains(&dent_m), "{dent_m}");

    // The same shaft with no port, held where this one lies, meets twice the force of this one's tip.
    let mut free = simulate(operation.world().dynamics().model(), 60.0);
    let mut inputs = tool_at(tool.world_from_tool.translation.vector + axis * 0.12, tool);
    let (end, gap) = (inputs.tools[0].world_from_hand.translation.vector, Vec3::z() * 0.01);
    for tick in (0..=40).rev() {
        inputs.tools[0].world_from_hand.translation.vector = end + gap * f64::from(tick) / 40.0;
        run(&mut free, &inputs, 1);
    }
    for _ in 0..30 {
        inputs.tools[0].world_from_hand.translation.vector.z =
            end.z - free.tools()[0].force_n.z / 1000.0;
        run(&mut free, &inputs, 3);
    }
    let ratio = free.tools()[0].force_n.z / tool.force_n.z;
    assert!((ratio / 2.0 - 1.0).abs() < 0.15, "{ratio}");
}

fn tool_at(tip: Vec3, like: palpa_sim::ToolOutput) -> palpa_sim::Inputs {
    let mut inputs =
        tool(palpa_sim::Shape::Capsule { radius_m: SHAFT_RADIUS_M, length_m: 0.06 }, tip, false);
    inputs.tools[0].world_from_hand.rotation = like.world_from_tool.rotation;
    inputs
}

#[test]
fn crossed_shafts_never_pass_through_each_other_and_both_hands_feel_it() {
    let (model, mut random) = (model(pad(), 300), SmallRng::seed_from_u64(1));
    for trial in 0..20 {
        let mut hands = [
            Ported::new(1, [-0.08, 0.0, 0.3], [0.05, 0.02, 0.12]),
            Ported::new(2, [0.08, 0.0, 0.3], [-0.05, -0.02, 0.12]),
        ];
        let mut operation = operate(&model);
        work(&mut operation, &hands, 10);
        // On which side of the second shaft the first one is, and how far.
        let apart_m = |operation: &Operation, hands: &[Ported]| {
            let [a, b] = [0, 1].map(|at| tip_of(operation, at) - hands[at].port);
            a.cross(&b).normalize().dot(&(hands[0].port - hands[1].port))
        };
        let side = apart_m(&operation, &hands).signum();
        for _ in 0..30 {
            let ticks = random.random_range(1..=3);
            for (hand, toward) in hands.iter_mut().zip([-1.0, f64::from(trial % 2)]) {
                hand.tip.y = (hand.tip.y + toward * 0.5 / 60.0 * ticks as f64).clamp(-0.06, 0.06);
                hand.tip.z += random.random_range(-0.001..0.001);
            }
            work(&mut operation, &hands, ticks);
            assert!(apart_m(&operation, &hands) * side > 1.9 * SHAFT_RADIUS_M, "trial {trial}");
        }
        let [first, second] = [0, 1].map(|at| operation.world().tools()[at].force_n);
        assert!(
            first.y > 1.0 && second.y < -1.0 && first.norm().max(second.norm()) <= 5.0 + 1e-9,
            "{first} {second}"
        );
    }
}

#[test]
fn jaws_hold_by_their_grip_slip_under_a_harder_pull_and_only_push_once_shut() {
    let model = model(hold_face(blocks(3e4, &[([12, 12, 6], [0.0; 3])]), 2), 900);
    let peak_n = |opening: f64| {
        let mut grasper = [Ported {
            opening: Some(1.0),
            ..Ported::new(1, [0.03, 0.03, 0.2], [0.03, 0.03, 0.04])
        }];
        let mut operation = operate(&model);
        lead(&mut operation, &mut grasper, 0, [0.03, 0.03, 0.033], 10);
        grasper[0].opening = Some(opening);
        work(&mut operation, &grasper, 20);
        assert!(operation.world().tools()[0].holding);
        let mut peak_n: f64 = 0.0;
        for _ in 0..150 {
            grasper[0].tip.z += 0.0003;
            work(&mut operation, &grasper, 1);
            peak_n = peak_n.max(-operation.world().tools()[0].force_n.z);
        }
        assert!(!operation.world().tools()[0].holding);
        lead(&mut operation, &mut grasper, 0, [0.03, 0.03, 0.029], 30);
        assert!(
            !operation.world().tools()[0].holding && operation.world().tools()[0].force_n.z > 0.05
        );
        peak_n
    };
    for (opening, squeeze) in [(0.2, 0.2), (0.125, 0.5)] {
        let (peak_n, coulomb_n) = (peak_n(opening), 2.0 * 0.6 * 3.4 * squeeze);
        assert!((peak_n / coulomb_n - 1.0).abs() < 0.2, "{peak_n} N for {coulomb_n}");
    }
}

#[test]
fn a_hook_in_a_port_cuts_only_at_its_tip() {
    let mut hook = [Ported {
        blade: Some(Blade::Wire),
        ..Ported::new(1, [0.06, 0.04, 0.2], [0.04, 0.041, 0.06])
    }];
    let mut operation = operate(&model(pad(), 1200));
    lead(&mut operation, &mut hook, 0, [0.04, 0.041, 0.042], 20);
    lead(&mut operation, &mut hook, 0, [0.08, 0.041, 0.042], 60);
    idle(&mut operation, 30);
    let (surface, marks) =
        (&body(&operation).surface, operation.world().dynamics().triangle_marks());
    let wound = surface.triangles.iter().zip(marks).filter(|at| *at.1 == palpa_mesh::Mark::Burnt);
    let heights: Vec<f32> = wound
        .flat_map(|at| at.0.map(|vertex| surface.rest_positions[vertex as usize][2]))
        .collect();
    assert!(heights.len() > 30 && heights.iter().all(|&z| z > 0.029), "{heights:?}");
}
