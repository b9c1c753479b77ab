//! Where a needle's arc runs through the tissue.

use std::f64::consts::PI;

use nalgebra::Isometry3;
use palpa_mesh::Vec3;

use super::scene::Scene;
use crate::spot::Spot;
use crate::suture::{Bite, NEEDLE_RADIUS_M, Needle};

/// The arc is followed in straight legs, from the needle's heel to three quarters of a turn past its point.
const LEG_RAD: f64 = PI / 10.0;
const LEGS: u32 = 25;
/// A shorter track is only a scratch.
const LEAST_TRACK_M: f64 = 0.002;

/// A bite, between two angles ahead of the needle's point.
#[derive(Clone, Copy, Debug)]
pub struct Pass {
    pub bite: Bite,
    pub span_rad: [f64; 2],
}

/// One that has not come out yet: each of its points with its angle, and where it has got to at rest.
struct Trail {
    points: Vec<(f64, Spot)>,
    head_m: Vec3,
}

/// Those that both enter and leave the tissue, in their order.
pub fn passes(scene: &mut Scene, driver: &Isometry3<f64>) -> Vec<Pass> {
    let (mut passes, mut trails) = (Vec::new(), Vec::<Trail>::new());
    for leg in 0..LEGS {
        let start_rad = f64::from(leg) * LEG_RAD - PI;
        let [from, to] = [start_rad, start_rad + LEG_RAD].map(|angle| Needle::arc(driver, angle));
        let (length_m, mut earlier) = (from.metric_distance(&to), std::mem::take(&mut trails));
        for chord in scene.chords(&from, &to) {
            let [low, high] = chord.span_m;
            let point = |along_m: f64| {
                Some((start_rad + LEG_RAD * along_m / length_m, scene.spot_on(&chord, along_m)?))
            };
            let apart = |at: &usize| earlier[*at].head_m.metric_distance(&chord.rest_at(0.0));
            let mut points = match (0..earlier.len()).min_by(|a, b| apart(a).total_cmp(&apart(b))) {
                _ if low > 0.0 => Vec::from_iter(point(low)),
                Some(nearest) => earlier.swap_remove(nearest).points,
                None => continue,
            };
            points.extend(point(high));
            match high < length_m {
                true => passes.extend(pass(&points)),
                false => trails.push(Trail { points, head_m: chord.rest_at(high) }),
            }
        }
    }
    passes.sort_by(|a, b| a.span_rad[0].total_cmp(&b.span_rad[0]));
    passes
}

fn pass(points: &[(f64, Spot)]) -> Option<Pass> {
    let (first, last) = (points.first()?, points.last()?);
    let off_middle = |point: &&(f64, Spot)| (point.0 - first.0.midpoint(last.0)).abs();
    let middle = points.iter().min_by(|a, b| off_middle(a).total_cmp(&off_middle(b)))?;
    let bite =
        Bite { spots: [first.1, middle.1, last.1], track_m: (last.0 - first.0) * NEEDLE_RADIUS_M };
    (bite.track_m >= LEAST_TRACK_M).then_some(Pass { bite, span_rad: [first.0, last.0] })
}
