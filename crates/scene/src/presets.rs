//! Published moduli of common tissues.

use serde::Serialize;

use crate::words;

pub const DEFAULT_POISSON: f64 = 0.45;
pub const DEFAULT_DENSITY_KG_M3: f64 = 1000.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Preset {
    pub name: &'static str,
    pub young_pa: f64,
    pub poisson: f64,
    pub density_kg_m3: f64,
    /// Of the modulus.
    pub source: &'static str,
    /// The words of a tissue's name that suggest it.
    #[serde(skip)]
    stems: &'static [&'static str],
}

const TORRES: &str = "Torres et al. 2016, table 1: a simulation's setting, not a measurement";
const ARDA: &str = "shear-wave elastography, Arda et al. 2011, doi 10.2214/AJR.10.5449";
const LIVER: &str = "shear-wave elastography of the liver, doi 10.1177/8756479317733713";
const SPLEEN: &str = "shear-wave elastography, Viceconti et al., doi 10.4329/wjr.v17.i11.111651";
const STOMACH: &str = "a shear modulus of 637 Pa, table 1 of doi 10.1088/1361-6560/ab5010";
const FAT: &str = "a shear modulus of 752 Pa, in \"Strain-dependent shear properties of human \
                   adipose tissue in vivo\", J Mech Behav Biomed Mater 2023";
const BREAST: &str = "suction on the breast, in \"In vivo measurement of breast tissues stiffness \
                      using a light aspiration device\"";

/// The first whose stems match a name wins, so a liver tumour is a tumour. The last is for the rest.
const PRESETS: [Preset; 15] = [
    preset("tumour", 50e3, LIVER, &["tumo", "lesion", "metasta", "carcinoma", "nodule"]),
    preset("vessel", 100e3, TORRES, &["vein", "venous", "vessel", "arter", "aort", "cava", "ivc"]),
    preset("tendon", 51.5e3, ARDA, &["tendon"]),
    preset("muscle", 11.1e3, ARDA, words::MUSCLE),
    preset(Preset::BONE, 500e6, TORRES, words::BONE),
    preset("fat", 2.2e3, FAT, &["fat", "adipose"]),
    preset("skin", 56.3e3, BREAST, &["skin"]),
    preset("breast", 3.04e3, BREAST, &["breast"]),
    preset("kidney", 19e3, TORRES, &["kidney", "renal"]),
    preset("spleen", 21e3, SPLEEN, &["spleen"]),
    preset("pancreas", 4.8e3, ARDA, &["pancrea"]),
    preset("stomach", 1.85e3, STOMACH, &["stomach"]),
    preset("thyroid", 11e3, ARDA, &["thyroid"]),
    // The density is from the stomach's source.
    Preset { density_kg_m3: 1060.0, ..preset("liver", 6.6e3, LIVER, &["liver", "parenchyma"]) },
    preset("soft tissue", 1.7e3, TORRES, &[]),
];

const fn preset(
    name: &'static str,
    young_pa: f64,
    source: &'static str,
    stems: &'static [&'static str],
) -> Preset {
    let (poisson, density_kg_m3) = (DEFAULT_POISSON, DEFAULT_DENSITY_KG_M3);
    Preset { name, young_pa, poisson, density_kg_m3, source, stems }
}

pub fn presets() -> &'static [Preset] {
    &PRESETS
}

impl Preset {
    pub(crate) const BONE: &str = "bone";

    pub(crate) fn named(name: &str) -> Option<&'static Self> {
        let name = name.trim().to_lowercase().replace(['_', '-'], " ").replace("tumor", "tumour");
        presets().iter().find(|preset| preset.name == name)
    }

    pub(crate) fn guess(tissue_name: &str) -> &'static Self {
        let found = presets().iter().find(|preset| words::has_any(tissue_name, preset.stems));
        found.unwrap_or(&presets()[PRESETS.len() - 1])
    }
}
