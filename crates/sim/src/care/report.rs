//! What the patient has lost, and what was done about it. Each `tissue` is an index into the body's.

use nalgebra::Isometry3;
use palpa_mesh::{Floor, Vec3};

/// What the patient has lost, and what was done about it.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct CareReport {
    /// Since the last reset, including what suction has drained.
    pub blood_lost_ml: f64,
    /// Counted as blood is.
    pub bile_lost_ml: f64,
    /// What suction has not yet drained, and the plane of its surface.
    pub pooled_ml: f64,
    /// The plane of the pool's surface, if there is a pool.
    pub pool: Option<Floor>,
    /// Of all leaks of blood together.
    pub bleeding_ml_s: f64,
    /// The strongest ends and holes, and then the strongest stretches that ooze.
    pub leaks: Vec<Leak>,
    /// In the order in which they were put on.
    pub clips: Vec<Clip>,
    /// Where heat has marked the tissue.
    pub burns: Vec<Burn>,
    /// One for each thread.
    pub sutures: Vec<Suture>,
    /// For each tissue, how long a hook or a coagulator has burnt it. Empty while none has.
    pub burnt_s: Vec<f64>,
}

/// An open end of a vessel or a duct, a hole in the gallbladder, or a stretch of wound that oozes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Leak {
    /// Where it is now.
    pub position_m: Vec3,
    /// For ooze, that of a disc with its area.
    pub radius_m: f64,
    /// At present.
    pub flow_ml_s: f64,
    /// An index into the body's tissues.
    pub tissue: u16,
    /// If not, it is blood.
    pub is_bile: bool,
    /// Whether it seeps from a wound's face, and not from one opening.
    pub is_ooze: bool,
}

/// A clip, or a tied loop.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Clip {
    /// Its z runs along what it is on. None once it is out of the scene.
    pub pose: Option<Isometry3<f64>>,
    /// Where it was put on, with the tissue at rest.
    pub rest_m: Vec3,
    /// What it closes. With none, it is on a thread or is misplaced.
    pub tissue: Option<u16>,
    /// The segment that it is on, if that is a strand's.
    pub link: Option<u32>,
    /// Whether it is on a suture, and not on tissue.
    pub is_on_thread: bool,
    /// Whether it is a tied loop, and not a clip.
    pub is_loop: bool,
}

/// A ball of tissue that heat has marked.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Burn {
    /// Its centre, with the tissue at rest.
    pub rest_m: Vec3,
    /// How far the heat has spread.
    pub radius_m: f64,
    /// An index into the body's tissues.
    pub tissue: u16,
}

/// A thread, and how it holds.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Suture {
    /// Each bend, from its tail to its needle. A bite has three.
    pub points_m: Vec<Vec3>,
    /// The greatest along it.
    pub tension_n: f64,
    /// Its passes through tissue that hold, and those that have torn out.
    pub bites: u32,
    /// Its passes that have torn out of the tissue.
    pub torn_bites: u32,
    /// Whether it is fastened, so that it slides no more.
    pub is_locked: bool,
}

impl CareReport {
    /// Whether nothing has leaked, or has been clipped, burnt or sewn.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}
