//! A draft of label images, masks, surfaces and a scan.

use std::mem;
use std::path::Path;

use palpa_formats::Image;
use palpa_mesh::Bounds;

use super::files::Findings;
use super::found::{Found, Parts};
use super::profile::Profile;
use super::support::{self, Piece};
use super::{Draft, labels, surfaces};
use crate::{SceneError, Selector};

/// In Hounsfield units. Tissue starts above lung, and bone above blood with contrast agent.
const TISSUE_FROM: f64 = -400.0;
const BONE_FROM: f64 = 300.0;

pub fn draft(
    findings: &mut Findings,
    units: Option<&str>,
) -> Result<(Draft, Vec<Piece>), SceneError> {
    let mut draft = Draft { name: "Anatomy".to_owned(), ..Draft::default() };
    let (mut parts, mut metres_per_unit) = (mem::take(&mut findings.masks), 1e-3);
    labels::add_all(findings, &mut parts, &mut draft)?;
    let (has_masks, mut solids) = (!parts.found.is_empty(), mem::take(&mut findings.surfaces));
    // A surface that is named as a mask is was most likely traced from it.
    solids.retain(|solid| {
        !parts.found.iter().any(|own| own.name.eq_ignore_ascii_case(&solid.1.name))
    });
    if !solids.is_empty() {
        let scan = findings.scan.as_ref().map(|scan| scan.image.grid.bounds());
        metres_per_unit = surfaces::add_all(solids, units, scan, &mut parts, &mut draft.notes)?;
        draft.needs_units = true;
        let is_apart = |a: Bounds, b: &Bounds| !(a.min < b.max && b.min < a.max);
        let is_off = |scan| parts.layers.image_bounds().iter().any(|own| is_apart(scan, own));
        findings.scan.take_if(|_| scan.is_some_and(is_off));
    }
    if let ([only], None) = (&parts.found[..], &draft.path) {
        draft.name = only.name.clone();
    }
    parts.put_smaller_first();
    if let Some(scan) = findings.scan.take() {
        add_scan(&scan.name, &scan.image, &scan.profile, &mut parts, &mut draft.notes)?;
        if !has_masks {
            parts.layers.prefer_last_lattice();
        }
        *(if draft.path.is_some() { &mut draft.scan } else { &mut draft.path }) = Some(scan.name);
    }

    let Some(image) = parts.layers.overlay(None)? else {
        return Err(SceneError::Unfit("the files hold no tissue: every voxel is empty".to_owned()));
    };
    let element_size_m = image.suitable_element_size_m();
    let is_fixed = Vec::from_iter(parts.found.iter().map(Found::is_fixed));
    draft.size = (image.grid.bounds().size() / metres_per_unit).into();
    draft.element_size_m = Some(element_size_m / metres_per_unit);
    let voxel_volume = image.grid.voxel_volume_m3() / metres_per_unit.powi(3);
    draft.set_tissues(parts.found, image.counts().map(|count| count as f64 * voxel_volume));
    Ok((draft, support::of_image(&image, &is_fixed, element_size_m)))
}

fn add_scan(
    name: &str,
    scan: &Image,
    profile: &Profile,
    parts: &mut Parts,
    notes: &mut Vec<String>,
) -> Result<(), SceneError> {
    let top = profile.range[1].ceil();
    let is_alone = parts.found.is_empty();
    let soft = if is_alone { "soft tissue" } else { "other tissue" };
    let mut ranges = Vec::new();
    let mut add = |name: &str, low: f64| {
        if low <= top {
            ranges.push((parts.found.len() as u8, [low, top]));
            parts.found.push(Found::new(name, Selector::Hounsfield([low, top]), f64::MAX));
        }
    };
    if !profile.is_ct() {
        let threshold = profile.threshold(scan);
        add(soft, format!("{threshold:.2e}").parse().unwrap_or(threshold));
        notes.push("The scan shows no air at -1000, so its threshold is a guess.".to_owned());
    } else {
        if is_alone {
            add("bone", BONE_FROM);
        }
        add(soft, TISSUE_FROM);
    }
    Ok(parts.layers.add_scan(Path::new(name), scan, &ranges)?)
}
