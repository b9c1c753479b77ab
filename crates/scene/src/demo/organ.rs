//! The liver's outline: a dome under the diaphragm, cut from below by the organs it rests on.

use palpa_mesh::{Bounds, Vec3};

use super::shapes::{Tube, ball, bump, dome, soft_max, soft_min};

pub const BOUNDS: Bounds =
    Bounds { min: Vec3::new(-120.0, -90.0, -95.0), max: Vec3::new(135.0, 90.0, 98.0) };

pub const VENA_CAVA: [Tube; 2] = [
    Tube(ball(-12.0, 42.0, -38.0, 10.5), ball(-13.0, 46.0, 20.0, 11.5)),
    Tube(ball(-13.0, 46.0, 20.0, 11.5), ball(-8.0, 40.0, 73.0, 12.0)),
];

/// A lobed lump, a few millimetres under the front of the right lobe.
pub const TUMOUR: [Tube; 2] = [
    Tube(ball(-44.0, -51.0, 22.0, 15.0), ball(-37.0, -50.0, 28.0, 13.0)),
    Tube(ball(-44.0, -51.0, 22.0, 15.0), ball(-50.0, -44.0, 29.0, 11.0)),
];

pub fn distance(point: Vec3) -> f64 {
    let under_diaphragm = diaphragm(point);
    // Far outside, no finer feature matters.
    if under_diaphragm > 10.0 {
        return under_diaphragm;
    }
    let below = underside_height(point.x, point.y) - point.z;
    // The front edge is sharp, and the back is blunt.
    let rounding = 7.0 + 0.2 * (point.y + 45.0).max(0.0);
    let lobes = soft_max(under_diaphragm + falciform_groove(point), 0.8 * below, rounding);
    let spine = (point.x - 22.0).hypot(point.y - 88.0) - 46.0;
    let caudate_lobe = dome(point, [9.0, 30.0, 24.0], [15.0, 15.0, 30.0], 0.2);
    soft_min(soft_max(lobes, -spine, 18.0), caudate_lobe, 6.0)
}

/// Whether a point of the outline is at the back of the right lobe. The bare area there is grown to
/// the diaphragm, and below it a patient who lies on their back has the lobe on ribs and kidney.
pub fn is_supported(point: Vec3) -> bool {
    point.x < -12.0 && point.y > 25.0
}

pub fn diaphragm(point: Vec3) -> f64 {
    let right_lobe = dome(point, [-40.0, 2.0, -22.0], [68.0, 75.0, 96.0], 0.42);
    let left_lobe = dome(point, [18.0, -12.0, -8.0], [116.0, 62.0, 73.0], 0.3);
    let heart = 4.0 * bump((point - Vec3::new(42.0, -8.0, 70.0)).norm(), 55.0);
    let tumour = 4.0 * bump((point - TUMOUR[0].0.centre).norm(), 42.0);
    soft_min(right_lobe, left_lobe, 22.0) + heart - tumour
}

/// Between the lobes, from the notch in the front edge up and over the top.
fn falciform_groove(point: Vec3) -> f64 {
    let across = point.x - (26.0 - 0.1 * point.z - 0.08 * (point.y + 60.0));
    let depth = 2.2 + 3.5 * bump(point.z + 30.0, 40.0);
    depth * bump(across, 7.0) + 1.5 * bump(across, 24.0)
}

/// The visceral surface, which faces down, back and left.
fn underside_height(x: f64, y: f64) -> f64 {
    let rightward = soft_max(-22.0 - x, 0.0, 45.0);
    let slope = -8.0 + 0.42 * x + 0.42 * y - rightward * (0.5 + 0.003 * y);
    let hollow = |[cx, cy]: [f64; 2], reach| bump((x - cx).hypot(y - cy), reach);
    let furrow = |[x0, y0, x1, y1]: [f64; 4], reaches: [f64; 2]| {
        let point = Vec3::new(x, y, 0.0);
        let tube = Tube(ball(x0, y0, 0.0, reaches[0]), ball(x1, y1, 0.0, reaches[1]));
        let nearest = tube.nearest(point);
        bump((point - nearest.centre).norm(), nearest.radius)
    };
    let stomach = 14.0 * hollow([72.0, -8.0], 58.0);
    let kidney = 20.0 * hollow([-52.0, 32.0], 52.0);
    let gallbladder = 13.0 * furrow([-36.0, -68.0, -20.0, -22.0], [30.0, 19.0]);
    let round_ligament = 16.0 * furrow([29.0, -78.0, 24.0, -12.0], [10.0, 8.0]);
    let porta = 13.0 * furrow([-18.0, -2.0, 22.0, -6.0], [18.0, 15.0]);
    slope + stomach + kidney + gallbladder.max(porta).max(round_ligament)
}
