//! DICOM SEG: binary and fractional frames for each segment, or one map of labels (PS3.3 A.51).

use std::collections::BTreeMap;

use dicom_dictionary_std::tags;
use palpa_mesh::{Mat3, VoxelGrid};

use super::dataset::{Dataset, Value};
use super::instance::{Frame, Instance};
use super::pixels::Pixels;
use crate::error::{Problem, refuse};
use crate::image::{size_within_limit, usable_grid};
use crate::labelling::Layering;
use crate::scalar::Endian;
use crate::{Image, Segment};

const MAX_SEGMENTS: usize = 1000;
const MAX_PLANES: usize = 4096;
/// Frames closer than this are at one place.
const SAME_MM: f64 = 1e-2;

pub fn read(mut instance: Instance) -> Result<Image, Problem> {
    instance.fault.take().map_or(Ok(()), Err)?;
    let (top, frames) = (&instance.dataset, instance.frames()?);
    if frames.is_empty() {
        refuse!("the segmentation is not placed in the patient: export it again with its scan");
    }
    let (grid, planes) = place(&frames, instance.size())?;
    size_within_limit(grid.dims, size_of::<u16>())?;
    let (mut segments, source) = (segments(top)?, Source::of(&instance, frames.len())?);
    let area = grid.dims[0] * grid.dims[1];
    if top.text(tags::SEGMENTATION_TYPE) == "LABELMAP" {
        let mut labels = vec![0; grid.voxel_count()];
        for (frame, plane) in planes.into_iter().enumerate() {
            labels[plane * area..][..area].copy_from_slice(&source.frame(frame, area)?);
        }
        segments.retain(|segment| segment.label != 0);
        return Ok(Image { segments, ..Image::of_labels(grid, &[labels]) });
    }
    let mut owned = BTreeMap::from_iter(segments.iter().map(|s| (s.label, Vec::new())));
    for frame in 0..frames.len() {
        let holder = instance.holder(frame, tags::SEGMENT_IDENTIFICATION_SEQUENCE);
        let number = holder.short(tags::REFERENCED_SEGMENT_NUMBER).filter(|&number| number > 0);
        let own = number.and_then(|number| owned.get_mut(&(number as i64)));
        own.ok_or_else(|| Problem::damaged("a frame is of no listed segment"))?.push(frame);
    }
    let is_fraction = top.text(tags::SEGMENTATION_TYPE) == "FRACTIONAL";
    let full =
        if is_fraction { top.short(tags::MAXIMUM_FRACTIONAL_VALUE).unwrap_or(255) } else { 1 };
    let mut layering = Layering::new(grid);
    for segment in &mut segments {
        let mut voxels = Vec::new();
        for frame in owned.remove(&segment.label).unwrap_or_default() {
            let values = source.frame(frame, area)?.into_iter().zip(planes[frame] * area..);
            voxels.extend(values.filter(|at| 2 * usize::from(at.0) > full).map(|at| at.1 as u32));
        }
        segment.layer = layering.add(segment.label as u16, &voxels)?;
    }
    Ok(Image { segments, ..layering.finish() })
}

fn segments(top: &Dataset) -> Result<Vec<Segment>, Problem> {
    let items = top.items(tags::SEGMENT_SEQUENCE);
    if !(1..=MAX_SEGMENTS).contains(&items.len()) {
        refuse!("it lists {} segments, not 1 to the limit of {MAX_SEGMENTS}", items.len());
    }
    let segment = |item: &Dataset| {
        let label = item.short(tags::SEGMENT_NUMBER)? as i64;
        let kind = item.items(tags::SEGMENTED_PROPERTY_TYPE_CODE_SEQUENCE).first();
        let name = item
            .name(tags::SEGMENT_LABEL)
            .or_else(|| kind?.name(tags::CODE_MEANING))
            .unwrap_or_else(|| format!("segment {label}"));
        Some(Segment { name, label, layer: 0, colour: None })
    };
    let segments = items.iter().map(segment).collect::<Option<_>>();
    segments.ok_or_else(|| Problem::damaged("a segment has no number"))
}

