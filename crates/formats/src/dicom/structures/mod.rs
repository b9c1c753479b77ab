//! DICOM RTSTRUCT: closed contours on parallel planes, filled into labels (PS3.3 C.8.8.6).
//!
//! The grid comes from the contours alone, so the file reads the same with or without its scan.

mod fill;
mod pixels;
mod planes;

use std::collections::BTreeSet;

use dicom_dictionary_std::tags;
use palpa_mesh::{Mat3, Vec3};

use super::dataset::{Dataset, decimal};
use super::instance::Instance;
use crate::error::{Problem, quoted, refuse};
use crate::image::{size_within_limit, usable_grid};
use crate::labelling::Layering;
use crate::{Image, Segment};
use fill::Outline;
use pixels::Pixels;
use planes::Planes;

const MAX_STRUCTURES: usize = 1000;
const MAX_POINTS: usize = 20_000_000;
/// Voxels that are looked at, in the boxes round all contours and along them.
const MAX_WORK: usize = 2_000_000_000;
const MAX_DISTANCE_MM: f64 = 1e6;

/// In LPS millimetres. The last point is joined to the first.
type Contour = Vec<Vec3>;

pub fn read(mut instance: Instance) -> Result<Image, Problem> {
    instance.fault.take().map_or(Ok(()), Err)?;
    let (mut segments, structures) = structures(&instance.dataset)?;
    let planes = Planes::of(&structures)?;
    let pixels = Pixels::of(&structures, &planes);
    let origin = pixels.origin + planes.normal * planes.first_mm;
    let steps = [pixels.steps[0], pixels.steps[1], planes.normal * planes.step_mm];
    let dims = [pixels.size[0], pixels.size[1], planes.count];
    size_within_limit(dims, size_of::<u16>())?;
    let grid = usable_grid(dims, origin * 1e-3, Mat3::from_columns(&steps) * 1e-3)?;

    let slabs = planes.slabs.iter().flatten();
    let work = slabs.map(|slab| Outline::new(&slab.contours, &pixels).work(slab.planes.len()));
    if work.fold(0, usize::saturating_add) > MAX_WORK {
        refuse!("its contours cover over the limit of {MAX_WORK} voxels: export fewer structures");
    }
    let (mut layering, area) = (Layering::new(grid), dims[0] * dims[1]);
    for (segment, slabs) in segments.iter_mut().zip(&planes.slabs) {
        let mut voxels = Vec::new();
        for slab in slabs {
            let inside = Outline::new(&slab.contours, &pixels).inside();
            for plane in slab.planes.clone() {
                voxels.extend(inside.iter().map(|pixel| (plane * area + pixel) as u32));
            }
        }
        segment.layer = layering.add(segment.label as u16, &voxels)?;
    }
    Ok(Image { segments, ..layering.finish() })
}

/// Those that have closed contours, each labelled with its number if all numbers can be labels.
fn structures(top: &Dataset) -> Result<(Vec<Segment>, Vec<Vec<Contour>>), Problem> {
    let (listed, drawn) =
        (top.items(tags::STRUCTURE_SET_ROI_SEQUENCE), top.items(tags::ROI_CONTOUR_SEQUENCE));
    if listed.len().max(drawn.len()) > MAX_STRUCTURES {
        refuse!("it has more than the limit of {MAX_STRUCTURES} structures: export fewer");
    }
    let number = |item: &Dataset, tag| {
        let number = item.text(tag).parse::<i64>();
        number.map_err(|_| Problem::damaged("a structure has no number"))
    };
    let numbers = listed.iter().map(|item| number(item, tags::ROI_NUMBER));
    let numbers: Vec<i64> = numbers.collect::<Result<_, _>>()?;
    if BTreeSet::from_iter(&numbers).len() < numbers.len() {
        return Err(Problem::damaged("two structures have one number"));
    }
    let (mut found, mut points) = (vec![(None, Vec::new()); listed.len()], 0);
    for item in drawn {
        let own = number(item, tags::REFERENCED_ROI_NUMBER)?;
        let at = numbers.iter().position(|&number| number == own);
        let at = at.ok_or_else(|| Problem::damaged("a contour is of no listed structure"))?;
        let colour = item.decimals::<3>(tags::ROI_DISPLAY_COLOR).ok().flatten();
        found[at].0 = colour.map(|colour| colour.map(|part| part as u8));
        for item in item.items(tags::CONTOUR_SEQUENCE) {
            found[at].1.extend(contour(item, &mut points)?);
        }
    }
    let are_labels = numbers.iter().all(|number| (1..=i64::from(u16::MAX)).contains(number));
    let (mut kept, mut empty, mut frames) = (Vec::new(), Vec::new(), BTreeSet::new());
    for (at, (colour, contours)) in found.into_iter().enumerate() {
        let label = if are_labels { numbers[at] } else { at as i64 + 1 };
        let name = listed[at].name(tags::ROI_NAME).unwrap_or_else(|| format!("label {label}"));
        if contours.is_empty() {
            empty.push(quoted(&name));
        } else {
            frames.insert(listed[at].text(tags::REFERENCED_FRAME_OF_REFERENCE_UID));
            kept.push((Segment { name, label, layer: 0, colour }, contours));
        }
    }
    if kept.is_empty() {
        refuse!("it has no closed contour: draw the structures, and export it again");
    }
    if frames.iter().filter(|frame| !frame.is_empty()).count() > 1 {
        refuse!("its structures are in several frames of reference: export those of one scan");
    }
    if !empty.is_empty() {
        tracing::warn!("left out, as they have no closed contour: {}", empty.join(", "));
    }
    Ok(kept.into_iter().unzip())
}

/// None for a point or an open line.
fn contour(item: &Dataset, total: &mut usize) -> Result<Option<Contour>, Problem> {
    match item.text(tags::CONTOUR_GEOMETRIC_TYPE) {
        "CLOSED_PLANAR" | "CLOSEDPLANAR_XOR" => {}
        "POINT" | "OPEN_PLANAR" | "OPEN_NONPLANAR" => return Ok(None),
        _ => return Err(Problem::damaged("a contour is of no known type")),
    }
    let words = item.text(tags::CONTOUR_DATA).split('\\');
    let stated = item.text(tags::NUMBER_OF_CONTOUR_POINTS).parse::<usize>().ok();
    if stated == Some(0) {
        return Ok(None);
    }
    *total += words.clone().count() / 3;
    if *total > MAX_POINTS {
        refuse!("it has more than the limit of {MAX_POINTS} points: export fewer structures");
    }
    let coordinate = |word| decimal(word).filter(|mm| mm.abs() < MAX_DISTANCE_MM);
    let numbers: Vec<f64> = words.map(coordinate).collect::<Option<_>>().unwrap_or_default();
    match numbers.as_chunks::<3>() {
        (points @ [_, ..], []) if stated.is_none_or(|count| count == points.len()) => {
            Ok(Some(points.iter().map(|&point| point.into()).collect()))
        }
        _ => Err(Problem::damaged("a contour does not have three numbers for each of its points")),
    }
}

/// From each point to the next.
fn edges<T: Copy>(contour: &[T]) -> impl Iterator<Item = (T, T)> {
    contour.iter().copied().zip(contour.iter().copied().cycle().skip(1))
}
