//! Light surfaces of the parts, to look at before anything is meshed: surface nets (Gibson 1998).

use std::collections::HashMap;

use palpa_mesh::{Body, TissueImage, Vec3};
use rayon::prelude::*;

use super::region::Region;

/// Of all the shapes together, and of one.
const ALL_SQUARES: usize = 120_000;
const OWN_SQUARES: usize = 20_000;
/// Taubin's steps, of which every second undoes the shrinking of the first.
const SMOOTHING: [f64; 2] = [0.6, -0.62];
const SMOOTHING_ROUNDS: usize = 8;

/// A surface of triangles, to show a part of a case.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Shape {
    /// The corners that `triangles` index.
    pub points_m: Vec<Vec3>,
    /// Counter-clockwise from outside.
    pub triangles: Vec<[u32; 3]>,
}

impl Shape {
    pub(super) fn of_regions(regions: &[Region]) -> Vec<Self> {
        let squares = OWN_SQUARES.min(ALL_SQUARES / regions.len().max(1));
        let trace = |region: &Region| {
            let mut shape = Self::default();
            region.images().iter().for_each(|image| shape.trace(image, squares));
            shape.smooth();
            shape
        };
        regions.par_iter().map(trace).collect()
    }

    /// A volume mesh has its surfaces already.
    pub(super) fn of_tissues(Body { surface, tissues, .. }: &Body) -> Vec<Self> {
        let (mut shapes, mut numbers) = (vec![Self::default(); tissues.len()], HashMap::new());
        for (triangle, &tissue) in surface.triangles.iter().zip(&surface.triangle_tissues) {
            let Self { points_m, triangles } = &mut shapes[usize::from(tissue)];
            triangles.push(triangle.map(|vertex| {
                *numbers.entry((tissue, vertex)).or_insert_with(|| {
                    points_m
                        .push(Vec3::from(surface.rest_positions[vertex as usize].map(f64::from)));
                    points_m.len() as u32 - 1
                })
            }));
        }
        shapes
    }

    pub(super) fn area_m2(&self) -> f64 {
        let corners =
            self.triangles.iter().map(|triangle| triangle.map(|at| self.points_m[at as usize]));
        corners.map(|[a, b, c]| (b - a).cross(&(c - a)).norm() / 2.0).sum()
    }

    /// With about so many squares at most, on blocks of voxels that are near to cubes.
    fn trace(&mut self, image: &TissueImage, squares: usize) {
        let (grid, spacing_m) = (image.grid, image.grid.spacing_m());
        let ends =
            image.voxels.windows(2).filter(|pair| pair[0] != pair[1]).count() + 2 * grid.dims[1];
        let area_m2 = 3.0 * ends as f64 * spacing_m.y * spacing_m.z;
        let step_m = (area_m2 / squares as f64).sqrt();
        let strides: [usize; 3] =
            spacing_m.map(|voxel_m| ((step_m / voxel_m).round() as usize).max(1)).into();
        // With a layer of empty blocks all round.
        let dims: [usize; 3] =
            std::array::from_fn(|axis| grid.dims[axis].div_ceil(strides[axis]) + 2);
        let index = |[x, y, z]: [usize; 3]| (z * dims[1] + y) * dims[0] + x;
        let mut counts = vec![0_usize; dims.iter().product()];
        for (at, _) in image.voxels.iter().enumerate().filter(|at| *at.1 != TissueImage::EMPTY) {
            let voxel = grid.voxel(at);
            counts[index(std::array::from_fn(|axis| voxel[axis] / strides[axis] + 1))] += 1;
        }
        // Under a half, so that thin parts stay whole.
        let is_filled = |block: [usize; 3]| 3 * counts[index(block)] > strides.iter().product();
        let (mut numbers, is_mirrored) = (HashMap::new(), grid.steps_m.determinant() < 0.0);
        let blocks = (0..counts.len())
            .map(|at| [at % dims[0], at / dims[0] % dims[1], at / (dims[0] * dims[1])]);
        for (block, axis) in blocks.flat_map(|block| (0..3).map(move |axis| (block, axis))) {
            let mut next = block;
            next[axis] += 1;
            if next[axis] == dims[axis] || is_filled(block) == is_filled(next) {
                continue;
            }
            let mut square = [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(along, across)| {
                let mut corner = next;
                corner[(axis + 1) % 3] += along;
                corner[(axis + 2) % 3] += across;
                *numbers.entry(corner).or_insert_with(|| {
                    let steps =
                        Vec3::from_fn(|k, _| (corner[k] as f64 - 1.0) * strides[k] as f64 - 0.5);
                    self.points_m.push(grid.origin_m + grid.steps_m * steps);
                    self.points_m.len() as u32 - 1
                })
            });
            if is_filled(next) != is_mirrored {
                square.reverse();
            }
            let [a, b, c, d] = square;
            self.triangles.extend([[a, b, c], [a, c, d]]);
        }
    }

    fn smooth(&mut self) {
        for step in SMOOTHING.repeat(SMOOTHING_ROUNDS) {
            let mut sums = vec![(Vec3::zeros(), 0.0); self.points_m.len()];
            for (from, to) in self.triangles.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)])
            {
                let (sum, count) = &mut sums[from as usize];
                (*sum, *count) = (*sum + self.points_m[to as usize], *count + 1.0);
            }
            for (point, (sum, count)) in self.points_m.iter_mut().zip(sums) {
                *point += (sum / count - *point) * step;
            }
        }
    }
}
