//! A body's motion on a grid: for each voxel, where the tissue that is now there came from.

use palpa_algebra::lanes::vectorized;
use palpa_mesh::{Mat3, Scan, TetMesh, Vec3, with_voxels};
use rayon::prelude::*;

use crate::coverage::Coverage;
use crate::raster::{Raster, SLAB};
use crate::sampler::{Batch, Sampler, Voxel};

/// A body's motion on its scan's grid: for each voxel, where the tissue that is now there came
/// from.
pub struct Warp<'a> {
    scan: &'a Scan,
    rest: Raster<'a>,
    moved: Raster<'a>,
    /// From where each node is back to where it was, in voxels.
    returns: Vec<Vec3>,
}

impl<'a> Warp<'a> {
    /// `mesh` is at rest, and `displacements_m` has one for each of its nodes.
    pub fn new(scan: &'a Scan, mesh: &'a TetMesh, displacements_m: &[Vec3]) -> Self {
        let (grid, voxels_from_m) = (scan.grid, scan.grid.voxels_from_m());
        let rest: Vec<Vec3> =
            mesh.nodes.iter().map(|node| voxels_from_m * (node - grid.origin_m)).collect();
        let returns: Vec<Vec3> =
            displacements_m.iter().map(|moved| voxels_from_m * -moved).collect();
        let moved = rest.iter().zip(&returns).map(|(rest, back)| rest - back).collect();
        let is_mirrored = grid.steps_m.determinant() < 0.0;
        let raster = |points| Raster::new(grid.dims, is_mirrored, &mesh.tets, points);
        let (rest, moved) = rayon::join(|| raster(rest), || raster(moved));
        Self { scan, rest, moved, returns }
    }

    /// The space that tissue has left is empty, and what it never filled stays as it was.
    pub fn image(&self) -> Scan {
        let voxels = with_voxels!(&self.scan.voxels, |values| Voxel::pack(self.resample(values)));
        Scan { voxels, ..*self.scan }
    }

    fn resample<T: Voxel>(&self, values: &[T]) -> Vec<T> {
        let (sampler, mut output) =
            (Sampler::new(self.scan, values), vec![T::default(); values.len()]);
        let slabs =
            output.par_chunks_mut(self.slab_voxels()).zip(values.par_chunks(self.slab_voxels()));
        slabs.enumerate().for_each(|(slab, (output, values))| {
            output.copy_from_slice(values);
            let coverage = self.trace(slab, output.len(), &mut |batch| sampler.fill(batch, output));
            self.vacate(slab, &coverage, |place| output[place] = sampler.empty);
        });
        output
    }

    /// ITK's displacement field: from each voxel to the point whose value it takes, in millimetres.
    /// Space that tissue has left points to an empty voxel, or else out of the scan.
    pub fn field_mm(&self) -> Vec<[f32; 3]> {
        let grid = self.scan.grid;
        let voxel = |index: usize| grid.voxel(index).map(|steps| steps as f32);
        let void = self.scan.empty_voxel().map_or([-2.0; 3], voxel);
        let mut field = vec![[0.0; 3]; grid.voxel_count()];
        field.par_chunks_mut(self.slab_voxels()).enumerate().for_each(|(slab, field)| {
            let voxels = field.len();
            let mut point = |place: usize, source: [f32; 3]| {
                let own = voxel(slab * self.slab_voxels() + place);
                let steps = Vec3::from_fn(|axis, _| f64::from(source[axis] - own[axis]));
                field[place] = (grid.steps_m * steps * 1e3).cast().into();
            };
            let coverage = self.trace(slab, voxels, &mut |batch| {
                for (lane, &place) in batch.places[..batch.count].iter().enumerate() {
                    point(place as usize, [0, 1, 2].map(|axis| batch.sources[axis][lane]));
                }
            });
            self.vacate(slab, &coverage, |place| point(place, void));
        });
        field
    }

    fn slab_voxels(&self) -> usize {
        SLAB * self.scan.grid.dims[0] * self.scan.grid.dims[1]
    }

    /// A voxel's index in its slab.
    #[inline(always)]
    fn place(&self, low: [usize; 3], [x, y, z]: [usize; 3]) -> usize {
        self.scan.grid.index([low[0] + x, low[1] + y, low[2] % SLAB + z])
    }

    /// Gives the voxels that the body fills at rest, and no longer.
    fn vacate(&self, slab: usize, coverage: &Coverage, mut empty: impl FnMut(usize)) {
        let within = |[x, y, z]: [usize; 3]| [x, y, z % SLAB];
        let is_wanted = |low, high: [usize; 3]| {
            coverage.may_have_gap(within(low), within(high.map(|end| end - 1)))
        };
        vectorized(
            #[inline(always)]
            || {
                for &tet in self.rest.tets_in(slab) {
                    let Some(facets) = self.rest.facets(tet, slab, is_wanted) else { continue };
                    facets.spans(
                        #[inline(always)]
                        |first, count| {
                            let places = (self.place(facets.low, first)..).take(count);
                            places.filter(|&place| !coverage.is_filled(place)).for_each(&mut empty);
                        },
                    );
                }
            },
        );
    }

    /// Gives the voxels that it fills now. Where tissue overlaps itself, one tet wins.
    fn trace(&self, slab: usize, voxels: usize, take: &mut dyn FnMut(&Batch)) -> Coverage {
        let (mut batch, mut is_filled) = (Batch::new(), vec![false; voxels]);
        let take = &mut |batch: &Batch| {
            batch.places[..batch.count].iter().for_each(|&place| is_filled[place as usize] = true);
            take(batch);
        };
        vectorized(
            #[inline(always)]
            || {
                for &tet in self.moved.tets_in(slab) {
                    let Some(facets) = self.moved.facets(tet, slab, |_, _| true) else { continue };
                    let (back, steps) = facets.interpolate(&self.returns);
                    let corner =
                        (back + Vec3::from(facets.low.map(|steps| steps as f64))).cast::<f32>();
                    let steps = (steps + Mat3::identity()).cast::<f32>();
                    batch.set_step([steps.m11, steps.m21, steps.m31]);
                    facets.spans(
                        #[inline(always)]
                        |first, count| {
                            let [x, y, z] = [
                                first[0] as u32 as f32,
                                first[1] as u32 as f32,
                                first[2] as u32 as f32,
                            ];
                            let source = |axis| {
                                corner[axis]
                                    + steps[(axis, 0)] * x
                                    + steps[(axis, 1)] * y
                                    + steps[(axis, 2)] * z
                            };
                            let start = [source(0), source(1), source(2)];
                            batch.add_row((self.place(facets.low, first), count), start, take);
                        },
                    );
                }
            },
        );
        batch.flush(take);
        Coverage::new(is_filled, [self.scan.grid.dims[0], self.scan.grid.dims[1]])
    }
}
