//! The surface codec: every vertex's displacement, to within [`MAX_ERROR_M`] on each axis.
//!
//! In space, vertices are ranked coarse to fine, and each is its nearest forerunners' weighted mean
//! plus a *correction*. In time, a correction is kept for as long as it is good enough, so few of
//! them change in a tick.
//!
//! A tick's corrections are a [`Snapshot`], and a frame is the exact difference between two. So a
//! viewer that skips ticks or joins late needs no second pass of the encoder and no key frame, and
//! it decodes the same bits as everyone else. `docs/codec.md` gives the format.

mod bits;
mod decoder;
mod encoder;
mod extension;
mod kd_tree;
mod plan;
mod planner;
mod snapshot;
mod weights;

pub use decoder::Decoder;
pub use encoder::Encoder;
pub use plan::Plan;
pub use snapshot::Snapshot;

/// The bound on each decoded coordinate's error, for displacements up to [`MAX_DISPLACEMENT_M`].
pub const MAX_ERROR_M: f32 = 5e-5;

/// Larger displacements are clamped to this, and a NaN is sent as zero.
pub const MAX_DISPLACEMENT_M: f32 = 256.0;

/// A power of two, so that scaling is exact. A unit is about a micrometre.
const UNITS_PER_M: f32 = (1 << 20) as f32;

/// x, y, z, and a zero that fills a SIMD register.
type Lanes = [i32; 4];

/// Why a plan or a frame cannot be decoded.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum CodecError {
    /// The plan is of this version, which is not known here.
    #[error("the codec plan has version {0}, which this decoder cannot read")]
    PlanVersion(u32),
    /// The plan's bytes are wrong, as the text says.
    #[error("the codec plan is damaged: {0}")]
    Plan(&'static str),
    /// The frame's bytes are wrong, as the text says.
    #[error("the frame is damaged: {0}")]
    Frame(&'static str),
    /// The frame changes an earlier one, which this decoder does not have.
    #[error("the frame builds on one that was not decoded")]
    MissingBase,
}
