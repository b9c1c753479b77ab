//! What a step asks for, and what counts as an error. `docs/exercises.md` says what each key means.

use std::collections::BTreeMap;

use palpa_model::TrocarRole;
use serde::Deserialize;

use crate::training::anatomy::Name;
use crate::training::metrics::Metric;
use crate::training::values::{Amount, Count, Degrees, Metres, Point, Seconds, Share, Span};

#[derive(Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Goal {
    Find {
        tissue: Name,
        within_m: Metres,
        tries: Option<Count>,
    },
    Mark {
        tissue: Name,
        margin_m: Span,
        count: Option<Count>,
        gap_degrees: Option<Degrees>,
    },
    Grasp {
        tissue: Name,
        pull_m: Option<Metres>,
        hand: Option<Hand>,
        hold_s: Option<Seconds>,
    },
    Expose {
        tissue: Name,
        share: Option<Share>,
        eye_m: Option<Point>,
        hold_s: Option<Seconds>,
    },
    View {
        tissue: Name,
        within_degrees: Option<Degrees>,
        distance_m: Option<Span>,
        hold_s: Option<Seconds>,
    },
    Clip {
        tissue: Name,
        count: Option<Count>,
    },
    Tie {
        tissue: Name,
        at: Name,
        within_m: Metres,
    },
    Divide {
        tissue: Name,
    },
    Free {
        tissue: Name,
        share: Option<Share>,
    },
    Detach {
        tissue: Name,
    },
    Cut {
        tissue: Name,
        within_m: Metres,
    },
    Remove {
        tissue: Name,
        share: Option<Share>,
    },
    Place {
        tissue: Name,
        on: Name,
        within_m: Metres,
        #[serde(default)]
        handed: bool,
        hold_s: Option<Seconds>,
    },
    Close {
        lips: Option<Lips>,
        gap_m: Option<Metres>,
        stitches: Option<Count>,
        hold_s: Option<Seconds>,
    },
    StopBleeding {
        under_ml_s: Option<Amount>,
        hold_s: Option<Seconds>,
    },
    Drain {
        under_ml: Option<Amount>,
    },
    All(Vec<Goal>),
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Hazard {
    Near { tissue: Name, within_m: Option<Metres> },
    Grasp { tissue: Name },
    Injure { tissue: Name },
    Unclipped { tissue: Name },
    Burn { tissue: Name, for_s: Option<Seconds> },
    Clip { tissue: Name },
    Leak { tissue: Name, for_s: Option<Seconds> },
    Drop { tissue: Name, fall_m: Option<Metres> },
    Over(BTreeMap<Metric, Amount>),
    Under(BTreeMap<Metric, Amount>),
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Hand {
    Left,
    Right,
    Assistant,
}

#[derive(Deserialize)]
#[serde(try_from = "Vec<Name>")]
pub struct Lips(pub [Name; 2]);

/// When a goal is judged.
#[derive(Clone, Copy, PartialEq)]
pub enum Timing {
    /// In its turn. It is missed once a later step is done.
    Preparing,
    InTurn,
    /// Whenever it is done.
    Lasting,
}

impl TryFrom<Vec<Name>> for Lips {
    type Error = &'static str;

    fn try_from(names: Vec<Name>) -> Result<Self, Self::Error> {
        names.try_into().map(Self).or(Err("a wound has two lips"))
    }
}

impl Hand {
    pub fn port(self) -> TrocarRole {
        match self {
            Self::Left => TrocarRole::Left,
            Self::Right => TrocarRole::Right,
            Self::Assistant => TrocarRole::Assistant,
        }
    }
}

impl Goal {
    pub fn timing(&self) -> Timing {
        match self {
            Self::Find { .. } | Self::Mark { .. } | Self::Grasp { .. } => Timing::Preparing,
            Self::Expose { .. } | Self::View { .. } | Self::All(_) => Timing::Preparing,
            Self::Place { .. } | Self::Close { .. } => Timing::InTurn,
            Self::StopBleeding { .. } | Self::Drain { .. } => Timing::InTurn,
            _ => Timing::Lasting,
        }
    }

    /// Itself, or those that it joins.
    pub fn each(&self) -> &[Self] {
        if let Self::All(goals) = self { goals } else { std::slice::from_ref(self) }
    }

    pub fn names(&self) -> Vec<&Name> {
        match self {
            Self::Find { tissue, .. }
            | Self::Mark { tissue, .. }
            | Self::Grasp { tissue, .. }
            | Self::Expose { tissue, .. }
            | Self::View { tissue, .. }
            | Self::Clip { tissue, .. }
            | Self::Divide { tissue }
            | Self::Free { tissue, .. }
            | Self::Detach { tissue }
            | Self::Cut { tissue, .. }
            | Self::Remove { tissue, .. } => vec![tissue],
            Self::Tie { tissue, at: other, .. } | Self::Place { tissue, on: other, .. } => {
                vec![tissue, other]
            }
            Self::Close { lips, .. } => lips.iter().flat_map(|lips| &lips.0).collect(),
            Self::StopBleeding { .. } | Self::Drain { .. } => Vec::new(),
            Self::All(goals) => goals.iter().flat_map(Self::names).collect(),
        }
    }
}

impl Hazard {
    pub fn name(&self) -> Option<&Name> {
        match self {
            Self::Near { tissue, .. }
            | Self::Grasp { tissue }
            | Self::Injure { tissue }
            | Self::Unclipped { tissue }
            | Self::Burn { tissue, .. }
            | Self::Clip { tissue }
            | Self::Leak { tissue, .. }
            | Self::Drop { tissue, .. } => Some(tissue),
            Self::Over(_) | Self::Under(_) => None,
        }
    }
}
