//! Wounds in tissue that is tets: vessels, ooze and bile, against their geometry.

use std::f64::consts::PI;
use std::sync::Arc;

use palpa_mesh::{Body, TetMesh, Tissue, Vec3};
use palpa_model::Model;
use palpa_sim::{Blade, Effector, Leak, Operation};

use crate::support::*;

const VEIN_RADIUS_M: f64 = 0.003;
const TOP_M: f64 = 0.012;
const CUT_M: f64 = 0.0407;

/// 60 x 24 x 12 mm, held at both ends. A vein enters it at x = 0, and ends inside it at x = 54 mm.
fn slab(name: &str) -> Arc<Model> {
    let mesh = TetMesh::block([30, 12, 6], 0.002);
    let is_vein = |at: Vec3| at.x < 0.054 && (at.y - 0.012).hypot(at.z - 0.006) < VEIN_RADIUS_M;
    let labels = (0..mesh.tets.len()).map(|tet| u16::from(is_vein(mesh.centroid(tet)))).collect();
    let tissues = [name, "portal vein"].map(|name| Tissue::new(name, 2e5, 0.45));
    let mut body = hold_face(Body::new("slab", mesh, tissues.into(), labels), 0);
    body.anchor(Vec3::new(0.0599, -1.0, -1.0), Vec3::repeat(1.0));
    model(body, 600)
}

/// Right across the slab, along a line that passes over the vein at `x_m`.
fn section(operation: &mut Operation, blade: Blade, x_m: f64, slope: f64) {
    let at = |y_m: f64| Vec3::new(x_m + slope * (y_m - 0.012), y_m, -0.004);
    for tick in 0..=90 {
        let tip = at(-0.008 + 0.045 * f64::from(tick) / 90.0);
        let edge = Ported { roll_rad: -slope.atan(), ..upright(blade, tip) };
        work(operation, &[edge], 1);
    }
    settle(operation);
}

fn settle(operation: &mut Operation) {
    idle(operation, 10);
    while !operation.is_up_to_date() {
        idle(operation, 1);
    }
}

fn ends(operation: &Operation) -> Vec<Leak> {
    operation.care().leaks.iter().filter(|leak| !leak.is_ooze).copied().collect()
}

fn ooze_ml_s(operation: &Operation) -> f64 {
    operation.care().bleeding_ml_s - ends(operation).iter().map(|end| end.flow_ml_s).sum::<f64>()
}

fn clip(operation: &mut Operation, x_m: f64) {
    snap(operation, over(Effector::ClipApplier, Vec3::new(x_m, 0.012, TOP_M + 0.0025), true));
}

#[test]
fn a_vein_bleeds_by_its_own_radius_from_the_end_that_is_fed_however_askew_it_is_cut() {
    let model = slab("liver");
    for slope in [0.0, 0.8] {
        let mut operation = operate(&model);
        section(&mut operation, Blade::Wire, CUT_M, slope);
        let [end] = ends(&operation)[..] else { panic!("{:?}", ends(&operation)) };
        assert_near(end.radius_m, VEIN_RADIUS_M, 0.1);
        assert_near(end.flow_ml_s, 1e6 * PI * end.radius_m.powi(2) * 0.06, 1e-9);
        assert!(
            (end.position_m - Vec3::new(CUT_M, 0.012, 0.006)).norm() < 0.002,
            "{end:?} at {slope}"
        );
        assert_eq!(ooze_ml_s(&operation), 0.0);
        assert!(operation.care().burnt_s.iter().all(|&seconds| (0.1..1.0).contains(&seconds)));

        // The jaws are nearer to the other lip, which does not bleed.
        clip(&mut operation, CUT_M + 0.001);
        assert_eq!(
            (operation.care().clips[0].tissue, operation.care().bleeding_ml_s),
            (Some(1), 0.0)
        );
        assert_eq!(resumed(&model, &operation).care().bleeding_ml_s, 0.0);
    }
}

#[test]
fn a_clip_that_is_put_on_first_counts_only_between_the_root_and_the_cut() {
    let model = slab("liver");
    for (clip_m, ends_left) in [(0.018, 0), (CUT_M - 0.004, 0), (CUT_M + 0.005, 1)] {
        let mut operation = operate(&model);
        clip(&mut operation, clip_m);
        assert_eq!(operation.care().clips[0].tissue, Some(1));
        section(&mut operation, Blade::Wire, CUT_M, 0.0);
        assert_eq!(ends(&operation).len(), ends_left, "{clip_m}");
    }
}

