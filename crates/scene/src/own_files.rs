//! The files that tissues name in `mask` and `surface`, whole or by a part after `#`.

use std::collections::HashMap;
use std::path::Path;

use palpa_formats::{Contents, Image, SurfaceFile};
use palpa_mesh::{Bounds, Vec3};
use toml::Spanned;

use crate::file::Scene;
use crate::layers::{Layers, check_triangles};
use crate::selector::{self, Selectors};
use crate::units::{CHOICES, metres_per_unit};
use crate::{SceneError, Selector, explain, patches};

/// Of a shell or an anchor.
const MAX_TRIANGLES: usize = 2_000_000;

/// What one tissue takes of a file.
struct Use<'a> {
    selector: &'a Spanned<Selector>,
    part: Option<&'a str>,
    tissue: u8,
}

/// Reads each file once, however many tissues take from it. Returns whether any is a mask.
pub fn add(scene: &Scene, selectors: &Selectors, layers: &mut Layers) -> Result<bool, SceneError> {
    let mut files: Vec<(&str, Vec<Use>)> = Vec::new();
    for (selector, tissue) in selectors.iter().zip(0..) {
        for name in selector.get_ref().files() {
            let (file, part) = selector::file_and_part(name, |file| scene.has_file(file));
            let taken = Use { selector, part, tissue };
            match files.iter_mut().find(|known| known.0 == file) {
                Some((_, uses)) => uses.push(taken),
                None => files.push((file, vec![taken])),
            }
        }
    }
    let mut has_masks = false;
    for (name, uses) in files {
        let (path, contents) = scene.open(uses[0].selector, name)?;
        let fits = |taken: &&Use| {
            matches!(
                (taken.selector.get_ref(), &contents),
                (Selector::Mask(_), Contents::Image(_))
                    | (Selector::Surface(_), Contents::Surface(_))
            )
        };
        if let Some(taken) = uses.iter().find(|taken| !fits(taken)) {
            let rule = "`mask` names an image, and `surface` a file of triangles";
            return Err(scene.error(taken.selector, format!("{name:?} does not fit: {rule}")));
        }
        match contents {
            Contents::Image(mask) => {
                add_mask(scene, &path, mask, &uses, layers)?;
                has_masks = true;
            }
            Contents::Surface(surface) => add_surface(scene, &path, surface, &uses, layers)?,
            Contents::Mesh(_) => {}
        }
    }
    Ok(has_masks)
}

fn add_mask(
    scene: &Scene,
    path: &Path,
    mask: Image,
    uses: &[Use],
    layers: &mut Layers,
) -> Result<(), SceneError> {
    let mask = mask.recovered_labels().map_or(mask, |(labels, _)| labels);
    let (mut takers, mut whole) = (HashMap::new(), None);
    for &Use { selector, part, tissue } in uses {
        let Some(part) = part else {
            whole.get_or_insert(tissue);
            continue;
        };
        let named =
            mask.segments.iter().filter(|segment| selector::part_name(&segment.name) == part);
        let mut keys = Vec::from_iter(named.map(|segment| (segment.layer, segment.label)));
        if keys.is_empty() {
            let Some(label) = part.parse().ok().filter(|_| mask.layers == 1) else {
                let names = mask.segments.iter().map(|segment| &*segment.name);
                let hint = explain::hint(part, names, "its segments");
                return Err(
                    scene.error(selector, format!("the mask has no segment {part:?}: {hint}"))
                );
            };
            keys.push((0, label));
        }
        keys.into_iter().for_each(|key| _ = takers.entry(key).or_insert(tissue));
    }
    layers.add_labels(path, &mask, |layer, label| {
        takers.get(&(layer, label)).copied().into_iter().chain(whole.filter(|_| label != 0)).min()
    })?;
    Ok(())
}

fn add_surface(
    scene: &Scene,
    path: &Path,
    whole: SurfaceFile,
    uses: &[Use],
    layers: &mut Layers,
) -> Result<(), SceneError> {
    let has_parts = uses.iter().any(|taken| taken.part.is_some());
    let objects = if has_parts { scene.objects(path)? } else { Vec::new() };
    for uses in uses.chunk_by(|a, b| a.tissue == b.tissue) {
        let chosen = |taken: &Use| {
            taken.part.map_or(Ok(&whole), |part| object(scene, taken.selector, &objects, part))
        };
        let surfaces: Vec<_> = uses.iter().map(chosen).collect::<Result<_, _>>()?;
        check_triangles(path, surfaces.iter().copied())?;
        for group in patches::groups(&surfaces) {
            let surface = patches::joined(group.iter().map(|&at| surfaces[at]));
            layers.add_surface(path, surface, uses[0].tissue)?;
        }
    }
    Ok(())
}

/// The object `name`, which the key `at` asks for.
pub fn object<'a, T>(
    scene: &Scene,
    at: &Spanned<T>,
    objects: &'a [(String, SurfaceFile)],
    name: &str,
) -> Result<&'a SurfaceFile, SceneError> {
    objects.iter().find(|object| object.0 == name).map(|object| &object.1).ok_or_else(|| {
        let hint = explain::hint(name, objects.iter().map(|object| &*object.0), "its objects");
        scene.error(at, format!("the file has no object {name:?}: {hint}"))
    })
}

/// The points, in metres, and the triangles of a table's `surface`. With no `units` of its own, it has the source's.
pub fn read_surface(
    scene: &Scene,
    name: &Spanned<String>,
    units: &Option<Spanned<String>>,
) -> Result<(Vec<Vec3>, Vec<[u32; 3]>), SceneError> {
    let (file, part) = selector::file_and_part(name.get_ref(), |file| scene.has_file(file));
    let (path, Contents::Surface(mut file)) = scene.open(name, file)? else {
        return Err(scene.error(name, "this `surface` must be triangles, as in STL, OBJ or PLY"));
    };
    if let Some(part) = part {
        file = object(scene, name, &scene.objects(&path)?, part)?.clone();
    }
    if file.triangles.len() > MAX_TRIANGLES {
        return Err(
            scene.error(name, format!("it has over {MAX_TRIANGLES} triangles: decimate it"))
        );
    }
    let missing =
        || scene.error(name, format!("a surface carries no units: set `units` to {CHOICES}"));
    let unit = units.as_ref().or(scene.keys.source.get_ref().units.as_ref()).ok_or_else(missing)?;
    let size = Bounds::around(file.points.iter().copied()).size().max();
    let metres =
        metres_per_unit(unit.get_ref(), size).map_err(|problem| scene.error(unit, problem))?;
    Ok((file.points.iter().map(|point| point * metres).collect(), file.triangles))
}
