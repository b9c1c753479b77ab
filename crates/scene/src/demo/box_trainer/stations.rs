//! What is practised on. Each station stands round a point of the board, and the dice vary it.

use std::f64::consts::TAU;

use palpa_mesh::Vec3;
use palpa_model::{Mount, Strand, StrandNode};

use super::bench::{Bench, COLOURS, Stand};
use crate::demo::MM;
use crate::demo::dice::Dice;

const PLASTIC: &str = "plastic post";
/// Of most soft things.
const ELEMENT_MM: f64 = 2.5;

fn scatter(dice: &mut Dice, reach: f64) -> Vec3 {
    Vec3::new(dice.within(-reach, reach), dice.within(-reach, reach), 0.0)
}

/// Level, and so many radians to the left of straight ahead.
fn heading(angle: f64) -> Vec3 {
    Vec3::new(-angle.sin(), angle.cos(), 0.0)
}

/// Three targets on the walls, which face the scope's port. A fourth lies in a hood that does not, so
/// only an angled scope can look in.
pub fn targets(bench: &mut Bench, dice: &mut Dice, scope_port: Vec3) {
    let places =
        [Vec3::new(-160.0, 15.0, 55.0), Vec3::new(0.0, 108.0, 60.0), Vec3::new(160.0, 15.0, 65.0)];
    let first = dice.pick(&[0, 1, 2]);
    for (number, (hue, _)) in COLOURS.into_iter().enumerate() {
        let foot = places[(first + number) % 3]
            + scatter(dice, 8.0)
            + Vec3::z() * dice.within(-10.0, 10.0);
        let stand = Stand { foot, axis: (scope_port - foot).normalize() };
        bench.post(&format!("{hue} target"), stand, &[(6.0, 0.0), (6.0, 3.0)]);
        bench.post(
            PLASTIC,
            Stand::upright(Vec3::new(foot.x, foot.y, 0.0) - stand.axis.xy().push(0.0) * 4.0),
            &[(4.0, 0.0), (2.0, foot.z)],
        );
    }
    let foot = Vec3::new(-90.0, 85.0, 6.0) + scatter(dice, 20.0);
    let back = (scope_port - foot).normalize();
    let (sine, cosine) = 35_f64.to_radians().sin_cos();
    let stand =
        Stand { foot, axis: back * cosine + (Vec3::z() - back * back.z).normalize() * sine };
    let place = |circle, angle, level| {
        stand.at(2.5 * f64::from(circle), angle, [-2.0, 0.0, 8.0, 16.0][level as usize])
    };
    bench.lathe((4, 3), place, |band, layer| match (band, layer) {
        (0, 0) => Some("yellow target"),
        (_, 0) | (3, _) => Some("hood"),
        _ => None,
    });
}

/// Three rings on plain pegs on the left, and a peg of each one's colour on the right.
pub fn pegs(bench: &mut Bench, dice: &mut Dice, centre: Vec3) {
    const PEG: [(f64, f64); 5] = [(2.0, 0.0), (2.0, 4.0), (2.0, 8.0), (2.0, 11.0), (0.8, 14.0)];
    let (first, shift) = (dice.pick(&[0, 1, 2]), dice.pick(&[1, 2, 0]));
    for (number, (hue, _)) in COLOURS.into_iter().enumerate() {
        let [start, end] = [(-30.0, first), (30.0, first + shift)].map(|(x, row)| {
            let y = 30.0 * ((row + number) % 3) as f64 - 30.0;
            Stand::upright(centre + Vec3::new(x, y, 0.0) + scatter(dice, 2.5))
        });
        bench.post(PLASTIC, start, &PEG);
        bench.post(&format!("{hue} peg"), end, &PEG);
        let (ring, radii) = (format!("{hue} ring"), [0.0, 3.0, 6.0, 8.5, 11.0]);
        let place = |circle: u32, angle, level| {
            start.at(radii[circle as usize], angle, ELEMENT_MM * f64::from(level))
        };
        bench.lathe((4, 3), place, |band, _| (band >= 2).then_some(&ring));
    }
}

/// A sheet in a hoop, with a disc of another colour in it that is not quite round.
pub fn pattern(bench: &mut Bench, dice: &mut Dice, centre: Vec3) {
    const HEIGHT_MM: f64 = 24.0;
    const HOOP_MM: f64 = 40.0;
    const DISC_BANDS: u32 = 7;
    const SHEET_BANDS: u32 = 13;
    let (radius, ovality, turn) =
        (dice.within(18.0, 23.0), dice.within(-0.12, 0.12), dice.within(0.0, TAU));
    let place = |circle: u32, angle: f64, level: u32| {
        let border = radius * (1.0 + ovality * (2.0 * angle + turn).cos());
        let beyond =
            f64::from(circle.saturating_sub(DISC_BANDS)) / f64::from(SHEET_BANDS - DISC_BANDS);
        let reach = border * f64::from(circle.min(DISC_BANDS)) / f64::from(DISC_BANDS)
            + (HOOP_MM - border) * beyond;
        let reach = if circle > SHEET_BANDS { HOOP_MM + 3.0 } else { reach };
        Stand::upright(centre).at(
            reach,
            angle,
            [0.0, HEIGHT_MM / 2.0, HEIGHT_MM - 2.0, HEIGHT_MM][level as usize],
        )
    };
    bench.lathe((SHEET_BANDS + 1, 3), place, |band, layer| match (band, layer) {
        (SHEET_BANDS, _) => Some(PLASTIC),
        (..DISC_BANDS, 2) => Some("disc"),
        (_, 2) => Some("gauze"),
        _ => None,
    });
}

