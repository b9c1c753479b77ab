//! A body from a mesh that the user brings.

use std::collections::BTreeSet;
use std::path::Path;

use palpa_formats::{FileError, MeshFile};
use palpa_mesh::{Body, Material, TetMesh, Tissue};

use crate::ball::Ball;
use crate::bodies::Bodies;
use crate::file::Scene;
use crate::selector::{self, Selectors};
use crate::{SceneError, Selector, explain, fields, mesh_faults, scans, units};

pub fn body(
    scene: &Scene,
    path: &Path,
    mut file: MeshFile,
    (selectors, bodies): (&Selectors, &Bodies),
    tissues: Vec<Tissue>,
    materials: &[Material],
) -> Result<Body, SceneError> {
    let source = scene.keys.source.get_ref();
    let as_it_is = "a volume mesh is used as it is: remove `element_size_m`";
    scene.forbid(&source.element_size_m, as_it_is)?;
    for table in scene.keys.tissue.get_ref() {
        let problem =
            "a volume mesh is used as it is: `fill` and `strand` are for images and surfaces";
        [&table.get_ref().fill, &table.get_ref().strand]
            .into_iter()
            .try_for_each(|key| scene.forbid(key, problem))?;
    }
    if let Some((_, table)) = scene.omitted.first() {
        return Err(scene.error(table, "a volume mesh is used whole: remove `omit`"));
    }
    let metres_per_unit = units::read(scene, file.mesh.bounds().size().max())?;
    let flat = mesh_faults::drop_flat_tets(&mut file);
    check(path, &file.mesh)?;
    // Several bodies are meant to touch.
    let unjoined = (bodies.count() == 1).then(|| mesh_faults::unjoined_pieces(&file.mesh));
    flat.into_iter().chain(unjoined.flatten()).for_each(|fault| tracing::warn!("{fault}"));
    let mut mesh = file.mesh.clone();
    mesh.nodes.iter_mut().for_each(|node| *node *= metres_per_unit);
    let tet_tissues = tet_tissues(scene, (&file, &mesh), selectors)?;
    mesh.part_bodies(|tet| bodies.of_tissues[usize::from(tet_tissues[tet])]);
    let mut body = Body::new(&scene.name()?, mesh, tissues, tet_tissues);
    fields::apply(scene, &file, materials, &mut body)?;
    body.add_tissue_interfaces();
    if let Some((path, scan)) = scans::open(scene)? {
        scans::keep_intensities(&path, &scan, &mut body)?;
    }
    Ok(body)
}

pub fn check(path: &Path, mesh: &TetMesh) -> Result<(), FileError> {
    let checked = units::check_place(mesh.bounds())
        .and_then(|()| mesh.check().map_err(|defect| defect.to_string()));
    checked.map_err(|problem| FileError { path: path.to_owned(), problem })
}

/// `mesh` is the file's, in metres.
fn tet_tissues(
    scene: &Scene,
    (file, mesh): (&MeshFile, &TetMesh),
    selectors: &Selectors,
) -> Result<Vec<u16>, SceneError> {
    let is_for_images = |selector: &Selector| {
        matches!(selector, Selector::Hounsfield(_)) || !selector.files().is_empty()
    };
    if let Some(selector) = selectors.iter().find(|selector| is_for_images(selector.get_ref())) {
        let rule = "a mesh's tissues are chosen by `labels` or `regions`, or by a `ball`";
        return Err(scene.error(selector, rule));
    }
    let mut tissues = vec![selector::rest(selectors); file.mesh.tets.len()];
    let mut offer = |tet: usize, tissue: Option<u8>| {
        tissues[tet] = tissues[tet].into_iter().chain(tissue).min();
    };
    let (labels, by_label) = (labels(scene, file, selectors)?, selector::by_label(selectors));
    labels.iter().enumerate().for_each(|(tet, label)| offer(tet, by_label.get(label).copied()));
    let names: Vec<&str> = file.regions.iter().map(|region| &*region.name).collect();
    for (region, tissue) in file.regions.iter().zip(selector::by_region(scene, selectors, &names)?)
    {
        region.tets.iter().for_each(|&tet| offer(tet as usize, tissue));
    }
    for (table, tissue) in scene.keys.tissue.get_ref().iter().zip(0..) {
        let Some(ball) = Ball::read(scene, table)? else { continue };
        let inside =
            Vec::from_iter((0..mesh.tets.len()).filter(|&tet| ball.contains(mesh.centroid(tet))));
        if inside.is_empty() {
            let name = table.get_ref().name.get_ref();
            let problem = format!(
                "tissue {name:?} holds the middle of no tet: move it into the body, or make it larger"
            );
            return Err(scene.error(table, problem));
        }
        inside.into_iter().for_each(|tet| offer(tet, Some(tissue)));
    }

    let mut counts = vec![0; selectors.len()];
    tissues.iter().flatten().for_each(|&tissue| counts[tissue as usize] += 1);
    selector::check_all_used(scene, selectors, &labels.iter().copied().collect(), &counts)?;
    let left: Vec<usize> = (0..tissues.len()).filter(|&tet| tissues[tet].is_none()).collect();
    if !left.is_empty() {
        let what = if labels.is_empty() {
            format!("{} of the mesh's tets", left.len())
        } else {
            let unmatched: BTreeSet<i64> = left.iter().map(|&tet| labels[tet]).collect();
            format!("the mesh's label {}", explain::list(unmatched))
        };
        let problem = format!(
            "no tissue takes {what}: widen one, or end with a tissue that has neither `labels` \
             nor `regions`"
        );
        return Err(scene.error(&scene.keys.tissue, problem));
    }
    Ok(tissues.into_iter().flatten().map(u16::from).collect())
}

/// Each tet's label, or none if the scene has no use for them.
fn labels<'a>(
    scene: &Scene,
    file: &'a MeshFile,
    selectors: &Selectors,
) -> Result<&'a [i64], SceneError> {
    let source = &scene.keys.source;
    let field = source.get_ref().region_field.as_ref();
    if field.is_none() && !selectors.iter().any(|s| matches!(s.get_ref(), Selector::Labels(_))) {
        return Ok(&[]);
    }
    match (file.labels(field.map(|name| name.get_ref().as_str())), field) {
        (Ok(Some(array)), _) => Ok(&array.values),
        (Ok(None), _) => {
            let problem = "the mesh has no integer cell array: name its labels in `region_field`, \
                           or give one tissue with no `labels`";
            Err(scene.error(source, problem))
        }
        (Err(error), Some(field)) => Err(scene.error(field, error)),
        (Err(error), None) => {
            Err(scene.error(source, format!("{error}: name one in `region_field`")))
        }
    }
}
