//! The materials of the `[[tissue]]` tables.

use std::ops::RangeInclusive;
use std::sync::Arc;

use palpa_mesh::{Material, Tensor, Tissue, TissueLaw};
use toml::Spanned;

use crate::colour::{self, Colour, Palette};
use crate::file::Scene;
use crate::keys::TissueKeys;
use crate::presets::{DEFAULT_DENSITY_KG_M3, DEFAULT_POISSON};
use crate::{Preset, SceneError, explain, presets};

pub const MAX_TISSUES: usize = 255;
/// For a tissue that is fixed or has a field, where it has no effect but must be positive.
const PLACEHOLDER_YOUNG_PA: f64 = 1e5;
/// Of a tensor's greatest and least eigenvalues. A Poisson's ratio of 0.499 gives 1,500.
const MAX_TENSOR_SPREAD: f64 = 1e5;

/// A figure of a material, with the values that it can have.
pub struct Quantity {
    pub key: &'static str,
    pub range: RangeInclusive<f64>,
    pub hint: &'static str,
}

pub const YOUNG: Quantity =
    Quantity { key: "young_pa", range: 100.0..=1e12, hint: "give it in pascals; liver is 6000" };
pub const POISSON: Quantity = Quantity {
    key: "poisson",
    range: 0.0..=0.499,
    hint: "use 0.45 for nearly incompressible tissue",
};
pub const DENSITY: Quantity =
    Quantity { key: "density_kg_m3", range: 25.0..=25e3, hint: "give it in kg/m3; water is 1000" };

const STIFFENING: Quantity =
    Quantity { key: "stiffening", range: 0.0..=20.0, hint: "it has no unit; try 1 to 5" };

impl Quantity {
    pub fn read(
        &self,
        scene: &Scene,
        value: &Option<Spanned<f64>>,
    ) -> Result<Option<f64>, SceneError> {
        let check = |value| scene.number(self.key, value, self.range.clone(), self.hint);
        value.as_ref().map(check).transpose()
    }
}

pub fn read_all(scene: &Scene) -> Result<(Vec<Tissue>, Vec<Material>), SceneError> {
    let tables = &scene.keys.tissue;
    if tables.get_ref().is_empty() || scene.all_tissues().len() > MAX_TISSUES {
        return Err(scene.error(
            tables,
            format!("a scene needs 1 to {MAX_TISSUES} tissues, each in a [[tissue]] table"),
        ));
    }
    let mut palette = Palette::default();
    tables.get_ref().iter().map(|table| read(scene, table, &mut palette)).collect()
}

fn read(
    scene: &Scene,
    table: &Spanned<TissueKeys>,
    palette: &mut Palette,
) -> Result<(Tissue, Material), SceneError> {
    let keys = table.get_ref();
    let name = scene.printable(&keys.name)?;
    forbid_rivals(scene, keys)?;
    let preset = keys.preset.as_ref().map(|name| read_preset(scene, name)).transpose()?;
    let density = DENSITY.read(scene, &keys.density_kg_m3)?.or(preset.map(|p| p.density_kg_m3));
    let density_kg_m3 = density.unwrap_or(DEFAULT_DENSITY_KG_M3);
    let tensor = keys.stiffness_pa.as_ref().map(|rows| read_tensor(scene, rows)).transpose()?;
    let anisotropic = tensor.map(|tensor| Material::anisotropic(Arc::new(tensor), density_kg_m3));
    let mean = anisotropic.as_ref().map(Material::lame);

    let young_pa = (YOUNG.read(scene, &keys.young_pa)?.or(mean.map(|mean| mean.young_pa())))
        .or(preset.map(|preset| preset.young_pa))
        .or((keys.fixed || keys.young_field.is_some()).then_some(PLACEHOLDER_YOUNG_PA));
    let Some(young_pa) = young_pa else {
        let problem = format!("tissue {name:?} needs `young_pa`, a `preset`, or `fixed = true`");
        return Err(scene.error(table, problem));
    };
    let poisson = (POISSON.read(scene, &keys.poisson)?.or(mean.map(|mean| mean.poisson())))
        .unwrap_or(preset.map_or(DEFAULT_POISSON, |preset| preset.poisson));
    let colour = read_colour(scene, &keys.colour)?.unwrap_or_else(|| palette.pick(&name));
    let law = read_law(scene, keys)?;
    let tissue = Tissue { name, young_pa, poisson, density_kg_m3, law, fixed: keys.fixed, colour };
    let material = anisotropic.unwrap_or_else(|| Material::from(&tissue));
    Ok((tissue, material))
}

