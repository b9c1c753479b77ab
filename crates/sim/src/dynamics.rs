//! All that sessions of one model and rate can share.

use std::ops::RangeInclusive;
use std::sync::Arc;

use palpa_algebra::NotPositiveDefinite;
use palpa_fem::Stepping;
use palpa_model::{Integrator, Model};

use crate::body::{self, Anatomy};
use crate::collide::Hierarchy;
use crate::parameters::Parameters;
use crate::patch::{Ground, Topology};
use crate::surface::Layout;

const RATES_HZ: RangeInclusive<f64> = 1.0..=2000.0;

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum DynamicsError {
    #[error("the rate is {0} Hz, and must be from {min} to {max}", min = RATES_HZ.start(), max = RATES_HZ.end())]
    Rate(f64),
    #[error("the model cannot be stepped: {0}")]
    Singular(#[from] NotPositiveDefinite),
}

#[derive(Debug)]
pub struct Dynamics {
    pub(crate) ground: Arc<Ground>,
    pub(crate) hierarchy: Hierarchy,
    pub(crate) layout: Layout,
}

impl Dynamics {
    pub fn new(model: Arc<Model>, rate_hz: f64) -> Result<Self, DynamicsError> {
        let (stepping, parameters) = (stepping(&model, rate_hz)?, Parameters::of(&model));
        Self::with(model, stepping, parameters)
    }

    /// Steps the model's whole fine mesh in place of its cells, under the same tools and with the
    /// same quadratic edges round them. It is a reference: far too slow to be live, and with no floor.
    pub fn fine(model: Arc<Model>, rate_hz: f64) -> Result<Self, DynamicsError> {
        let parameters = Parameters { is_fine: true, ..Parameters::of(&model) };
        Self::with(model.clone(), stepping(&model, rate_hz)?, parameters)
    }

    pub(crate) fn with(
        model: Arc<Model>,
        stepping: Stepping,
        parameters: Parameters,
    ) -> Result<Self, DynamicsError> {
        let anatomy = Anatomy::new(model, stepping, parameters)?;
        body::at_rest(&anatomy)?;
        Ok(Self {
            hierarchy: Hierarchy::new(&anatomy),
            layout: Layout::new(&anatomy.model),
            ground: Arc::new(Ground {
                topology: Topology::new(&anatomy.model.body().mesh),
                anatomy,
            }),
        })
    }

    pub(crate) fn anatomy(&self) -> &Anatomy {
        &self.ground.anatomy
    }

    pub fn model(&self) -> &Arc<Model> {
        &self.anatomy().model
    }
}

fn stepping(model: &Model, rate_hz: f64) -> Result<Stepping, DynamicsError> {
    if !RATES_HZ.contains(&rate_hz) {
        return Err(DynamicsError::Rate(rate_hz));
    }
    Ok(match model.integrator {
        Integrator::Bdf2 => Stepping::new(rate_hz),
        Integrator::Midpoint => Stepping::midpoint(rate_hz),
    })
}