#[test]
fn parenchyma_oozes_by_its_area_until_it_is_coagulated_and_the_vein_goes_on() {
    let model = slab("liver");
    let mut operation = operate(&model);
    section(&mut operation, Blade::Scalpel, CUT_M, 0.0);
    let lips_m2 = 2.0 * (0.024 * TOP_M - PI * VEIN_RADIUS_M.powi(2));
    assert_near(ooze_ml_s(&operation), 40.0 * lips_m2, 0.1);

    for (side, z_m) in [(1.0, TOP_M + 0.003), (-1.0, -0.003)] {
        let tip = Vec3::new(CUT_M, 0.0, z_m);
        let port = tip + Vec3::new(0.01, 0.0, 0.15 * side);
        let mut coagulator =
            [Ported { port, is_active: true, ..over(Effector::Coagulator, tip, side > 0.0) }];
        work(&mut operation, &coagulator, 30);
        lead(&mut operation, &mut coagulator, 0, [CUT_M, 0.024, z_m], 240);
        idle(&mut operation, 1);
        // Burns of 6 mm reach about half way through.
        let left = ooze_ml_s(&operation) / (40.0 * lips_m2);
        assert!(if side > 0.0 { (0.45..0.6).contains(&left) } else { left < 0.05 }, "{left}");
    }
    let (care, other) = (operation.care(), resumed(&model, &operation));
    assert_eq!((ends(&operation).len(), other.care().burns.len()), (1, care.burns.len()));
    assert_near(other.care().bleeding_ml_s, care.bleeding_ml_s, 0.05);
    undo(&mut operation);
    settle(&mut operation);
    assert_eq!(operation.care().bleeding_ml_s, 0.0);
}

#[test]
fn a_piece_that_is_cut_free_does_not_bleed_and_takes_its_clip_away() {
    let mut operation = operate(&slab("liver"));
    clip(&mut operation, 0.033);
    section(&mut operation, Blade::Wire, 0.0447, 0.0);
    assert!(ends(&operation).is_empty());
    section(&mut operation, Blade::Wire, 0.0207, 0.0);
    assert!(operation.report().loose_pieces == 1 && ends(&operation).len() == 1);
    let mut take_out = palpa_sim::Handling::default();
    take_out.takes_out = true;
    operation.step(&Default::default(), &take_out, &mut |_| ()).unwrap();
    settle(&mut operation);
    assert!(operation.care().clips[0].pose.is_none() && ends(&operation).len() == 1);
    undo(&mut operation);
    settle(&mut operation);
    assert!(operation.care().clips[0].pose.is_some());
}

#[test]
fn a_gallbladder_leaks_bile_from_a_burnt_wall_and_gauze_loses_nothing() {
    for (name, is_leaking) in [("gallbladder", true), ("gauze", false)] {
        let mut operation = operate(&slab(name));
        section(&mut operation, Blade::Wire, 0.0567, 0.0);
        let care = operation.care();
        assert_eq!((care.bile_lost_ml > 0.0, care.blood_lost_ml), (is_leaking, 0.0));
    }
}

#[test]
fn a_loop_ties_a_stalk_only_if_that_lies_wholly_within_it() {
    let mut body = hold_face(blocks(2e5, &[([12, 2, 2], [0.0; 3])]), 0);
    body.tissues[0].name = "appendix".into();
    let model = model(body, 300);
    for (z_m, is_tied) in [(0.017, true), (0.028, false)] {
        let mut operation = operate(&model);
        snap(&mut operation, over(Effector::Loop, Vec3::new(0.0312, 0.005, z_m), true));
        let tied = operation.care().clips[0];
        assert_eq!(tied.tissue.is_some(), is_tied);
        assert!(
            !is_tied || (tied.rest_m - Vec3::new(0.0312, 0.005, 0.005)).norm() < 0.003,
            "{tied:?}"
        );
        assert!((tied.rest_m.x - 0.0312).abs() < 5e-4);
    }
}
