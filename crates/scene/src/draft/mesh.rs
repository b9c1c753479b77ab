//! A draft of a volume mesh.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use palpa_formats::{CellArray, MeshFile};

use super::found::Found;
use super::support::{self, Piece};
use super::{Draft, MAX_FOUND_TISSUES};
use crate::words::{self, Words};
use crate::{Preset, SceneError, Selector, explain, mesh_faults, mesh_source};

const FEW_LABELS: usize = 16;
/// Of the names of arrays that measure something.
const FIGURES: &str = "young modulus e stiffness elasticity elastogram density rho pa kpa mpa";

/// Named sets make tissues. Labels share out what they leave, and one tissue takes the rest.
pub fn draft(
    name: String,
    title: String,
    mut file: MeshFile,
) -> Result<(Draft, Vec<Piece>), SceneError> {
    let flat = mesh_faults::drop_flat_tets(&mut file);
    let file = &file;
    mesh_source::check(Path::new(&name), &file.mesh)?;
    let size = file.mesh.bounds().size().into();
    let mut draft = Draft { name: title, needs_units: true, size, ..Draft::default() };
    draft.path = Some(name);
    let faults = flat.into_iter().chain(mesh_faults::unjoined_pieces(&file.mesh));
    draft.notes.extend(faults.map(|fault| format!("Beware: {fault}.")));

    let count = file.mesh.tets.len();
    let volume = |tets: &[u32]| tets.iter().map(|&tet| file.mesh.volume(tet as usize)).sum();
    // A set of all the tets is no tissue among others, unless it is named as one.
    let sets = file.regions.iter().filter(|set| {
        set.tets.len() < count || file.regions.len() == 1 || Preset::guess(&set.name).is_some()
    });
    let mut parts: Vec<(Found, &[u32])> = (sets.map(|set| (&set.name, &set.tets[..])))
        .map(|(name, tets)| {
            (Found::new(name, Selector::Regions(vec![name.clone()]), volume(tets)), tets)
        })
        .collect();
    // Of two sets of the same tets, one whose name says what they are goes first.
    parts.sort_by_cached_key(|(found, _)| {
        let is_generated = Words::of(&found.name).are_all_in(words::GENERATED);
        (is_generated, found.size.to_bits(), found.preset.is_none())
    });
    let (array, mut labelled) = (labels(file), BTreeMap::<i64, Vec<u32>>::new());
    for (&label, tet) in array.iter().flat_map(|array| &array.values).zip(0..) {
        labelled.entry(label).or_default().push(tet);
    }
    if (2..=MAX_FOUND_TISSUES).contains(&labelled.len()) {
        let found =
            |label| Found::new(&format!("label {label}"), Selector::Labels(vec![label]), 0.0);
        parts.extend(labelled.iter().map(|(&label, tets)| (found(label), &tets[..])));
    }
    parts.truncate(MAX_FOUND_TISSUES);
    let all: Vec<u32> = (0..count as u32).collect();
    let rest = if parts.is_empty() { &draft.name } else { "other tissue" };
    parts.push((Found::new(rest, Selector::Rest, 0.0), &all));

    let mut owners = vec![None; count];
    let mut take = |(part, (_, tets)): (usize, &(Found, &[u32]))| {
        let fresh = tets.iter().filter(|&&tet| *owners[tet as usize].get_or_insert(part) == part);
        volume(&fresh.copied().collect::<Vec<_>>())
    };
    let volumes: Vec<f64> = parts.iter().enumerate().map(&mut take).collect();
    let is_fixed = |tet: usize| owners[tet].is_some_and(|part| parts[part].0.is_fixed());
    let pieces = support::of_mesh(&file.mesh, is_fixed);
    let found = parts.into_iter().map(|(found, _)| found).collect();
    draft.set_tissues(found, volumes);
    if draft.tissues.iter().any(|tissue| matches!(tissue.selector, Selector::Labels(_))) {
        draft.region_field = array.map(|array| array.name.clone());
    }
    let fields = file.cell_fields.iter().chain(&file.point_fields).map(|field| &field.name);
    let is_labels = |name: &&String| {
        let integers = file.cell_arrays.iter().filter(|array| array.is_integer);
        integers.chain(array).any(|array| array.name == **name)
    };
    let fields: Vec<_> = fields.filter(|name| !is_labels(name)).collect();
    if !fields.is_empty() {
        let fields = explain::list(fields);
        draft.notes.push(format!("A tissue's `young_field` can name one of the fields {fields}."));
    }
    Ok((draft, pieces))
}

/// Of several arrays, the one whose name says that it holds labels. Whole numbers that are stored
/// as floats count if no integers do, and without such a name if they are few and small.
fn labels(file: &MeshFile) -> Option<&CellArray> {
    let arrays =
        |is_integer: bool| file.cell_arrays.iter().filter(move |a| a.is_integer == is_integer);
    let is_likely = |array: &&CellArray| Words::of(&array.name).has(&[words::LABELS]);
    let is_varied = |array: &&CellArray| array.values.iter().any(|value| *value != array.values[0]);
    let is_small = |array: &&CellArray| {
        array.values.iter().all(|&value| (0..=MAX_FOUND_TISSUES as i64).contains(&value))
            && BTreeSet::from_iter(&array.values).len() <= FEW_LABELS
            && !Words::of(&array.name).has(&[FIGURES])
    };
    let integers = file.labels(None).unwrap_or_else(|_| arrays(true).find(is_likely));
    let floats = || arrays(false).filter(is_varied);
    integers
        .filter(is_varied)
        .or_else(|| floats().find(is_likely))
        .or_else(|| floats().find(is_small))
}
