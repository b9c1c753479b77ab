//! A body that Palpa meshes: from label images, masks, scans and surfaces.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use palpa_formats::{Contents, Image};
use palpa_mesh::{Body, Material, MeshingError, Scan, Tissue, TissueImage};
use toml::Spanned;

use crate::ball::Ball;
use crate::bodies::{self, Bodies, is_set};
use crate::file::Scene;
use crate::layers::Layers;
use crate::selector::{self, Selectors};
use crate::strands::{self, Strands};
use crate::units::MAX_ELEMENT_SIZE_M;
use crate::words::{self, Words};
use crate::{SceneError, Selector, fields, own_files, scans, units};

/// A tissue that gets less of its volume in tets gets a warning.
const LEAST_MESHED_SHARE: f64 = 0.5;
const LIES_OUTSIDE: &str = "lies outside the rest of its body: move it into its organ";

type Source = Option<(PathBuf, Contents)>;

/// What the files hold besides tissues.
#[derive(Default)]
struct Images {
    present: BTreeSet<i64>,
    labels: Option<Arc<Scan>>,
    scan: Option<(PathBuf, Image)>,
    /// Whether any label image or mask was read.
    is_labelled: bool,
}

pub fn body(
    scene: &Scene,
    source: Source,
    (selectors, bodies): (&Selectors, &Bodies),
    tissues: Vec<Tissue>,
    materials: &[Material],
) -> Result<(Body, Strands), SceneError> {
    let keys = scene.keys.source.get_ref();
    scene
        .forbid(&keys.region_field, "only a volume mesh has cell arrays: remove `region_field`")?;
    for key in scene.keys.tissue.get_ref().iter().flat_map(|table| fields::keys(table.get_ref())) {
        scene.forbid(key, "only a volume mesh has fields: give the tissue one figure")?;
    }
    let read_size = |size| {
        scene.number("element_size_m", size, 1e-6..=MAX_ELEMENT_SIZE_M, "4 mm is written 0.004")
    };
    let mut size_m = keys.element_size_m.as_ref().map(read_size).transpose()?;
    check_fit(scene, &source, selectors)?;

    let (layers, images) = read_layers(scene, source, selectors)?;
    if size_m.is_none() && layers.surface_bounds().is_some() {
        size_m = layers.overlay(None)?.map(|rough| rough.suitable_element_size_m());
    }
    let (image, tubes) = (layers.overlay(size_m)?, strands::tubes(scene, &layers)?);
    drop(layers);
    let mut counts = image.as_ref().map_or([0; 256], TissueImage::counts);
    tubes.keys().for_each(|&tissue| counts[usize::from(tissue)] += 1);
    selector::check_all_used(scene, selectors, &images.present, &counts)?;
    let all_omitted = || scene.error(&scene.keys.tissue, "nothing is left to mesh: omit less");
    let mut image =
        image.and_then(|image| without_omitted(scene, image)).ok_or_else(all_omitted)?;
    let tables = scene.keys.tissue.get_ref().iter().zip(0..);
    tables
        .filter(|(table, _)| is_set(&table.get_ref().fill))
        .for_each(|(_, wall)| fill(&mut image, wall));
    let size_m = size_m.unwrap_or_else(|| image.suitable_element_size_m());

    let at = keys.element_size_m.as_ref().map_or(scene.keys.source.span(), Spanned::span);
    let at = Spanned::new(at, ());
    let labels = images.labels.or_else(|| images.is_labelled.then(|| scans::of_tissues(&image))?);
    let strands = strands::take(scene, &mut image, &tubes, size_m)?;
    let body =
        bodies::mesh(&image, (&scene.name()?, size_m), (&tissues, materials), &bodies.of_tissues);
    let mut body = body.map_err(|(body, error)| match bodies.name(body) {
        name if name.is_empty() || error != MeshingError::TooCoarse => scene.error(&at, error),
        name => scene.error(&at, format!("in the body {name:?}, {error}")),
    })?;
    check_all_meshed(scene, &at, (&body, bodies), &image)?;
    body.scans.extend(labels);
    if let Some((path, scan)) = images.scan {
        scans::keep_intensities(&path, &scan, &mut body)?;
    }
    Ok((body, strands))
}

/// Each file's tissues, with no overlap settled. They are numbered as [`Scene::all_tissues`].
pub fn apart(
    scene: &Scene,
    source: Source,
    selectors: &Selectors,
) -> Result<Vec<TissueImage>, SceneError> {
    check_fit(scene, &source, selectors)?;
    Ok(read_layers(scene, source, selectors)?.0.apart()?)
}

