//! The six exercises of the box trainer. Its z is up.

use std::f64::consts::TAU;

use anyhow::{Context, Result};
use palpa_mesh::Vec3;
use palpa_model::TrocarRole::{Left, Right, Scope};
use palpa_proto::Instrument;

use super::arm::{Arm, Tube};
use super::surgeon::Surgeon;
use crate::training::anatomy::Part;

const COLOURS: [&str; 3] = ["red", "green", "blue"];

pub fn camera(s: &mut Surgeon) -> Result<()> {
    for colour in COLOURS.into_iter().chain(["yellow"]) {
        let is_angled = colour == "yellow" && !s.errs("straight-scope");
        let scope =
            s.insert(Scope, if is_angled { Instrument::Scope30 } else { Instrument::Scope0 })?;
        let target = s.part(&format!("{colour} target"))?.centre();
        s.look_at(scope, target, 0.16, 1.5)?;
        s.look_at(scope, target, 0.06, 1.2)?;
        s.wait(2.3)?;
        s.look_at(scope, target, 0.16, 1.0)?;
    }
    Ok(())
}

fn centre_now(s: &Surgeon, part: &Part) -> Vec3 {
    s.posed().centre(&part.sites)
}

pub fn pegs(s: &mut Surgeon) -> Result<()> {
    /// A ring is carried with its centre so high, clear of the pegs.
    const CARRIED_M: f64 = 0.028;
    let [left, right] = [Left, Right].map(|port| Arm::insert(s, port, Instrument::Grasper));
    let (left, right) = (left?, right?);
    for (step, colour) in COLOURS.into_iter().enumerate() {
        let (ring, peg) =
            (s.part(&format!("{colour} ring"))?, s.part(&format!("{colour} peg"))?.centre());
        let take = |s: &mut Surgeon, arm: Arm, side: f64| {
            let rim = ring.nearest(ring.centre() + Vec3::new(0.008 * side, -0.003, 0.004));
            arm.grasp(s, s.now_of(&ring, rim))
        };
        let carry = |s: &mut Surgeon, arm: Arm, over: Vec3, height_m: f64| {
            arm.shift(s, over.xy().push(height_m) - centre_now(s, &ring))
        };
        take(s, left, -1.0)?;
        for height_m in [0.015, CARRIED_M] {
            carry(s, left, ring.centre(), height_m)?;
        }
        let halfway = ring.centre().lerp(&peg, 0.5);
        carry(s, left, halfway, CARRIED_M)?;
        if !s.errs("dropped-rings") {
            take(s, right, 1.0)?;
        }
        left.jaws(s, 1.0)?;
        left.draw_back(s, 0.03)?;
        if s.errs("dropped-rings") {
            s.wait(1.0)?;
            continue;
        }
        for height_m in [CARRIED_M, 0.021, 0.013, 0.007] {
            carry(s, right, peg, height_m)?;
        }
        right.jaws(s, 1.0)?;
        right.draw_back(s, 0.04)?;
        s.expect("the ring to rest on its peg", 3.0, |s| s.step() > step)?;
    }
    Ok(())
}

pub fn pattern(s: &mut Surgeon) -> Result<()> {
    const SNIPS: u32 = 18;
    let (disc, gauze) = (s.part("disc")?, s.part("gauze")?);
    let (centre, scissors) = (disc.centre(), Arm::insert(s, Right, Instrument::Scissors)?);
    let across_border = |inside: Vec3| {
        let outside = gauze.nearest(inside);
        (outside.metric_distance(&inside) < 0.0026).then(|| inside.lerp(&outside, 0.5))
    };
    let mut border: Vec<Vec3> = disc.points().into_iter().filter_map(across_border).collect();
    // The first snips are where the left hand's shaft will later lie.
    let left = Arm::insert(s, Left, Instrument::Grasper)?;
    let first = (left.port - centre).xy();
    let angle = |at: &Vec3| first.perp(&(at - centre).xy()).atan2(first.dot(&(at - centre).xy()));
    border.sort_by(|a, b| angle(a).total_cmp(&angle(b)));
    let inset = if s.errs("off-the-line") { 0.35 } else { 0.0 };
    let at = |share: f64| {
        let wanted = (share * TAU + TAU / 2.0).rem_euclid(TAU) - TAU / 2.0;
        let nearest = border.partition_point(|point| angle(point) < wanted) % border.len();
        border[nearest].xy().push(centre.z).lerp(&centre, inset)
    };
    scissors.go(s, scissors.short_of(centre, 0.03))?;
    let snip = |s: &mut Surgeon, number: u32, shift: f64| {
        let side = if number.is_multiple_of(2) { 1.0 } else { -1.0 };
        let share =
            |ahead: f64| (side * f64::from(number.div_ceil(2)) + shift + ahead) / f64::from(SNIPS);
        let point = s.now_of(&gauze, at(share(0.0)));
        scissors.go_turned(s, scissors.short_of(point, 0.018), at(share(0.6)) - at(share(-0.6)))?;
        scissors.jaws(s, 1.0)?;
        scissors.go(s, scissors.short_of(point, 0.0105))?;
        scissors.jaws(s, 0.0)?;
        scissors.draw_back(s, 0.008)
    };
    (0..SNIPS / 3).try_for_each(|number| snip(s, number, 0.0))?;
    scissors.draw_back(s, 0.02)?;
    left.grasp(s, s.now_of(&disc, disc.nearest(centre + Vec3::z() * 0.002)))?;
    (SNIPS / 3..SNIPS).try_for_each(|number| snip(s, number, 0.0))?;
    s.wait(1.0)?;
    // Two snips may have left a bridge. A second round goes between them, until the disc is free.
    (0..SNIPS).rev().try_for_each(|number| snip(s, number, 0.5))?;
    left.pull(s, Vec3::z(), 2.0, 0.02)?;
    s.wait(3.0)
}

