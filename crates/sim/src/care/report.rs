//! What the patient has lost, and what was done about it. Each `tissue` is an index into the body's.

use nalgebra::Isometry3;
use palpa_mesh::{Floor, Vec3};

#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct CareReport {
    pub blood_lost_ml: f64,
    pub bile_lost_ml: f64,
    /// What suction has not yet drained, and the plane of its surface.
    pub pooled_ml: f64,
    pub pool: Option<Floor>,
    /// Of all leaks of blood together.
    pub bleeding_ml_s: f64,
    /// The strongest ends and holes, and then the strongest stretches that ooze.
    pub leaks: Vec<Leak>,
    /// In the order in which they were put on.
    pub clips: Vec<Clip>,
    pub burns: Vec<Burn>,
    pub sutures: Vec<Suture>,
    /// For each tissue, how long a hook or a coagulator has burnt it. Empty while none has.
    pub burnt_s: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Leak {
    pub position_m: Vec3,
    /// For ooze, that of a disc with its area.
    pub radius_m: f64,
    pub flow_ml_s: f64,
    pub tissue: u16,
    pub is_bile: bool,
    pub is_ooze: bool,
}

/// A clip, or a tied loop.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Clip {
    /// Its z runs along what it is on. None once it is out of the scene.
    pub pose: Option<Isometry3<f64>>,
    pub rest_m: Vec3,
    /// What it closes. With none, it is on a thread or is misplaced.
    pub tissue: Option<u16>,
    /// The segment that it is on, if that is a strand's.
    pub link: Option<u32>,
    pub is_on_thread: bool,
    pub is_loop: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Burn {
    pub rest_m: Vec3,
    pub radius_m: f64,
    pub tissue: u16,
}

#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Suture {
    /// Each bend, from its tail to its needle. A bite has three.
    pub points_m: Vec<Vec3>,
    /// The greatest along it.
    pub tension_n: f64,
    /// Its passes through tissue that hold, and those that have torn out.
    pub bites: u32,
    pub torn_bites: u32,
    pub is_locked: bool,
}

impl CareReport {
    /// Whether nothing has leaked, or has been clipped, burnt or sewn.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}
