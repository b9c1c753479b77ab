//! What a turn forbids, and what waits for its observer.

use nalgebra::UnitQuaternion;
use palpa_mesh::Vec3;
use palpa_proto::Notice;
use palpa_sim::TissueSet;

use super::tool::ToolRequest;
use crate::session::observer::{Observer, Signal, Turn};
use crate::wire;

/// For the session's thread, with its next tick.
#[derive(Default)]
pub struct News {
    pub observer: Option<Box<dyn Observer>>,
    pub signal: Option<Signal>,
}

impl Turn {
    pub fn check(&self, client_id: u32) -> Result<(), Notice> {
        (client_id == self.client_id)
            .then_some(())
            .ok_or_else(|| wire::forbidden("someone else's attempt is going on"))
    }

    /// The tool touches the whole body, and its shaft passes through the entry point, if there is one.
    pub fn constrain(&self, request: &mut ToolRequest) {
        request.hidden = TissueSet::default();
        if let Some(port_m) = &mut request.fitting.port_m {
            *port_m = self.entry_m.unwrap_or(*port_m);
        }
        let hand = &mut request.world_from_hand;
        if let Some(shaft) = self.entry_m.map(|entry| entry - hand.translation.vector) {
            let flipped = UnitQuaternion::from_euler_angles(std::f64::consts::PI, 0.0, 0.0);
            let turn = UnitQuaternion::rotation_between(&(hand.rotation * Vec3::z()), &shaft);
            hand.rotation = turn.map_or(hand.rotation * flipped, |turn| turn * hand.rotation);
        }
    }
}
