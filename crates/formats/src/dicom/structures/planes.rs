//! The planes on which contours lie, and how thick a slab each stands for.

use std::ops::Range;

use palpa_mesh::Vec3;

use super::{Contour, edges};
use crate::error::{Problem, refuse};

const MAX_PLANES: usize = 4096;
/// Heights closer than this are of one plane.
const SAME_MM: f64 = 0.02;
/// Rounded coordinates take a contour no further from its plane.
const MAX_WARP_MM: f64 = 0.25;
/// No scan has thicker slices, so a wider gap is one in the structure.
const MAX_SLICE_MM: f64 = 10.1;

/// One structure's contours on one plane.
pub struct Slab<'a> {
    pub contours: Vec<&'a Contour>,
    /// Of the grid.
    pub planes: Range<usize>,
}

pub struct Planes<'a> {
    pub normal: Vec3,
    /// The grid's first height along the normal.
    pub first_mm: f64,
    pub step_mm: f64,
    pub count: usize,
    /// For each structure.
    pub slabs: Vec<Vec<Slab<'a>>>,
}

/// A height, and the contours at it.
type Level<'a> = (f64, Vec<&'a Contour>);

impl<'a> Planes<'a> {
    pub fn of(structures: &'a [Vec<Contour>]) -> Result<Self, Problem> {
        let normal = normal(structures)?;
        let off_plane = |contour: &Contour| {
            contour.iter().map(|at| (at - contour[0]).dot(&normal).abs()).fold(0.0, f64::max)
        };
        let warp = structures.iter().flatten().map(off_plane).fold(0.0, f64::max);
        if warp > MAX_WARP_MM {
            refuse!("its contours do not lie on parallel planes: export those of one scan");
        }
        let same_mm = SAME_MM.max(2.0 * warp);
        let levels = Vec::from_iter(structures.iter().map(|own| levels(own, normal, same_mm)));
        let Some((step_mm, base_mm)) = spacing(&levels) else {
            refuse!("each structure lies on one plane, and so has no volume: draw more slices");
        };
        let spans = Vec::from_iter(levels.iter().map(|levels| spans(levels, step_mm)));
        // The first plane of the grid at or above a height. None lies on a slab's usual face.
        let above = |height: f64| ((height - base_mm) / step_mm - 0.01).ceil();
        let ends = spans.iter().flatten().flat_map(|span| span.map(above));
        let (first, end) = ends.fold((f64::MAX, f64::MIN), |(a, b), at| (a.min(at), b.max(at)));
        if end - first > MAX_PLANES as f64 {
            refuse!("its contours span more than the limit of {MAX_PLANES} planes: crop it");
        }
        let slab = |((_, contours), span): (Level<'a>, [f64; 2])| {
            let [low, high] = span.map(|height| (above(height) - first) as usize);
            Slab { contours, planes: low..high }
        };
        let slabs = levels.into_iter().zip(spans);
        Ok(Self {
            normal,
            first_mm: base_mm + first * step_mm,
            step_mm,
            count: (end - first) as usize,
            slabs: slabs
                .map(|(own, spans)| own.into_iter().zip(spans).map(slab).collect())
                .collect(),
        })
    }
}

/// The contours' mean, by area.
fn normal(structures: &[Vec<Contour>]) -> Result<Vec3, Problem> {
    let mut sum = Vec3::zeros();
    for contour in structures.iter().flatten() {
        let area: Vec3 = edges(contour).map(|(a, b)| (a - contour[0]).cross(&(b - a))).sum();
        sum += area * area.dot(&sum).signum();
    }
    match sum.try_normalize(1e-6) {
        Some(normal) => Ok(normal * normal[normal.iamax()].signum()),
        None => refuse!("its contours enclose nothing: draw the structures, and export it again"),
    }
}

/// In rising order.
fn levels(contours: &[Contour], normal: Vec3, same_mm: f64) -> Vec<Level<'_>> {
    let height = |own: &Contour| own.iter().sum::<Vec3>().dot(&normal) / own.len() as f64;
    let mut placed = Vec::from_iter(contours.iter().map(|contour| (height(contour), contour)));
    placed.sort_by(|a, b| a.0.total_cmp(&b.0));
    let levels = placed.chunk_by(|a, b| b.0 - a.0 < same_mm);
    levels.map(|level| (level[0].0, level.iter().map(|own| own.1).collect())).collect()
}

fn gaps(levels: &[Level]) -> Vec<f64> {
    levels.array_windows().map(|[below, above]| above.0 - below.0).collect()
}

/// The usual gap of the structure that is drawn most densely, and one of its heights.
fn spacing(structures: &[Vec<Level>]) -> Option<(f64, f64)> {
    let usual = |levels: &Vec<Level>| {
        let mut gaps = Vec::from_iter(gaps(levels).into_iter().zip(levels.iter().map(|own| own.0)));
        gaps.sort_by(|a, b| a.0.total_cmp(&b.0));
        gaps.get(gaps.len().checked_sub(1)? / 2).copied()
    };
    let (usual, height) = structures.iter().filter_map(usual).min_by(|a, b| a.0.total_cmp(&b.0))?;
    // Heights are rounded, and their mean gap is not.
    let all = structures.iter().flat_map(|levels| gaps(levels));
    let alike = Vec::from_iter(all.filter(|gap| (gap / usual - 1.0).abs() < 0.2));
    Some((alike.iter().sum::<f64>() / alike.len() as f64, height))
}

/// Each level reaches halfway to the next slice. Gaps that repeat are thicker slices, or slices that
/// were skipped in drawing. Any other wide gap parts the structure.
fn spans(levels: &[Level], step_mm: f64) -> Vec<[f64; 2]> {
    let gaps = gaps(levels);
    let gap = |at: Option<usize>| at.and_then(|at| gaps.get(at).copied());
    let reach = |at: Option<usize>| {
        let beside = [at.and_then(|at| at.checked_sub(1)), at.map(|at| at + 1)].map(gap);
        let repeats =
            |own: f64| beside.iter().flatten().any(|other| (other / own - 1.0).abs() < 0.1);
        let is_slice = |&own: &f64| own < 1.5 * step_mm || own < MAX_SLICE_MM && repeats(own);
        gap(at).filter(is_slice).unwrap_or(step_mm) / 2.0
    };
    let span = |(at, level): (usize, &Level)| {
        [level.0 - reach(at.checked_sub(1)), level.0 + reach(Some(at))]
    };
    levels.iter().enumerate().map(span).collect()
}
