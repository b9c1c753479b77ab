//! Leaks from strands, and the clips, loops and heat that stop them, against closed forms.

use std::f64::consts::PI;
use std::sync::Arc;

use palpa_mesh::{Body, Floor, Locator, Tissue, Vec3};
use palpa_model::{Model, Mount, Strand, StrandNode};
use palpa_sim::{Blade, Effector, Handling, Inputs, Operation, Trouble};

use crate::support::*;

const HEIGHT_M: f64 = 0.015;
const STEP_M: f64 = 0.005;

/// A strand along x, from a liver below x = 0 over a floor to a block of 8 ml beyond x = 60 mm.
/// It begins on another of the same tissue, inside the liver.
fn bridged(name: &str, far_name: &str, radius_m: f64) -> Arc<Model> {
    let mut body = blocks(3e5, &[([4, 4, 4], [-0.02, 0.0, 0.0]), ([4, 4, 4], [0.06, 0.0, 0.0])]);
    body.tissues = ["liver", far_name, name].map(|name| Tissue::new(name, 3e5, 0.45)).into();
    let far = (0..body.mesh.tets.len()).map(|tet| u16::from(body.mesh.centroid(tet).x > 0.0));
    let body = Body::new("bridge", body.mesh.clone(), body.tissues.clone(), far.collect());
    let body =
        Body { floor: Some(Floor { normal: Vec3::z(), height_m: -0.01 }), ..hold_face(body, 2) };
    let locator = Locator::new(&body.mesh);
    let strand = |first: i32, segments: u32| {
        let node = |step: i32| {
            let rest_m = Vec3::new(STEP_M * f64::from(step), 0.01, HEIGHT_M);
            let mount =
                locator.locate(&body.mesh, rest_m, 1e-6).map_or(Mount::Free, Mount::Embedded);
            StrandNode::new(rest_m, radius_m, mount)
        };
        let nodes = (first..=first + segments as i32).map(node).collect();
        Strand::new(2, nodes, (0..segments).map(|at| [at, at + 1]).collect())
    };
    let strands = vec![strand(-3, 2), strand(-1, 15)];
    model_with(body, 300, |settings| settings.field.strands = strands)
}

fn above(x_m: f64) -> Vec3 {
    Vec3::new(x_m, 0.01, HEIGHT_M + 0.007)
}

fn divide(operation: &mut Operation, x_m: f64) {
    snap(operation, Ported { has_port: true, ..upright(Blade::Scissors, above(x_m)) });
    assert!(operation.world().severed_links().contains(&true));
}

fn clip(operation: &mut Operation, x_m: f64, has_port: bool) {
    snap(operation, over(Effector::ClipApplier, above(x_m), has_port));
}

/// Its section times its speed.
fn flow_ml_s(radius_m: f64, speed_m_s: f64) -> f64 {
    1e6 * PI * radius_m * radius_m * speed_m_s
}

#[test]
fn a_divided_artery_bleeds_from_each_stump_that_is_fed_until_that_is_clipped() {
    let (model, flow_ml_s) = (bridged("artery", "liver", 0.0015), flow_ml_s(0.0015, 0.4));
    for has_port in [true, false] {
        let mut operation = operate(&model);
        clip(&mut operation, 0.012, has_port);
        let clip_on = operation.care().clips[0];
        assert_eq!((clip_on.tissue, clip_on.link), (Some(2), Some(5)));
        let pose = clip_on.pose.unwrap();
        assert!((pose.translation.vector - Vec3::new(0.012, 0.01, HEIGHT_M)).norm() < 5e-4);
        assert!((pose.rotation * Vec3::z()).x.abs() > 0.99 && operation.care().leaks.is_empty());

        divide(&mut operation, 0.032);
        let (before_ml, leaks) = (operation.care().blood_lost_ml, operation.care().leaks.clone());
        assert!(leaks.len() == 1 && leaks[0].position_m.x > 0.03 && !leaks[0].is_bile, "{leaks:?}");
        idle(&mut operation, 120);
        assert_near(operation.care().blood_lost_ml - before_ml, 2.0 * flow_ml_s, 1e-9);

        clip(&mut operation, 0.036, has_port);
        assert_eq!((operation.care().bleeding_ml_s, operation.care().leaks.len()), (0.0, 0));
    }
}