/// Only the box round the wall is searched, which is often a small part of the image.
fn fill(image: &mut TissueImage, wall: u8) {
    let Some(mut own) = image.only(|tissue| tissue == wall) else { return };
    own.fill(wall);
    let first = image.grid.voxels_from_m() * (own.grid.origin_m - image.grid.origin_m);
    for (index, _) in own.voxels.iter().enumerate().filter(|(_, voxel)| **voxel == wall) {
        let voxel = own.grid.voxel(index);
        let index = image
            .grid
            .index(std::array::from_fn(|axis| voxel[axis] + first[axis].round() as usize));
        if image.voxels[index] == TissueImage::EMPTY {
            image.voxels[index] = wall;
        }
    }
}

/// Empties their voxels, and numbers the rest as the body's tissues.
fn without_omitted(scene: &Scene, mut image: TissueImage) -> Option<TissueImage> {
    if scene.omitted.is_empty() {
        return Some(image);
    }
    let mut numbers = [TissueImage::EMPTY; 256];
    let kept = scene.all_tissues().into_iter().enumerate().filter(|table| !table.1.get_ref().omit);
    kept.zip(0..).for_each(|((old, _), new)| numbers[old] = new);
    image.voxels.iter_mut().for_each(|voxel| *voxel = numbers[usize::from(*voxel)]);
    image.cropped()
}

fn reads_labels(selector: &Spanned<Selector>) -> bool {
    matches!(selector.get_ref(), Selector::Labels(_) | Selector::Regions(_) | Selector::Rest)
}

/// Each tissue must have the file that it chooses from, and the source must be of use.
fn check_fit(scene: &Scene, source: &Source, selectors: &Selectors) -> Result<(), SceneError> {
    let keys = scene.keys.source.get_ref();
    let is_image = matches!(source, Some((_, Contents::Image(_))));
    let holds_labels = is_image && selectors.iter().any(reads_labels);
    let mut is_used = false;
    for selector in selectors {
        let problem = match selector.get_ref() {
            Selector::Mask(_) | Selector::Surface(_) => continue,
            Selector::Hounsfield(_) if keys.scan.is_some() => continue,
            Selector::Hounsfield(_) if holds_labels => {
                "the source holds labels, so `hounsfield` needs a `scan` in [source]"
            }
            Selector::Hounsfield(_) if !is_image => "`hounsfield` needs a `scan` in [source]",
            _ if source.is_none() => {
                "this tissue needs a `path` in [source], or a `mask` or a `surface` of its own"
            }
            Selector::Labels(_) | Selector::Regions(_) if !is_image => {
                "a surface has no labels or regions: give each tissue a `surface` of its own"
            }
            _ => {
                is_used = true;
                continue;
            }
        };
        return Err(scene.error(selector, problem));
    }
    if is_used {
        Ok(())
    } else {
        scene.forbid(&keys.path, "no tissue takes from `path`: remove it")
    }
}

/// Labels come before intensities, to give the lattice.
fn read_layers(
    scene: &Scene,
    source: Source,
    selectors: &Selectors,
) -> Result<(Layers, Images), SceneError> {
    let (mut layers, mut images) = (Layers::default(), Images::default());
    match (source, selector::rest(selectors)) {
        (Some((path, Contents::Image(image))), _) if selectors.iter().any(reads_labels) => {
            let image = as_labels(image, selectors);
            images.present = add_labels(scene, &path, &image, selectors, &mut layers)?;
            (images.labels, images.is_labelled) = (scans::of_labels(&image), true);
        }
        (Some((path, Contents::Surface(surface))), Some(tissue)) => {
            layers.add_surface(&path, surface, tissue)?;
        }
        (Some((path, Contents::Image(image))), _) => images.scan = Some((path, image)),
        _ => {}
    }
    let mut ranges = Vec::new();
    for (selector, tissue) in selectors.iter().zip(0..) {
        if let Selector::Hounsfield(range) = selector.get_ref() {
            ranges.push((tissue, *range));
        }
    }
    images.is_labelled |= own_files::add(scene, selectors, &mut layers)?;
    images.scan = scans::open(scene)?.or(images.scan);
    if let Some((path, scan)) = &images.scan {
        layers.add_scan(path, scan, &ranges)?;
    }
    match layers.surface_bounds() {
        Some(bounds) => layers.scale_surfaces(units::read(scene, bounds.size().max())?),
        None => scene.forbid(
            &scene.keys.source.get_ref().units,
            "an image carries its own units: remove `units`",
        )?,
    }
    for (table, tissue) in scene.all_tissues().into_iter().zip(0..) {
        if is_set(&table.get_ref().fill) || is_set(&table.get_ref().strand) {
            layers.fill_hollows(tissue);
        }
        if Ball::read(scene, table)?.is_some_and(|ball| !layers.add_ball(ball, tissue)) {
            let name = table.get_ref().name.get_ref();
            return Err(scene.error(table, format!("tissue {name:?} {LIES_OUTSIDE}")));
        }
    }
    Ok((layers, images))
}

