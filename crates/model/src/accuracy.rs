//! How far a model is from its fine mesh.

use std::fmt::{self, Display, Formatter};

/// A model with a larger mean error, of shape or of force, gets a warning.
const POOR: f64 = 0.1;

/// How far a model is from its fine mesh, if that is known.
#[derive(Clone, Debug, PartialEq)]
pub enum Accuracy {
    /// By comparing the two under test pulls.
    Measured(PullErrors),
    /// Why it was not.
    Unmeasured(String),
}

/// Of small pulls on single nodes. A pull's shape error is the largest error at any node over its
/// length, and its force error is the length of the error over the true force.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PullErrors {
    /// How many were tried.
    pub pulls: usize,
    /// As a share, so 0.01 is 1%.
    pub mean_shape: f64,
    /// The shape error of the worst pull, as a share.
    pub worst_shape: f64,
    /// As a share of the true force.
    pub mean_force: f64,
}

impl Default for Accuracy {
    fn default() -> Self {
        Self::Unmeasured("it was skipped".to_owned())
    }
}

impl Accuracy {
    /// A sentence for the user, if the errors are large enough to matter.
    pub fn warning(&self) -> Option<String> {
        let Self::Measured(errors) = self else { return None };
        (errors.mean_shape > POOR || errors.mean_force > POOR).then(|| {
            format!(
                "this model is poor: its forces are {:.0}% off, and its shapes {:.0}%; coarsen it \
                 with more unknowns, or by another method",
                100.0 * errors.mean_force,
                100.0 * errors.mean_shape
            )
        })
    }
}

impl Display for Accuracy {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let errors = match self {
            Self::Measured(errors) => errors,
            Self::Unmeasured(reason) => return write!(f, "not measured, as {reason}"),
        };
        let [force, shape, worst] =
            [errors.mean_force, errors.mean_shape, errors.worst_shape].map(|share| 100.0 * share);
        let pulls = errors.pulls;
        write!(
            f,
            "forces {force:.1}% off, and shapes {shape:.1}% ({worst:.1}% at worst), over {pulls} pulls"
        )
    }
}
