//! Kharevych, Mullen, Owhadi and Desbrun 2009: a tensor for each coarse tet, with which it stores
//! the fine energy of six harmonic displacements.

#[cfg(test)]
mod tests;
mod tractions;

use std::ops::Range;

use nalgebra::{Matrix3x6, Matrix6};
use palpa_algebra::Field;
use palpa_fem::{Element, LinearBody};
use palpa_mesh::{Body, Law, Tensor, Weights};
use palpa_model::Reduction;

use crate::bounds::{map_eigenvalues, most_stiffening, uniform_tets};
use crate::embedding::embed;
use crate::overlay::Overlay;
use crate::work::Work;
use crate::{CoarsenError, Method};

pub const METHOD: Method = Method {
    name: "harmonic",
    summary: "coarse tets with tensors from six harmonic displacements (Kharevych et al. 2009)",
    reduce,
};

/// Nothing is softer than this share of the average, so that single precision can hold it.
const LEAST_STIFFNESS: f64 = 1e-5;

/// The six displacements on both meshes.
struct Harmonics {
    fine: Vec<Field>,
    coarse: Vec<Field>,
}

struct Homogenized {
    tensor: Tensor,
    /// From a coarse strain to the mix of harmonic displacements that gives it.
    mixing: Matrix6<f64>,
}

fn reduce(work: &Work) -> Result<Reduction, CoarsenError> {
    work.stage("overlaying tets", 0.0..0.3);
    homogenized(work, &Overlay::new(work, |_| ())?, Law::Corotational, 0.3..1.0)
}

/// Cells with harmonic tensors on these tets. It takes that span of the progress.
pub fn homogenized(
    work: &Work,
    overlay: &Overlay,
    law: Law,
    Range { start, end }: Range<f64>,
) -> Result<Reduction, CoarsenError> {
    let (body, solved) = (work.body, 0.2 * start + 0.8 * end);
    work.stage("solving harmonics", start..solved);
    let held = overlay.held_nodes(body);
    let harmonics = Harmonics::new(work, overlay, &held)?;
    let is_uniform = uniform_tets(body, overlay);
    let homogenize = |tet: usize, _: &_| {
        if is_uniform[tet] {
            let tensor = overlay.mean_material(body, tet).full_tensor();
            return Ok(Homogenized { tensor, mixing: Matrix6::zeros() });
        }
        let singular = || CoarsenError::Singular { near_m: overlay.mesh.centroid(tet).into() };
        harmonics.homogenize(body, overlay, tet).ok_or_else(singular)
    };
    let tets = work.stage("homogenizing", solved..end).each(&overlay.parts, homogenize)?;

    // Equations 9 and 10, in the tet's own frame.
    let detail = |tet: usize, node: u32, weights: &Weights| {
        let missed = Matrix3x6::from_fn(|axis, case| {
            let corners =
                overlay.mesh.tets[tet].map(|at| harmonics.coarse[case][at as usize][axis]);
            harmonics.fine[case][node as usize][axis] - weights.dot(&Weights::from(corners))
        });
        missed * tets[tet].mixing
    };
    let tensors: Vec<Tensor> = tets.iter().map(|tet| tet.tensor).collect();
    Ok(embed(body, (overlay, held), &tensors, law, Some(&detail)))
}

impl Harmonics {
    /// Fixed nodes stay fixed in them (section 3.8).
    fn new(work: &Work, overlay: &Overlay, held: &[bool]) -> Result<Self, CoarsenError> {
        // A generated mesh encloses the body in steps, whose normals say nothing of it.
        let loads = tractions::unit_tractions(work.body, work.options.coarse_mesh.as_ref());
        let fine = LinearBody::new(work.body)?.solve(loads);
        let samples = overlay.free_samples(&work.body.mesh, held);
        let coarsened = |field: &Field| samples.iter().map(|sample| sample.of(field)).collect();
        Ok(Self { coarse: fine.iter().map(coarsened).collect(), fine })
    }

    /// `<G'CG>`: twice the mean density of the fine energy in a coarse tet, between each two.
    fn energies(&self, body: &Body, overlay: &Overlay, tet: usize) -> Matrix6<f64> {
        let mut sum = Matrix6::zeros();
        for part in &overlay.parts[tet] {
            let strains =
                strains(&Element::new(body, part.tet), body.mesh.tets[part.tet], &self.fine);
            sum +=
                strains.tr_mul(&(body.material_of(part.tet).full_tensor() * strains)) * part.volume;
        }
        sum / overlay.mesh.volume(tet)
    }

    /// Equation 8 is `C = inv(G') A inv(G)`, for the coarse strains `G` and those energies `A`. This
    /// takes it as `inv(C) = G inv(A) G'`, which still means something where `G` is singular.
    fn homogenize(&self, body: &Body, overlay: &Overlay, tet: usize) -> Option<Homogenized> {
        let average = overlay.mean_material(body, tet);
        let element = Element::of(overlay.mesh.corners(tet), &average);
        let strains = strains(&element, overlay.mesh.tets[tet], &self.coarse);
        let energies = self.energies(body, overlay, tet);
        let floor = 1e-13 * energies.trace();
        let yielding =
            map_eigenvalues(energies, |value| if value > floor { value.recip() } else { 0.0 });

        // In these coordinates the averaged material is the identity.
        let root = average.full_tensor().cholesky()?.l();
        let compliance = root.tr_mul(&(strains * yielding * strains.transpose())) * root;
        let compliance = Some(compliance).filter(|all| all.sum().is_finite())?;
        let most = most_stiffening(overlay.fill(tet));
        let stiffness =
            map_eigenvalues(compliance, |value| value.abs().recip().clamp(LEAST_STIFFNESS, most));
        let tensor = root * stiffness * root.transpose();
        Some(Homogenized { tensor, mixing: yielding * strains.transpose() * tensor })
    }
}

/// A column for each field.
fn strains(element: &Element, nodes: [u32; 4], fields: &[Field]) -> Matrix6<f64> {
    let strain = |case: usize| element.strain(&nodes.map(|node| fields[case][node as usize]));
    Matrix6::from_columns(&[0, 1, 2, 3, 4, 5].map(strain))
}