/// Whole numbers that a tissue lists are labels as they stand, even those of a soft mask. Skins of
/// interpolation that none lists go to the labels beside them, so that they part no two tissues.
fn as_labels(image: Image, selectors: &Selectors) -> Image {
    let Some((recovered, _)) = image.recovered_labels() else { return image };
    let listed = selector::by_label(selectors);
    if listed.is_empty() || image.layers > 1 || image.labels().any(|label| label.is_none()) {
        return recovered;
    }
    let mut left = BTreeSet::new();
    left.extend(recovered.labels().flatten().filter(|&label| label != 0));
    if left.len() > 1 && listed.keys().all(|label| left.contains(label)) {
        recovered
    } else {
        image
    }
}

fn add_labels(
    scene: &Scene,
    path: &Path,
    image: &Image,
    selectors: &Selectors,
    layers: &mut Layers,
) -> Result<BTreeSet<i64>, SceneError> {
    let by_number = selectors.iter().find(|s| matches!(s.get_ref(), Selector::Labels(_)));
    if let Some(selector) = by_number.filter(|_| image.layers > 1 && !image.segments.is_empty()) {
        let problem =
            "the segments overlap, and each layer numbers its own: name them in `regions`";
        return Err(scene.error(selector, problem));
    }
    let names: Vec<&str> = image.segments.iter().map(|segment| &*segment.name).collect();
    let takers = image.segments.iter().zip(selector::by_region(scene, selectors, &names)?);
    let by_segment: HashMap<(usize, i64), u8> = takers
        .filter_map(|(segment, tissue)| Some(((segment.layer, segment.label), tissue?)))
        .collect();
    let (by_label, rest) = (selector::by_label(selectors), selector::rest(selectors));
    Ok(layers.add_labels(path, image, |layer, label| {
        let listed = by_label.get(&label).into_iter().chain(by_segment.get(&(layer, label)));
        listed.copied().chain(rest.filter(|_| label != 0)).min()
    })?)
}

fn check_all_meshed(
    scene: &Scene,
    size: &Spanned<()>,
    (body, bodies): (&Body, &Bodies),
    image: &TissueImage,
) -> Result<(), SceneError> {
    let is_held = body.fixed.contains(&true) || !scene.keys.anchor.is_empty();
    let mut meshed_m3 = vec![0.0; body.tissues.len()];
    (0..)
        .zip(&body.tet_tissues)
        .for_each(|(tet, &tissue)| meshed_m3[usize::from(tissue)] += body.mesh.volume(tet));
    let volumes = meshed_m3
        .into_iter()
        .zip(image.counts().map(|count| count as f64 * image.grid.voxel_volume_m3()));
    let is_apart = tissues_apart(image, bodies);
    for ((tissue, is_apart), (meshed_m3, whole_m3)) in
        body.tissues.iter().zip(is_apart).zip(volumes)
    {
        if is_apart && Words::of(&tissue.name).has(&[words::TUMOUR]) {
            tracing::warn!("tissue {:?} {LIES_OUTSIDE}", tissue.name);
            continue;
        }
        if meshed_m3 >= LEAST_MESHED_SHARE * whole_m3 {
            continue;
        }
        let (name, cure) = (
            &tissue.name,
            "use a smaller `element_size_m`, or set `strand` for a duct or `fill` for a wall",
        );
        let problem = match meshed_m3 > 0.0 {
            true => format!(
                "tissue {name:?} is so thin that only {:.0}% of it gets tets: {cure}",
                100.0 * meshed_m3 / whole_m3
            ),
            false if is_apart => {
                format!("tissue {name:?} gets no tet, as it is small and {LIES_OUTSIDE}")
            }
            false => format!("tissue {name:?} is too thin to get a tet: {cure}"),
        };
        // With nothing else to hold it, the body would behave quite differently.
        if tissue.fixed && !is_held {
            return Err(scene.error(size, problem));
        }
        tracing::warn!("{problem}");
    }
    Ok(())
}

/// For each tissue, whether its body has a larger one, and no other lies against it.
fn tissues_apart(image: &TissueImage, bodies: &Bodies) -> Vec<bool> {
    let (counts, of) = (image.counts(), &bodies.of_tissues);
    let has_larger =
        |own: usize| (0..of.len()).any(|other| of[other] == of[own] && counts[other] > counts[own]);
    let mut is_apart = Vec::from_iter((0..of.len()).map(|own| counts[own] > 0 && has_larger(own)));
    let [width, height, _] = image.grid.dims;
    for stride in [1, width, width * height] {
        let pairs = image.voxels.iter().zip(image.voxels.iter().skip(stride));
        for (&a, &b) in pairs.filter(|(a, b)| a != b && **a.max(b) != TissueImage::EMPTY) {
            let [a, b] = [a, b].map(usize::from);
            if of[a] == of[b] {
                (is_apart[a], is_apart[b]) = (false, false);
            }
        }
    }
    is_apart
}