pub fn read_colour(
    scene: &Scene,
    key: &Option<Spanned<String>>,
) -> Result<Option<Colour>, SceneError> {
    let read = |text: &Spanned<String>| {
        colour::parse(text.get_ref())
            .ok_or_else(|| scene.error(text, "`colour` should read like \"#8c3a32\""))
    };
    key.as_ref().map(read).transpose()
}

fn read_law(scene: &Scene, keys: &TissueKeys) -> Result<TissueLaw, SceneError> {
    let stiffening = STIFFENING.read(scene, &keys.stiffening)?;
    let is_neo_hookean = match &keys.law {
        None => stiffening.is_some(),
        Some(law) => {
            match law.get_ref().trim().to_lowercase().replace([' ', '_', '-'], "").as_str() {
                "corotational" => false,
                "neohookean" => true,
                _ => return Err(scene.error(law, "`law` is \"corotational\" or \"neo-hookean\"")),
            }
        }
    };
    if !is_neo_hookean {
        scene.forbid(&keys.stiffening, "only a neo-Hookean tissue stiffens: remove `law`")?;
        return Ok(TissueLaw::Corotational);
    }
    scene.forbid(&keys.stiffness_pa, "a tissue with `stiffness_pa` can only be corotational")?;
    Ok(TissueLaw::NeoHookean { stiffening: stiffening.unwrap_or(0.0) })
}

/// Each figure has one source.
fn forbid_rivals(scene: &Scene, keys: &TissueKeys) -> Result<(), SceneError> {
    for (key, value, field) in [
        ("young_pa", &keys.young_pa, &keys.young_field),
        ("poisson", &keys.poisson, &keys.poisson_field),
        ("density_kg_m3", &keys.density_kg_m3, &keys.density_field),
    ] {
        if value.is_some() {
            scene.forbid(field, &format!("give `{key}` or its field, not both"))?;
        }
        if key != DENSITY.key && (value.is_some() || field.is_some()) {
            let problem = format!("`stiffness_pa` is the whole material: remove it, or `{key}`");
            scene.forbid(&keys.stiffness_pa, &problem)?;
        }
    }
    if keys.young_field.is_none() {
        scene.forbid(&keys.young_field_units, "`young_field_units` needs a `young_field`")?;
    }
    Ok(())
}

fn read_preset(scene: &Scene, name: &Spanned<String>) -> Result<&'static Preset, SceneError> {
    Preset::named(name.get_ref()).ok_or_else(|| {
        let known = presets().iter().map(|preset| preset.name);
        let hint = explain::hint(name.get_ref(), known, "the presets");
        scene.error(name, format!("there is no preset {:?}: {hint}", name.get_ref()))
    })
}

fn read_tensor(
    scene: &Scene,
    rows: &Spanned<Vec<Spanned<Vec<f64>>>>,
) -> Result<Tensor, SceneError> {
    let refuse = |problem: &str| Err(scene.error(rows, format!("`stiffness_pa` {problem}")));
    let entries = rows.get_ref().iter().map(|row| scene.numbers::<6>("stiffness_pa", row));
    let Ok(entries) = <[_; 6]>::try_from(entries.collect::<Result<Vec<_>, _>>()?) else {
        return refuse("needs 6 rows of 6 numbers, in the order xx, yy, zz, yz, xz, xy");
    };
    let typed = Tensor::from(entries);
    let (largest, low, high) = (typed.amax(), YOUNG.range.start(), YOUNG.range.end());
    if !YOUNG.range.contains(&largest) {
        return refuse(&format!(
            "reaches {largest:?}, outside {low} to {high}: give it in pascals"
        ));
    }
    let skew = (typed - typed.transpose()).abs();
    // Mirrored entries may have been rounded differently.
    if skew.max() > 1e-6 * largest {
        let (a, b) = skew.iamax_full();
        let (a, b) = (a.min(b) + 1, a.max(b) + 1);
        return refuse(&format!("is not symmetric: make entries {a},{b} and {b},{a} equal"));
    }
    let tensor = (typed + typed.transpose()) / 2.0;
    let moduli = tensor.symmetric_eigenvalues();
    if moduli.min() * MAX_TENSOR_SPREAD <= moduli.max() {
        return refuse(&format!(
            "is not safely positive definite, so some strain would cost next to no energy: its \
             eigenvalues are {} to {} Pa, and must lie within a factor of {MAX_TENSOR_SPREAD}",
            moduli.min() as f32,
            moduli.max() as f32
        ));
    }
    Ok(tensor)
}
