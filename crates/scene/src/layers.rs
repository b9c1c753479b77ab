//! Label images, masks, scans and surfaces, brought onto one grid of tissues.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use palpa_formats::{FileError, Image, SurfaceFile};
use palpa_mesh::{Bounds, TissueImage};

use crate::ball::Ball;
use crate::{SceneError, hollows, units};

/// As many as 16 bits can tell apart.
pub const MAX_LABELS: usize = 1 << 16;
/// Of all surfaces together.
const MAX_TRIANGLES: usize = 30_000_000;
/// Surfaces are filled with voxels of this share of an element.
const VOXEL_SHARE: f64 = 0.25;
/// Voxels across all surfaces, when there is no element size yet.
const ROUGH_VOXELS: f64 = 160.0;
/// Voxels across one surface at least, so that a small one is not taken for an open one.
const LEAST_VOXELS: f64 = 64.0;
/// Across the surfaces of a strand.
const TUBE_VOXELS: f64 = 160.0;

/// The first image gives the lattice. Without one, the surfaces do.
#[derive(Default)]
pub struct Layers {
    images: Vec<TissueImage>,
    solids: Vec<Solid>,
    balls: Vec<TissueImage>,
}

struct Solid {
    path: PathBuf,
    surface: SurfaceFile,
    bounds: Bounds,
    tissue: u8,
}

impl Solid {
    /// A wall that is thinner than `thinnest_m` would crumble, and so gives its lumen too.
    fn fill(&self, voxel_m: f64, thinnest_m: f64) -> Result<TissueImage, FileError> {
        let outside = hollows::outside(&self.surface, thinnest_m);
        let triangles = outside.as_ref().unwrap_or(&self.surface.triangles);
        TissueImage::solid(&self.surface.points, triangles, voxel_m, self.tissue)
            .map_err(|error| in_file(&self.path, error))
    }
}

pub fn in_file(path: &Path, problem: impl ToString) -> FileError {
    FileError { path: path.to_owned(), problem: problem.to_string() }
}

impl Layers {
    /// Adds the voxels to which `tissue_of` gives a tissue by layer and label. Returns the labels.
    pub fn add_labels(
        &mut self,
        path: &Path,
        image: &Image,
        tissue_of: impl Fn(usize, i64) -> Option<u8>,
    ) -> Result<BTreeSet<i64>, FileError> {
        if image.segments.is_empty() {
            check_single_layer(path, image)?;
        }
        let (mut present, mut labels) = (BTreeSet::new(), image.labels());
        // Neighbouring voxels are mostly alike.
        let mut lasts = vec![None; image.layers];
        let mut voxels = vec![TissueImage::EMPTY; image.grid.voxel_count()];
        for voxel in &mut voxels {
            for (layer, last) in lasts.iter_mut().enumerate() {
                let label = labels.next().flatten().filter(|_| present.len() <= MAX_LABELS);
                let label = label.ok_or_else(|| not_labels(path))?;
                let tissue = match *last {
                    Some((known, tissue)) if known == label => tissue,
                    _ => {
                        present.insert(label);
                        last.insert((label, tissue_of(layer, label).unwrap_or(TissueImage::EMPTY)))
                            .1
                    }
                };
                *voxel = tissue.min(*voxel);
            }
        }
        self.add(path, TissueImage { grid: image.grid, voxels })?;
        Ok(present)
    }

    /// Adds the voxels whose intensity is in a tissue's range. The first range wins.
    pub fn add_scan(
        &mut self,
        path: &Path,
        scan: &Image,
        ranges: &[(u8, [f64; 2])],
    ) -> Result<(), FileError> {
        check_single_layer(path, scan)?;
        let own = scan.grid.bounds();
        let is_apart = |other: Bounds| !(own.min < other.max && other.min < own.max);
        if self.images.iter().any(|image| is_apart(image.grid.bounds())) {
            let problem =
                "the scan lies apart from the labels: give the scan that they were drawn on";
            return Err(in_file(path, problem));
        }
        let tissue_of = |value| {
            let first = ranges.iter().find(|(_, [low, high])| (*low..=*high).contains(&value));
            first.map_or(TissueImage::EMPTY, |&(tissue, _)| tissue)
        };
        self.add(
            path,
            TissueImage { grid: scan.grid, voxels: scan.values().map(tissue_of).collect() },
        )
    }

