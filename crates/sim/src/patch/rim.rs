//! How the coarse model carries a patch, and takes its forces.
//!
//! The rim's nodes are where the coarse model puts them. Their best rigid motion `(R, t)` is the
//! patch's frame, and `r` is what is left of their displacements in that frame. The inside follows
//! as unloaded tissue would, by `e = -inv(K) K_rim r`. A point at `X` from the rim's centre, with
//! the dent `d`, is then displaced by `t + R (X + e + d) - X`.

use nalgebra::UnitQuaternion;
use palpa_algebra::{PackedCholesky, SolveScratch, nearest_rotation, rotation_hessian};
use palpa_mesh::{Mat3, Vec3};

use super::mesh::RimLink;
use super::places::Places;
use crate::body::{Anatomy, Frame, Loads, NodeSet};

#[derive(Debug)]
pub struct Rim {
    /// The nodes that the coarse model places. They have the last places, from `first`.
    carried: NodeSet,
    first: usize,
    links: Vec<RimLink>,
    /// Of the inner nodes, if the inside follows the rim.
    masses: Vec<f64>,
    /// `X` for each place.
    offsets: Vec<Vec3>,

    turn: UnitQuaternion<f64>,
    pub rotation: Mat3,
    shift: Vec3,
    /// How the frame turns under a torque of the rim's displacements.
    swing: Mat3,
    /// `e` and then `r`.
    local: Vec<Vec3>,
    scratch: SolveScratch,
}

impl Rim {
    /// With no links, the coarse model places the inner nodes too.
    pub fn new(anatomy: &Anatomy, places: &Places, links: Option<Vec<RimLink>>) -> Self {
        let rest = &anatomy.model.body().mesh.nodes;
        let first = if links.is_some() { places.inner() } else { 0 };
        let middles =
            places.points().map(|at| (rest[at.0[0] as usize] + rest[at.0[1] as usize]) / 2.0);
        let mut offsets: Vec<Vec3> = middles.collect();
        let centre = mean(&offsets[first..]);
        offsets.iter_mut().for_each(|offset| *offset -= centre);
        let carried = places.points().skip(first).map(|point| point.0[0]);
        let masses = places.nodes.iter().map(|&node| anatomy.nodes.masses_kg[node as usize]);
        Self {
            carried: NodeSet::new(&anatomy.model, &anatomy.node_rows, carried),
            links: links.unwrap_or_default(),
            masses: masses.take(first).collect(),
            turn: UnitQuaternion::identity(),
            rotation: Mat3::identity(),
            shift: Vec3::zeros(),
            swing: Mat3::zeros(),
            local: vec![Vec3::zeros(); offsets.len()],
            scratch: SolveScratch::default(),
            first,
            offsets,
        }
    }

    /// For a model with other cells.
    pub fn rebind(&mut self, anatomy: &Anatomy, places: &Places) {
        let carried = places.points().skip(self.first).map(|point| point.0[0]);
        self.carried.reset(&anatomy.model, &anatomy.node_rows, carried);
    }

    pub fn offsets(&self) -> &[Vec3] {
        &self.offsets
    }

    pub fn follow(
        &mut self,
        anatomy: &Anatomy,
        frames: &[Frame],
        gravity_m_s2: &Vec3,
        factor: &PackedCholesky,
    ) {
        if anatomy.parameters.is_fine {
            return;
        }
        let (inner, rim) = self.local.split_at_mut(self.first);
        let offsets = &self.offsets[self.first..];
        self.carried.displace(&anatomy.model, frames, rim);
        self.shift = mean(rim);
        let mut fitted = Mat3::zeros();
        for (moved, offset) in rim.iter_mut().zip(offsets) {
            *moved += offset - self.shift;
            fitted += *moved * offset.transpose();
        }
        // A rim that lies on a line does not say how the patch turns about it.
        fitted += self.rotation * (1e-9 * fitted.norm());
        self.turn = nearest_rotation(&fitted, self.turn);
        self.rotation = self.turn.to_rotation_matrix().into_inner();
        let hessian = rotation_hessian(&self.rotation.tr_mul(&fitted));
        let steadied = hessian + Mat3::identity() * (1e-6 * hessian.trace().abs());
        self.swing = steadied.try_inverse().unwrap_or_default();
        for (moved, offset) in rim.iter_mut().zip(offsets) {
            *moved = self.rotation.tr_mul(moved) - offset;
        }
        if inner.is_empty() {
            return;
        }
        let gravity = self.rotation.tr_mul(gravity_m_s2);
        inner.fill(Vec3::zeros());
        inner.iter_mut().zip(&self.masses).for_each(|(force, &mass)| *force = gravity * mass);
        for (place, other, block) in &self.links {
            inner[*place as usize] -= block.cast() * rim[*other as usize];
        }
        factor.solve(inner, &mut self.scratch);
    }

    pub fn displacement(&self, place: usize, dent: &Vec3) -> Vec3 {
        self.shift + self.rotation * self.arm(place, dent) - self.offsets[place]
    }

    /// The dent that gives a place this displacement.
    pub fn dent(&self, place: usize, displacement: &Vec3) -> Vec3 {
        self.rotation.tr_mul(&(displacement - self.displacement(place, &Vec3::zeros())))
    }

    /// `X + e + d`
    pub fn arm(&self, place: usize, dent: &Vec3) -> Vec3 {
        self.offsets[place] + self.local[place] + dent
    }

    /// Passes forces at the places on to the coarse model, and spoils them. They are in the frame,
    /// and `torque` is theirs about its origin. With no frames, all is taken to be at rest.
    ///
    /// This is the exact transpose of [`Self::displacement`]. The rim takes the reaction `g` of the
    /// linear patch. What that leaves of the torque acts on the frame, and comes back to each node
    /// of the rim as `(swing torque) x X`.
    pub fn load(
        &mut self,
        anatomy: &Anatomy,
        turned: Option<(&[Frame], Vec3)>,
        factor: &PackedCholesky,
        forces: &mut [Vec3],
        loads: &mut Loads,
    ) {
        let total: Vec3 = forces.iter().sum();
        let (inner, rim) = forces.split_at_mut(self.first);
        if !inner.is_empty() {
            factor.solve(inner, &mut self.scratch);
        }
        for (place, other, block) in &self.links {
            rim[*other as usize] -= block.cast().tr_mul(&inner[*place as usize]);
        }
        if let Some((_, torque)) = turned {
            let arms = (self.first..).map(|place| self.arm(place, &Vec3::zeros()));
            let taken: Vec3 = arms.zip(&*rim).map(|(arm, force)| arm.cross(force)).sum();
            let spin = self.swing * (torque - taken);
            let missed = total / rim.len() as f64 - mean(rim);
            for (force, offset) in rim.iter_mut().zip(&self.offsets[self.first..]) {
                *force = self.rotation * (*force + missed + spin.cross(offset));
            }
        }
        self.carried.load(&anatomy.model, turned.map(|turned| turned.0), rim, loads);
    }
}

fn mean(vectors: &[Vec3]) -> Vec3 {
    vectors.iter().sum::<Vec3>() / vectors.len().max(1) as f64
}