/// The grid, and each frame's plane in it. Writers leave out the frames that are empty.
fn place(
    frames: &[Frame],
    [columns, rows]: [usize; 2],
) -> Result<(VoxelGrid, Vec<usize>), Problem> {
    let [across, down] = frames[0].steps;
    let normal = across.cross(&down).normalize();
    let mut positions = Vec::from_iter(frames.iter().map(|frame| frame.position));
    positions.sort_by(|a, b| a.dot(&normal).total_cmp(&b.dot(&normal)));
    let (first, span) = (positions[0], positions[positions.len() - 1] - positions[0]);
    let gaps = positions.array_windows().map(|[below, above]| (above - below).dot(&normal));
    let least = gaps.filter(|&gap| gap > SAME_MM).reduce(f64::min);
    let stated = frames[0].spacing.filter(|&spacing| least.is_none_or(|gap| gap > 1.9 * spacing));
    let Some(spacing) = stated.or(least).or(frames[0].thickness) else {
        refuse!("its frames lie at one place, and have no thickness: export it again");
    };
    // Each gap is counted alone, so that rounded positions do not add up to a wrong plane.
    let gaps = positions.array_windows().map(|[below, above]| (above - below).dot(&normal));
    let steps: f64 = gaps.map(|gap| (gap / spacing).round()).sum();
    if !(0.0..MAX_PLANES as f64).contains(&steps) {
        refuse!("its frames span more than the limit of {MAX_PLANES} planes: crop it");
    }
    let step = if steps == 0.0 { normal * spacing } else { span / steps };
    let plane = |frame: &Frame| {
        let plane = ((frame.position - first).dot(&normal) / step.dot(&normal)).round();
        let stray = frame.position - first - step * plane;
        let height = stray.dot(&normal);
        let is_parallel = frame.is_parallel_to(&frames[0]);
        let is_in_line = (stray - normal * height).norm() <= across.norm().min(down.norm()) / 2.0;
        let is_even = height.abs() <= 0.25 * spacing && plane <= steps;
        (is_parallel && is_in_line && is_even).then_some(plane as usize)
    };
    let Some(planes) = frames.iter().map(plane).collect() else {
        refuse!("its frames do not lie on one even grid: export it from 3D Slicer as .seg.nrrd");
    };
    let steps_m = Mat3::from_columns(&[across, down, step]) * 1e-3;
    Ok((usable_grid([columns, rows, steps as usize + 1], first * 1e-3, steps_m)?, planes))
}

enum Source<'a> {
    /// From each byte's lowest, with nothing between frames.
    Bits(&'a [u8]),
    Words(Pixels<'a>),
}

impl<'a> Source<'a> {
    fn of(instance: &'a Instance<'a>, count: usize) -> Result<Self, Problem> {
        if instance.dataset.short(tags::BITS_ALLOCATED) != Some(1) {
            return Pixels::of(instance, count).map(Self::Words);
        }
        let [columns, rows] = instance.size();
        match instance.dataset.get(tags::PIXEL_DATA) {
            Some(&Value::Bytes(_, Endian::Little, bytes))
                if bytes.len().div_ceil(2) == (columns * rows * count).div_ceil(16) =>
            {
                let is_whole = 8 * bytes.len() >= columns * rows * count;
                is_whole.then_some(Self::Bits(bytes)).ok_or_else(Problem::cut_short)
            }
            Some(Value::Fragments(_)) => {
                refuse!("Palpa does not read compressed frames of one bit: export it unpacked")
            }
            _ => Err(Problem::damaged(format_args!(
                "its pixels are not {count} frame(s) of {columns} x {rows}"
            ))),
        }
    }

    fn frame(&self, index: usize, area: usize) -> Result<Vec<u16>, Problem> {
        Ok(match self {
            Self::Bits(bytes) => (index * area..(index + 1) * area)
                .map(|bit| u16::from(bytes[bit / 8] >> (bit % 8) & 1))
                .collect(),
            Self::Words(pixels) => {
                let plane = pixels.frame(index)?;
                let values = pixels.format.scalar.values(&plane.bytes, Endian::Little);
                values.map(|value| value as u16).collect()
            }
        })
    }
}
