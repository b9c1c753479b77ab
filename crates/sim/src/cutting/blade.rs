//! What makes a tool cut, and each such tool's edges from step to step.

use std::f64::consts::PI;

use nalgebra::{Isometry3, UnitQuaternion};
use palpa_mesh::Vec3;

use super::ribbon::{Ribbon, Tissue};
use super::scalpel::Scalpel;
use crate::instrument::Bite;
use crate::io::ToolInput;

/// A tool with any of these is a capsule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Blade {
    /// Its axis burns through what it sweeps, with no force.
    Wire,
    /// Its axis is an edge that faces its own y, and cuts against the tissue's toughness.
    Scalpel,
    /// Two blades reach past its tip, and cut what lies between them in its y-z plane as its jaws shut.
    Scissors,
}

#[derive(Debug)]
pub struct Edges {
    pub id: u64,
    pub blade: Blade,
    /// The number of the stroke that it is making.
    pub stroke: Option<u32>,
    pub scalpel: Scalpel,
    ribbons: [Ribbon; 2],
    length_m: f64,
    /// Of scissors, from none to all.
    opening: f64,
}

impl Edges {
    pub fn new(input: &ToolInput, blade: Blade) -> Self {
        let (scalpel, ribbons) = Default::default();
        let opening = f64::from(!input.jaws_shut);
        Self { id: input.id, blade, stroke: None, scalpel, ribbons, length_m: 0.0, opening }
    }

    /// Moves the edges, and makes `input` that of the plain tool that is left. `held` is where that
    /// tool last was.
    pub fn follow(
        &mut self,
        input: &mut ToolInput,
        held: Option<Isometry3<f64>>,
        tissue: &mut Tissue,
        sweeps: &mut Vec<[Vec3; 4]>,
    ) -> Option<Bite> {
        self.length_m = input.shape.length();
        let is_shut = std::mem::take(&mut input.jaws_shut);
        match self.blade {
            Blade::Wire if input.lifted => self.end(tissue, sweeps),
            Blade::Wire => {
                self.ribbons[0].follow(tissue, input.world_from_hand, self.length_m, sweeps);
                input.lifted = true;
            }
            Blade::Scalpel => {
                let bite = self.scalpel.bite(input, (&mut self.ribbons[0], tissue), sweeps);
                input.lifted |= self.scalpel.is_inside();
                return bite;
            }
            Blade::Scissors => {
                let anatomy = tissue.query.anatomy;
                self.length_m = anatomy.parameters.scissor_blade_radii * input.shape.radius();
                let before = self.opening;
                let stride = anatomy.stepping.step_s() / anatomy.parameters.scissor_closing_s;
                self.opening = (before + if is_shut { -stride } else { stride }).clamp(0.0, 1.0);
                if input.lifted || self.opening >= before {
                    self.end(tissue, sweeps);
                } else {
                    self.snip(held.unwrap_or(input.world_from_hand), before, tissue, sweeps);
                }
            }
        }
        None
    }

    fn snip(
        &mut self,
        pose: Isometry3<f64>,
        before: f64,
        tissue: &mut Tissue,
        sweeps: &mut Vec<[Vec3; 4]>,
    ) {
        let widest_rad = tissue.query.anatomy.parameters.scissor_opening_rad;
        for (ribbon, side) in self.ribbons.iter_mut().zip([1.0, -1.0]) {
            for opening in [before, self.opening] {
                let turn = UnitQuaternion::from_scaled_axis(
                    Vec3::x() * (PI + side * opening * widest_rad),
                );
                ribbon.follow(tissue, pose * turn, self.length_m, sweeps);
            }
        }
    }

    pub fn end(&mut self, tissue: &mut Tissue, sweeps: &mut Vec<[Vec3; 4]>) {
        self.ribbons.iter_mut().for_each(|ribbon| ribbon.end(tissue, self.length_m, sweeps));
    }

    pub fn is_in_tissue(&self) -> bool {
        self.ribbons.iter().any(|ribbon| !ribbon.chords().is_empty())
    }
}
