use crate::{Lame, Material, TissueLaw};

/// A part of a body. Its moduli are typical ones, where its tets have materials of their own.
#[derive(Clone, Debug, PartialEq)]
pub struct Tissue {
    /// What viewers are shown. Its words also decide whether the tissue bleeds.
    pub name: String,
    /// Positive, also for a fixed tissue, where it has no effect.
    pub young_pa: f64,
    /// Poisson's ratio, which must be under 0.5.
    pub poisson: f64,
    /// At rest.
    pub density_kg_m3: f64,
    /// How it answers to large strain.
    pub law: TissueLaw,
    /// Whether all its nodes are held still, as bone's are.
    pub fixed: bool,
    /// sRGB.
    pub colour: [u8; 3],
}

impl Tissue {
    /// Free, grey, and as dense as water.
    pub fn new(name: &str, young_pa: f64, poisson: f64) -> Self {
        let (name, law) = (name.to_owned(), TissueLaw::default());
        Self { name, young_pa, poisson, density_kg_m3: 1e3, law, fixed: false, colour: [128; 3] }
    }
}

impl From<&Tissue> for Lame {
    fn from(tissue: &Tissue) -> Self {
        Self::new(tissue.young_pa, tissue.poisson)
    }
}

impl From<&Tissue> for Material {
    fn from(tissue: &Tissue) -> Self {
        Self::isotropic(tissue.into(), tissue.density_kg_m3)
    }
}
