//! A wedge resection, done from the front as the page first shows it.

use std::f64::consts::{PI, TAU};

use anyhow::{Context, ensure};
use nalgebra::Isometry3;
use palpa_mesh::Vec3;
use palpa_model::Model;
use palpa_proto::Instrument;
use palpa_proto::care::Leak;

use super::kit::Free;
use super::liver::{FRONT, palpate, skin};
use super::surgeon::Surgeon;
use crate::training::anatomy::{Part, facing, nearest};
use crate::wire;

const MARGIN_M: f64 = 0.009;
/// The cut's sides part by this much for each metre toward the edge, so that the wedge can fall out.
const FLARE: f64 = 0.25;
/// The hook's tip goes this far past the tumour.
const DEPTH_M: f64 = 0.065;
const HOOK_M_S: f64 = 0.012;
const HOVER_M: f64 = 0.015;
/// The skin that counts as under a point of the view.
const BESIDE_M: f64 = 0.003;
const DRY_ML_S: f64 = 0.03;
const MAX_CLIPS: usize = 12;
const MAX_BURNS: usize = 120;

/// An arch round the tumour that is open toward the nearest edge.
struct Arch {
    centre: Vec3,
    radius_m: f64,
    /// Across the view: toward the edge, and along it.
    outward: Vec3,
    along: Vec3,
    /// From the centre to where its legs are clear of the liver.
    leg_m: f64,
}

pub fn wedge(surgeon: &mut Surgeon) -> anyhow::Result<()> {
    let arch = Arch::plan(surgeon.model(), &surgeon.part("tumour")?)?;
    if surgeon.attempt().wants_mark {
        let in_front = skin(surgeon.model()).filter(|at| FRONT.dot(&(at - arch.centre)) > 0.0);
        let over =
            nearest(in_front, arch.centre, |&at| at).context("no skin is before the tumour")?;
        palpate(surgeon, arch.centre, over)?;
    }
    mark(surgeon, &arch)?;
    let too_near = Arch { radius_m: arch.radius_m - 1.3 * MARGIN_M, ..arch };
    cut(surgeon, if surgeon.errs("positive-margin") { &too_near } else { &arch })?;
    surgeon.wait(1.0)?;
    surgeon.take_out()?;
    surgeon.expect("the specimen to be out", 10.0, |own| loose_pieces(own) == 0)?;
    if surgeon.errs("unclipped-vein") {
        return surgeon.wait(surgeon.attempt().time_limit_s);
    }
    clip(surgeon, &arch)?;
    coagulate(surgeon, &arch)?;
    drain(surgeon, &arch)
}

pub fn has_wedge(model: &Model, tumour: &Part) -> bool {
    Arch::plan(model, tumour).is_ok()
}

fn across(way: Vec3) -> Vec3 {
    way - FRONT * FRONT.dot(&way)
}

/// The skin that is seen at a point's place in the view, if that is within the hook's reach.
fn skin_at(model: &Model, point: Vec3) -> Option<Vec3> {
    let heights = skin(model).map(|at| at - point).filter(|at| across(*at).norm() < BESIDE_M);
    let height_m = heights.map(|at| FRONT.dot(&at)).reduce(f64::max)?;
    (height_m > -DEPTH_M).then(|| point + FRONT * height_m)
}

fn loose_pieces(surgeon: &Surgeon) -> u32 {
    surgeon.frame().cuts.as_ref().map_or(0, |cuts| cuts.loose_pieces)
}

impl Arch {
    fn plan(model: &Model, tumour: &Part) -> anyhow::Result<Self> {
        let centre = tumour.centre();
        let widths = tumour.points().into_iter().map(|at| across(at - centre).norm());
        let radius_m = widths.fold(0.0, f64::max) + MARGIN_M;
        let arch = |sixteenths: u32| {
            let (sine, cosine) = (TAU * f64::from(sixteenths) / 16.0).sin_cos();
            let outward = Vec3::new(cosine, 0.0, sine);
            let toward =
                |leg_m| Self { centre, radius_m, outward, along: outward.cross(&FRONT), leg_m };
            let is_clear = |arch: &Self| {
                let [first, last] = [0.0, 1.0].map(|share| arch.at(share));
                (0..=8)
                    .all(|part| skin_at(model, first.lerp(&last, f64::from(part) / 8.0)).is_none())
            };
            let leg_m = (1..20).map(|steps| toward(0.004 * f64::from(steps))).find(is_clear)?.leg_m;
            Some(toward(leg_m + 0.008))
        };
        let shortest = (0..16).filter_map(arch).min_by(|a, b| a.leg_m.total_cmp(&b.leg_m));
        shortest.context("this script takes only a wedge, and the tumour is not near an edge")
    }

    fn length_m(&self) -> f64 {
        2.0 * self.leg_m + PI * self.radius_m
    }

    /// From the end of one leg to that of the other, at the tumour's depth.
    fn at(&self, share: f64) -> Vec3 {
        let from_top_m = (share - 0.5) * self.length_m();
        let angle = (from_top_m / self.radius_m).clamp(-PI / 2.0, PI / 2.0);
        let leg_m = from_top_m - angle * self.radius_m;
        self.centre
            + self.along * (self.radius_m * angle.sin() + FLARE * leg_m)
            + self.outward * (leg_m.abs() - self.radius_m * angle.cos())
    }