    fn add(&mut self, path: &Path, image: TissueImage) -> Result<(), FileError> {
        let bounds = image.grid.bounds();
        let wrong_size = |problem| format!("{problem}: correct the voxel size in its header");
        let checked = units::check_size(bounds.size().max()).map_err(wrong_size);
        checked.and_then(|()| units::check_place(bounds)).map_err(|fault| in_file(path, fault))?;
        self.images.extend(image.cropped());
        check_voxels(path, &self.images)
    }

    /// The surface is in the file's units, until [`Layers::scale_surfaces`].
    pub fn add_surface(
        &mut self,
        path: &Path,
        surface: SurfaceFile,
        tissue: u8,
    ) -> Result<(), FileError> {
        let bounds = Bounds::around(surface.points.iter().copied());
        units::check_place(bounds).map_err(|problem| in_file(path, problem))?;
        self.solids.push(Solid { path: path.to_owned(), surface, bounds, tissue });
        check_triangles(path, self.solids.iter().map(|solid| &solid.surface))?;
        // The largest gives the lattice.
        self.solids.sort_by(|a, b| b.bounds.size().max().total_cmp(&a.bounds.size().max()));
        Ok(())
    }

    /// Returns false if it is clear of all that there is. Call it once the surfaces are in metres.
    pub fn add_ball(&mut self, ball: Ball, tissue: u8) -> bool {
        let all =
            self.image_bounds().into_iter().chain(self.surface_bounds()).reduce(Bounds::union);
        self.balls.push(ball.image(tissue));
        all.is_none_or(|all| ball.reaches(all))
    }

    /// Each file's tissues before any overlap is settled, with each surface on voxels of its own.
    pub fn apart(self) -> Result<Vec<TissueImage>, FileError> {
        let filled = self.fill(None)?;
        Ok(self.images.into_iter().chain(filled).collect())
    }

    /// A tissue that only surfaces give, on voxels that are fine enough for a thin tube.
    pub fn tube(&self, tissue: u8) -> Result<Option<TissueImage>, FileError> {
        let own = || self.solids.iter().filter(|solid| solid.tissue == tissue);
        let Some(bounds) = own().map(|solid| solid.bounds).reduce(Bounds::union) else {
            return Ok(None);
        };
        let voxel_m = bounds.size().max() / TUBE_VOXELS;
        let filled = own().map(|solid| solid.fill(voxel_m, 0.0)).collect::<Result<Vec<_>, _>>()?;
        Ok(TissueImage::overlay(&Vec::from_iter(&filled)))
    }

    /// Around the tissue of each.
    pub fn image_bounds(&self) -> Vec<Bounds> {
        self.images.iter().map(|image| image.grid.bounds()).collect()
    }

    /// Lets the image that was added last give the lattice.
    pub fn prefer_last_lattice(&mut self) {
        let last = self.images.len().min(1);
        self.images.rotate_right(last);
    }

    pub fn surface_bounds(&self) -> Option<Bounds> {
        self.solids.iter().map(|solid| solid.bounds).reduce(Bounds::union)
    }

    pub fn scale_surfaces(&mut self, metres_per_unit: f64) {
        for Solid { surface, bounds, .. } in &mut self.solids {
            let points = surface.points.iter_mut().chain([&mut bounds.min, &mut bounds.max]);
            points.for_each(|point| *point *= metres_per_unit);
        }
    }

    /// Lets the hollow surfaces of a tissue enclose their lumens, even those with open ends.
    pub fn fill_hollows(&mut self, tissue: u8) {
        for Solid { surface, .. } in self.solids.iter_mut().filter(|own| own.tissue == tissue) {
            if let Some(outside) = hollows::outside(surface, f64::MAX) {
                surface.triangles = outside;
            }
        }
    }

