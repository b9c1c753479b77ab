//! A tool's touches for one step.
//!
//! Most are at samples of the surface, and slide over the solid. One between samples is at the
//! nearest point of an edge or a face, and keeps to a plane for the step. Found anew each time, it
//! would rock that face to and fro under a still tool. So it is *pinned* to its point of tissue for
//! as long as it bears force, and a fresh one acts only where the solid sinks in further.

use palpa_mesh::Vec3;

use crate::collide::{Query, sinking_m};
use crate::constraint::{Action, Constraint, End, Key, Touch};
use crate::solid::{Shape, Solid};

const MAX_TOUCHES: usize = 640;
const MAX_PINNED: usize = 64;
/// A fresh touch must be deeper than the pinned ones by this share of an element.
const FRESH_ELEMENTS: f64 = 0.005;
/// A touch that is pinned on a flat-ended solid has slid off it at this share of an element.
const SLID_OFF_ELEMENTS: f64 = 0.05;

/// Adds those within `margin_m` of the solid. `steps` counts the tool's own.
pub fn add_touches(
    query: &mut Query,
    (solid, margin_m): (&Solid, f64),
    (last, steps): (Option<&Action>, u32),
    is_free: impl Fn(&Key) -> bool,
    all: &mut Vec<Constraint>,
) {
    let (first, anatomy) = (all.len(), query.anatomy);
    for (last, before) in last.iter().filter_map(|last| Some((last, last.solid?))) {
        let is_kept = |old: &&Constraint| {
            old.key.is_between_points() && old.force_n != Vec3::zeros() && is_free(&old.key)
        };
        let kept = last.constraints.iter().filter(is_kept);
        all.extend(
            kept.filter_map(|old| pinned(query, old, (&before, solid), steps)).take(MAX_PINNED),
        );
    }
    let clearances = all[first..].iter().filter_map(|at| Some(at.touch?.clearance_m));
    let allowance_m = match clearances.reduce(f64::min) {
        Some(least_m) => FRESH_ELEMENTS * anatomy.element_size_m - least_m.min(0.0),
        None => 0.0,
    };

    query.features(solid, margin_m);
    let features = query.found().iter().map(|at| (Key { points: at.samples, serial: 0 }, at));
    all.extend(features.filter(|(key, _)| is_free(key)).take(MAX_TOUCHES).map(|(key, feature)| {
        let (normal, lever) =
            (solid.pose.rotation * feature.normal, solid.pose.rotation * feature.position);
        let touch = match key.is_between_points() {
            // A thin tool would slip round a point that only stands for its edge or face.
            true => Touch { sunk_m: None, ..touch(query, normal, feature.gap + allowance_m) },
            false => touch(query, normal, feature.gap),
        };
        let site = query.site(&feature.samples, &feature.weights);
        Constraint::new(key, [End::Tissue(site), End::Actor(lever)], Some(touch))
    }));
}

fn touch(query: &Query, normal: Vec3, gap_m: f64) -> Touch {
    let sunk_m = (-gap_m - query.anatomy.parameters.recovery_m).max(0.0);
    Touch { normal, clearance_m: gap_m + sunk_m, sunk_m: Some(sunk_m) }
}

/// The last step's touch, where its tissue is now.
fn pinned(
    query: &mut Query,
    old: &Constraint,
    (before, solid): (&Solid, &Solid),
    steps: u32,
) -> Option<Constraint> {
    let ([End::Tissue(site), End::Actor(old_lever)], Some(old_touch)) = (old.ends, old.touch)
    else {
        return None;
    };
    let position = query.position_of(&site);
    let (lever, (distance_m, outward)) =
        (position - solid.pose.translation.vector, solid.distance(&position));
    let touch = if let Shape::Cylinder { .. } = solid.shape {
        // The normal of a sharp rim is no guide, so the touch keeps its plane on the tool.
        let turn = solid.pose.rotation * before.pose.rotation.inverse();
        let normal = turn * old_touch.normal;
        let gap_m = old_touch.clearance_m + normal.dot(&(lever - turn * old_lever));
        let is_on = distance_m < SLID_OFF_ELEMENTS * query.anatomy.element_size_m;
        Some(Touch { sunk_m: None, ..touch(query, normal, gap_m) }).filter(|_| is_on)?
    } else {
        let sinking_m = sinking_m(&solid.shape);
        let own = touch(query, outward, distance_m + sinking_m);
        Touch { sunk_m: own.sunk_m.map(|sunk_m| sunk_m + sinking_m), ..own }
    };
    let serial = if old.key.serial == 0 { steps.max(1) } else { old.key.serial };
    Some(Constraint {
        key: Key { serial, ..old.key },
        ends: [End::Tissue(site), End::Actor(lever)],
        touch: Some(touch),
        last_force_n: old.force_n,
        ..*old
    })
}
