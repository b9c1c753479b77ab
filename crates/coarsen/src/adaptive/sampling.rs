//! A parent's tensor and its valid range, from straining its children (sections 4.2 and 4.3).
//!
//! The paper strains the parent's corners, and lets the six midpoints settle. Its neighbours would
//! hold those, so a uniform solid then keeps only a sixth of its stiffness. Here the tensor is sampled
//! with the whole boundary strained. Only the range comes from the paper's own experiment.

use nalgebra::{Cholesky, Const, SMatrix, SVector, Vector6};
use palpa_fem::{Element, green_strain};
use palpa_mesh::{Mat3, Material, Tensor, TetMesh, Vec3, symmetric_of, voigt};
use palpa_model::Branch;

/// Strains are sampled both ways, at so many sizes that grow from the first by the factor.
const SIZES: i32 = 28;
const FIRST_SIZE: f64 = 5e-4;
const GROWTH: f64 = 1.25;
/// The line is fitted to so many of the smallest. Larger ones may be its outliers.
const FITTED: i32 = 3;
/// `T2` over `T1`. The paper's `T2` has no unit; here it is a share of the largest modulus.
const ABSOLUTE_SHARE: f64 = 0.001;
/// Over `T1`. A child that is nearly empty buckles at once, which says nothing of the tissue.
const LEAST_REACH: f64 = 0.1;
const MAX_ITERATIONS: usize = 60;

/// The ten nodes have *places*: the six midpoints, which are free, and then the four corners.
struct Family {
    children: [([usize; 4], Element); 8],
    /// From the first corner.
    offsets: [Vec3; 10],
    stiffness: Cholesky<f64, Const<18>>,
    volume: f64,
}

/// `tolerance` is the paper's `T1`.
pub fn sample(
    nodes: [u32; 4],
    mesh: &TetMesh,
    first_child: usize,
    tensors: &[Tensor],
    tolerance: f64,
) -> Branch {
    // All ten nodes are on the boundary, so each child, an eighth of the volume, has the same strain.
    let tensor = tensors[first_child..first_child + 8].iter().sum::<Tensor>() / 8.0;
    let family = Family::new(nodes, mesh, first_child, tensors);
    let [shrunk, stretched] = family.and_then(|at| at.reaches(tolerance)).unwrap_or_default();
    let at_least = |reach: f64| reach.max(LEAST_REACH * tolerance);
    Branch { nodes, tensor, range: [-shrunk.map(at_least), stretched.map(at_least)] }
}

fn size(step: i32) -> f64 {
    FIRST_SIZE * GROWTH.powi(step)
}

impl Family {
    fn new(
        corners: [u32; 4],
        mesh: &TetMesh,
        first_child: usize,
        tensors: &[Tensor],
    ) -> Option<Self> {
        let child = |tet: usize| {
            (
                mesh.tets[tet],
                Element::of(mesh.corners(tet), &Material::anisotropic(tensors[tet].into(), 1.0)),
            )
        };
        let (children, places): ([_; 8], _) =
            (std::array::from_fn(|at| child(first_child + at)), &mesh.nodes);
        let mut nodes: Vec<u32> = children.iter().flat_map(|child| child.0).collect();
        nodes.sort_by_key(|node| (corners.contains(node), *node));
        nodes.dedup();
        let place = |node: u32| nodes.iter().position(|&other| other == node).unwrap_or(0);
        let children = children.map(|(nodes, element)| (nodes.map(place), element));
        let mut stiffness = SMatrix::<f64, 18, 18>::zeros();
        for (places, element) in &children {
            let free = || places.iter().enumerate().filter(|(_, place)| **place < 6);
            for ((a, row), (b, column)) in free().flat_map(|a| free().map(move |b| (a, b))) {
                let mut block = stiffness.fixed_view_mut::<3, 3>(3 * row, 3 * column);
                block += element.stiffness(a, b);
            }
        }
        let offsets: [Vec3; 10] =
            std::array::from_fn(|at| places[nodes[at] as usize] - places[nodes[6] as usize]);
        let volume = offsets[7].cross(&offsets[8]).dot(&offsets[9]).abs() / 6.0;
        Some(Self { children, offsets, stiffness: stiffness.cholesky()?, volume })
    }

