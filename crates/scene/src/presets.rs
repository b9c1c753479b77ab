//! Published moduli of common tissues.

use serde::Serialize;

use crate::words::{self, Words};

pub const DEFAULT_POISSON: f64 = 0.45;
pub const DEFAULT_DENSITY_KG_M3: f64 = 1000.0;

/// Typical constants of a kind of tissue.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Preset {
    /// As a scene's `preset` takes it.
    pub name: &'static str,
    /// Young's modulus at small strain.
    pub young_pa: f64,
    /// Poisson's ratio.
    pub poisson: f64,
    /// At rest.
    pub density_kg_m3: f64,
    /// Of the modulus.
    pub source: &'static str,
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

/// The last is for the rest.
const PRESETS: [Preset; 15] = [
    preset("tumour", 50e3, LIVER),
    preset("vessel", 100e3, TORRES),
    preset("tendon", 51.5e3, ARDA),
    preset("muscle", 11.1e3, ARDA),
    preset(Preset::BONE, 500e6, TORRES),
    preset("fat", 2.2e3, FAT),
    preset("skin", 56.3e3, BREAST),
    preset("breast", 3.04e3, BREAST),
    preset("kidney", 19e3, TORRES),
    preset("spleen", 21e3, SPLEEN),
    preset("pancreas", 4.8e3, ARDA),
    preset("stomach", 1.85e3, STOMACH),
    preset("thyroid", 11e3, ARDA),
    // The density is from the stomach's source.
    Preset { density_kg_m3: 1060.0, ..preset("liver", 6.6e3, LIVER) },
    preset("soft tissue", 1.7e3, TORRES),
];

/// The first row with a word of the name wins. So a liver tumour is a tumour, a muscle that is named
/// after a bone is a muscle, and a hepatic duct has no preset.
const BY_WORD: [(&[&str], Option<&str>); 17] = [
    (&[words::TUMOUR], Some("tumour")),
    (&[words::PORTAL, words::CAVA, words::ARTERY, words::VEIN], Some("vessel")),
    (&[words::TENDON], Some("tendon")),
    (&[words::FAT], Some("fat")),
    (&[words::OTHER_PARTS, words::CYST, words::BILE, words::LUNG, words::BOWEL], None),
    (&[words::MUSCLE], Some("muscle")),
    (&[words::SKIN], Some("skin")),
    (&[words::BONE], Some(Preset::BONE)),
    (&[words::BREAST], Some("breast")),
    (&[words::KIDNEY], Some("kidney")),
    (&[words::SPLEEN], Some("spleen")),
    (&[words::PANCREAS], Some("pancreas")),
    (&[words::STOMACH], Some("stomach")),
    (&[words::THYROID], Some("thyroid")),
    (&[words::LIVER, words::PARENCHYMA], Some("liver")),
    (&[words::OF_VESSELS], Some("vessel")),
    (&["soft other"], Some("soft tissue")),
];

const fn preset(name: &'static str, young_pa: f64, source: &'static str) -> Preset {
    let (poisson, density_kg_m3) = (DEFAULT_POISSON, DEFAULT_DENSITY_KG_M3);
    Preset { name, young_pa, poisson, density_kg_m3, source }
}

/// All that a scene's `preset` may name.
pub fn presets() -> &'static [Preset] {
    &PRESETS
}

impl Preset {
    pub(crate) const BONE: &str = "bone";

    pub(crate) fn named(name: &str) -> Option<&'static Self> {
        let name = name.trim().to_lowercase().replace(['_', '-'], " ").replace("tumor", "tumour");
        presets().iter().find(|preset| preset.name == name)
    }

    pub(crate) fn guess(tissue_name: &str) -> Option<&'static Self> {
        let words = Words::of(tissue_name);
        Self::named(BY_WORD.iter().find(|(lists, _)| words.has(lists))?.1?)
    }

    pub(crate) fn for_the_rest() -> &'static Self {
        &presets()[PRESETS.len() - 1]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_read_by_its_whole_words_and_compounds() {
        for (preset, names) in [
            (
                "tumour",
                "Mass,liver masses,livertumor02,HCC,Lésion 1,cholangiocarcinoma,lung_nodules",
            ),
            ("vessel", "Portal,portalvein,venacava,venoussystem,iliac_vena_left,vertebral artery"),
            ("vessel", "brachiocephalic_trunk,liver_vessels,HepaticArteries,IVC,renal vein"),
            (
                "muscle",
                "tibialis_anterior,levator_scapulae_left,biceps femoris,hip flexors,muscle mass",
            ),
            ("muscle", "sterno_thyroid muscle,erector spinae,autochthon_left,heart_myocardium"),
            (
                "bone",
                "vertebrae_L1,rib_left_12,Ribs,clavicula_left,hip_right,lateral mass of vertebra",
            ),
            ("kidney", "leftkidney,renal pelvis,kidney parenchyma,Kidneys"),
            ("liver", "LIVER,non-tumor liver,liver_segment_4,liver venous phase,fatty liver"),
            ("fat", "subcutaneous_fat,perirenal fat,fat mass"),
            ("tendon", "falciform ligament,patella tendon"),
            (
                "none",
                "hippocampus,adrenal_gland_left,spinal_cord,intervertebral_discs,hepatic duct",
            ),
            (
                "none",
                "lung parenchyma,thyroid_cartilage,hip_implant,tibial nerve,cavity,massive,skinny",
            ),
        ] {
            for name in names.split(',') {
                assert_eq!(
                    Preset::guess(name).map_or("none", |found| found.name),
                    preset,
                    "{name}"
                );
            }
        }
    }
}
