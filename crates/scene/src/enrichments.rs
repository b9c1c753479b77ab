//! The `[[rod]]`, `[[shell]]` and `[[finer]]` tables.

use palpa_mesh::{Body, MAX_ENRICHED_NODES, Tissue, Vec3};
use toml::Spanned;

use crate::colour::Palette;
use crate::file::Scene;
use crate::keys::{EnrichmentKeys, Keys};
use crate::presets::{DEFAULT_DENSITY_KG_M3, DEFAULT_POISSON};
use crate::tissue::{self, DENSITY, MAX_TISSUES, POISSON, YOUNG};
use crate::{SceneError, own_files};

/// About as many as a tick has time for.
const USUAL_SHELL_NODES: usize = 2500;
const LEAST_SIZE_M: f64 = 1e-6;

type Table = Spanned<EnrichmentKeys>;
type Add = fn(&Scene, &Table, Tissue, &mut Body) -> Result<(), SceneError>;

pub fn add(scene: &Scene, body: &mut Body) -> Result<(), SceneError> {
    let (Keys { rod, shell, finer, .. }, mut palette) = (&scene.keys, Palette::default());
    // The first colour is that of flesh.
    palette.pick("");
    let kinds: [(&[Table], &str, &[&str], Add); 3] = [
        (rod, "rod", &["points_m", "radius_m", "young_pa"], add_rod),
        (shell, "shell", &["thickness_m", "young_pa"], add_shell),
        (finer, "finer", &["centre_m", "radius_m"], add_finer),
    ];
    for (tables, kind, needed, add) in kinds {
        for table in tables {
            if body.tissues.len() >= MAX_TISSUES {
                return Err(scene.error(table, format!("a scene has at most {MAX_TISSUES} tissues, rods, shells and finer regions in all")));
            }
            check_keys(scene, table, kind, needed)?;
            add(scene, table, material(scene, table.get_ref(), &mut palette)?, body)?;
        }
    }
    Ok(())
}

fn check_keys(scene: &Scene, table: &Table, kind: &str, needed: &[&str]) -> Result<(), SceneError> {
    let keys = table.get_ref();
    let (is_shell, has_material) = (kind == "shell", keys.young_pa.is_some());
    for (key, is_given, is_optional) in [
        ("points_m", keys.points_m.is_some(), false),
        ("centre_m", keys.centre_m.is_some(), false),
        ("radius_m", keys.radius_m.is_some(), false),
        ("thickness_m", keys.thickness_m.is_some(), false),
        ("surface", keys.surface.is_some(), is_shell),
        ("nodes", keys.nodes.is_some(), is_shell),
        ("units", keys.units.is_some(), keys.surface.is_some()),
        ("young_pa", has_material, true),
        ("poisson", keys.poisson.is_some(), has_material),
        ("density_kg_m3", keys.density_kg_m3.is_some(), has_material),
    ] {
        match (is_given, needed.contains(&key)) {
            (false, true) => {
                return Err(scene.error(table, format!("this [[{kind}]] needs `{key}`")));
            }
            (true, false) if !is_optional => {
                return Err(scene
                    .error(table, format!("this [[{kind}]] has no use for `{key}`: remove it")));
            }
            _ => {}
        }
    }
    Ok(())
}

fn material(
    scene: &Scene,
    keys: &EnrichmentKeys,
    palette: &mut Palette,
) -> Result<Tissue, SceneError> {
    let name = scene.printable(&keys.name)?;
    let young_pa = YOUNG.read(scene, &keys.young_pa)?.unwrap_or(*YOUNG.range.start());
    Ok(Tissue {
        density_kg_m3: DENSITY.read(scene, &keys.density_kg_m3)?.unwrap_or(DEFAULT_DENSITY_KG_M3),
        colour: tissue::read_colour(scene, &keys.colour)?.unwrap_or_else(|| palette.pick(&name)),
        ..Tissue::new(
            &name,
            young_pa,
            POISSON.read(scene, &keys.poisson)?.unwrap_or(DEFAULT_POISSON),
        )
    })
}

/// Of a key that is there. It may be up to `share` of the body's size.
fn length(
    scene: &Scene,
    key: &str,
    value: &Option<Spanned<f64>>,
    body: &Body,
    share: f64,
) -> Result<f64, SceneError> {
    let most_m = (1e4 * share * body.mesh.bounds().size().max()).ceil() / 1e4;
    value.as_ref().map_or(Ok(LEAST_SIZE_M), |value| {
        scene.number(key, value, LEAST_SIZE_M..=most_m, "give it in metres")
    })
}

fn add_rod(
    scene: &Scene,
    table: &Table,
    tissue: Tissue,
    body: &mut Body,
) -> Result<(), SceneError> {
    let keys = table.get_ref();
    let point = |point| scene.numbers::<3>("points_m", point).map(Vec3::from);
    let line = keys.points_m.iter().flatten().map(point).collect::<Result<_, _>>()?;
    let radius_m = length(scene, "radius_m", &keys.radius_m, body, 0.1)?;
    body.add_rods(tissue, &[line], radius_m).map_err(|error| scene.error(table, error))
}

fn add_shell(
    scene: &Scene,
    table: &Table,
    tissue: Tissue,
    body: &mut Body,
) -> Result<(), SceneError> {
    let keys = table.get_ref();
    let thickness_m = length(scene, "thickness_m", &keys.thickness_m, body, 0.05)?;
    let nodes = match &keys.nodes {
        Some(nodes) if !(4..=MAX_ENRICHED_NODES).contains(nodes.get_ref()) => {
            return Err(
                scene.error(nodes, format!("`nodes` must be from 4 to {MAX_ENRICHED_NODES}"))
            );
        }
        nodes => nodes.as_ref().map_or(USUAL_SHELL_NODES, |nodes| *nodes.get_ref()),
    };
    let read = |name| own_files::read_surface(scene, name, &keys.units);
    let surface = keys.surface.as_ref().map(read).transpose()?;
    body.add_shell(tissue, surface, thickness_m, nodes).map_err(|error| scene.error(table, error))
}

fn add_finer(
    scene: &Scene,
    table: &Table,
    tissue: Tissue,
    body: &mut Body,
) -> Result<(), SceneError> {
    let keys = table.get_ref();
    let centre =
        keys.centre_m.as_ref().map(|centre| scene.numbers::<3>("centre_m", centre)).transpose()?;
    let ball =
        (centre.unwrap_or_default().into(), length(scene, "radius_m", &keys.radius_m, body, 2.0)?);
    body.add_finer_tets(tissue, keys.young_pa.is_some(), ball)
        .map_err(|error| scene.error(table, error))
}