    /// How far each strain may go down and up before the stress leaves its line (equations 4 and 5).
    fn reaches(&self, tolerance: f64) -> Option<[Vector6<f64>; 2]> {
        let slope = self.slope()?;
        let absolute = ABSOLUTE_SHARE * tolerance * slope.diagonal().max();
        let holds = |basis: usize, size: f64| {
            let line = slope.column(basis) * size;
            let allowed = |at: usize| absolute.max(tolerance * line[at].abs());
            let stress = self.stress(basis, size);
            stress
                .is_some_and(|stress| (0..6).all(|at| (line[at] - stress[at]).abs() < allowed(at)))
        };
        let reach = |sign: f64, basis: usize| {
            (0..SIZES).map(size).take_while(|size| holds(basis, sign * size)).last().unwrap_or(0.0)
        };
        Some([-1.0, 1.0].map(|sign| Vector6::from_fn(|basis, _| reach(sign, basis))))
    }

    /// The slope of the stress under each small strain.
    fn slope(&self) -> Option<Tensor> {
        let mut tensor = Tensor::zeros();
        for basis in 0..6 {
            let sizes = (0..FITTED).flat_map(|step| [size(step), -size(step)]);
            let moments: Option<Vector6<f64>> =
                sizes.clone().map(|size| Some(self.stress(basis, size)? * size)).sum();
            tensor.set_column(basis, &(moments? / sizes.map(|size| size * size).sum::<f64>()));
        }
        Some((tensor + tensor.transpose()) / 2.0).filter(|tensor| tensor.cholesky().is_some())
    }

    /// The parent's second Piola stress under one Green strain. None if the children buckle.
    fn stress(&self, basis: usize, size: f64) -> Option<Vector6<f64>> {
        let metric = Mat3::identity() + symmetric_of(&Vector6::ith(basis, size), 0.5) * 2.0;
        let mut eigen = metric.symmetric_eigen();
        eigen.eigenvalues.apply(|value| *value = value.sqrt());
        let deformation = eigen.recompose();
        let mut moved = self.offsets.map(|offset| deformation * offset - offset);
        for _ in 0..MAX_ITERATIONS {
            let mut forces = [Vec3::zeros(); 10];
            for (places, element) in &self.children {
                let own = element.deformation(&places.map(|place| moved[place]));
                let terms = element.green_gradient(&own, &green_strain(&own));
                places.iter().zip(terms).for_each(|(&place, term)| forces[place] += term);
            }
            let step =
                self.stiffness.solve(&SVector::<f64, 18>::from_fn(|at, _| forces[at / 3][at % 3]));
            if step.amax() < 1e-6 * size.abs() * self.volume.cbrt() {
                let first: Mat3 = forces
                    .iter()
                    .zip(&self.offsets)
                    .map(|(force, at)| force * at.transpose())
                    .sum();
                let mut stress = voigt(&(deformation.try_inverse()? * first)) / self.volume;
                // That counts each shear twice, as a strain does.
                stress.fixed_rows_mut::<3>(3).scale_mut(0.5);
                return Some(stress);
            }
            (0..18).for_each(|at| moved[at / 3][at % 3] -= step[at]);
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use palpa_mesh::Lame;

    use super::*;

    #[test]
    fn a_parent_whose_children_are_nearly_all_empty_is_sampled() {
        let (parent, own) = (TetMesh::block([1; 3], 0.01), Lame::new(1e5, 0.45).tensor());
        for full in 0..8 {
            let tensors: Vec<Tensor> =
                (0..8).map(|child| own * if child == full { 1.0 } else { 1e-6 }).collect();
            let Branch { tensor, range, .. } =
                sample(parent.tets[0], &parent.subdivided().0, 0, &tensors, 0.01);
            assert!(tensor.cholesky().is_some() && range[0].max() < 0.0 && range[1].min() > 0.0);
        }
    }

    #[test]
    fn a_uniform_parent_is_as_stiff_as_its_children_and_its_range_grows_with_the_threshold() {
        let (parent, own) = (TetMesh::block([1; 3], 0.01), Lame::new(1e4, 0.3).tensor());
        let (nodes, (mesh, _)) = (parent.tets[0], parent.subdivided());
        let [strict, lax] =
            [0.01, 0.1].map(|tolerance| sample(nodes, &mesh, 0, &[own; 8], tolerance));
        assert!((strict.tensor - own).norm() < 1e-12 * own.norm());
        assert!(strict.range[0].max() < 0.0 && strict.range[1].min() > 0.0, "{:?}", strict.range);
        assert!(lax.range[1].sum() > 2.0 * strict.range[1].sum());
    }
}