#[test]
fn a_clip_counts_on_its_own_side_of_a_cut_however_near_that_is() {
    let model = bridged("cystic artery", "gallbladder", 0.001);
    for (clip_m, cut_m, bleeds) in
        [(0.033, 0.0345, false), (0.032, 0.0305, true), (0.05, 0.02, true)]
    {
        let mut operation = operate(&model);
        clip(&mut operation, clip_m, true);
        divide(&mut operation, cut_m);
        let expected_ml_s = flow_ml_s(0.001, 0.4) * f64::from(bleeds);
        assert!((operation.care().bleeding_ml_s - expected_ml_s).abs() < 1e-9, "{clip_m} {cut_m}");
        assert_eq!(resumed(&model, &operation).care().leaks.len(), usize::from(bleeds));
    }
}

#[test]
fn a_gallbladder_empties_through_its_duct_by_torricellis_law() {
    let (model, full_ml_s) = (bridged("cystic duct", "gallbladder", 0.002), flow_ml_s(0.002, 0.03));
    let mut operation = operate(&model);
    clip(&mut operation, 0.012, true);
    divide(&mut operation, 0.032);
    let emptying_s = 2.0 * 8.0 / full_ml_s;
    idle(&mut operation, (30.0 * emptying_s) as usize);
    assert_near(operation.care().bile_lost_ml, 0.75 * 8.0, 0.01);
    let mut operation = resumed(&model, &operation);
    assert_near(operation.care().leaks[0].flow_ml_s, full_ml_s / 2.0, 0.01);
    idle(&mut operation, (31.0 * emptying_s) as usize);
    assert_near(operation.care().bile_lost_ml, 8.0, 1e-3);
    assert!(operation.care().leaks.is_empty() && operation.care().blood_lost_ml == 0.0);
}

#[test]
fn blood_fills_the_floor_round_the_blocks_and_suction_drains_it_only_from_there() {
    let mut operation = operate(&bridged("vein", "liver", 0.002));
    divide(&mut operation, 0.032);
    idle(&mut operation, 300);
    [0.02, 0.045].into_iter().for_each(|x_m| clip(&mut operation, x_m, true));
    let pooled_ml = operation.care().pooled_ml;
    assert_near(
        operation.care().pool.unwrap().height_m + 0.01,
        1e-6 * pooled_ml / (0.12 * 0.024 - 2.0 * 0.02 * 0.02),
        1e-6,
    );

    for (z_m, is_active, drained_ml) in
        [(0.03, true, 0.0), (-0.008, false, 0.0), (-0.008, true, 5.0)]
    {
        let suction = over(Effector::Suction, Vec3::new(0.03, 0.0, z_m), false);
        work(&mut operation, &[suction], 20);
        work(&mut operation, &[Ported { is_active, ..suction }], 20);
        assert!((pooled_ml - operation.care().pooled_ml - drained_ml).abs() < 1e-9);
    }
    assert_eq!(operation.care().blood_lost_ml, pooled_ml);
}

