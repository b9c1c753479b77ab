//! From an image of tissues to a body whose surface fits the organ.

mod assign;
mod blend;
mod centre_lines;
mod field;
mod lattice;
mod overlay;
mod pieces;
mod relax;
mod repair;
mod retouch;
mod stuffing;

use rayon::prelude::*;

use crate::inner::{self, Patch};
use crate::{Body, Tissue, Vec3, VoxelGrid};
pub use centre_lines::CentreLines;
use field::{Field, VoxelBox};
use lattice::Lattice;

const MAX_TETS: f64 = 3e6;
/// A few seconds of coarsening, and a surface that a viewer draws with ease.
const SUITABLE_TETS: f64 = 200e3;
/// The most cubes of the element size in the box around the tissue.
const MAX_BOX_ELEMENTS: f64 = 16e6;
/// A piece or a cavity is noise below this many cubes of the element size.
const SPECK_ELEMENTS: usize = 10;
/// The most lattice nodes, and squares of the lattice's step, on which inner surfaces are traced.
const MAX_INNER_NODES: f64 = 24e6;
const MAX_INNER_SQUARES: f64 = 60e3;

/// For each voxel, the index of its tissue.
#[derive(Clone, Debug, PartialEq)]
pub struct TissueImage {
    /// Where the voxels lie.
    pub grid: VoxelGrid,
    /// [`TissueImage::EMPTY`] where there is none.
    pub voxels: Vec<u8>,
}

/// Why an image gives no mesh.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum MeshingError {
    /// The elements are so small that the mesh would pass a limit on size.
    #[error(
        "the mesh would pass the limit of {MAX_TETS} tets, or {MAX_BOX_ELEMENTS} elements in its \
         box: use an element size of at least {:.2e} m",
        1.01 * least_size_m
    )]
    TooFine {
        /// The smallest element size that would do.
        least_size_m: f64,
    },
    /// The elements are too large to fit in the tissue.
    #[error("no part of the tissue is two elements thick: use a smaller element size")]
    TooCoarse,
}

impl TissueImage {
    /// Marks a voxel with no tissue.
    pub const EMPTY: u8 = u8::MAX;

    /// Meshes all the tissues as one, with about six tets to each cube of `element_size_m`.
    pub fn mesh(
        &self,
        name: &str,
        tissues: Vec<Tissue>,
        element_size_m: f64,
    ) -> Result<Body, MeshingError> {
        let boxes = VoxelBox::of_each_tissue(self, tissues.len());
        let whole = boxes.iter().flatten().copied().reduce(VoxelBox::union);
        let whole = whole.ok_or(MeshingError::TooCoarse)?;
        self.check_size(whole, element_size_m)?;
        let blur_m = self.blur_m(0.7 * element_size_m, 1.5);
        let outline = Field::new(self, whole, |tissue| tissue != Self::EMPTY, blur_m);

        let depth = |point| outline.value(point);
        let mut lattice = Lattice::new(whole.bounds(&self.grid), element_size_m, &depth);
        lattice.fill_cavities_below(SPECK_ELEMENTS);
        let mut mesh = stuffing::stuff(lattice);
        repair::make_manifold(&mut mesh);
        pieces::drop_debris(&mut mesh, self, SPECK_ELEMENTS as f64 * element_size_m.powi(3));
        if mesh.tets.is_empty() {
            return Err(MeshingError::TooCoarse);
        }
        relax::relax(&mut mesh, &outline, element_size_m);

        let tet_tissues = assign::tissues(&mesh, self);
        let mut body = Body::new(name, mesh, tissues, tet_tissues);
        let patch = self.inner_patch(&body, boxes, &outline, element_size_m);
        body.add_inner_patch(patch, element_size_m);
        Ok(body)
    }

    /// Refuses a size that would give too many tets, whether the tissues are meshed as one or not.
    pub fn check_element_size(&self, element_size_m: f64) -> Result<(), MeshingError> {
        let boxes = VoxelBox::of_each_tissue(self, usize::from(Self::EMPTY));
        let whole = boxes.into_iter().flatten().reduce(VoxelBox::union);
        self.check_size(whole.ok_or(MeshingError::TooCoarse)?, element_size_m)
    }

