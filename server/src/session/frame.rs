//! One tick's frame, for all its viewers.

use std::sync::Arc;

use bytes::Bytes;
use palpa_codec::{Plan, Snapshot};
use palpa_proto::Frame;
use palpa_proto::server_message::Kind;
use parking_lot::Mutex;

use super::view::View;
use crate::wire;

pub struct SharedFrame {
    pub tick: u64,
    /// Counts the session's changes of state: frames of one revision differ only in their ticks.
    pub revision: u64,
    pub(super) snapshot: Snapshot,
    /// All but the tick and the vertices.
    pub state: Frame,
    /// The surface that it moves. With none, it moves the nodes of the scan.
    pub view: Option<Arc<View>>,
    /// By the revision that they build on. Viewers that keep up all take the same one.
    messages: Mutex<Vec<(Option<u64>, Bytes)>>,
}

impl SharedFrame {
    pub(super) fn new(
        tick: u64,
        revision: u64,
        snapshot: Snapshot,
        state: Frame,
        view: Option<Arc<View>>,
    ) -> Self {
        Self { tick, revision, snapshot, state, view, messages: Mutex::default() }
    }

    /// From what [`Self::message_after`] gave on another node.
    pub fn rebuild(
        mut frame: Frame,
        revision: u64,
        (view, plan): (Option<Arc<View>>, &Plan),
        base: Option<&Self>,
    ) -> Option<Self> {
        let base = base.filter(|base| view.is_none() || base.state.epoch == frame.epoch);
        let snapshot =
            Snapshot::of_frame(&frame.vertices, plan, base.map(|base| &base.snapshot)).ok()?;
        if let Some(care) = &mut frame.care {
            care.put_back_burns_of(base.and_then(|base| base.state.care.as_ref()));
        }
        Some(Self::new(
            frame.tick,
            revision,
            snapshot,
            Frame { tick: 0, vertices: Bytes::new(), ..frame },
            view,
        ))
    }

    /// The encoded `ServerMessage` for a viewer whose last frame was `base`.
    pub fn message_after(&self, base: Option<&Self>) -> Bytes {
        let base = base.filter(|base| self.view.is_none() || base.state.epoch == self.state.epoch);
        let base_revision = base.map(|base| base.revision);
        let mut messages = self.messages.lock();
        if let Some((_, message)) = messages.iter().find(|(built_on, _)| *built_on == base_revision)
        {
            return message.clone();
        }
        let vertices = self.snapshot.frame_after(base.map(|base| &base.snapshot)).into();
        let kind = if self.view.is_some() { Kind::Frame } else { Kind::ScanFrame };
        let mut frame = Frame { tick: self.tick, vertices, ..self.state.clone() };
        if let Some(care) = &mut frame.care {
            care.leave_out_burns_of(base.and_then(|base| base.state.care.as_ref()));
        }
        let message = wire::encode(kind(frame));
        messages.push((base_revision, message.clone()));
        message
    }
}
