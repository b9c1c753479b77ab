//! The three exercises of the demo liver.

use anyhow::Context;
use palpa_mesh::Vec3;
use palpa_model::Model;

use super::kit::Free;
use super::surgeon::Surgeon;
use crate::training::anatomy::{double, nearest};
use crate::wire;

/// Toward the patient's front, from where the page first looks.
pub const FRONT: Vec3 = Vec3::new(0.0, -1.0, 0.0);
const PROBE_M: f64 = 0.006;

pub fn skin(model: &Model) -> impl Iterator<Item = Vec3> {
    let surface = &model.body().surface;
    surface.rest_positions[..surface.outer_vertices].iter().copied().map(double)
}

fn on_skin(surgeon: &Surgeon, point: Vec3) -> Vec3 {
    nearest(skin(surgeon.model()), point, |&at| at).unwrap_or(point)
}

/// It feels beside the tumour and over it, so that the forces can be compared.
pub fn find_tumour(surgeon: &mut Surgeon) -> anyhow::Result<()> {
    let centre = surgeon.part("tumour")?.centre();
    palpate(surgeon, centre, on_skin(surgeon, centre))
}

/// Marks `over`, which is on the skin.
pub fn palpate(surgeon: &mut Surgeon, centre: Vec3, over: Vec3) -> anyhow::Result<()> {
    let outward = (over - centre).normalize();
    let aside = outward.cross(&Vec3::z()).normalize() * 0.03;
    let places = [over + aside, over - aside, over].map(|place| on_skin(surgeon, place));
    let probe = surgeon.take(Free::Probe, places[0] + outward * 0.03, outward)?;
    surgeon.lift(probe, false);
    for place in places {
        for height_m in [0.015, PROBE_M - 0.005, 0.015] {
            surgeon.move_to(probe, place + outward * height_m, 0.9)?;
        }
    }
    surgeon.remove(probe)?;
    surgeon.mark(if surgeon.errs("wrong-place") { places[0] } else { over })
}

pub fn retract_lobe(surgeon: &mut Surgeon) -> anyhow::Result<()> {
    let target = surgeon.attempt().targets.first().context("it has no target")?.position_m;
    let edge = on_skin(surgeon, wire::from_vector(target) + Vec3::new(0.0, -0.09, -0.04));
    let outward = (FRONT - Vec3::z()).normalize();
    let grasper = surgeon.take(Free::Grasper, edge + outward * 0.02, outward)?;
    surgeon.lift(grasper, false);
    surgeon.move_to(grasper, edge + outward * 0.002, 1.0)?;
    surgeon.shut(grasper)?;
    surgeon.move_to(grasper, edge + Vec3::new(0.0, -0.015, 0.055), 3.0)?;
    surgeon.wait(2.0)
}

pub fn touch_targets(surgeon: &mut Surgeon) -> anyhow::Result<()> {
    let entry = wire::from_vector(surgeon.attempt().entry_m);
    let probe = surgeon.take(Free::Probe, entry - FRONT * 0.05, FRONT)?;
    surgeon.lift(probe, false);
    for target in surgeon.attempt().targets.clone() {
        let place = wire::from_vector(target.position_m);
        for (height_m, seconds) in [(0.03, 1.2), (PROBE_M - 0.003, 0.7), (0.03, 0.5)] {
            surgeon.move_to(probe, place + FRONT * height_m, seconds)?;
        }
    }
    Ok(())
}
