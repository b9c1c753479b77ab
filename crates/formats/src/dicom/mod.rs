//! DICOM series. Nothing that names or identifies a patient leaves this module.

mod codecs;
mod dataset;
mod folder;
mod instance;
mod lookup;
mod lossless_jpeg;
mod padding;
mod phases;
mod pixels;
mod segmentation;
mod spacing;
mod structures;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use dicom_dictionary_std::tags;

use crate::error::{FileError, Problem, refuse};
use crate::image::{Scale, size_within_limit};
use crate::scalar::{Endian, Scalar};
use crate::{Access, Image};
pub use folder::DicomSeries;
use folder::{Folder, Slice};
use instance::Instance;
pub use instance::{has_preamble, is_dicom};
use lookup::Lookup;
use pixels::{Pixels, Plane};

/// Sorts the DICOM files of one folder into series. Scouts, reports and the like are in none.
pub fn dicom_series(files: &[PathBuf], access: &Access) -> Result<Vec<DicomSeries>, FileError> {
    let folder = files.first().and_then(|file| file.parent());
    let folder = folder.filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let sort = || {
        let located = files.iter().map(|file| Ok((access.locate(file)?.0, file)));
        let named = located.collect::<Result<BTreeMap<_, _>, Problem>>()?;
        let mut all = Folder::series_among(named.keys().cloned().collect())?;
        let files = all.iter_mut().flat_map(|series| &mut series.files);
        files.for_each(|file| *file = named[file].clone());
        Ok(all)
    };
    sort().map_err(|problem: Problem| problem.in_file(folder))
}

/// `path` is a folder, or any one file of the series.
pub fn read(path: &Path, access: &Access) -> Result<Image, Problem> {
    let (folder, mut stack) = if path.is_dir() {
        Folder::only_series(path, access)?
    } else {
        let read = |file: Instance| match file.dataset.text(tags::MODALITY) {
            "SEG" => segmentation::read(file).map(Some),
            "RTSTRUCT" => structures::read(file).map(Some),
            _ => Ok(None),
        };
        match Instance::read(path, read)? {
            Some(image) => return Ok(image),
            None => Folder::series_of(path, access)?,
        }
    };
    phases::keep_one(&mut stack, folder.index_of(path).filter(|_| path.is_file()));
    let spacing::Plan { grid, planes } = spacing::plan(&stack)?;
    let meaning = |slice: &Slice| (slice.format.scalar, slice.frame.scale);
    let shared = Some(meaning(&stack.slices[0])).filter(|&first| {
        stack.slices.iter().all(|slice| meaning(slice) == first && !slice.has_lookup)
    });
    let (scalar, scale) = shared.unwrap_or((Scalar::F32, Scale::default()));
    size_within_limit(grid.dims, scalar.bytes())?;
    // Each file is read once more, for all the planes that it fills.
    let mut uses: BTreeMap<usize, Vec<(usize, Slice)>> = BTreeMap::new();
    for (plane, slices) in planes.iter().enumerate() {
        for slice in slices.iter().map(|&slice| stack.slices[slice]) {
            uses.entry(slice.source.0).or_default().push((plane, slice));
        }
    }
    let mut filled = vec![Plane::default(); planes.len()];
    for (file, uses) in uses {
        folder.read(file, |instance| {
            let pixels = Pixels::of(&instance, uses[0].1.frames_in_file)?;
            let lookup = Lookup::of(&instance.dataset)?;
            uses.iter().try_for_each(|(place, slice)| {
                let mut plane = pixels.frame(slice.source.1)?;
                if shared.is_none() {
                    plane.bytes = rescaled(&plane.bytes, slice, lookup.as_ref());
                }
                fill(&mut filled[*place], plane)
            })
        })?;
    }
    padding::darken(&mut filled, scalar, scale);
    let bytes: Vec<u8> = filled
        .into_iter()
        .map(|plane| plane.bytes)
        .reduce(|mut all, plane| {
            all.extend(plane);
            all
        })
        .unwrap_or_default();
    if bytes.len() != grid.voxel_count() * scalar.bytes() {
        refuse!("its files changed while they were read: try again");
    }
    Ok(Image {
        grid,
        layers: 1,
        segments: Vec::new(),
        scalar,
        endian: Endian::Little,
        scale,
        bytes,
    })
}

fn rescaled(bytes: &[u8], slice: &Slice, lookup: Option<&Lookup>) -> Vec<u8> {
    let real = |value| lookup.map_or(slice.frame.scale.apply(value), |table| table.apply(value));
    let stored = slice.format.scalar.values(bytes, Endian::Little);
    stored.flat_map(|value| (real(value) as f32).to_le_bytes()).collect()
}

/// A copy of a slice does no harm.
fn fill(place: &mut Plane, plane: Plane) -> Result<(), Problem> {
    if !place.bytes.is_empty() && place.bytes != plane.bytes {
        refuse!(
            "another slice lies at the same place, as in a series of phases or echoes: export one of them"
        );
    }
    *place = plane;
    Ok(())
}