#[test]
fn heat_seals_a_small_artery_but_no_large_one_and_no_duct() {
    for (name, radius_m, leaks) in
        [("artery", 0.0008, 0), ("artery", 0.0015, 2), ("duct", 0.0008, 2)]
    {
        let model = bridged(name, "liver", radius_m);
        let mut operation = operate(&model);
        let mut hook = [Ported {
            blade: Some(Blade::Wire),
            ..Ported::new(1, [0.032, 0.01, 0.2], [0.032, 0.0, 0.02])
        }];
        work(&mut operation, &hook, 20);
        lead(&mut operation, &mut hook, 0, [0.032, 0.02, 0.02], 20);
        assert!(
            operation.world().severed_links().contains(&true) && operation.care().burnt_s[2] > 0.0
        );
        assert_eq!(operation.care().leaks.len(), leaks, "{name} of {radius_m} m");

        let mut operation = operate(&model);
        divide(&mut operation, 0.032);
        let tip = Vec3::new(0.03, 0.01, HEIGHT_M + radius_m + SHAFT_RADIUS_M + 0.001);
        let coagulator = over(Effector::Coagulator, tip, true);
        work(&mut operation, &[coagulator], 30);
        assert_eq!(operation.care().leaks.len(), 2);
        work(&mut operation, &[Ported { is_active: true, ..coagulator }], 30);
        assert_eq!(operation.care().leaks.len(), leaks, "{name} of {radius_m} m");
        assert_near(operation.care().burnt_s[2], 0.5, 1e-9);
        assert_eq!(operation.care().burnt_s[0], 0.0);
    }
}

#[test]
fn a_loop_ties_only_what_passes_through_it() {
    let model = bridged("vessel", "gallbladder", 0.001);
    for (y_m, roll_rad, tissue) in
        [(0.01, 0.0, Some(2)), (0.025, 0.0, None), (0.013, PI / 2.0, None)]
    {
        let mut operation = operate(&model);
        let tip = Vec3::new(0.021, y_m, HEIGHT_M + 0.012);
        snap(&mut operation, Ported { roll_rad, ..over(Effector::Loop, tip, y_m == 0.01) });
        let tied = operation.care().clips[0];
        assert!(tied.is_loop && tied.tissue == tissue, "{tied:?}");
        divide(&mut operation, 0.042);
        assert_eq!(operation.care().bleeding_ml_s == 0.0, tissue.is_some());
    }
}

#[test]
fn a_clip_on_nothing_is_dropped_and_an_applier_runs_out() {
    let mut operation = operate(&bridged("rubber", "foam", 0.001));
    let applier = over(Effector::ClipApplier, Vec3::new(0.071, 0.011, 0.05), false);
    work(&mut operation, &[Ported { opening: Some(0.0), ..applier }], 5);
    assert!(operation.care().is_empty());
    snap(&mut operation, applier);
    let dropped = operation.care().clips[0];
    assert!(dropped.tissue.is_none() && (dropped.pose.unwrap().translation.z - 0.02).abs() < 5e-4);
    for opening in [1.0, 0.0].repeat(200) {
        work(&mut operation, &[Ported { opening: Some(opening), ..applier }], 1);
    }
    assert_eq!(
        (operation.care().clips.len(), operation.take_trouble()),
        (128, Some(Trouble::OutOfClips))
    );
    divide(&mut operation, 0.032);
    assert!(operation.care().leaks.is_empty());
}

#[test]
fn undoing_a_cut_stops_its_leak_and_only_a_reset_gives_the_blood_back() {
    let model = bridged("artery", "liver", 0.0015);
    let mut operation = operate(&model);
    clip(&mut operation, 0.012, true);
    divide(&mut operation, 0.032);
    idle(&mut operation, 300);
    let (inputs, handling) = (Inputs::default(), Handling::default());
    let steady =
        allocation_counter::measure(|| operation.step(&inputs, &handling, &mut |_| ()).unwrap());
    assert_eq!(steady.count_total, 0);

    let (saved, mut other) = (operation.saved_cuts(), operate(&model));
    assert!((1..saved.len()).step_by(7).all(|length| !other.resume(&[], &saved[..length])));
    undo(&mut operation);
    let care = resumed(&model, &operation).care().clone();
    assert!(care.leaks.is_empty() && care.clips[0].link == Some(5));
    assert_near(care.blood_lost_ml, operation.care().blood_lost_ml, 1e-6);
    operation.reset();
    assert!(operation.care().is_empty() && operation.saved_cuts().is_empty());
}
