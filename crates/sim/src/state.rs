//! All that a step changes.
//!
//! A step is solved beside it, and enters it only once its account of energy is in order. So
//! undoing a step is no more than stopping here.

use palpa_mesh::{Floor, Vec3};

use crate::body::{self, Anatomy, Enriched, Motion, Reduced};
use crate::constraint::Footing;
use crate::contact::Contacts;
use crate::instrument::Instruments;
use crate::io::{Fitting, Inputs};
use crate::patch::{Patch, Patches};
use crate::rigging::{Rig, Rigging};

#[derive(Debug)]
pub struct State {
    pub gravity_m_s2: Vec3,
    pub floor: Option<Floor>,
    /// Of the moments, and then of any enrichments' nodes.
    pub motion: Motion,
    pub body: Box<dyn Reduced>,
    pub enriched: Option<Enriched>,
    pub patches: Patches,
    pub instruments: Instruments,
    pub footing: Footing,
    pub contacts: Contacts,
    pub rig: Rig,
    pub inputs: Inputs,
    pub fittings: Vec<(u64, Fitting)>,
    /// The energy in cells and enrichments, and how much of all that is stored no work has accounted for.
    pub coarse_stored_j: f64,
    pub surplus_j: f64,
    /// Whether the last step was solved to its tolerance, so that the next may build on its trend.
    pub is_converged: bool,
    /// Whether the last step changed which unknowns are free.
    pub has_adapted: bool,
    pub was_undone: bool,
    /// For how long the tissue has hardly moved.
    pub still_s: f64,
}

impl State {
    pub fn at_rest(anatomy: &Anatomy, rigging: &Rigging) -> Self {
        let fine = anatomy.model.body();
        let mut state = Self {
            gravity_m_s2: fine.gravity_m_s2,
            floor: fine.floor.filter(|_| !anatomy.parameters.is_fine),
            motion: Motion::at_rest(anatomy.unknowns()),
            body: body::at_rest(anatomy).expect("the dynamics have factored it once"),
            enriched: anatomy
                .weave
                .as_ref()
                .filter(|_| !anatomy.parameters.is_fine)
                .map(Enriched::at_rest),
            patches: Patches::default(),
            instruments: Instruments::default(),
            footing: Footing::default(),
            contacts: Contacts::default(),
            rig: Rig::at_rest(anatomy, rigging),
            inputs: Inputs::default(),
            fittings: Vec::new(),
            coarse_stored_j: 0.0,
            surplus_j: 0.0,
            is_converged: true,
            has_adapted: false,
            was_undone: false,
            still_s: 0.0,
        };
        state.weigh_loose_pieces(anatomy, rigging);
        state
    }

    /// If a cut or a severed link may have freed any: gives them their weight, and a tray to land on
    /// where the scene has no floor.
    pub fn weigh_loose_pieces(&mut self, anatomy: &Anatomy, rigging: &Rigging) {
        if !self.rig.is_stale {
            return;
        }
        self.rig.find_loose(anatomy, rigging);
        self.body.loosen(anatomy, &|cell| {
            cell.nodes.first().is_some_and(|&node| self.rig.is_loose(anatomy, node))
        });
        if anatomy.model.body().floor.is_none() {
            self.floor = (self.rig.loose_pieces() > 0).then_some(anatomy.fall.floor);
        }
        self.still_s = 0.0;
    }

    /// Elastic, in cells and patches.
    pub fn stored_j(&self) -> f64 {
        self.coarse_stored_j + self.patches.stored_j()
    }

    /// Forgets the dents, and with them every hold on the tissue. Instruments then come in anew.
    pub fn let_go(&mut self) {
        self.patches = Patches::default();
        self.instruments.let_go();
        self.rig.strands.let_go();
    }

    /// Takes all speed away.
    pub fn stand_still(&mut self, anatomy: &Anatomy) {
        self.motion.stop();
        self.rig.strands.stop();
        if !anatomy.parameters.is_fine {
            self.body.stop_at(anatomy, self.motion.displacements(), &self.gravity_m_s2);
        }
        self.patches.patches.iter_mut().for_each(Patch::stop);
    }

    /// Stands still where the last step ended, and forgets all that a failed one may have left.
    pub fn stop(&mut self, anatomy: &Anatomy) {
        self.stand_still(anatomy);
        if let Some((enriched, weave)) = self.enriched.as_mut().zip(anatomy.weave.as_ref()) {
            *enriched = Enriched::at_rest(weave);
        }
    }
}
