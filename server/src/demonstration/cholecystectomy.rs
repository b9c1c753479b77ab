//! Taking out the gallbladder, whole and in its parts.
//!
//! Directions are the patient's: x to their left, y to their back, and z to their head.

use anyhow::{Result, bail};
use palpa_mesh::Vec3;
use palpa_model::TrocarRole::{Left, Right, Scope};
use palpa_proto::Instrument;

use super::arm::{Arm, Tube};
use super::surgeon::Surgeon;

/// Toward the patient's right and feet, which opens the triangle.
const OUTWARD: Vec3 = Vec3::new(-0.62, -0.1, -0.78);
/// Off the liver, and toward the scope.
const OFF_THE_BED: Vec3 = Vec3::new(-0.35, -0.25, -0.9);
/// Each pass of the dissector parts a few fibres. So many that part none mean that it is stuck.
const MOST_IDLE_PASSES: usize = 12;
const CRITICAL_VIEW_STEP: usize = 3;

pub fn whole(s: &mut Surgeon) -> Result<()> {
    let left = retract(s)?;
    if !s.errs("no-critical-view") {
        show_critical_view(s, left)?;
    }
    divide_duct_and_artery(s)?;
    take_out(s, left)
}

pub fn critical_view(s: &mut Surgeon) -> Result<()> {
    let left = retract(s)?;
    show_critical_view(s, left)
}

pub fn duct_and_artery(s: &mut Surgeon) -> Result<()> {
    retract(s)?;
    divide_duct_and_artery(s)
}

pub fn liver_bed(s: &mut Surgeon) -> Result<()> {
    let left = retract(s)?;
    take_out(s, left)
}

/// The left hand takes the pouch beside the neck, and keeps it throughout.
fn retract(s: &mut Surgeon) -> Result<Arm> {
    let (gallbladder, duct) = (s.part("gallbladder")?, s.part("cystic duct")?);
    let scope = s.insert(Scope, Instrument::Scope0)?;
    let (neck, left) =
        (gallbladder.nearest(duct.centre()), Arm::insert(s, Left, Instrument::Grasper)?);
    s.look_at(scope, neck.lerp(&gallbladder.centre(), 0.15), 0.085, 1.0)?;
    let pouch = neck.lerp(&gallbladder.centre(), 0.4);
    let facing = gallbladder.nearest(left.short_of(pouch, 0.012));
    left.grasp(s, s.now_of(&gallbladder, facing))?;
    left.pull(s, OUTWARD, 2.5, 0.012)?;
    s.wait(1.2)?;
    Ok(left)
}

fn show_critical_view(s: &mut Surgeon, left: Arm) -> Result<()> {
    let right = Arm::insert(s, Right, Instrument::Dissector)?;
    for leaf in ["anterior peritoneum", "posterior peritoneum"] {
        dissect(s, right, (leaf, 0), |_, _| Ok(()))?;
    }
    // The last fibre on the far side is easier to reach once the neck is free.
    dissect(s, right, ("lower gallbladder bed", 1), |s, effort| {
        left.pull(s, OFF_THE_BED, 1.2 * effort, 0.002)
    })?;
    right.draw_back(s, 0.03)?;
    s.wait(2.5)?;
    s.expect("the critical view", 3.0, |s| s.step() > CRITICAL_VIEW_STEP)
}

/// Spreads the dissector on one fibre of an adhesion after another. `between` keeps them taut. Both
/// hands work harder, up to twice, the longer no fibre parts.
fn dissect(
    s: &mut Surgeon,
    right: Arm,
    (name, most_left): (&str, usize),
    between: impl Fn(&mut Surgeon, f64) -> Result<()>,
) -> Result<()> {
    let (adhesion, mut idle_passes) = (s.part(name)?, 0);
    while idle_passes < MOST_IDLE_PASSES {
        let effort = (1.0 + idle_passes as f64 / 4.0).min(2.0);
        between(s, effort)?;
        let mut fibres = s.intact(&adhesion);
        // Those that are nearest to the port lie in front of the rest.
        fibres.sort_by(|a, b| {
            a.metric_distance(&right.port).total_cmp(&b.metric_distance(&right.port))
        });
        if fibres.len() <= most_left {
            return Ok(());
        }
        let fibre = fibres[idle_passes % fibres.len()];
        right.go(s, right.short_of(fibre, 0.016))?;
        right.jaws(s, 0.3)?;
        right.go(s, right.short_of(fibre, 0.009))?;
        right.pull(s, -right.back(fibre), 0.15 * effort.powi(3), 0.006 * effort)?;
        right.jaws(s, 1.0)?;
        right.draw_back(s, 0.008)?;
        idle_passes = if s.intact(&adhesion).len() < fibres.len() { 0 } else { idle_passes + 1 };
    }
    bail!("the dissector cannot reach the rest of the {name}")
}

fn divide_duct_and_artery(s: &mut Surgeon) -> Result<()> {
    let duct =
        Tube::named(s, if s.errs("wrong-duct") { "common bile duct" } else { "cystic duct" })?;
    let arteries = Tube::all(
        s,
        if s.errs("wrong-artery") { "right hepatic artery" } else { "cystic artery" },
    )?;
    // Each is divided near the gallbladder, as far as can be from the ducts and arteries of the liver.
    let (in_duct, in_artery) = (duct.segments() - 5, |artery: &Tube| artery.segments() - 7);
    let applier = Arm::insert(s, Right, Instrument::ClipApplier)?;
    if !s.errs("unclipped-artery") {
        for artery in &arteries {
            for segment in [in_artery(artery) - 2, in_artery(artery) + 2] {
                applier.clip(s, |s| artery.segment(s, segment))?;
            }
        }
    }
    for segment in [in_duct + 2, in_duct - 2, in_duct - 3] {
        applier.clip(s, |s| duct.segment(s, segment))?;
    }
    let scissors = Arm::insert(s, Right, Instrument::Scissors)?;
    for artery in &arteries {
        scissors.snip(s, |s| artery.segment(s, in_artery(artery)))?;
    }
    scissors.snip(s, |s| duct.segment(s, in_duct))
}

fn take_out(s: &mut Surgeon, left: Arm) -> Result<()> {
    let right = Arm::insert(s, Right, Instrument::Dissector)?;
    let (scope, bed) = (s.insert(Scope, Instrument::Scope0)?, s.part("upper gallbladder bed")?);
    s.look_at(scope, bed.centre(), 0.095, 1.0)?;
    dissect(s, right, ("*gallbladder bed", 0), |s, effort| {
        left.pull(s, OFF_THE_BED, 1.2 * effort, 0.003)
    })?;
    right.draw_back(s, 0.03)?;
    s.wait(0.5)?;
    s.take_out()?;
    s.wait(3.0)
}
