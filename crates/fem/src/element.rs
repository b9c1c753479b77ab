use std::sync::Arc;

use nalgebra::{Matrix6x3, Vector6};
use palpa_algebra::rotation_hessian;
use palpa_mesh::{Body, Lame, Mat3, Material, Tensor, Vec3, symmetric_of, voigt};

/// Where each entry of a symmetric matrix is in Voigt's order.
const VOIGT: [[usize; 3]; 3] = [[0, 5, 4], [5, 1, 3], [4, 3, 2]];

/// A linear tetrahedron with the energy density `mu |F - R|^2 + lambda/2 tr^2(R'F - I)`, where `R`
/// is the rotation nearest to the deformation gradient `F` (McAdams et al. 2011, equation 1).
/// With a tensor `C`, it is `e : C : e / 2` for the strain `e = R'F - I`.
#[derive(Clone, Debug)]
pub struct Element {
    /// Of each corner's shape function.
    gradients: [Vec3; 4],
    /// Times the volume.
    lame: Lame,
    volume: f64,
    tensor: Option<Arc<Tensor>>,
}

impl Element {
    /// One tet of a body, with its material.
    pub fn new(body: &Body, tet: usize) -> Self {
        Self::of(body.mesh.corners(tet), &body.material_of(tet))
    }

    /// From four corners at rest, in metres, which must span a positive volume.
    pub fn of([origin, a, b, c]: [Vec3; 4], material: &Material) -> Self {
        let [a, b, c] = [a - origin, b - origin, c - origin];
        let determinant = a.cross(&b).dot(&c);
        let [x, y, z] = [b.cross(&c), c.cross(&a), a.cross(&b)].map(|area| area / determinant);
        let Lame { mu, lambda } = material.lame();
        let volume = determinant / 6.0;
        Self {
            gradients: [-(x + y + z), x, y, z],
            lame: Lame { mu: mu * volume, lambda: lambda * volume },
            volume,
            tensor: material.tensor().cloned(),
        }
    }

    /// With only a share of its energy.
    pub fn scaled(self, share: f64) -> Self {
        let lame = Lame { mu: self.lame.mu * share, lambda: self.lame.lambda * share };
        Self { lame, volume: self.volume * share, ..self }
    }

    /// The Lame pair times the volume, or none if the element is anisotropic.
    pub fn lame(&self) -> Option<Lame> {
        self.tensor.is_none().then_some(self.lame)
    }

    /// Of each corner's shape function.
    pub fn shape_gradients(&self) -> &[Vec3; 4] {
        &self.gradients
    }

    /// The block of the stiffness at rest between two corners.
    pub fn stiffness(&self, row: usize, column: usize) -> Mat3 {
        let (a, b) = (self.gradients[row], self.gradients[column]);
        if let Some(tensor) = &self.tensor {
            return strain_map(a).tr_mul(&(**tensor * strain_map(b))) * self.volume;
        }
        let outer = a * b.transpose();
        outer * self.lame.lambda + (outer.transpose() + Mat3::identity() * a.dot(&b)) * self.lame.mu
    }

    /// The deformation gradient `F`, from the corners' displacements.
    pub fn deformation(&self, displacements: &[Vec3; 4]) -> Mat3 {
        let terms = displacements.iter().zip(&self.gradients);
        terms.fold(Mat3::identity(), |sum, (moved, gradient)| sum + moved * gradient.transpose())
    }

    /// The elastic energy in joules, measured in the frame that `rotation` turns to.
    pub fn energy(&self, deformation: &Mat3, rotation: &Mat3) -> f64 {
        let strain = rotation.tr_mul(deformation) - Mat3::identity();
        if let Some(tensor) = &self.tensor {
            return 0.5 * self.volume * stress(tensor, &strain).dot(&strain);
        }
        self.lame.mu * strain.norm_squared() + 0.5 * self.lame.lambda * strain.trace().powi(2)
    }

