//! Needles and threads, against the capstan's law and the force that tears a bite out.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use palpa_mesh::{Body, Vec3};
use palpa_model::{Hold, HoldKind, Model, Tether};
use palpa_sim::{Blade, Effector, Operation, Suture};

use crate::support::*;

const TOP_M: f64 = 0.02;
const GAP_M: f64 = 0.003;

/// Two blocks that are 20 mm wide, with a gap between them round x = 0.
fn lips(young_pa: f64) -> Body {
    blocks(
        young_pa,
        &[([4, 6, 4], [-0.02 - GAP_M / 2.0, 0.0, 0.0]), ([4, 6, 4], [GAP_M / 2.0, 0.0, 0.0])],
    )
}

/// Its shaft lies along y, a little over the top, so that its needle goes down at -x and comes up at +x.
fn driver(x_m: f64, y_m: f64, has_port: bool) -> [Ported; 1] {
    let tip = Vec3::new(x_m, y_m, TOP_M + 0.0035);
    let port = tip + Vec3::new(0.0, -0.15, 0.02);
    [Ported {
        port,
        opening: Some(1.0),
        roll_rad: 0.7 * PI,
        ..over(Effector::NeedleDriver, tip, has_port)
    }]
}

fn roll(operation: &mut Operation, driver: &mut [Ported; 1], by_rad: f64) {
    let ticks = (by_rad.abs() / 0.09).ceil();
    for _ in 0..ticks as u32 {
        driver[0].roll_rad += by_rad / ticks;
        work(operation, driver, 1);
    }
}

fn stitch(operation: &mut Operation, mut driver: [Ported; 1]) -> [Ported; 1] {
    work(operation, &driver, 40);
    roll(operation, &mut driver, 1.6 * PI);
    driver[0].opening = Some(0.0);
    work(operation, &driver, 2);
    driver
}

/// Draws the driver along `way` until its hand feels a force, or a bite tears. Gives the most that it felt.
fn draw(operation: &mut Operation, driver: &mut [Ported; 1], way: Vec3, until_n: f64) -> f64 {
    let (mut most_n, torn) = (0.0, suture(operation).torn_bites);
    for _ in 0..1500 {
        driver[0].tip += way * 1e-4;
        work(operation, driver, 1);
        most_n = operation.world().tools()[0].force_n.norm().max(most_n);
        if most_n >= until_n || suture(operation).torn_bites > torn {
            return most_n;
        }
    }
    panic!("it felt only {most_n} N");
}

fn lock(operation: &mut Operation) {
    let exit = suture(operation).points_m[5];
    snap(operation, over(Effector::ClipApplier, exit + Vec3::z() * 0.008, false));
}

/// Along y, and down to a height.
fn cut(operation: &mut Operation, blade: Blade, x_m: f64, z_m: f64) {
    for y_mm in -5..=45 {
        work(operation, &[upright(blade, Vec3::new(x_m, f64::from(y_mm) / 1e3, z_m))], 1);
    }
    idle(operation, 90);
}

fn suture(operation: &Operation) -> &Suture {
    operation.care().sutures.last().unwrap()
}

/// Between the lips' upper edges, half way along them.
fn gap_m(operation: &Operation) -> f64 {
    let (rest, moved) = (&body(operation).mesh.nodes, nodes_moved(operation));
    let [left, right] =
        [-0.5, 0.5].map(|side| nearest(rest, Vec3::new(side * GAP_M, 0.015, TOP_M)));
    GAP_M + moved[right].x - moved[left].x
}

#[test]
fn a_needle_leaves_its_thread_along_its_arc_but_not_when_it_backs_out_or_rolls_backward() {
    let model = model(hold_face(lips(3e4), 2), 600);
    for has_port in [true, false] {
        let (mut operation, mut hand) = (operate(&model), driver(0.0, 0.018, has_port));
        work(&mut operation, &hand, 40);
        roll(&mut operation, &mut hand, 0.6 * PI);
        roll(&mut operation, &mut hand, -0.6 * PI - TAU);
        assert!(operation.care().sutures.is_empty());

        stitch(&mut operation, hand);
        let Suture { points_m, bites: 2, torn_bites: 0, .. } = suture(&operation) else {
            panic!("{:?}", suture(&operation))
        };
        let centre = hand[0].tip + (hand[0].tip - hand[0].port).normalize() * 0.003;
        points_m[..6]
            .iter()
            .for_each(|point| assert_near(point.metric_distance(&centre), 0.01, 0.12));
        assert!(points_m[0].x < -0.009 && points_m[5].x > 0.009);
        assert!(
            (points_m[2].x + GAP_M / 2.0).abs() < 5e-4
                && (points_m[3].x - GAP_M / 2.0).abs() < 5e-4
        );
        assert!(suture(&operation).tension_n < 0.05);
    }
}

