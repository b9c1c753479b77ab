//! Which tissue takes each tet or voxel.

use std::collections::{BTreeSet, HashMap};

use serde::{Deserialize, Serialize};
use toml::Spanned;

use crate::SceneError;
use crate::explain::{self, list};
use crate::file::Scene;
use crate::keys::{Names, TissueKeys};

pub const MAX_FILES: usize = 1000;
/// Of the `#` in a name that are tried as the end of its file.
const MAX_MARKS: usize = 16;

/// What one tissue asks for. Each is the scene key of its name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Selector {
    /// The voxels or tets with any of these labels.
    Labels(Vec<i64>),
    /// Segments of an image, or sets of a mesh, by name.
    Regions(Vec<String>),
    /// The voxels whose intensity is from the first to the second.
    Hounsfield([f64; 2]),
    /// The voxels that are not 0 in any of these image files.
    Mask(Vec<String>),
    /// All that these files of triangles enclose.
    Surface(Vec<String>),
    /// All of the source that no earlier tissue took.
    Rest,
}

impl Selector {
    pub(crate) fn files(&self) -> &[String] {
        if let Self::Mask(files) | Self::Surface(files) = self { files } else { &[] }
    }
}

/// Parts `organs.obj#liver` at the first `#` that follows a file's name. A file may have one too.
pub fn file_and_part(name: &str, is_file: impl Fn(&str) -> bool) -> (&str, Option<&str>) {
    let mut marks = name.match_indices('#').map(|(at, _)| at).take(MAX_MARKS);
    match marks.find(|&at| at > 0 && !name[at..].contains('/') && is_file(&name[..at])) {
        Some(at) if !is_file(name) => (&name[..at], Some(&name[at + 1..])),
        _ => (name, None),
    }
}

/// A segment's name as it can follow a path.
pub fn part_name(name: &str) -> String {
    name.replace(['/', '\\'], " ")
}

/// Each tissue's selector, at its key or else at its table. Omitted tissues have one too.
pub type Selectors = [Spanned<Selector>];

pub fn read_all(scene: &Scene) -> Result<Vec<Spanned<Selector>>, SceneError> {
    let tables = scene.all_tissues().into_iter();
    let selectors: Vec<_> = tables.map(|table| read(scene, table)).collect::<Result<_, _>>()?;
    if selectors.iter().map(|selector| selector.get_ref().files().len()).sum::<usize>() > MAX_FILES
    {
        let problem = format!("a scene names {MAX_FILES} files at most: merge some");
        return Err(scene.error(&scene.keys.tissue, problem));
    }
    Ok(selectors)
}

fn read(scene: &Scene, table: &Spanned<TissueKeys>) -> Result<Spanned<Selector>, SceneError> {
    let keys = table.get_ref();
    let range = |range: &Spanned<Vec<f64>>| match scene.numbers("hounsfield", range)? {
        [low, high] if low <= high => Ok((range.span(), Selector::Hounsfield([low, high]))),
        _ => Err(scene.error(range, "`hounsfield` is [lowest, highest]: swap them")),
    };
    let named = |key: &Option<Spanned<Names>>, selector: fn(Vec<String>) -> Selector| {
        key.as_ref().map(|names| (names.span(), selector(names.get_ref().to_vec())))
    };
    let given = [
        keys.labels.as_ref().map(|key| (key.span(), Selector::Labels(key.get_ref().clone()))),
        named(&keys.regions, Selector::Regions),
        keys.hounsfield.as_ref().map(range).transpose()?,
        named(&keys.mask, Selector::Mask),
        named(&keys.surface, Selector::Surface),
        // It is a solid with no file.
        keys.ball.as_ref().map(|key| (key.span(), Selector::Surface(Vec::new()))),
    ];
    let mut given = given.into_iter().flatten().map(|(span, choice)| Spanned::new(span, choice));
    let first = given.next().unwrap_or(Spanned::new(table.span(), Selector::Rest));
    let problem =
        "give just one of `labels`, `regions`, `hounsfield`, `mask`, `surface` and `ball`";
    scene.forbid(&given.next(), problem)?;
    Ok(first)
}

/// For each listed label, the first tissue that lists it.
pub fn by_label(selectors: &Selectors) -> HashMap<i64, u8> {
    let mut tissues = HashMap::new();
    for (selector, tissue) in selectors.iter().zip(0..) {
        if let Selector::Labels(labels) = selector.get_ref() {
            labels.iter().for_each(|&label| _ = tissues.entry(label).or_insert(tissue));
        }
    }
    tissues
}

/// For each of the source's regions, the first tissue that names it.
pub fn by_region(
    scene: &Scene,
    selectors: &Selectors,
    regions: &[&str],
) -> Result<Vec<Option<u8>>, SceneError> {
    let mut tissues: HashMap<&str, Option<u8>> = regions.iter().map(|&name| (name, None)).collect();
    for (selector, tissue) in selectors.iter().zip(0..) {
        let Selector::Regions(names) = selector.get_ref() else { continue };
        for name in names {
            let Some(taker) = tissues.get_mut(name.as_str()) else {
                let hint = explain::hint(name, regions.iter().copied(), "its named regions");
                let problem = format!("the source has no region {name:?}: {hint}");
                return Err(scene.error(selector, problem));
            };
            taker.get_or_insert(tissue);
        }
    }
    Ok(regions.iter().map(|name| tissues[name]).collect())
}

/// The first tissue that takes the rest.
pub fn rest(selectors: &Selectors) -> Option<u8> {
    selectors.iter().position(|selector| *selector.get_ref() == Selector::Rest).map(|at| at as u8)
}

/// Refuses a tissue that took nothing, and warns of labels that the source lacks.
pub fn check_all_used(
    scene: &Scene,
    selectors: &Selectors,
    present: &BTreeSet<i64>,
    counts: &[usize],
) -> Result<(), SceneError> {
    for ((selector, table), &count) in selectors.iter().zip(scene.all_tissues()).zip(counts) {
        let name = table.get_ref().name.get_ref();
        let asked =
            if let Selector::Labels(labels) = selector.get_ref() { &labels[..] } else { &[] };
        let (found, absent): (BTreeSet<i64>, _) = asked.iter().partition(|l| present.contains(l));
        if count > 0 || table.get_ref().omit && found.len() == asked.len() {
            if !absent.is_empty() {
                tracing::warn!("tissue {name:?}: the source has no label {}", list(&absent));
            }
            continue;
        }
        let cause = match selector.get_ref() {
            Selector::Labels(_) if found.is_empty() => {
                format!("the source's labels are {}", list(present))
            }
            Selector::Mask(_) | Selector::Surface(_) => {
                "it is empty, or lies within an earlier tissue, which wins: move it up or remove it"
                    .to_owned()
            }
            _ => "the first tissue that matches wins, so move it up, widen it or remove it"
                .to_owned(),
        };
        return Err(scene.error(selector, format!("tissue {name:?} matches nothing: {cause}")));
    }
    Ok(())
}
