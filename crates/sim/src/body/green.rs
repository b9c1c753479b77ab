//! Cells that are St. Venant-Kirchhoff tets.
//!
//! Their arms get the displacements whose linear strain is the tet's Green strain. The cell's own
//! stiffness then finds the forces of the second Piola stress, which the stretch `F` carries over.

use palpa_algebra::wide::{WIDTH, Wide, WideMat, WideVec};
use palpa_mesh::Mat3;
use palpa_model::Cell;

use super::arm::WideArm;

/// Such a solid is at rest inside out too. So a tet that is crushed below this share of its volume
/// pushes back, with the cube of the shortfall as its energy.
const CRUSHED: f64 = 0.4;

/// That energy's slope at a share of the volume.
#[inline(always)]
pub fn crushing(volume: f64) -> f64 {
    -3.0 * (CRUSHED - volume).max(0.0).powi(2)
}

#[inline(always)]
pub fn crushing_energy(volume: f64) -> f64 {
    (CRUSHED - volume).max(0.0).powi(3)
}

#[derive(Debug)]
pub struct GreenTets {
    /// The inverse of the sum of the levers' outer squares. It takes a lever to its shape's gradient.
    inverse_spread: WideMat,
    /// A modulus times the volume.
    rigidity: Wide,
}

impl GreenTets {
    pub fn new(cells: [&Cell; WIDTH]) -> Self {
        let (mut inverse_spread, mut rigidity): (WideMat, Wide) = Default::default();
        for (lane, cell) in cells.into_iter().enumerate() {
            let spread: Mat3 = cell.arms.iter().map(|arm| arm.lever * arm.lever.transpose()).sum();
            let inverse = spread.try_inverse().unwrap_or_else(Mat3::identity);
            let trace: f32 = (0..12).map(|entry| cell.stiffness.get(entry, entry)).sum();
            inverse_spread.set_lane(lane, &inverse);
            rigidity.0[lane] = f64::from(trace) / inverse.trace();
        }
        Self { inverse_spread, rigidity }
    }

    /// `fitted` is the sum of each arm's place times its lever, in the frame. Returns the stretch.
    #[inline(always)]
    pub fn strain(&self, fitted: &WideMat, arms: &[WideArm], strains: &mut [WideVec]) -> WideMat {
        let stretch = fitted.times(&self.inverse_spread);
        let identity = WideMat::diagonal(Wide::splat(1.0));
        let green = (stretch.back_times(&stretch) - identity) * Wide::splat(0.5);
        for (arm, strain) in arms.iter().zip(strains) {
            *strain = green.apply(arm.lever);
        }
        stretch
    }

    #[inline(always)]
    pub fn crushed_energy(&self, WideMat([x, y, z]): &WideMat) -> Wide {
        x.dot(y.cross(*z)).map(crushing_energy) * self.rigidity
    }

    #[inline(always)]
    pub fn carry(&self, stretch: &WideMat, arms: &[WideArm], forces: &mut [WideVec<f32>]) {
        let [x, y, z] = stretch.0;
        let cofactors = WideMat([y.cross(z), z.cross(x), x.cross(y)]);
        let slope = x.dot(cofactors.0[0]).map(crushing);
        let pushing = cofactors.times(&self.inverse_spread) * (slope * self.rigidity);
        for (arm, force) in arms.iter().zip(forces) {
            *force = (stretch.apply(force.map(f64::from)) + pushing.apply(arm.lever)).single();
        }
    }
}