    /// A round element size for an image that is cropped to its tissue.
    pub fn suitable_element_size_m(&self) -> f64 {
        let extent = self.grid.bounds().size();
        let filled = self.voxels.len() - self.counts()[Self::EMPTY as usize];
        let volume_m3 = filled as f64 * self.grid.voxel_volume_m3();
        let finest_m = least_size_m(extent, volume_m3, SUITABLE_TETS);
        // Elements smaller than the voxels would show nothing more.
        let size_m = finest_m.max(self.grid.spacing_m().min().min(extent.min() / 8.0));
        let per_m = 10_f64.powf(1.0 - size_m.log10().floor());
        (size_m * per_m).ceil() / per_m
    }

    fn check_size(&self, whole: VoxelBox, element_size_m: f64) -> Result<(), MeshingError> {
        let extent = whole.bounds(&self.grid).size();
        let volume_m3 = whole.filled as f64 * self.grid.voxel_volume_m3();
        let least_size_m = least_size_m(extent, volume_m3, MAX_TETS);
        match element_size_m {
            size if size > extent.min() => Err(MeshingError::TooCoarse),
            size if size >= least_size_m => Ok(()),
            _ => Err(MeshingError::TooFine { least_size_m }),
        }
    }

    /// A width for each axis that hides the voxels. Thick slices need some within the slice too.
    fn blur_m(&self, least_m: f64, voxels: f64) -> Vec3 {
        let widths = self.grid.spacing_m() * voxels;
        widths.map(|width| width.max(widths.max() / 3.0).max(least_m))
    }

    /// The closed surface of each tissue but one that wraps the rest, traced finer than the elements.
    fn inner_patch(
        &self,
        body: &Body,
        mut boxes: Vec<Option<VoxelBox>>,
        outline: &Field,
        element_size_m: f64,
    ) -> Patch {
        /// Where a tissue is exposed, its surface lies just under the boundary, not on it.
        const SINK: f64 = 0.15;

        if let Some(wrapper) = body.wrapping_tissue() {
            boxes[wrapper as usize] = None;
        }
        let parts = boxes.iter().flatten();
        let volume: f64 = parts.clone().map(|part| part.bounds(&self.grid).size().product()).sum();
        let area: f64 = parts.map(|part| part.surface_area_m2(&self.grid)).sum();
        let affordable_m = (volume / MAX_INNER_NODES).cbrt().max((area / MAX_INNER_SQUARES).sqrt());
        let step_m = affordable_m.max(0.4 * element_size_m);
        let trace = |(tissue, part): (usize, &Option<VoxelBox>)| {
            let blur_m = self.blur_m(0.8 * step_m, 0.8);
            let field = Field::new(self, (*part)?, |other| other as usize == tissue, blur_m);
            let depth = |point| match field.value(point) {
                depth if depth > 0.0 => depth.min(outline.value(point) - SINK),
                outside => outside,
            };
            let lattice = Lattice::new((*part)?.bounds(&self.grid), step_m, &depth);
            let mut patch = lattice.contour(tissue as u16);
            patch.drop_pieces_below(8.0 * element_size_m.powi(2));
            Some(patch)
        };
        let patches: Vec<Patch> = boxes.par_iter().enumerate().filter_map(trace).collect();
        let mut patch = Patch::merged(patches);
        patch.smooth(8);
        let wanted = (2.0 * patch.area() / element_size_m.powi(2)) as usize;
        let vertices = wanted.clamp(inner::USUAL_VERTICES, inner::MAX_VERTICES);
        patch.decimate(vertices.min(patch.points.len() / 8));
        patch
    }
}

/// The element size that gives so many tets, or fills the largest box that is allowed.
fn least_size_m(extent: Vec3, volume_m3: f64, tets: f64) -> f64 {
    let for_volumes = (6.0 * volume_m3 / tets).max(extent.product() / MAX_BOX_ELEMENTS).cbrt();
    // A needle's box has little volume, but the lattice around it has.
    for_volumes.max(extent.max() / 1000.0)
}