/// A vessel between two posts, and beside it a nerve that must be spared.
pub fn vessel(bench: &mut Bench, dice: &mut Dice, centre: Vec3) -> [Strand; 2] {
    const SEGMENTS: u32 = 26;
    const HEIGHT_MM: f64 = 26.0;
    let (turn, side) = (dice.within(0.5, 1.1), dice.pick(&[1.0, -1.0]));
    let (along, across) = (heading(turn - TAU / 4.0), heading(turn));
    [("vessel", dice.within(1.5, 2.1), 0.0), ("nerve", 1.0, side * dice.within(20.0, 24.0))].map(
        |(name, radius, offset)| {
            let ends =
                [-32.0, 32.0].map(|reach| centre + along * reach + across * (offset - side * 10.0));
            for end in ends {
                bench.post(
                    PLASTIC,
                    Stand::upright(end),
                    &[(5.0, 0.0), (3.5, HEIGHT_MM / 2.0), (3.5, HEIGHT_MM + 4.0)],
                );
            }
            let node = |step: u32| {
                let at = ends[0].lerp(&ends[1], f64::from(step) / f64::from(SEGMENTS))
                    + Vec3::z() * HEIGHT_MM;
                StrandNode::new(
                    at * MM,
                    radius * MM,
                    if step.is_multiple_of(SEGMENTS) { Mount::Pinned } else { Mount::Free },
                )
            };
            Strand::new(
                bench.tissue(name),
                (0..=SEGMENTS).map(node).collect(),
                (0..SEGMENTS).map(|at| [at, at + 1]).collect(),
            )
        },
    )
}

/// A finger of foam that juts to the left from a post, with a band where the loop belongs.
pub fn finger(bench: &mut Bench, dice: &mut Dice, centre: Vec3) {
    const LAYERS: u32 = 18;
    let axis = (heading(TAU / 4.0 + dice.within(-0.15, 0.15)) + Vec3::z() * dice.within(0.0, 0.25))
        .normalize();
    let (post, mark) = (centre + Vec3::x() * 25.0, dice.pick(&[8, 6, 7, 9, 10]));
    bench.post(
        PLASTIC,
        Stand::upright(post),
        &[(10.0, 0.0), (7.0, 12.0), (7.0, 25.0), (7.0, 38.0)],
    );
    let stand = Stand { foot: post + Vec3::z() * 30.0 + axis * 3.0, axis };
    let place = |circle: u32, angle, level: u32| {
        let girth = [0.5, 0.85].get((LAYERS - level) as usize).unwrap_or(&1.0);
        stand.at(2.2 * girth * f64::from(circle), angle, ELEMENT_MM * f64::from(level))
    };
    bench.lathe((2, LAYERS), place, |_, layer| match layer {
        0 => Some(PLASTIC),
        _ if layer == mark => Some("loop mark"),
        _ => Some("foam finger"),
    });
}

/// A pad on a plate, with a wound that gapes. The wound points near the right hand's port, since a
/// needle turns round its driver's shaft.
pub fn wound(bench: &mut Bench, dice: &mut Dice, centre: Vec3, right_port: Vec3) {
    const CUBES: [usize; 3] = [15, 16, 6];
    const CUBE_MM: f64 = 3.0;
    /// The column of cubes that is the wound, and the rows that it runs through.
    const SLIT: usize = 7;
    const ROWS: std::ops::Range<usize> = 3..13;
    let away = centre - right_port;
    let turn = f64::atan2(-away.x, away.y) + dice.within(-0.12, 0.12);
    let (along, across, gape) = (heading(turn), heading(turn - TAU / 4.0), dice.within(3.0, 4.5));
    let place = |node: Vec3| {
        let (column, row) = (node.x - (SLIT as f64 + 0.5), node.y - CUBES[1] as f64 / 2.0);
        // The wound is widest in its middle, and at the surface.
        let openness = (1.0 - (2.0 * row / ROWS.len() as f64).powi(2)).max(0.0)
            * ((node.z - 2.0) / 4.0).max(0.0);
        let half_gap = (0.8 + (gape - 0.8) * openness) / 2.0;
        let share = (column.abs() - 0.5) / SLIT as f64;
        let aside = column.signum() * (half_gap + (CUBE_MM * SLIT as f64 - half_gap) * share);
        centre + across * aside + along * row * CUBE_MM + Vec3::z() * node.z * CUBE_MM
    };
    bench.block(CUBES, place, |[column, row, layer]| match (column.abs_diff(SLIT), layer) {
        (_, 0) => Some(PLASTIC),
        (0, 2..) if ROWS.contains(&row) => None,
        (1, 2..) if ROWS.contains(&row) => {
            Some(if column < SLIT { "left lip" } else { "right lip" })
        }
        _ => Some("silicone pad"),
    });
}
