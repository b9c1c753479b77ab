//! The demo liver, laid open for a wedge resection, with a tumour somewhere along its left lobe's edge.

use std::sync::Arc;

use palpa_mesh::{Body, Mat3, Vec3};

use super::dice::Dice;
use super::shapes::{Ball, Tube};
use super::{ALL_PARTS, draw, mesh, organ, veins};
use crate::Loaded;

const ELEMENT_SIZE_M: f64 = 0.004;
/// Packs behind the liver hold it from here back, and tilt it, so that the surgeon looks across its edge.
const PACKED_FROM_MM: f64 = 8.0;
const TILT_DEGREES: f64 = 15.0;
/// In x. This stretch of the edge is sharp, and faces the surgeon.
const STRETCH_MM: [f64; 2] = [44.0, 74.0];
const RADII_MM: [f64; 2] = [9.0, 12.0];
/// The tissue that covers the tumour.
const COVER_MM: f64 = 2.5;
/// A vein that is too wide to coagulate runs up to it, so that every wedge meets one.
const FEEDER_RADIUS_MM: f64 = 2.8;

pub fn resection(seed: u64) -> Loaded {
    let mut dice = Dice::new(seed);
    let [x, radius] = [STRETCH_MM, RADII_MM].map(|[least, most]| dice.within(least, most));
    let lump = nearest_the_edge(x, radius);
    let lobe = Ball {
        centre: lump.centre + Vec3::new(dice.within(-0.3, 0.3), 0.2, 0.3) * lump.radius,
        radius: 0.8 * lump.radius,
    };
    let tumour = [Tube(lump, lobe)];
    let (mut portal, hepatic) = veins::trees(&tumour);
    portal.extend(feeder(&portal, lump));
    let image = draw(&ALL_PARTS, (portal, hepatic), &tumour);
    let is_packed = |point: Vec3| point.y > PACKED_FROM_MM;
    tilted(mesh("Demo resection", (&image, &ALL_PARTS), ELEMENT_SIZE_M, is_packed)).into()
}

/// The ball at this x that lies furthest toward the front and the feet, under its cover.
fn nearest_the_edge(x: f64, radius: f64) -> Ball {
    let grid = (-90..0).flat_map(|y| (-90..70).map(move |z| Vec3::new(x, y.into(), z.into())));
    let ways: Vec<Vec3> = (0..27)
        .filter_map(|n| {
            Vec3::from([n / 9, n / 3 % 3, n % 3].map(|at| f64::from(at - 1))).try_normalize(0.5)
        })
        .collect();
    let fits = |centre: &Vec3| {
        ways.iter().all(|way| organ::distance(centre + way * (radius + COVER_MM)) < 0.0)
    };
    let centre = grid.filter(fits).min_by(|a, b| (a.y + a.z).total_cmp(&(b.y + b.z)));
    Ball { centre: centre.expect("the stretch has room for it"), radius }
}

/// From the nearest vein that is as wide.
fn feeder(veins: &[Tube], lump: Ball) -> Option<Tube> {
    let distance = |ball: &Ball| ball.centre.metric_distance(&lump.centre);
    let wide = veins.iter().map(|tube| tube.1).filter(|ball| ball.radius >= FEEDER_RADIUS_MM);
    let ends = [wide.min_by(|a, b| distance(a).total_cmp(&distance(b)))?, lump];
    let [from, to] = ends.map(|end| Ball { radius: FEEDER_RADIUS_MM, ..end });
    Some(Tube(from, to))
}

/// About x, so that its top comes forward.
fn tilted(mut body: Body) -> Body {
    let (sine, cosine) = TILT_DEGREES.to_radians().sin_cos();
    let turn = Mat3::new(1.0, 0.0, 0.0, 0.0, cosine, -sine, 0.0, sine, cosine);
    body.mesh.nodes.iter_mut().for_each(|node| *node = turn * *node);
    for position in &mut body.surface.rest_positions {
        *position = (turn * Vec3::from(position.map(f64::from))).cast().into();
    }
    for scan in &mut body.scans {
        let grid = &mut Arc::make_mut(scan).grid;
        (grid.origin_m, grid.steps_m) = (turn * grid.origin_m, turn * grid.steps_m);
    }
    body
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_largest_tumour_lies_near_the_edge_and_clear_of_the_packs_all_along_the_stretch() {
        for x in (STRETCH_MM[0] as i32..=STRETCH_MM[1] as i32).step_by(3) {
            let lump = nearest_the_edge(x.into(), RADII_MM[1]);
            assert!(lump.centre.y + 4.0 * lump.radius < PACKED_FROM_MM, "at {x}");
        }
    }
}
