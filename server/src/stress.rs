//! How hard a displacement strains and stresses each tet.

use nalgebra::UnitQuaternion;
use palpa_fem::Element;
use palpa_mesh::{Body, Mat3, TissueLaw, Vec3, symmetric_of, voigt};

/// As in the solvers, a stiffening tissue's shear modulus grows no further than by this factor.
const MAX_HARDENING: f64 = 20.0;

/// For each tet: its largest principal strain by size, with its sign, and the von Mises measure of
/// its Cauchy stress in pascals.
pub fn strains_and_stresses(body: &Body, displacements_m: &[Vec3]) -> (Vec<f64>, Vec<f64>) {
    let of_tet = |(tet, nodes): (usize, &[u32; 4])| {
        let moved = nodes.map(|node| displacements_m[node as usize]);
        let deformation = Element::new(body, tet).deformation(&moved);
        let rotation = palpa_algebra::nearest_rotation(&deformation, UnitQuaternion::identity());
        let stretch = (rotation.inverse().to_rotation_matrix() * deformation).symmetric_part();
        let strains = stretch.symmetric_eigenvalues().add_scalar(-1.0);
        (strains[strains.iamax()], von_mises(&cauchy(body, tet, &stretch)))
    };
    body.mesh.tets.iter().enumerate().map(of_tet).unzip()
}

/// In the tet's own frame, and up to a pressure. It is `T S / J` for the Biot stress `T`, the
/// stretch `S` and its determinant `J`.
fn cauchy(body: &Body, tet: usize, stretch: &Mat3) -> Mat3 {
    let (material, volume) = (body.material_of(tet), stretch.determinant());
    let biot = match (body.tissue_of(tet).law, material.tensor()) {
        (TissueLaw::NeoHookean { stiffening }, None) => {
            let distortion = stretch.norm_squared() - 1.0 - 2.0 * volume;
            stretch * material.lame().mu * (stiffening * distortion).exp().min(MAX_HARDENING)
        }
        _ => symmetric_of(&(material.full_tensor() * voigt(&(stretch - Mat3::identity()))), 1.0),
    };
    (biot * stretch).symmetric_part() / volume.abs().max(f64::EPSILON)
}

fn von_mises(stress: &Mat3) -> f64 {
    1.5_f64.sqrt() * (stress - Mat3::identity() * (stress.trace() / 3.0)).norm()
}

#[cfg(test)]
mod tests {
    use palpa_mesh::{TetMesh, Tissue};

    use super::*;

    #[test]
    fn a_turned_bar_under_slight_tension_has_hookes_stress_by_either_law() {
        for law in [TissueLaw::Corotational, TissueLaw::NeoHookean { stiffening: 1.0 }] {
            let (mesh, tissue) = (TetMesh::block([1; 3], 0.01), Tissue::new("gel", 1e4, 0.3));
            let body = Body::new("bar", mesh, vec![Tissue { law, ..tissue }], vec![0; 6]);
            let stretch = Vec3::new(1.001, 0.9997, 0.9997);
            let turn = UnitQuaternion::from_euler_angles(0.4, 1.0, -2.0);
            let moved: Vec<Vec3> =
                body.mesh.nodes.iter().map(|at| turn * at.component_mul(&stretch) - at).collect();
            let (strains, stresses) = strains_and_stresses(&body, &moved);
            assert!(strains.iter().all(|strain| (strain - 0.001).abs() < 1e-8), "{strains:?}");
            assert!(stresses.iter().all(|stress| (stress - 10.0).abs() < 0.05), "{stresses:?}");
        }
    }
}
