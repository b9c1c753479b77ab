//! Springy anchors, ligaments, adhesions and strands, against closed forms.

use std::f64::consts::PI;
use std::sync::Arc;

use palpa_mesh::{Body, Locator, MaterialPoint, Vec3};
use palpa_model::{Hold, HoldKind, Model, Mount, Strand, StrandNode, Tether};
use palpa_sim::{Blade, Handling, Inputs, Operation, SpringInput};

use crate::support::*;

const CUBE_KG: f64 = 0.027;

/// A stiff cube of 30 mm, on tethers from its top face's nodes to points so far above them.
fn hung(kind: HoldKind, length_m: f64, strength_n: f64, gravity_m_s2: f64) -> Arc<Model> {
    let body =
        Body { gravity_m_s2: Vec3::z() * gravity_m_s2, ..blocks(1e6, &[([6, 6, 6], [0.0; 3])]) };
    let top = (0..).zip(body.mesh.nodes.iter().copied()).filter(|at| at.1.z > 0.029);
    let tether = |(node, rest): (u32, Vec3)| {
        let mut tether =
            Tether::taut((node, rest), (None, rest + Vec3::z() * length_m), 100.0 / 49.0, 2.5e-4);
        tether.strength_n = strength_n;
        tether
    };
    let hold = Hold::new("hold", kind, top.map(tether).collect());
    model_with(body, 300, |settings| settings.field.holds.push(hold))
}

fn pull(operation: &mut Operation, rest_m: Vec3, way_m: Vec3, ticks: u32) -> Vec3 {
    let point = MaterialPoint::at_node(nearest(&body(operation).mesh.nodes, rest_m) as u32);
    for tick in 1..=2 * ticks {
        let target_m = rest_m + way_m * (f64::from(tick) / f64::from(ticks)).min(1.0);
        let springs = vec![SpringInput { id: 1, point, target_m, stiffness_n_m: 1e4 }];
        operation
            .step(&Inputs { tools: Vec::new(), springs }, &Handling::default(), &mut |_| ())
            .unwrap();
    }
    operation.world().springs()[0].force_n
}

fn severed(operation: &Operation) -> usize {
    operation.world().severed_links().iter().filter(|&&is_severed| is_severed).count()
}

#[test]
fn a_springy_anchor_gives_by_weight_over_stiffness_either_way() {
    for gravity_m_s2 in [-9.81, 9.81] {
        let mut operation = operate(&hung(HoldKind::Anchor, 0.0, f64::INFINITY, gravity_m_s2));
        idle(&mut operation, 200);
        let sag_m = nodes_moved(&operation)[0].z;
        assert!((sag_m / (CUBE_KG * gravity_m_s2 / 100.0) - 1.0).abs() < 0.08, "{sag_m}");
    }
}

#[test]
fn a_ligament_only_pulls_and_what_it_held_falls_once_it_is_cut() {
    let (model, middle) = (hung(HoldKind::Ligament, 0.04, f64::INFINITY, 0.0), Vec3::repeat(0.015));
    let taut_n = pull(&mut operate(&model), middle, -Vec3::z() * 0.01, 40).z;
    let slack_n = pull(&mut operate(&model), middle, Vec3::z() * 0.01, 40).z;
    assert!((taut_n - 1.0).abs() < 0.08 && slack_n.abs() < 0.005, "{taut_n} {slack_n}");

    let mut operation = operate(&model);
    let mut hook = [Ported {
        blade: Some(Blade::Wire),
        ..Ported::new(1, [0.015, -0.15, 0.05], [-0.01, -0.005, 0.05])
    }];
    for y in 0..8 {
        let x = if y % 2 == 0 { 0.04 } else { -0.01 };
        hook[0].tip.y = 0.005 * f64::from(y - 1);
        let to = [x, hook[0].tip.y, 0.05];
        lead(&mut operation, &mut hook, 0, to, 8);
    }
    assert_eq!((severed(&operation), operation.report().loose_pieces), (49, 1));
    idle(&mut operation, 90);
    let tray = operation.world().tray().unwrap();
    assert!((nodes_moved(&operation)[0].z - tray.height_m).abs() < 0.001);

    let mut resumed = resumed(&model, &operation);
    assert_eq!((severed(&resumed), resumed.report().loose_pieces), (49, 1));
    undo(&mut resumed);
    assert_eq!((severed(&resumed), resumed.report().loose_pieces), (0, 0));
}

