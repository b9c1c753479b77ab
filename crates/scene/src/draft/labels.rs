//! The tissues of label images, named by their segments or by a table.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;

use palpa_formats::Segment;

use super::files::{Findings, ImageFile};
use super::found::{Found, Parts};
use super::listing::title;
use super::{Draft, MAX_FOUND_TISSUES};
use crate::words::{self, Words};
use crate::{SceneError, Selector, explain, selector};

const BACKGROUND: &str = "background clear label air outside exterior";

/// The image with the most labels is the scene's `path`, and the others are masks with parts.
pub fn add_all(
    findings: &mut Findings,
    parts: &mut Parts,
    draft: &mut Draft,
) -> Result<(), SceneError> {
    let mut files = std::mem::take(&mut findings.labels);
    files.sort_by_key(|file| {
        (file.profile.counts.len(), file.profile.counts.values().sum::<usize>())
    });
    let mut tables = vec![HashMap::new(); files.len()];
    findings.tables.retain(|(path, table)| {
        let own = title(&path.file_name().unwrap_or_default().to_string_lossy()).to_lowercase();
        let fits =
            |&at: &usize| files.len() == 1 || own.starts_with(&files[at].title.to_lowercase());
        let Some(at) = (0..files.len()).filter(fits).max_by_key(|&at| files[at].title.len()) else {
            return true;
        };
        let has = |label: i64| files[at].profile.counts.keys().any(|key| key.1 == label);
        let news = Vec::from_iter(
            table.iter().filter(|entry| has(entry.label) && !tables[at].contains_key(&entry.label)),
        );
        tables[at].extend(news.iter().map(|&entry| (entry.label, entry.clone())));
        news.is_empty()
    });
    for (at, (file, table)) in files.iter().zip(&tables).enumerate() {
        let is_path = at + 1 == files.len();
        let aids = planning_aids(file);
        add(file, (table, &aids), (is_path, files.len() == 1), parts)?;
        if !aids.is_empty() {
            let names = explain::long_list(aids.iter().map(|name| format!("{name:?}")));
            draft
                .notes
                .push(format!("Left out, as they plan a treatment and are no anatomy: {names}."));
        }
        if let Some(label) = file.profile.background {
            let name = &file.name;
            draft.notes.push(format!(
                "Label {label} fills the edges of {name}, and is taken as its background."
            ));
        }
        if is_path {
            (draft.name, draft.path) = (file.title.clone(), Some(file.name.clone()));
        }
    }
    Ok(())
}

/// Segments of one name make one tissue. The smallest labels of `path` share one, if there are too many.
fn add(
    file: &ImageFile,
    (table, aids): (&HashMap<i64, Segment>, &BTreeSet<&str>),
    (is_path, is_alone): (bool, bool),
    parts: &mut Parts,
) -> Result<(), SceneError> {
    let ImageFile { image, profile, .. } = file;
    let segments: HashMap<_, _> = image.segments.iter().map(|s| ((s.layer, s.label), s)).collect();
    let mut groups = BTreeMap::new();
    for (&key @ (_, label), &count) in &profile.counts {
        let (segment, number) = (segments.get(&key).copied(), format!("label {label}"));
        // No key of a scene could tell it from that number in another layer.
        if segment.is_none() && image.layers > 1 {
            continue;
        }
        let selector = match (segment, is_path) {
            (Some(segment), true) => Selector::Regions(vec![segment.name.clone()]),
            (None, true) => Selector::Labels(vec![label]),
            (_, false) => {
                let part = segment.map_or(label.to_string(), |s| selector::part_name(&s.name));
                Selector::Mask(vec![format!("{}#{part}", file.name)])
            }
        };
        let found = match segment.filter(|segment| segment.name != number).or(table.get(&label)) {
            Some(named) if is_background(&named.name) || aids.contains(&*named.name) => continue,
            Some(named) => Found { colour: named.colour, ..Found::new(&named.name, selector, 0.0) },
            None if profile.counts.len() == 1 => Found::new(&file.title, selector, 0.0),
            None if is_alone => Found::new(&number, selector, 0.0),
            None => Found {
                preset: None,
                ..Found::new(&format!("{number} of {}", file.title), selector, 0.0)
            },
        };
        let group = groups.entry(segment.map_or((None, label), |segment| (Some(&segment.name), 0)));
        let (found, keys) = group.or_insert((found, Vec::new()));
        found.size += count as f64 * image.grid.voxel_volume_m3();
        keys.push(key);
    }
    let mut groups: Vec<_> = groups.into_values().collect();
    groups.sort_by(|a, b| a.0.size.total_cmp(&b.0.size));
    let excess = (parts.found.len() + groups.len()).saturating_sub(MAX_FOUND_TISSUES);
    let small = Vec::from_iter(groups.drain(..if is_path { excess } else { 0 }));
    let mut tissues = HashMap::new();
    for (found, keys) in groups {
        let tissue = parts.push(found)?;
        tissues.extend(keys.into_iter().map(|key| (key, tissue)));
    }
    if !small.is_empty() {
        let keys = Vec::from_iter(small.into_iter().flat_map(|group| group.1));
        tissues.extend(keys.iter().map(|&key| (key, parts.found.len() as u8)));
        let selector = match profile.background {
            Some(_) => Selector::Labels(keys.iter().map(|key| key.1).collect()),
            None => Selector::Rest,
        };
        parts.found.push(Found::new("other labels", selector, f64::MAX));
    }
    let tissue_of = |layer, label| tissues.get(&(layer, label)).copied();
    parts.layers.add_labels(Path::new(&file.name), image, tissue_of)?;
    Ok(())
}

/// As tissues they would take the place of the organs under them. None if there is nothing else.
fn planning_aids(file: &ImageFile) -> BTreeSet<&str> {
    let names = BTreeSet::from_iter(file.image.segments.iter().map(|segment| &*segment.name));
    // `Liver-GTV` is the liver without its tumour.
    let is_aid = |name: &&str| {
        Words::of(name).has(&[words::PLANNING])
            || name.to_lowercase().replace(' ', "").contains("-gtv")
    };
    let aids = BTreeSet::from_iter(names.iter().copied().filter(is_aid));
    if aids == names { BTreeSet::new() } else { aids }
}

fn is_background(name: &str) -> bool {
    let words = Words::of(name);
    words.has(&["background clear air outside exterior"]) && words.are_all_in(BACKGROUND)
}