    /// The energy's gradient at each corner.
    pub fn gradient(&self, deformation: &Mat3, rotation: &Mat3) -> [Vec3; 4] {
        if let Some(tensor) = &self.tensor {
            let stress = rotation * turned_stress(tensor, &rotation.tr_mul(deformation));
            return self.gradients.map(|gradient| stress * gradient * self.volume);
        }
        let swelling = rotation.dot(deformation) - 3.0;
        let stress = (deformation - rotation) * (2.0 * self.lame.mu)
            + rotation * (self.lame.lambda * swelling);
        self.gradients.map(|gradient| stress * gradient)
    }

    /// The energy as a St. Venant-Kirchhoff solid.
    pub fn green_energy(&self, deformation: &Mat3) -> f64 {
        let strain = green_strain(deformation);
        0.5 * self.stress(&strain).dot(&strain)
    }

    /// Its gradient at each corner, for a strain that may lead the deformation's own.
    pub fn green_gradient(&self, deformation: &Mat3, strain: &Mat3) -> [Vec3; 4] {
        let stress = deformation * self.stress(strain);
        self.gradients.map(|gradient| stress * gradient)
    }

    /// That gradient's second derivative at rest, along two gradients of displacement.
    pub fn green_curvature(&self, a: &Mat3, b: &Mat3) -> [Vec3; 4] {
        let stress = a * self.stress(b) + b * self.stress(a) + self.stress(&a.tr_mul(b));
        self.gradients.map(|gradient| stress * gradient)
    }

    /// The linear strain from each corner's displacement, in Voigt's order.
    pub fn strain(&self, displacements: &[Vec3; 4]) -> Vector6<f64> {
        self.strain_maps().iter().zip(displacements).map(|(map, moved)| map * moved).sum()
    }

    /// For each corner, the map from its displacement to small strain in Voigt form.
    pub fn strain_maps(&self) -> [Matrix6x3<f64>; 4] {
        self.gradients.map(strain_map)
    }

    /// From a gradient's symmetric part, and times the volume.
    fn stress(&self, strain: &Mat3) -> Mat3 {
        match &self.tensor {
            Some(tensor) => stress(tensor, strain) * self.volume,
            None => {
                (strain + strain.transpose()) * self.lame.mu
                    + Mat3::identity() * (self.lame.lambda * strain.trace())
            }
        }
    }

    /// The shear modulus times the volume.
    pub fn rigidity(&self) -> f64 {
        self.lame.mu
    }
}

/// `(F^T F - I) / 2`, which no rotation changes.
pub fn green_strain(deformation: &Mat3) -> Mat3 {
    (deformation.tr_mul(deformation) - Mat3::identity()) * 0.5
}

/// From a corner's displacement to the strain, in Voigt's order.
fn strain_map(gradient: Vec3) -> Matrix6x3<f64> {
    let mut map = Matrix6x3::zeros();
    for (axis, entries) in VOIGT.iter().enumerate() {
        (0..3).for_each(|along| map[(entries[along], axis)] = gradient[along]);
    }
    map
}

fn stress(tensor: &Tensor, strain: &Mat3) -> Mat3 {
    symmetric_of(&(tensor * voigt(strain)), 1.0)
}

/// `R'P` for the first Piola stress `P`, from the stretch `S = R'F`.
///
/// An anisotropic stress `T` does not commute with `S`, so the energy changes as `R` follows `F`.
/// That takes `[H^-1 axial(TS - ST)]x` from `T`, with `H = tr(S) I - S`, and balances the torque.
fn turned_stress(tensor: &Tensor, stretch: &Mat3) -> Mat3 {
    /// It is 8 at rest, and zero where a tet is so crushed that it has no one rotation.
    const LEAST_DETERMINANT: f64 = 1e-3;

    let stress = stress(tensor, &(stretch - Mat3::identity()));
    let twist = stress * stretch - stretch.tr_mul(&stress);
    let hessian = rotation_hessian(stretch);
    match hessian.try_inverse().filter(|_| hessian.determinant() > LEAST_DETERMINANT) {
        Some(inverse) => {
            stress - (inverse * Vec3::new(twist.m32, twist.m13, twist.m21)).cross_matrix()
        }
        None => stress,
    }
}
