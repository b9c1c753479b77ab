//! A tool between two ticks.

use nalgebra::Isometry3;
use palpa_proto::{Blade, Instrument, Jaws};
use palpa_sim::{Fitting, Shape, TissueSet, ToolInput};

use crate::wire;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ToolRequest {
    pub shape: Shape,
    pub world_from_hand: Isometry3<f64>,
    pub jaws: Jaws,
    pub lifted: bool,
    pub hidden: TissueSet,
    pub blade: Blade,
    pub is_cutting: bool,
    pub instrument: Instrument,
    pub fitting: Fitting,
}

impl ToolRequest {
    pub fn is_scope(&self) -> bool {
        matches!(self.instrument, Instrument::Scope0 | Instrument::Scope30)
    }

    pub fn shares_port_with(&self, other: &Self) -> bool {
        let ports = self.fitting.port_m.zip(other.fitting.port_m);
        ports.is_some_and(|(own, theirs)| {
            own.metric_distance(&theirs) < Fitting::LEAST_PORT_SPACING_M
        })
    }

    /// A hook that is off has none.
    pub fn live_blade(&self) -> Option<palpa_sim::Blade> {
        let own = if self.is_cutting {
            Some(Blade::Hook)
        } else {
            Some(self.blade).filter(|&at| at != Blade::Hook)
        };
        wire::BLADES.into_iter().find(|pair| Some(pair.1) == own).map(|pair| pair.0)
    }
}

/// A network bunches messages up. Letting go and taking hold elsewhere may both fall between two
/// ticks, and must not be taken for one long drag; so opening and lifting each last for a tick.
pub struct Tool {
    pub request: ToolRequest,
    id: u64,
    opened_since_step: bool,
    lifted_since_step: bool,
    /// Shut jaws that were made to let go hold nothing until they have opened.
    is_slack: bool,
}

impl Tool {
    pub fn new(id: u64, request: ToolRequest) -> Self {
        Self { request, id, opened_since_step: false, lifted_since_step: false, is_slack: false }
    }

    pub fn follow(&mut self, request: ToolRequest) {
        let opens = self.request.jaws == Jaws::Shut && request.jaws != Jaws::Shut;
        self.opened_since_step |= opens;
        self.lifted_since_step |= request.lifted && !self.request.lifted;
        self.is_slack &= !opens;
        self.request = request;
    }

    pub fn let_go(&mut self) {
        self.is_slack = self.request.jaws == Jaws::Shut;
    }

    pub fn input(&self) -> ToolInput {
        let ToolRequest { shape, world_from_hand, jaws, lifted, hidden, .. } = self.request;
        ToolInput {
            id: self.id,
            shape,
            world_from_hand,
            jaws_shut: jaws == Jaws::Shut && !self.opened_since_step && !self.is_slack,
            lifted: lifted || self.lifted_since_step,
            hidden,
        }
    }

    pub fn stepped(&mut self) {
        (self.opened_since_step, self.lifted_since_step) = (false, false);
    }
}