pub fn clipping(s: &mut Surgeon) -> Result<()> {
    let tube = Tube::named(s, if s.errs("the-nerve") { "nerve" } else { "vessel" })?;
    let middle = tube.segments() / 2;
    let applier = Arm::insert(s, Right, Instrument::ClipApplier)?;
    for segment in [middle - 3, middle + 3] {
        applier.clip(s, |s| tube.segment(s, segment))?;
    }
    let cut = if s.errs("outside-the-clips") { middle + 6 } else { middle };
    Arm::insert(s, Right, Instrument::Scissors)?.snip(s, |s| tube.segment(s, cut))
}

pub fn ligating_loop(s: &mut Surgeon) -> Result<()> {
    /// The open ring's centre is so far past the tip.
    const RING_M: f64 = 0.012;
    let (finger, mark) = (s.part("foam finger")?, s.part("loop mark")?);
    let end = finger.points().into_iter().min_by(|a, b| a.x.total_cmp(&b.x));
    let (end, mark) =
        (s.now_of(&finger, end.context("the finger has no surface")?), centre_now(s, &mark));
    let (right, outward) = (Arm::insert(s, Right, Instrument::Loop)?, (end - mark).normalize());
    let place = mark + outward * if s.errs("off-the-mark") { 0.009 } else { 0.0 };
    right.jaws(s, 1.0)?;
    for ring in [end + outward * 0.012, place] {
        right.go_turned(s, right.short_of(ring, RING_M), right.back(ring).cross(&outward))?;
    }
    s.set_opening(right.hand, 0.0, 1.0)?;
    s.wait(1.0)
}

pub fn wound(s: &mut Surgeon) -> Result<()> {
    let lips = [s.part("left lip")?, s.part("right lip")?];
    let across = (lips[1].centre() - lips[0].centre()).normalize();
    let top_m = lips[0].points().iter().map(|point| point.z).fold(f64::MIN, f64::max);
    let middle = lips[0].centre().lerp(&lips[1].centre(), 0.5).xy().push(top_m);
    let [applier, driver] = [(Left, Instrument::ClipApplier), (Right, Instrument::NeedleDriver)]
        .map(|(port, instrument)| Arm::insert(s, port, instrument));
    let (applier, driver) = (applier?, driver?);
    // Drawn back over the wound, the thread gathers both lips.
    let away = (Vec3::z() - across * 0.5).normalize();
    let tension_n = if s.errs("torn-stitch") { f64::INFINITY } else { 1.0 };
    for along_m in [0.008, 0.0, -0.008] {
        // The needle's arc is centred just over the wound, and its point starts above the left lip.
        let centre = middle + Vec3::z().cross(&across) * along_m + Vec3::z() * 0.002;
        let tip = driver.short_of(centre, 0.003);
        driver.jaws(s, 1.0)?;
        for tip in [tip + Vec3::z() * 0.015, tip] {
            s.move_pose(driver.hand, s.pose_at(driver.hand, tip, -Vec3::z()), 1.2)?;
        }
        s.roll(driver.hand, 0.85 * TAU, 2.5)?;
        driver.jaws(s, 0.0)?;
        for _ in 0..200 {
            if s.care().threads.last().is_some_and(|thread| thread.tension_n >= tension_n) {
                break;
            }
            driver.creep(s, away * 0.0004)?;
        }
        driver.jaws(s, 1.0)?;
        driver.shift(s, away * 0.015)?;
        applier.clip(s, loose_end)?;
        applier.draw_back(s, 0.02)?;
    }
    s.wait(2.0)
}

/// A point of the last thread between its last bite and its needle, and the way that it runs there.
fn loose_end(s: &Surgeon) -> [Vec3; 2] {
    let bends = s.care().threads.last().map_or(&[][..], |thread| &thread.points_m);
    let mut bends = bends.rchunks(3).map(|at| Vec3::from_fn(|axis, _| at[axis].into()));
    let (needle, bite) = (bends.next().unwrap_or_default(), bends.next().unwrap_or_default());
    [bite.lerp(&needle, 0.4), needle - bite]
}
