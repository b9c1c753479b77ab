//! What a tet is made of.

use std::sync::Arc;

use nalgebra::Vector6;

use crate::Mat3;

/// Stress over strain, in pascals, in Voigt's order xx, yy, zz, yz, xz, xy. A shear strain is the
/// whole change of angle.
pub type Tensor = nalgebra::Matrix6<f64>;

/// The symmetric part of a gradient, as the strain that a [`Tensor`] takes.
pub fn voigt(e: &Mat3) -> Vector6<f64> {
    Vector6::new(e.m11, e.m22, e.m33, e.m23 + e.m32, e.m13 + e.m31, e.m12 + e.m21)
}

/// A symmetric matrix from Voigt's order. `shear` is a half for a strain, and one for a stress.
pub fn symmetric_of(entries: &Vector6<f64>, shear: f64) -> Mat3 {
    let [yz, xz, xy] = [3, 4, 5].map(|at| entries[at] * shear);
    Mat3::new(entries[0], xy, xz, xy, entries[1], yz, xz, yz, entries[2])
}

/// What counts as strain, once a deformation `F` is large.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Law {
    /// `R'F - I`, for the nearest rotation `R`.
    #[default]
    Corotational,
    /// Green's `(F'F - I) / 2`.
    StVenantKirchhoff,
}

impl Law {
    /// The word for it in files and reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Corotational => "corotational",
            Self::StVenantKirchhoff => "stvk",
        }
    }
}

/// How an isotropic tissue answers to large strain, in the fine mesh and under a tool.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum TissueLaw {
    /// Linear elasticity in a frame that turns with each tet.
    #[default]
    Corotational,
    /// The shear modulus grows exponentially with distortion, at this rate, which may be zero.
    NeoHookean {
        /// The rate of that growth, which has no unit.
        stiffening: f64,
    },
}

/// The two constants of an isotropic elastic solid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lame {
    /// The shear modulus, in pascals.
    pub mu: f64,
    /// Lamé's first parameter, in pascals.
    pub lambda: f64,
}

impl Lame {
    /// From Young's modulus and Poisson's ratio, which must be under 0.5.
    pub fn new(young_pa: f64, poisson: f64) -> Self {
        let mu = young_pa / (2.0 * (1.0 + poisson));
        Self { mu, lambda: 2.0 * mu * poisson / (1.0 - 2.0 * poisson) }
    }

    /// A tensor's mean over all directions, which is Voigt's average.
    fn mean_of(tensor: &Tensor) -> Self {
        let normal = tensor.fixed_view::<3, 3>(0, 0);
        let shear = tensor.trace() - normal.trace();
        let mu = (3.0 * normal.trace() - normal.sum() + 6.0 * shear) / 30.0;
        Self { mu, lambda: normal.sum() / 9.0 - 2.0 * mu / 3.0 }
    }

    /// Young's modulus: stress over strain, under a pull along one axis.
    pub fn young_pa(&self) -> f64 {
        2.0 * self.mu * (1.0 + self.poisson())
    }

    /// Poisson's ratio. Near 0.5, the solid keeps its volume.
    pub fn poisson(&self) -> f64 {
        self.lambda / (2.0 * (self.lambda + self.mu))
    }

    /// The same solid as an elasticity tensor in Voigt form, in pascals.
    pub fn tensor(&self) -> Tensor {
        let mut tensor = Tensor::from_diagonal(&[2.0, 2.0, 2.0, 1.0, 1.0, 1.0].into()) * self.mu;
        tensor.fixed_view_mut::<3, 3>(0, 0).add_scalar_mut(self.lambda);
        tensor
    }
}

/// A linear elastic solid. Its clones share one tensor.
#[derive(Clone, Debug, PartialEq)]
pub struct Material {
    lame: Lame,
    tensor: Option<Arc<Tensor>>,
    /// At rest.
    pub density_kg_m3: f64,
}

impl Material {
    /// A solid that is equally stiff in all directions.
    pub fn isotropic(lame: Lame, density_kg_m3: f64) -> Self {
        Self { lame, tensor: None, density_kg_m3 }
    }

    /// A solid with any elasticity tensor. Its Lamé constants are the tensor's isotropic mean.
    pub fn anisotropic(tensor: Arc<Tensor>, density_kg_m3: f64) -> Self {
        Self { lame: Lame::mean_of(&tensor), tensor: Some(tensor), density_kg_m3 }
    }

    /// The weighted mean of tensors and densities (Torres et al. 2016, section 3.2).
    pub fn mean<'a>(parts: impl Iterator<Item = (&'a Self, f64)> + Clone) -> Self {
        let total: f64 = parts.clone().map(|(_, weight)| weight).sum();
        let parts = parts.map(|(part, weight)| (part, weight / total));
        let mean = |of: fn(&Self) -> f64| parts.clone().map(|(part, share)| of(part) * share).sum();
        let density_kg_m3 = mean(|part| part.density_kg_m3);
        if parts.clone().all(|(part, _)| part.tensor.is_none()) {
            let lame =
                Lame { mu: mean(|part| part.lame.mu), lambda: mean(|part| part.lame.lambda) };
            return Self::isotropic(lame, density_kg_m3);
        }
        let tensor = parts.map(|(part, share)| part.full_tensor() * share).sum();
        Self::anisotropic(Arc::new(tensor), density_kg_m3)
    }

    /// For an anisotropic material, the mean over all directions.
    pub fn lame(&self) -> Lame {
        self.lame
    }

    /// None for an isotropic material.
    pub fn tensor(&self) -> Option<&Arc<Tensor>> {
        self.tensor.as_ref()
    }

    /// Its elasticity tensor, also if it is isotropic.
    pub fn full_tensor(&self) -> Tensor {
        self.tensor.as_deref().copied().unwrap_or_else(|| self.lame.tensor())
    }

    /// Whether it has mass, and every strain costs it energy.
    pub fn is_stable(&self) -> bool {
        let Lame { mu, lambda } = self.lame;
        let figures = [mu, 3.0 * lambda + 2.0 * mu, self.density_kg_m3];
        figures.iter().all(|&figure| figure > 0.0 && figure.is_finite())
            && (self.tensor.as_deref())
                .is_none_or(|tensor| *tensor == tensor.transpose() && tensor.cholesky().is_some())
    }
}
