//! The clips of a strand that was divided before the operation began.

use nalgebra::UnitQuaternion;
use palpa_mesh::Vec3;

use super::clips::{Fastener, Seat};
use super::treatment::{Care, MAX_CLIPS};
use crate::dynamics::Dynamics;

impl Care {
    /// A link that is no strand's gets none.
    pub fn clip_stumps(&mut self, dynamics: &Dynamics, link: usize) {
        let tubes = &dynamics.vessels.tubes;
        let Some(segment) = link.checked_sub(tubes.first_link) else { return };
        let ends = tubes.segments[segment];
        let along = tubes.nodes[ends[1]].rest_m - tubes.nodes[ends[0]].rest_m;
        let turn = UnitQuaternion::rotation_between(&Vec3::z(), &along).unwrap_or_default();
        for (share, node) in [0.0, 1.0].into_iter().zip(ends) {
            let seat = Seat::Strand { segment, share, stump: Some(node) };
            self.clips.push(Fastener { seat, turn, is_loop: false });
        }
        self.clips.truncate(MAX_CLIPS);
    }
}
