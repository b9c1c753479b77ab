//! A body that Palpa meshes: from label images, masks, scans and surfaces.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use palpa_formats::{Contents, Image};
use palpa_mesh::{Body, CentreLines, Material, MeshingError, Scan, Tissue, TissueImage};
use palpa_model::Field;
use toml::Spanned;

use crate::bodies::{self, Bodies, is_set};
use crate::file::Scene;
use crate::layers::Layers;
use crate::selector::{self, Selectors};
use crate::units::MAX_ELEMENT_SIZE_M;
use crate::{SceneError, Selector, fields, own_files, scans, units};

/// A tissue that gets less of its volume in tets gets a warning.
const LEAST_MESHED_SHARE: f64 = 0.5;

/// Each with its tissue.
type Strands = Vec<(u16, CentreLines)>;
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

    let (mut layers, images) = read_layers(scene, source, selectors)?;
    match layers.surface_bounds() {
        Some(bounds) => layers.scale_surfaces(units::read(scene, bounds.size().max())?),
        None => scene.forbid(&keys.units, "an image carries its own units: remove `units`")?,
    }
    for (table, tissue) in scene.keys.tissue.get_ref().iter().zip(0..) {
        if is_set(&table.get_ref().fill) || is_set(&table.get_ref().strand) {
            layers.fill_hollows(tissue);
        }
    }
    if size_m.is_none() && layers.surface_bounds().is_some() {
        size_m = layers.overlay(None)?.map(|rough| rough.suitable_element_size_m());
    }
    for (table, tissue) in scene.keys.tissue.get_ref().iter().zip(0..) {
        if let Some(size_m) = size_m.filter(|_| is_set(&table.get_ref().strand)) {
            layers.widen_tubes(tissue, size_m);
        }
    }
    let image = layers.overlay(size_m)?;
    drop(layers);
    let counts = image.as_ref().map_or([0; 256], TissueImage::counts);
    selector::check_all_used(scene, selectors, &images.present, &counts)?;
    let mut image = image.expect("every tissue has a voxel");
    let tables = scene.keys.tissue.get_ref().iter().zip(0..);
    tables
        .filter(|(table, _)| is_set(&table.get_ref().fill))
        .for_each(|(_, wall)| image.fill(wall));
    let size_m = size_m.unwrap_or_else(|| image.suitable_element_size_m());

    let at = keys.element_size_m.as_ref().map_or(scene.keys.source.span(), Spanned::span);
    let at = Spanned::new(at, ());
    let labels = images.labels.or_else(|| images.is_labelled.then(|| scans::of_tissues(&image))?);
    let strands = take_strands(scene, &mut image, size_m)?;
    let body =
        bodies::mesh(&image, (&scene.name()?, size_m), (&tissues, materials), &bodies.of_tissues);
    let mut body = body.map_err(|(body, error)| match bodies.name(body) {
        name if name.is_empty() || error != MeshingError::TooCoarse => scene.error(&at, error),
        name => scene.error(&at, format!("in the body {name:?}, {error}")),
    })?;
    check_all_meshed(scene, &at, &body, &image)?;
    body.scans.extend(labels);
    if let Some((path, scan)) = images.scan {
        scans::keep_intensities(&path, &scan, &mut body)?;
    }
    Ok((body, strands))
}

/// Finds their centre lines, and gives their voxels to what lies round them.
fn take_strands(
    scene: &Scene,
    image: &mut TissueImage,
    size_m: f64,
) -> Result<Strands, SceneError> {
    let (tables, mut strands, mut nodes) = (scene.keys.tissue.get_ref(), Vec::new(), 0);
    for (table, tissue) in
        tables.iter().zip(0..).filter(|(table, _)| is_set(&table.get_ref().strand))
    {
        let (lines, name) = (image.centre_lines(tissue, size_m), table.get_ref().name.get_ref());
        nodes += lines.nodes.len();
        if lines.segments.is_empty() {
            return Err(scene.error(
                table,
                format!("tissue {name:?} is too short to be a strand: remove `strand`"),
            ));
        }
        if nodes > Field::MAX_STRAND_NODES {
            let problem = format!(
                "with {name:?}, the strands pass {} nodes: use a larger `element_size_m`, or fewer strands",
                Field::MAX_STRAND_NODES
            );
            return Err(scene.error(table, problem));
        }
        strands.push((tissue.into(), lines));
    }
    if !strands.is_empty() {
        image.dissolve(|tissue| is_set(&tables[usize::from(tissue)].get_ref().strand));
    }
    Ok(strands)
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
    body: &Body,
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
    for (tissue, (meshed_m3, whole_m3)) in body.tissues.iter().zip(volumes) {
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
