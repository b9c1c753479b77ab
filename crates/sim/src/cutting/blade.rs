//! What makes a tool cut, and each such tool's edges from step to step.

use std::f64::consts::PI;

use nalgebra::{Isometry3, UnitQuaternion};
use palpa_mesh::{MaterialPoint, Vec3};

use super::ribbon::{Ribbon, Tissue};
use super::scalpel::Scalpel;
use crate::instrument::Bite;
use crate::io::{Fitting, ToolInput};
use crate::solid::Rod;

/// An edge severs links within this distance, and is looked at so often on its way, up to so many times.
const KERF_M: f64 = 0.0005;
const MAX_LOOKS: f64 = 64.0;

/// A tool with any of these is a capsule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Blade {
    /// Its axis burns through what it sweeps, with no force. In a port, only a hook past its tip does.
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
    /// Where each edge has been in this step, and where it was at the end of the last.
    pub passes: Vec<Rod>,
    last: [Option<Rod>; 2],
}

impl Edges {
    pub fn new(input: &ToolInput, blade: Blade) -> Self {
        let (scalpel, ribbons) = Default::default();
        let opening = f64::from(!input.jaws_shut);
        Self {
            id: input.id,
            blade,
            stroke: None,
            scalpel,
            ribbons,
            length_m: 0.0,
            opening,
            passes: Vec::new(),
            last: [None; 2],
        }
    }

    /// Moves the edges, and makes `input` that of the plain tool that is left. `held` is where that
    /// tool last was.
    pub fn follow(
        &mut self,
        (input, fitting): (&mut ToolInput, &Fitting),
        held: Option<Isometry3<f64>>,
        tissue: &mut Tissue,
        sweeps: &mut Vec<[Vec3; 4]>,
    ) -> Option<Bite> {
        self.length_m = input.shape.length();
        self.passes.clear();
        let is_shut = std::mem::take(&mut input.jaws_shut);
        match self.blade {
            Blade::Wire if input.lifted => self.end(tissue, sweeps),
            Blade::Wire if fitting.port_m.is_some() => {
                self.length_m = tissue.query.anatomy.parameters.hook_m;
                let forward = UnitQuaternion::from_scaled_axis(Vec3::x() * PI);
                held.into_iter().for_each(|pose| self.burn(0, pose * forward, tissue, sweeps));
            }
            Blade::Wire => {
                self.burn(0, input.world_from_hand, tissue, sweeps);
                input.lifted = true;
            }
            Blade::Scalpel => {
                let bite = self.scalpel.bite(input, (&mut self.ribbons[0], tissue), sweeps);
                held.filter(|_| !input.lifted).into_iter().for_each(|pose| self.pass(0, pose));
                input.lifted |= self.scalpel.is_inside();
                return bite;
            }
            Blade::Scissors => {
                let anatomy = tissue.query.anatomy;
                self.length_m = anatomy.parameters.scissor_blade_radii * input.shape.radius();
                let before = self.opening;
                let stride = anatomy.stepping.step_s() / anatomy.parameters.scissor_closing_s;
                let wanted = fitting.opening.unwrap_or(f64::from(!is_shut));
                self.opening = wanted.clamp(before - stride, before + stride);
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
        for (edge, side) in [1.0, -1.0].into_iter().enumerate() {
            for opening in [before, self.opening] {
                let turn = UnitQuaternion::from_scaled_axis(
                    Vec3::x() * (PI + side * opening * widest_rad),
                );
                self.burn(edge, pose * turn, tissue, sweeps);
            }
        }
    }

    /// Moves an edge that nothing resists.
    fn burn(
        &mut self,
        edge: usize,
        pose: Isometry3<f64>,
        tissue: &mut Tissue,
        sweeps: &mut Vec<[Vec3; 4]>,
    ) {
        self.ribbons[edge].follow(tissue, pose, self.length_m, sweeps);
        self.pass(edge, pose);
    }

    fn pass(&mut self, edge: usize, pose: Isometry3<f64>) {
        let ends = [0.0, self.length_m]
            .map(|along_m| pose.translation.vector + pose.rotation * Vec3::z() * along_m);
        let last =
            self.last[edge].replace(Rod { ends, radius_m: KERF_M }).map_or(ends, |rod| rod.ends);
        let travel_m = ends[0].metric_distance(&last[0]).max(ends[1].metric_distance(&last[1]));
        let looks = (travel_m / (2.0 * KERF_M)).ceil().clamp(1.0, MAX_LOOKS);
        self.passes.extend((1..=looks as u32).map(|look| Rod {
            ends: [0, 1].map(|end| last[end].lerp(&ends[end], f64::from(look) / looks)),
            radius_m: KERF_M,
        }));
    }

    /// Of a hook that is on: its edge, and some points where that is in the tissue.
    pub fn hook(&self) -> Option<(Rod, impl Iterator<Item = MaterialPoint>)> {
        let chords = self.ribbons[0].chords().iter();
        let crossings = chords.flat_map(|at| at.crossings().chain([at.nearest(at.span_m[1])]));
        Some((self.last[0].filter(|_| self.blade == Blade::Wire)?, crossings.map(|at| at.point)))
    }

    /// Where the edges pass through the boundary, at rest.
    pub fn crossings(&self) -> impl Iterator<Item = Vec3> {
        let chords = self.ribbons.iter().flat_map(Ribbon::chords);
        chords.flat_map(|chord| chord.ends_on_boundary(self.length_m))
    }

    pub fn end(&mut self, tissue: &mut Tissue, sweeps: &mut Vec<[Vec3; 4]>) {
        self.last = [None; 2];
        self.ribbons.iter_mut().for_each(|ribbon| ribbon.end(tissue, self.length_m, sweeps));
    }

    pub fn is_in_tissue(&self) -> bool {
        self.ribbons.iter().any(|ribbon| !ribbon.chords().is_empty())
    }
}
