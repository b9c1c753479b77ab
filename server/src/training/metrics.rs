//! The figures of a report. `docs/training.md` and `docs/exercises.md` say what each is.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Metric {
    TimeS,
    PathM,
    Smoothness,
    PeakForceN,
    ForceIntegralNs,
    ForceRateNS,
    OverLimitS,
    MarginMm,
    TumourLeftMl,
    HealthyRemovedMl,
    CutErrorMm,
    TieErrorMm,
    BloodLostMl,
    BileLostMl,
    StitchesTorn,
    StructuresInjured,
    ClipsMisplaced,
    CauteryOffTargetS,
    OutOfSightS,
    Errors,
    LeftPathM,
    RightPathM,
    LeftSmoothness,
    RightSmoothness,
}

impl Metric {
    /// Every attempt has these.
    pub const MOTION: [Self; 7] = [
        Self::TimeS,
        Self::PathM,
        Self::Smoothness,
        Self::PeakForceN,
        Self::ForceIntegralNs,
        Self::ForceRateNS,
        Self::OverLimitS,
    ];

    /// The outcomes that are known while an attempt goes on.
    pub const RUNNING: [Self; 13] = [
        Self::MarginMm,
        Self::TumourLeftMl,
        Self::HealthyRemovedMl,
        Self::CutErrorMm,
        Self::TieErrorMm,
        Self::BloodLostMl,
        Self::BileLostMl,
        Self::StitchesTorn,
        Self::StructuresInjured,
        Self::ClipsMisplaced,
        Self::CauteryOffTargetS,
        Self::OutOfSightS,
        Self::Errors,
    ];

    /// The path and the smoothness of the left hand, and of the right.
    pub const HANDS: [[Self; 2]; 2] =
        [[Self::LeftPathM, Self::LeftSmoothness], [Self::RightPathM, Self::RightSmoothness]];

    /// Whether it is lacking only if the trainee never got so far.
    pub fn must_be_earned(self) -> bool {
        matches!(self, Self::MarginMm | Self::CutErrorMm | Self::TieErrorMm)
    }

    pub fn key(self) -> String {
        serde_json::json!(self).as_str().unwrap_or_default().to_owned()
    }
}
