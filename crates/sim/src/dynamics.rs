//! All that sessions of one model and rate can share.

use std::ops::RangeInclusive;
use std::sync::Arc;

use palpa_algebra::NotPositiveDefinite;
use palpa_fem::Stepping;
use palpa_mesh::Mark;
use palpa_model::{Cuttable, Integrator, Lineage, Model};

use crate::body::{self, Anatomy, Ancestry};
use crate::collide::Hierarchy;
use crate::contact::Samples;
use crate::parameters::Parameters;
use crate::patch::{Ground, Topology};
use crate::rigging::{Rig, Rigging};
use crate::surface::Layout;
use crate::vessels::{Vessels, Wound};

const RATES_HZ: RangeInclusive<f64> = 1.0..=2000.0;

/// Why a model cannot be prepared for stepping.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum DynamicsError {
    /// This rate, in hertz, is out of range.
    #[error("the rate is {0} Hz, and must be from {min} to {max}", min = RATES_HZ.start(), max = RATES_HZ.end())]
    Rate(f64),
    /// Its matrix has no Cholesky factor.
    #[error("the model cannot be stepped: {0}")]
    Singular(#[from] NotPositiveDefinite),
}

/// A model with its matrices for one rate. It never changes, so simulations can share it.
#[derive(Debug)]
pub struct Dynamics {
    pub(crate) ground: Arc<Ground>,
    pub(crate) hierarchy: Hierarchy,
    pub(crate) samples: Samples,
    pub(crate) rigging: Rigging,
    pub(crate) layout: Layout,
    pub(crate) vessels: Vessels,
    pub(crate) wound: Wound,
    triangle_marks: Vec<Mark>,
}

impl Dynamics {
    /// Factors the model's matrix for ticks of `1 / rate_hz` seconds.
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
        Self::around(Anatomy::new(model, stepping, parameters, None)?, None)
    }

    /// Those of this model after a cut. They share with these all that the cut has left as it was.
    pub(crate) fn after_cut(
        &self,
        cut: &dyn Cuttable,
        lineage: &Lineage,
    ) -> Result<Self, DynamicsError> {
        let (Anatomy { stepping, parameters, .. }, ancestry): (_, Ancestry) =
            (self.anatomy(), Some((self.anatomy(), lineage)));
        let anatomy = Anatomy::new(cut.model().clone(), *stepping, parameters.clone(), ancestry)?;
        let wound = Wound::new(&anatomy, &self.vessels.perfusions, cut.triangle_marks());
        Ok(Self {
            triangle_marks: cut.triangle_marks().to_vec(),
            wound,
            ..Self::around(anatomy, Some((self, lineage)))?
        })
    }

    fn around(anatomy: Anatomy, earlier: Option<(&Self, &Lineage)>) -> Result<Self, DynamicsError> {
        body::at_rest(&anatomy)?;
        let changed = earlier.map(|(own, lineage)| (own, &lineage.changed_nodes[..]));
        let surface = || {
            let hierarchy = Hierarchy::new(&anatomy);
            (Samples::new(&anatomy, &hierarchy), hierarchy)
        };
        let volume = || {
            let layout = Layout::new(&anatomy.model, earlier.map(|(own, at)| (&own.layout, at)));
            let topology = changed.map(|(own, nodes)| (&own.ground.topology, nodes));
            (layout, Topology::new(&anatomy.model.body().mesh, topology))
        };
        let ((samples, hierarchy), (layout, topology)) = rayon::join(surface, volume);
        let rigging =
            Rigging::new(&anatomy, &topology, changed.map(|(own, nodes)| (&own.rigging, nodes)));
        let ground = Arc::new(Ground { topology, anatomy });
        let vessels = Vessels::new(&ground, earlier.map(|(own, lineage)| (&own.vessels, lineage)));
        let (wound, triangle_marks) = Default::default();
        Ok(Self { ground, hierarchy, samples, rigging, layout, vessels, wound, triangle_marks })
    }

    /// For each outer triangle of a model that has been cut, how it came to be on the boundary.
    pub fn triangle_marks(&self) -> &[Mark] {
        &self.triangle_marks
    }

    /// Whether the tissue round a node has been taken away.
    pub fn is_gone(&self, node: u32) -> bool {
        self.anatomy().is_gone(node)
    }

    /// For each node, whether it is in a loose piece while these links are severed.
    pub fn loose_nodes(&self, is_severed: impl Fn(usize) -> bool) -> Vec<bool> {
        let (anatomy, mut rig) = (self.anatomy(), Rig::at_rest(self.anatomy(), &self.rigging));
        (0..self.rigging.links()).filter(|&link| is_severed(link)).for_each(|link| rig.sever(link));
        rig.find_loose(anatomy, &self.rigging);
        (0..anatomy.pieces.len() as u32).map(|node| rig.is_loose(anatomy, node)).collect()
    }

    pub(crate) fn anatomy(&self) -> &Anatomy {
        &self.ground.anatomy
    }

    /// The one that these dynamics step.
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
