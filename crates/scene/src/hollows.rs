//! Atlases draw a duct or a bladder as a thin wall, with a lining that faces its lumen.

use std::ops::RangeInclusive;

use palpa_formats::SurfaceFile;
use palpa_mesh::{Bounds, Vec3};

use crate::patches::Shape;

/// Of the area. A lining has nearly half, and a solid's folds have little.
const LINING_SHARE: RangeInclusive<f64> = 0.25..=0.75;
/// Each face of a wall has the other behind it, which a short tube of one sheet does not.
const LEAST_BACKED_SHARE: f64 = 0.9;
/// Of a ray against a triangle, and of a triangle's place in a column.
const MAX_TESTS: usize = 100_000_000;

/// The triangles of a wall without its lining, which then enclose the lumen too. None if it has no
/// lining, or is on average thicker than `thickest`.
pub fn outside(surface: &SurfaceFile, thickest: f64) -> Option<Vec<[u32; 3]>> {
    let Shape { area, volume, .. } = Shape::of(surface);
    if 2.0 * volume.abs() / area > thickest {
        return None;
    }
    let corners = |triangle: &[u32; 3]| triangle.map(|at| surface.points[at as usize]);
    let corners = Vec::from_iter(surface.triangles.iter().map(corners));
    let facets = Vec::from_iter(corners.iter().map(|[a, b, c]| (b - a).cross(&(c - a)) / 2.0));
    // For each triangle, whether another lies before it and whether one lies behind it.
    let (mut is_hidden, mut tests) = (vec![[false; 2]; corners.len()], 0);
    for axis in 0..3 {
        let columns = Columns::new(&corners, axis, &mut tests)?;
        for own in (0..corners.len()).filter(|&own| facets[own].iamax() == axis) {
            let centre = corners[own].iter().sum::<Vec3>() / 3.0;
            let others = columns.at(centre);
            tests = Some(tests + others.len()).filter(|&tests| tests <= MAX_TESTS)?;
            for &other in others.iter().filter(|&&other| other as usize != own) {
                if let Some(depth) = depth(&corners[other as usize], centre, axis) {
                    is_hidden[own][usize::from(depth * facets[own][axis] < 0.0)] = true;
                }
            }
        }
    }
    let shares = [0, 1].map(|side| {
        let hidden = facets.iter().zip(&is_hidden).filter(|(_, is_hidden)| is_hidden[side]);
        hidden.map(|(facet, _)| facet.norm()).sum::<f64>() / area
    });
    // The whole surface may face inwards.
    let side = (0..2).find(|&side| {
        LINING_SHARE.contains(&shares[side]) && shares[1 - side] >= LEAST_BACKED_SHARE
    })?;
    let seen = surface.triangles.iter().zip(is_hidden).filter(|(_, is_hidden)| !is_hidden[side]);
    Some(seen.map(|(triangle, _)| *triangle).collect())
}

/// How far along `axis` from a point the line through it meets a triangle.
fn depth(corners: &[Vec3; 3], from: Vec3, axis: usize) -> Option<f64> {
    let [a, b, c] = corners.map(|corner| corner - from);
    let weights = Vec3::new(b.cross(&c)[axis], c.cross(&a)[axis], a.cross(&b)[axis]);
    let meets = (weights.min() >= 0.0 || weights.max() <= 0.0) && weights.sum() != 0.0;
    meets.then(|| weights.dot(&Vec3::new(a[axis], b[axis], c[axis])) / weights.sum())
}

/// The triangles that may lie in each column of a square grid along an axis.
struct Columns {
    triangles: Vec<Vec<u32>>,
    bounds: Bounds,
    across: usize,
    axis: usize,
}

impl Columns {
    fn new(corners: &[[Vec3; 3]], axis: usize, tests: &mut usize) -> Option<Self> {
        let bounds = Bounds::around(corners.as_flattened().iter().copied());
        let across = corners.len().isqrt() / 2 + 1;
        let mut own = Self { triangles: vec![Vec::new(); across * across], bounds, across, axis };
        for (triangle, corners) in (0..).zip(corners) {
            let Bounds { min, max } = Bounds::around(*corners);
            let ([left, low], [right, high]) = (own.column(min), own.column(max));
            *tests += (right + 1 - left) * (high + 1 - low);
            if *tests > MAX_TESTS {
                return None;
            }
            for row in low..=high {
                let columns = &mut own.triangles[row * across..][left..=right];
                columns.iter_mut().for_each(|column| column.push(triangle));
            }
        }
        Some(own)
    }

    fn column(&self, point: Vec3) -> [usize; 2] {
        let share = (point - self.bounds.min).component_div(&self.bounds.size());
        let step = |along: usize| (share[(self.axis + along) % 3] * self.across as f64) as usize;
        [1, 2].map(|along| step(along).min(self.across - 1))
    }

    fn at(&self, point: Vec3) -> &[u32] {
        let [column, row] = self.column(point);
        &self.triangles[row * self.across + column]
    }
}
