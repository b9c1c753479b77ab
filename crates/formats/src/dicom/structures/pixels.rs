//! The pixels into which contours are filled.

use palpa_mesh::Vec3;

use super::planes::Planes;
use super::{Contour, edges};

/// Pixels along the longer side. Between these, eight of them are as long as a slice is thick.
const LEAST_ACROSS: f64 = 64.0;
const MOST_ACROSS: f64 = 400.0;
const MOST_VOXELS: f64 = 32e6;
/// Of a mask that contours were traced from: its pixels' size, and how many of them show that.
const TRACED_PIXEL_MM: std::ops::Range<f64> = 0.05..8.0;
const LEAST_TRACED_ROWS: usize = 6;
const MOST_TRACED_ACROSS: usize = 4096;
/// Of a pixel.
const SLACK: f64 = 0.05;

pub struct Pixels {
    /// The first one's centre, on the plane through zero.
    pub origin: Vec3,
    pub steps: [Vec3; 2],
    pub size: [usize; 2],
    /// Whether the contours run through the centres of a mask's outermost pixels, which these are.
    pub is_traced: bool,
}

impl Pixels {
    pub fn of(structures: &[Vec<Contour>], planes: &Planes) -> Self {
        let contours = Vec::from_iter(structures.iter().flatten());
        let axes = |first: Vec3| {
            let first = (first - planes.normal * first.dot(&planes.normal)).normalize();
            [first, planes.normal.cross(&first)]
        };
        let traced = directions(&contours).into_iter().flat_map(|at| traced(&contours, axes(at)));
        // Square pixels also lie on a finer grid along their diagonals.
        let area = |own: &Self| own.steps[0].norm() * own.steps[1].norm();
        let along = if planes.normal.iamax() == 0 { Vec3::y() } else { Vec3::x() };
        let coarsest = traced.max_by(|a, b| area(a).total_cmp(&area(b)));
        coarsest.unwrap_or_else(|| chosen(&contours, axes(along), planes))
    }

    /// In pixels from the first one's centre.
    pub fn place(&self, point: Vec3) -> [f64; 2] {
        self.steps.map(|step| (point - self.origin).dot(&step) / step.norm_squared())
    }
}

fn coordinates(contours: &[&Contour], axis: Vec3) -> impl Iterator<Item = f64> {
    contours.iter().copied().flatten().map(move |point| point.dot(&axis))
}

fn chosen(contours: &[&Contour], axes: [Vec3; 2], planes: &Planes) -> Pixels {
    let firsts = axes.map(|axis| coordinates(contours, axis).fold(f64::MAX, f64::min));
    let [width, height] =
        [0, 1].map(|at| coordinates(contours, axes[at]).fold(f64::MIN, f64::max) - firsts[at]);
    let longer = width.max(height);
    let pixel = (planes.step_mm / 8.0).max(longer / MOST_ACROSS).min(longer / LEAST_ACROSS);
    let pixel = pixel.max((width * height * planes.count as f64 / MOST_VOXELS).sqrt());
    Pixels {
        origin: axes[0] * (firsts[0] + pixel / 2.0) + axes[1] * (firsts[1] + pixel / 2.0),
        steps: axes.map(|axis| axis * pixel),
        size: [width, height].map(|length| (length / pixel) as usize + 1),
        is_traced: false,
    }
}

/// Those of the longest contour's edges, if they are few enough to be a grid's sides and diagonals.
fn directions(contours: &[&Contour]) -> Vec<Vec3> {
    let mut longest = Vec::<Vec3>::new();
    for (from, to) in
        contours.iter().max_by_key(|own| own.len()).into_iter().flat_map(|own| edges(own))
    {
        let edge = to - from;
        match longest
            .iter()
            .position(|known| known.cross(&edge).norm() <= SLACK * known.norm() * edge.norm())
        {
            Some(at) if edge.norm() > longest[at].norm() => longest[at] = edge,
            None if edge.norm() > 0.0 && longest.len() == 4 => return Vec::new(),
            None if edge.norm() > 0.0 => longest.push(edge),
            _ => {}
        }
    }
    longest
}

/// OpenCV, and so rt-utils and TotalSegmentator, trace a mask through its outermost pixels. To fill
/// only what that encloses would lose half a pixel all round, and a thin vessel wholly.
fn traced(contours: &[&Contour], axes: [Vec3; 2]) -> Option<Pixels> {
    let (across, down) = (rows(contours, axes[0])?, rows(contours, axes[1])?);
    let pixels = Pixels {
        origin: axes[0] * across.0 + axes[1] * down.0,
        steps: [axes[0] * across.1, axes[1] * down.1],
        size: [across.2, down.2],
        is_traced: true,
    };
    let (mut has_diagonal, mut has_parity) = (false, [false; 2]);
    for (from, to) in contours.iter().flat_map(|contour| edges(contour)) {
        let [[x, y], [next_x, next_y]] =
            [from, to].map(|point| pixels.place(point).map(|steps| steps.round() as usize));
        match (x.abs_diff(next_x), y.abs_diff(next_y)) {
            (0, _) | (_, 0) => {}
            (along, up) if along == up => has_diagonal = true,
            _ => return None,
        }
        has_parity[(x + y) % 2] = true;
    }
    // Outlines along pixels' edges have no diagonal, and those of marching squares only one parity.
    (has_diagonal && has_parity == [true; 2]).then_some(pixels)
}

/// The first, the step and the count of the even rows on which all points lie, if they do.
fn rows(contours: &[&Contour], axis: Vec3) -> Option<(f64, f64, usize)> {
    let mut all = Vec::from_iter(coordinates(contours, axis));
    all.sort_unstable_by(f64::total_cmp);
    let mut rows = all.clone();
    rows.dedup_by(|next, kept| *next - *kept < TRACED_PIXEL_MM.start);
    let gaps = rows.array_windows().map(|[below, above]| above - below);
    let least = gaps.clone().fold(f64::MAX, f64::min);
    let steps: f64 = gaps.map(|gap| (gap / least).round()).sum();
    let (first, step) = (rows[0], (rows[rows.len() - 1] - rows[0]) / steps);
    let is_on_row = |at: &f64| ((at - first) / step - ((at - first) / step).round()).abs() < SLACK;
    let is_likely = rows.len() >= LEAST_TRACED_ROWS
        && steps < MOST_TRACED_ACROSS as f64
        && TRACED_PIXEL_MM.contains(&step);
    (is_likely && all.iter().all(is_on_row)).then(|| (first, step, steps as usize + 1))
}