    /// Turns the surfaces into rough images, and returns each tissue's volume before any overlap.
    pub fn fill_roughly(&mut self) -> Result<[f64; 256], FileError> {
        self.images.extend(self.fill(None)?);
        self.solids.clear();
        let volume =
            |image: &TissueImage| image.counts().map(|n| n as f64 * image.grid.voxel_volume_m3());
        let volumes: Vec<_> = self.images.iter().map(volume).collect();
        Ok(std::array::from_fn(|tissue| volumes.iter().map(|volumes| volumes[tissue]).sum()))
    }

    /// Gives the images' tissues new indices: their places in `order`.
    pub fn reorder(&mut self, order: impl Iterator<Item = usize>) {
        let mut places = [TissueImage::EMPTY; 256];
        order.zip(0..).for_each(|(old, new)| places[old] = new);
        let voxels = self.images.iter_mut().flat_map(|image| &mut image.voxels);
        voxels.for_each(|voxel| *voxel = places[*voxel as usize]);
    }

    fn fill(&self, element_size_m: Option<f64>) -> Result<Vec<TissueImage>, FileError> {
        let mut filled = Vec::new();
        let Some(size_m) = self.surface_bounds().map(|all| all.size()) else { return Ok(filled) };
        let voxel_m = element_size_m.map_or(size_m.max() / ROUGH_VOXELS, |m| m * VOXEL_SHARE);
        let voxel_m = voxel_m.max(TissueImage::least_voxel_m(size_m));
        for solid in &self.solids {
            let own_m = voxel_m.min(solid.bounds.size().max() / LEAST_VOXELS);
            filled.extend(solid.fill(own_m, voxel_m)?.cropped());
            check_voxels(&solid.path, &filled)?;
        }
        Ok(filled)
    }

    /// The tissues, fine enough for these elements, or else rough. None if there is no tissue.
    pub fn overlay(&self, element_size_m: Option<f64>) -> Result<Option<TissueImage>, SceneError> {
        let filled = self.fill(element_size_m)?;
        let layers: Vec<&TissueImage> =
            self.images.iter().chain(&filled).chain(&self.balls).collect();
        match TissueImage::overlay(&layers) {
            None if !layers.is_empty() => Err(SceneError::Unfit(format!(
                "the files lie so far apart that their box passes {} voxels: check that they are \
                 of one patient, in one frame",
                TissueImage::MAX_VOXELS
            ))),
            image => Ok(image.and_then(|image| image.cropped())),
        }
    }
}

pub fn check_triangles<'a>(
    path: &Path,
    surfaces: impl Iterator<Item = &'a SurfaceFile>,
) -> Result<(), FileError> {
    if surfaces.map(|surface| surface.triangles.len()).sum::<usize>() > MAX_TRIANGLES {
        let problem = format!("the surfaces pass {MAX_TRIANGLES} triangles: decimate them");
        return Err(in_file(path, problem));
    }
    Ok(())
}

fn check_voxels(path: &Path, images: &[TissueImage]) -> Result<(), FileError> {
    let most = TissueImage::MAX_VOXELS;
    if images.iter().map(|image| image.voxels.len()).sum::<usize>() > most {
        let problem = format!("with this file, the tissues' boxes pass {most} voxels: merge some");
        return Err(in_file(path, problem));
    }
    Ok(())
}

fn not_labels(path: &Path) -> FileError {
    let problem = format!(
        "this is not a label image, which holds up to {MAX_LABELS} different whole numbers: \
         choose its tissues by `hounsfield`, or resample the labels by nearest neighbour"
    );
    in_file(path, problem)
}

pub fn check_single_layer(path: &Path, image: &Image) -> Result<(), FileError> {
    if image.layers > 1 {
        let problem = format!(
            "the image has {} values in each voxel: export a label map, or a scan in grey",
            image.layers
        );
        return Err(in_file(path, problem));
    }
    Ok(())
}
