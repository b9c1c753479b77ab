//! "A Homogenization Method for Nonlinear Inhomogeneous Elastic Materials": an anisotropic
//! St. Venant-Kirchhoff tensor for each coarse tet, fitted to the energies of modes and their
//! derivatives.

mod fit;

use palpa_algebra::{Field, Mode};
use palpa_fem::{Element, LinearBody, green_strain};
use palpa_mesh::{Body, Law, Mat3, Tensor, Vec3, voigt};
use palpa_model::Reduction;
use rayon::prelude::*;

use self::fit::{Goal, fit};
use crate::bounds::{bounded, uniform_tets};
use crate::embedding::embed;
use crate::overlay::Overlay;
use crate::work::Work;
use crate::{CoarsenError, Method};

pub const METHOD: Method = Method {
    name: "modal",
    summary: "coarse St. Venant-Kirchhoff tets, fitted to modes and modal derivatives",
    reduce,
};

const LINEAR_MODES: usize = 10;
const BASIS: usize = 40;
/// The paper leaves the deformations' size open. This is the root mean square of their linear
/// strains, so a slender body turns far in them, and a stout one little.
const AMPLITUDE: f64 = 0.04;
/// How far the fit leans to the averaged material. With less, it softens what the coarse mesh can
/// avoid straining, and the body sags too far.
const CAUTION: f64 = 0.1;

/// A deformation that the tensors are fitted to, both ways.
struct Pose {
    fine: Field,
    coarse: Field,
    weight: f64,
}

fn reduce(work: &Work) -> Result<Reduction, CoarsenError> {
    let body = work.body;
    work.stage("overlaying tets", 0.0..0.1);
    let overlay = Overlay::new(work, |_| ())?;
    let basis = basis(work)?;
    let stage = work.stage("fitting tensors", 0.7..1.0);
    let held = overlay.held_nodes(body);
    let samples = overlay.free_samples(&body.mesh, &held);
    let pose = |(importance, shape): (f64, Field)| {
        let (fine, energy) = scaled(body, &shape);
        let coarse = samples.iter().map(|sample| sample.of(&fine)).collect();
        Pose { fine, coarse, weight: importance / energy.powi(2) }
    };
    let poses: Vec<Pose> = basis.into_par_iter().map(pose).collect();
    let is_uniform = uniform_tets(body, &overlay);
    let tensors = stage.each(&overlay.parts, |tet, _| {
        if is_uniform[tet] {
            return Ok(overlay.mean_material(body, tet).full_tensor());
        }
        let singular = || CoarsenError::Singular { near_m: overlay.mesh.centroid(tet).into() };
        tensor(body, &overlay, tet, &poses).ok_or_else(singular)
    })?;
    Ok(embed(body, (&overlay, held), &tensors, Law::StVenantKirchhoff, None))
}

/// Mass-PCA of the modes and their derivatives, each weighed by equation 3. A component's size is
/// then its weight in the fit.
fn basis(work: &Work) -> Result<Vec<(f64, Field)>, CoarsenError> {
    work.stage("finding modes", 0.1..0.5);
    let linear = LinearBody::new(work.body)?;
    let [rigid, modes] = linear.modes(LINEAR_MODES, 1e-3)?;
    work.stage("deriving modes", 0.5..0.7);
    let shapes: Vec<&Field> = modes.iter().map(|mode| &mode.shape).collect();
    let weights: Vec<f64> =
        modes.iter().map(|mode| modes[0].eigenvalue / mode.eigenvalue).collect();
    let pair_weights = (0..modes.len()).flat_map(|a| (0..=a).map(move |b| (a, b)));
    let pair_weights = pair_weights.map(|(a, b)| weights[a] * weights[b]);
    let weigh = |(mut shape, weight): (Field, f64)| {
        // Twice, as a loose body's derivatives are nearly all rigid motion.
        for Mode { shape: motion, .. } in rigid.iter().chain(&rigid) {
            let share = linear.dot(&shape, motion);
            shape.iter_mut().zip(motion).for_each(|(moved, motion)| *moved -= motion * share);
        }
        let factor = weight / linear.dot(&shape, &shape).sqrt().max(f64::MIN_POSITIVE);
        shape.iter().map(|moved| moved * factor).collect()
    };
    let derivatives = linear.modal_derivatives(&shapes).into_iter().zip(pair_weights);
    let own = shapes.iter().map(|&shape| shape.clone()).zip(weights.iter().copied());
    let samples: Vec<Field> = own.chain(derivatives).map(weigh).collect();
    let mut basis = linear.pencil.principal_components(&samples);
    basis.truncate(BASIS);
    Ok(basis)
}

/// A shape at the fit's amplitude, and the body's energy in it.
fn scaled(body: &Body, shape: &Field) -> (Field, f64) {
    let tets = || body.mesh.tets.iter().enumerate();
    let deform = |tet: usize, nodes: &[u32; 4], shape: &[Vec3]| {
        let element = Element::new(body, tet);
        (element.deformation(&nodes.map(|node| shape[node as usize])), element)
    };
    let (mut squares, mut volume) = (0.0, 0.0);
    for (tet, nodes) in tets() {
        let strain = (deform(tet, nodes, shape).0 - Mat3::identity()).symmetric_part();
        squares += strain.norm_squared() * body.mesh.volume(tet);
        volume += body.mesh.volume(tet);
    }
    let factor = AMPLITUDE * (volume / squares).sqrt();
    let shape: Field = shape.iter().map(|moved| moved * factor).collect();
    let energies = tets().map(|(tet, nodes)| deform(tet, nodes, &shape));
    let energy = energies.map(|(deformation, element)| element.green_energy(&deformation)).sum();
    (shape, energy)
}

fn tensor(body: &Body, overlay: &Overlay, tet: usize, poses: &[Pose]) -> Option<Tensor> {
    let average = overlay.mean_material(body, tet);
    let both_ways = |element: &Element, nodes: [u32; 4], field: &Field| {
        let forth = element.deformation(&nodes.map(|node| field[node as usize]));
        [forth, Mat3::identity() * 2.0 - forth]
    };
    let element = Element::of(overlay.mesh.corners(tet), &average);
    let goals = poses.iter().flat_map(|pose| {
        both_ways(&element, overlay.mesh.tets[tet], &pose.coarse).map(|deformation| Goal {
            strain: voigt(&green_strain(&deformation)),
            energy: 0.0,
            weight: pose.weight,
        })
    });
    let mut goals: Vec<Goal> = goals.collect();
    for part in &overlay.parts[tet] {
        let element = Element::new(body, part.tet);
        let share = part.volume / body.mesh.volume(part.tet) / overlay.mesh.volume(tet);
        let nodes = body.mesh.tets[part.tet];
        let deformations = poses.iter().flat_map(|pose| both_ways(&element, nodes, &pose.fine));
        for (goal, deformation) in goals.iter_mut().zip(deformations) {
            goal.energy += share * element.green_energy(&deformation);
        }
    }
    let average = average.full_tensor();
    bounded(&fit(&goals, &average, CAUTION)?, &average, overlay.fill(tet))
}
