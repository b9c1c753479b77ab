//! How fast the patient bleeds, and how far the instruments reach. All of it is illustrative.

use std::f64::consts::PI;

use palpa_model::Perfusion;

pub const ML_M3: f64 = 1e6;
/// Nothing bleeds once so much is lost.
pub const BLOOD_VOLUME_ML: f64 = 5000.0;

/// A clip applier's jaws reach so far past its tip, and take what is so near to their line.
pub const JAW_LENGTH_M: f64 = 0.01;
pub const JAW_REACH_M: f64 = 0.0035;
/// A clip closes all of a vessel of tets within this distance of it.
pub const CLIP_REACH_M: f64 = 0.007;
/// Of the open loop.
pub const LOOP_RADIUS_M: f64 = 0.012;

pub const SUCTION_ML_S: f64 = 15.0;
/// Suction draws from a pool and from a leak within these distances of its tip's surface.
pub const POOL_REACH_M: f64 = 0.003;
pub const LEAK_REACH_M: f64 = 0.01;

/// A coagulator burns what is so near to its tip's surface, and a hook the strands that are so near.
pub const ARC_M: f64 = 0.002;
pub const HOOK_ARC_M: f64 = 0.001;
pub const BURN_SPACING_M: f64 = 0.004;
/// A burn's area grows evenly between these radii, in this time.
pub const BURN_RADII_M: [f64; 2] = [0.003, 0.006];
pub const BURN_GROWTH_S: f64 = 0.5;

/// A locked thread with this tension stops the ooze within this distance of its bites.
pub const TIGHT_N: f64 = 0.2;
pub const STITCH_REACH_M: f64 = 0.008;

/// From an open end, or from a hole in a full gallbladder.
pub fn outflow_ml_s(perfusion: Perfusion, radius_m: f64) -> f64 {
    let speed_m_s = match perfusion {
        Perfusion::Artery => 0.4,
        Perfusion::Vein => 0.06,
        Perfusion::Duct => 0.01,
        Perfusion::Gallbladder => 0.03,
        _ => 0.0,
    };
    ML_M3 * PI * radius_m * radius_m * speed_m_s
}

pub fn ooze_ml_s(perfusion: Perfusion, area_m2: f64) -> f64 {
    area_m2 * if perfusion == Perfusion::Fat { 4.0 } else { 40.0 }
}

/// Heat seals an end up to this radius.
pub fn sealable_m(perfusion: Perfusion) -> f64 {
    match perfusion {
        Perfusion::Artery => 0.001,
        Perfusion::Vein => 0.0015,
        _ => 0.0,
    }
}