#[test]
fn an_adhesion_breaks_at_its_strength_and_parts_for_a_dissector_but_a_ligament_does_not() {
    let model = hung(HoldKind::Adhesion, 0.01, 2.0 / 49.0, 0.0);
    // It stiffens, and has 2 N at a stretch of 6.9 mm.
    for (way_m, broken) in [(0.0065, 0), (0.0095, 49)] {
        let mut operation = operate(&model);
        pull(&mut operation, Vec3::repeat(0.015), -Vec3::z() * way_m, 60);
        assert_eq!(severed(&operation), broken);
    }
    for (kind, dissects, parts) in [
        (HoldKind::Adhesion, true, true),
        (HoldKind::Adhesion, false, false),
        (HoldKind::Ligament, true, false),
    ] {
        let mut operation = operate(&hung(kind, 0.01, f64::INFINITY, 0.0));
        let jaws = Ported {
            dissects,
            opening: Some(0.0),
            ..Ported::new(1, [0.015, -0.15, 0.036], [0.015, 0.0, 0.036])
        };
        work(&mut operation, &[jaws], 20);
        assert_eq!(severed(&operation), 0);
        work(&mut operation, &[Ported { opening: Some(0.8), ..jaws }], 3);
        assert_eq!((1..25).contains(&severed(&operation)), parts, "{}", severed(&operation));
    }
}

const SPAN_M: f64 = 0.06;
const DUCT_RADIUS_M: f64 = 0.0015;
const DUCT_PA: f64 = 6e4;

/// A duct from one stiff, held block across open space to another.
fn bridged() -> Arc<Model> {
    let mut body = hold_face(
        blocks(3e6, &[([4, 4, 4], [-0.02, 0.0, 0.0]), ([4, 4, 4], [SPAN_M, 0.0, 0.0])]),
        2,
    );
    body.tissues[1].young_pa = DUCT_PA;
    let locator = Locator::new(&body.mesh);
    let node = |step: i32| {
        let rest_m = Vec3::new(0.005 * f64::from(step), 0.01, 0.015);
        StrandNode::new(
            rest_m,
            DUCT_RADIUS_M,
            locator.locate(&body.mesh, rest_m, 1e-6).map_or(Mount::Free, Mount::Embedded),
        )
    };
    let strand =
        Strand::new(1, (-2..=14).map(node).collect(), (0..16).map(|at| [at, at + 1]).collect());
    model_with(body, 300, |settings| settings.field.strands.push(strand))
}

/// Of a taut string whose middle is drawn so far aside.
fn string_n(aside_m: f64) -> f64 {
    let half_m = (SPAN_M / 2.0).hypot(aside_m);
    2.0 * DUCT_PA * PI * DUCT_RADIUS_M.powi(2) * (half_m / (SPAN_M / 2.0) - 1.0) * aside_m / half_m
}

#[test]
fn a_strand_is_pushed_and_grasped_as_a_string_and_a_quick_shaft_does_not_pass_it() {
    let model = bridged();
    let middle = |operation: &Operation| operation.world().strand_displacements()[8];
    for ticks in [40, 4] {
        let (mut operation, mut rod) =
            (operate(&model), [Ported::new(1, [0.03, -0.02, 0.2], [0.03, -0.01, 0.0])]);
        work(&mut operation, &rod, 10);
        lead(&mut operation, &mut rod, 0, [0.03, 0.028, 0.0], ticks);
        work(&mut operation, &rod, 60);
        let (aside_m, force_n) =
            (middle(&operation).norm(), operation.world().tools()[0].force_n.norm());
        // The strand lies at 0.92 of the shaft's length.
        assert!(
            aside_m > 0.015 && (force_n / 0.92 / string_n(aside_m) - 1.0).abs() < 0.2,
            "{aside_m} m, {force_n} N"
        );
        idle(&mut operation, 400);
        assert!(
            middle(&operation).norm() < 1e-4 && operation.world().is_at_rest(),
            "{}",
            middle(&operation)
        );
    }

    let mut grasper =
        [Ported { opening: Some(1.0), ..Ported::new(1, [0.03, 0.01, 0.2], [0.03, 0.01, 0.02]) }];
    let mut operation = operate(&model);
    work(&mut operation, &grasper, 10);
    grasper[0].opening = Some(0.2);
    work(&mut operation, &grasper, 3);
    lead(&mut operation, &mut grasper, 0, [0.03, 0.01, 0.04], 30);
    work(&mut operation, &grasper, 30);
    let tool = operation.world().tools()[0];
    assert!(
        tool.holding && (-tool.force_n.z / string_n(middle(&operation).z) - 1.0).abs() < 0.15,
        "{}",
        tool.force_n
    );
    lead(&mut operation, &mut grasper, 0, [0.03, 0.01, 0.09], 60);
    assert!(!operation.world().tools()[0].holding);
}

#[test]
fn scissors_divide_a_strand_once() {
    let mut operation = operate(&bridged());
    let mut scissors = [Ported {
        opening: Some(1.0),
        blade: Some(Blade::Scissors),
        ..Ported::new(1, [0.032, 0.01, 0.2], [0.032, 0.01, 0.026])
    }];
    work(&mut operation, &scissors, 15);
    assert_eq!(severed(&operation), 0);
    scissors[0].opening = Some(0.0);
    work(&mut operation, &scissors, 15);
    assert_eq!((severed(&operation), operation.world().severed_links()[8]), (1, true));
    operation.reset();
    assert_eq!(severed(&operation), 0);
}