#[test]
fn a_thread_loses_tension_round_its_bends_as_on_a_capstan() {
    // The left lip is on springs of 2,000 N/m in all, and so weighs what pulls on it.
    let mut body = lips(3e6);
    body.anchor(Vec3::new(0.0, -1.0, -1.0), Vec3::new(1.0, 1.0, 1e-9));
    let left: Vec<_> =
        (0..).zip(body.mesh.nodes.iter().copied()).filter(|at| at.1.x < 0.0).collect();
    let spring =
        |&node: &(u32, Vec3)| Tether::taut(node, (None, node.1), 2000.0 / left.len() as f64, 1.0);
    let hold = Hold::new("scale", HoldKind::Anchor, left.iter().map(spring).collect());
    let mut operation = operate(&model_with(body, 300, |settings| settings.field.holds.push(hold)));
    let mut hand = stitch(&mut operation, driver(0.0, 0.018, false));
    let way = Vec3::new(-0.8, 0.0, 1.0).normalize();
    hand[0].opening = Some(1.0);
    let to = hand[0].tip + way * 0.04;
    lead(&mut operation, &mut hand, 0, to.into(), 20);
    hand[0].opening = Some(0.0);

    let [low, high] = [1.0, 3.0].map(|until_n| {
        let hand_n = draw(&mut operation, &mut hand, way, until_n);
        let moved = nodes_moved(&operation);
        let mean: Vec3 =
            left.iter().map(|at| moved[at.0 as usize]).sum::<Vec3>() / left.len() as f64;
        // The span across the gap is short, and bends over 1.5 mm.
        let span_m =
            suture(&operation).points_m[2].metric_distance(&suture(&operation).points_m[3]);
        [hand_n, 2000.0 * mean.norm() * span_m.hypot(0.0015) / span_m]
    });
    let bends = suture(&operation).points_m[2..]
        .windows(3)
        .map(|at| (at[1] - at[0]).angle(&(at[2] - at[1])));
    let wrap_rad: f64 = bends.sum();

    assert!(wrap_rad > 2.0, "{wrap_rad}");
    assert_near((high[0] - low[0]) / (high[1] - low[1]), (0.15 * wrap_rad).exp(), 0.05);
}

#[test]
fn a_bite_tears_out_at_the_pull_out_force_and_a_shallow_one_sooner() {
    let model = model(hold_face(blocks(1e5, &[([8, 6, 4], [-0.02, 0.0, 0.0])]), 2), 300);
    for rise_m in [0.0, 0.0063] {
        let (mut operation, mut hand) = (operate(&model), driver(0.0, 0.018, true));
        (hand[0].tip.z, hand[0].port.z) = (hand[0].tip.z + rise_m, hand[0].port.z + rise_m);
        let mut hand = stitch(&mut operation, hand);
        let points = &suture(&operation).points_m;
        let track_m = 0.02 * (points[0].metric_distance(&points[2]) / 0.02).min(1.0).asin();
        assert_eq!((track_m < 0.009, suture(&operation).bites), (rise_m > 0.0, 1), "{track_m}");
        let most_n = draw(&mut operation, &mut hand, Vec3::z(), 5.0);
        assert_near(most_n, 4.6 * (track_m / 0.01).min(1.0), 0.05);
        work(&mut operation, &hand, 10);
        assert_eq!((suture(&operation).bites, suture(&operation).torn_bites), (0, 1));
        assert_eq!(operation.world().tools()[0].force_n, Vec3::zeros());
    }
}

#[test]
fn a_needle_that_is_in_drags_the_tissue_and_then_tears_out() {
    let mut operation = operate(&model(hold_face(lips(1e5), 2), 600));
    let mut hand = driver(0.0, 0.018, false);
    work(&mut operation, &hand, 40);
    roll(&mut operation, &mut hand, 0.6 * PI);
    lead(&mut operation, &mut hand, 0, [0.0, 0.013, TOP_M + 0.0035], 20);
    assert!(
        operation.world().tools()[0].force_n.y > 0.5 && largest(nodes_moved(&operation)) > 5e-4
    );
    lead(&mut operation, &mut hand, 0, [0.0, -0.03, TOP_M + 0.0035], 60);
    assert_eq!((suture(&operation).bites, suture(&operation).torn_bites), (0, 1));
}