    /// From a place in the wound to the handle of an instrument that comes in by the wedge's gap.
    fn approach(&self, place: Vec3) -> Vec3 {
        let gap = self.centre + self.outward * self.leg_m;
        (across(gap - place).normalize() + FRONT * 0.5).normalize()
    }
}

fn mark(surgeon: &mut Surgeon, arch: &Arch) -> anyhow::Result<()> {
    let spread = 0.62 * PI * arch.radius_m / arch.length_m();
    let places = (-3..=3).map(|dot| arch.at(0.5 + spread * f64::from(dot) / 3.0));
    let dots: Vec<Vec3> = places.filter_map(|place| skin_at(surgeon.model(), place)).collect();
    let start = *dots.first().context("there is no skin to mark")? + FRONT * HOVER_M;
    let coagulator = surgeon.take(Free::Instrument(Instrument::Coagulator), start, FRONT)?;
    surgeon.lift(coagulator, false);
    for dot in dots {
        surgeon.move_to(coagulator, dot + FRONT * HOVER_M, 0.4)?;
        surgeon.move_to(coagulator, dot, 0.3)?;
        surgeon.power(coagulator, true);
        surgeon.wait(0.2)?;
        surgeon.power(coagulator, false);
        surgeon.move_to(coagulator, dot + FRONT * HOVER_M, 0.2)?;
    }
    surgeon.remove(coagulator)
}

fn cut(surgeon: &mut Surgeon, arch: &Arch) -> anyhow::Result<()> {
    let tip = |share: f64| arch.at(share) - FRONT * DEPTH_M;
    let hook = surgeon.take(Free::Instrument(Instrument::Hook), tip(0.0), FRONT)?;
    surgeon.wait(0.5)?;
    surgeon.lift(hook, false);
    surgeon.power(hook, true);
    let rotation = surgeon.hand(hook).rotation;
    let pose = |share| Isometry3::from_parts(tip(share).into(), rotation);
    surgeon.follow(hook, arch.length_m() / HOOK_M_S, pose)?;
    surgeon.remove(hook)?;
    surgeon.expect("the wedge to come free", 10.0, |own| loose_pieces(own) > 0)
}

/// Takes an instrument to the strongest of some leaks again and again, until there is none.
fn tend(
    surgeon: &mut Surgeon,
    arch: &Arch,
    (instrument, standoff_m, most): (Instrument, f64, usize),
    wants: impl Fn(&Surgeon, &Leak) -> bool,
) -> anyhow::Result<()> {
    let start = arch.centre + arch.outward * arch.leg_m;
    let hand = surgeon.take(Free::Instrument(instrument), start, FRONT)?;
    for _ in 0..most {
        let leaks = surgeon.care().leaks.iter().filter(|leak| wants(surgeon, leak));
        let Some(leak) = leaks.max_by(|a, b| a.flow_ml_s.total_cmp(&b.flow_ml_s)) else { break };
        let place = wire::from_vector(leak.position_m);
        let shaft = arch.approach(place);
        let rotation = facing(shaft, FRONT);
        surgeon.lift(hand, true);
        let near = place + shaft * (standoff_m + 0.006);
        surgeon.move_pose(hand, Isometry3::from_parts(near.into(), rotation), 0.35)?;
        surgeon.lift(hand, false);
        surgeon.move_to(hand, place + shaft * standoff_m, 0.2)?;
        if instrument == Instrument::ClipApplier {
            surgeon.shut(hand)?;
            surgeon.open(hand)?;
        } else {
            surgeon.power(hand, true);
            surgeon.wait(0.55)?;
            surgeon.power(hand, false);
        }
    }
    surgeon.remove(hand)
}

fn clip(surgeon: &mut Surgeon, arch: &Arch) -> anyhow::Result<()> {
    tend(surgeon, arch, (Instrument::ClipApplier, 0.004, MAX_CLIPS), |_, leak| !leak.ooze)
}

fn coagulate(surgeon: &mut Surgeon, arch: &Arch) -> anyhow::Result<()> {
    let is_wet = |surgeon: &Surgeon| surgeon.care().bleeding_ml_s > DRY_ML_S;
    tend(surgeon, arch, (Instrument::Coagulator, 0.002, MAX_BURNS), |own, _| is_wet(own))?;
    ensure!(!is_wet(surgeon), "it could not stop the bleeding");
    surgeon.wait(2.5)
}

fn drain(surgeon: &mut Surgeon, arch: &Arch) -> anyhow::Result<()> {
    let surface = |surgeon: &Surgeon| {
        let pool = surgeon.care().pool.unwrap_or_default();
        let (up, beside) = (wire::from_vector(pool.normal), arch.centre + FRONT * 0.05);
        beside + up * (pool.height_m - up.dot(&beside))
    };
    let shaft = FRONT - surgeon.down() * 0.5;
    let start = surface(surgeon) + shaft * 0.03;
    let suction = surgeon.take(Free::Instrument(Instrument::Suction), start, shaft)?;
    surgeon.lift(suction, false);
    surgeon.power(suction, true);
    loop {
        surgeon.reach(suction, surface, 1.0)?;
    }
}
