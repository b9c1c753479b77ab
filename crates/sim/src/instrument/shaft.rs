//! A shaft through a port: where it can be, and how it gets past the others.

use nalgebra::{Isometry3, UnitQuaternion};
use palpa_mesh::Vec3;

use crate::constraint::Coupling;
use crate::io::Fitting;
use crate::solid::Rod;

/// A shaft moves by so much of its radius at a time, so it cannot jump over another.
const STRIDE_RADII: f64 = 0.6;
const MAX_STRIDES: usize = 96;
const PROJECTIONS: usize = 3;
/// Shafts may overlap by this share of a radius. Any deeper, and the move is not made.
const OVERLAP_RADII: f64 = 0.05;
/// The tip stays at least this far out of the sleeve.
const LEAST_REACH_M: f64 = 0.005;

#[derive(Clone, Copy, Debug)]
pub struct Shaft {
    pub id: u64,
    pub tip: Vec3,
    pub port: Vec3,
    pub radius_m: f64,
    pub length_m: f64,
    pub sleeve_m: f64,
}

/// Another shaft that is in the way.
#[derive(Clone, Copy, Debug)]
pub struct Clash {
    pub other: u64,
    /// What each newton at this shaft's tip comes to at the other's.
    pub reaction: Vec3,
}

impl Shaft {
    /// The part that is out of the sleeve.
    pub fn rod(&self) -> Rod {
        let back = self.port - self.tip;
        let end = self.tip + back * (1.0 - self.sleeve_m / back.norm()).max(0.0);
        Rod { ends: [self.tip, end], radius_m: self.radius_m }
    }

    /// The nearest pose to a hand's that the shaft can have.
    pub fn aimed(&self, hand: &Isometry3<f64>) -> Isometry3<f64> {
        let axis = hand.rotation * Vec3::z();
        let back = self.port - hand.translation.vector;
        let least_m = self.sleeve_m + LEAST_REACH_M;
        let (depth_m, along) =
            (back.norm().min(self.length_m).max(least_m), back.try_normalize(1e-9).unwrap_or(axis));
        let flipped =
            || UnitQuaternion::from_scaled_axis(hand.rotation * Vec3::x() * std::f64::consts::PI);
        let mut rotation =
            UnitQuaternion::rotation_between(&axis, &along).unwrap_or_else(flipped) * hand.rotation;
        rotation.renormalize_fast();
        Isometry3::from_parts((self.port - along * depth_m).into(), rotation)
    }

    /// That pose, with the tip only just out of the sleeve.
    pub fn drawn_back(&self, hand: &Isometry3<f64>) -> Isometry3<f64> {
        Self { length_m: 0.0, ..*self }.aimed(hand)
    }

    /// What a force at a point of the shaft comes to at its tip.
    fn at_tip(&self, point: &Vec3, force: &Vec3) -> Vec3 {
        let coupling = Coupling { pivot: Some(self.port - self.tip), ..Coupling::default() };
        coupling.drive_n(force, &(point - self.tip).cross(force))
    }

    /// How far toward `target` the tip gets, as the shaft slides along any others that it meets.
    pub fn steer(&self, target: &Vec3, all: &[Self]) -> (Vec3, Option<Clash>) {
        let others = || {
            all.iter().filter(|at| {
                at.id != self.id
                    && at.port.metric_distance(&self.port) >= Fitting::LEAST_PORT_SPACING_M
            })
        };
        let least_gap_m = |own: &Self| {
            others().map(|at| own.rod().approach(&at.rod()).gap_m).fold(f64::MAX, f64::min)
        };
        let (mut own, mut clash, stride_m) = (*self, None, STRIDE_RADII * self.radius_m);
        for _ in 0..MAX_STRIDES {
            let (gap_m, way) = (least_gap_m(&own), target - own.tip);
            if way.norm() <= gap_m {
                return (*target, None);
            }
            let mut next = Self { tip: own.tip + way.cap_magnitude(stride_m.max(gap_m)), ..own };
            clash = None;
            for other in (0..PROJECTIONS).flat_map(|_| others()) {
                let (rod, theirs) = (next.rod(), other.rod());
                let approach = rod.approach(&theirs);
                if let Some(normal) =
                    approach.apart.try_normalize(1e-9).filter(|_| approach.gap_m < 0.0)
                {
                    let away = next.at_tip(&rod.at(approach.shares[0]), &normal);
                    next.tip -=
                        (away * approach.gap_m / away.norm_squared()).cap_magnitude(2.0 * stride_m);
                    let reaction =
                        other.at_tip(&theirs.at(approach.shares[1]), &-normal) / away.norm();
                    clash = Some(Clash { other: other.id, reaction });
                }
            }
            let is_stuck =
                next.tip.metric_distance(target) > way.norm() - 1e-3 * stride_m.min(way.norm());
            let is_wedged = least_gap_m(&next) < gap_m.min(-OVERLAP_RADII * self.radius_m);
            if is_stuck || is_wedged {
                break;
            }
            own = next;
        }
        (own.tip, clash)
    }
}
