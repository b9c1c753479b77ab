//! Where a hand has been at each step. Taking up another tool is no motion.

use palpa_mesh::Vec3;
use palpa_proto::ToolState;

use crate::wire;

#[derive(Default)]
pub struct Track {
    pub places: Vec<Vec3>,
    /// The last tool's id and instrument, and how far the track is from its tip.
    last: Option<((u32, i32), Vec3)>,
}

impl Track {
    pub fn add(&mut self, tool: Option<&ToolState>) {
        let before = self.places.last().copied().unwrap_or_default();
        let place = tool.map(|tool| {
            let tip = wire::from_vector(tool.pose.and_then(|pose| pose.position_m));
            let key = (tool.tool_id, tool.instrument);
            let kept = self.last.filter(|last| last.0 == key).map(|last| last.1);
            tip + self.last.insert((key, kept.unwrap_or(before - tip))).1
        });
        self.places.push(place.unwrap_or(before));
    }

    pub fn has_had_tool(&self) -> bool {
        self.last.is_some()
    }
}
