//! The frames of a recording. Each builds on the last that was recorded, but one a second stands
//! alone, for a replay to seek to.

use std::sync::Arc;

use bytes::Bytes;

use crate::session::{Epoch, SharedFrame, View};

pub struct RecordedFrames {
    steps_per_frame: u64,
    frames_per_second: u64,
    steps: u64,
    frames: u64,
    last: Option<Arc<SharedFrame>>,
    /// Of the surface that the recording has come to, if this run of the session has that.
    epoch: Option<u32>,
}

impl RecordedFrames {
    pub fn new(steps_per_frame: u32, rate_hz: f64) -> Self {
        Self {
            steps_per_frame: steps_per_frame.into(),
            frames_per_second: (rate_hz / f64::from(steps_per_frame)) as u64,
            steps: 0,
            frames: 0,
            last: None,
            epoch: Some(Epoch::FIRST),
        }
    }

    pub fn forget_surface(&mut self) {
        self.epoch = None;
    }

    /// Counts a step, and says whether its frame is wanted.
    pub fn is_due(&mut self) -> bool {
        self.steps += 1;
        (self.steps - 1).is_multiple_of(self.steps_per_frame)
    }

    /// Its message, after those of any change of surface.
    pub fn take(&mut self, frame: &Arc<SharedFrame>) -> Vec<Bytes> {
        let changes =
            |view: &Arc<View>| view.messages_after(self.epoch.replace(view.epoch()), true);
        let mut messages = frame.view.as_ref().map(changes).unwrap_or_default();
        let follows = !self.frames.is_multiple_of(self.frames_per_second);
        let last = self.last.replace(frame.clone()).filter(|_| follows);
        messages.push(frame.message_after(last.as_deref()));
        self.frames += 1;
        messages
    }
}