fn sewn(model: &Arc<Model>, is_locked: bool) -> Operation {
    let mut operation = operate(model);
    let mut hand = stitch(&mut operation, driver(0.0, 0.018, true));
    draw(&mut operation, &mut hand, Vec3::new(-0.6, 0.0, 0.8), 1.5);
    // The assistant keeps it tight while the same hand takes the applier.
    idle(&mut operation, 30);
    assert!(gap_m(&operation) < 5e-4, "{}", gap_m(&operation));
    if is_locked {
        lock(&mut operation);
    } else {
        work(&mut operation, &hand, 30);
        lead(&mut operation, &mut hand, 0, [0.009, 0.018, TOP_M + 0.004], 30);
    }
    idle(&mut operation, 240);
    operation
}

#[test]
fn a_stitch_draws_two_bodies_together_and_only_a_clip_keeps_them_so() {
    let model = model(hold_face(lips(2e4), 2), 900);
    let slack = sewn(&model, false);
    assert!(gap_m(&slack) > 0.0015, "{}", gap_m(&slack));

    let mut operation = sewn(&model, true);
    let (tension_n, clip) = (suture(&operation).tension_n, operation.care().clips[0]);
    assert!(gap_m(&operation) < 5e-4 && tension_n > 0.5 && operation.world().is_at_rest());
    assert!(suture(&operation).is_locked && clip.is_on_thread && clip.tissue.is_none());
    let mut other = resumed(&model, &operation);
    idle(&mut other, 120);
    assert_near(suture(&other).tension_n, tension_n, 0.15);
    assert!(gap_m(&other) < 5e-4 && suture(&other).is_locked);

    stitch(&mut operation, driver(0.0, 0.028, true));
    assert_eq!(operation.care().sutures.iter().map(|at| at.bites).collect::<Vec<_>>(), [2, 2]);
    operation.reset();
    assert!(operation.care().is_empty());
}

#[test]
fn a_running_suture_crosses_a_cut_and_outlasts_another_cut_and_its_undoing() {
    let mut operation =
        operate(&model(hold_face(blocks(2e4, &[([10, 8, 4], [-0.025, 0.0, 0.0])]), 2), 900));
    cut(&mut operation, Blade::Wire, 0.0007, 0.006);
    let mut hand = stitch(&mut operation, driver(0.0, 0.015, false));
    draw(&mut operation, &mut hand, Vec3::z(), 0.8);
    idle(&mut operation, 1);
    let mut hand = stitch(&mut operation, driver(0.0, 0.028, false));
    draw(&mut operation, &mut hand, Vec3::z(), 1.0);
    idle(&mut operation, 60);
    let tension_n = suture(&operation).tension_n;
    cut(&mut operation, Blade::Wire, 0.0183, 0.006);
    undo(&mut operation);
    idle(&mut operation, 200);
    assert_eq!(
        (operation.care().sutures.len(), suture(&operation).bites, suture(&operation).torn_bites),
        (1, 4, 0)
    );
    assert_near(suture(&operation).tension_n, tension_n, 0.3);
}

#[test]
fn a_tight_stitch_stops_the_ooze_round_it_once_it_is_locked() {
    let mut body = hold_face(blocks(5e4, &[([10, 4, 4], [-0.025, 0.0, 0.0])]), 2);
    body.tissues[0].name = "liver".into();
    let mut operation = operate(&model(body, 600));
    cut(&mut operation, Blade::Scalpel, 0.0007, 0.008);
    let raw_ml_s = operation.care().bleeding_ml_s;
    let mut hand = stitch(&mut operation, driver(0.0, 0.007, false));
    draw(&mut operation, &mut hand, Vec3::z(), 1.0);
    idle(&mut operation, 1);
    assert_eq!(operation.care().bleeding_ml_s, raw_ml_s);
    lock(&mut operation);
    let left = operation.care().bleeding_ml_s / raw_ml_s;
    assert!((0.1..0.6).contains(&left), "{left}");
}
