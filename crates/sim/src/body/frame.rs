//! One cell's turning frame, through which fine nodes are placed and loaded.

use nalgebra::UnitQuaternion;
use palpa_algebra::lanes::{LANES, Lanes};
use palpa_mesh::{Mat3, Vec3};
use palpa_model::Cell;

use crate::reuse::reusing_clone;

#[derive(Debug)]
pub struct Frame {
    pub turn: UnitQuaternion<f64>,
    pub rotation: Mat3,
    /// The displacement of the cell's centre.
    pub shift: Vec3,
    /// What the columns of the cell's shapes are multiplied by.
    pub shape_weights: Vec<Lanes>,
}

reusing_clone!(Frame { turn, rotation, shift, shape_weights });

impl Frame {
    pub fn at_rest(cell: &Cell) -> Self {
        Self {
            turn: UnitQuaternion::identity(),
            rotation: Mat3::identity(),
            shift: Vec3::zeros(),
            shape_weights: vec![[0.0; LANES]; cell.shapes.width()],
        }
    }

    /// `t + R (X + s) - X`, for a point at `X` from the cell's centre that the strain moves by `s`.
    pub fn displacement(&self, offset: &Vec3, strained: [f32; 3]) -> Vec3 {
        self.shift + self.rotation * (offset + Vec3::from(strained.map(f64::from))) - offset
    }
}
