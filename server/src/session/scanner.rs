//! A thread that turns a session's postures into frames of all its nodes, while someone watches.

use std::sync::Arc;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::{io, thread};

use palpa_proto::Frame;
use palpa_sim::{AllNodes, Posture};
use tokio::sync::watch;

use super::frame::SharedFrame;
use super::model::ServedModel;
use super::series::{Change, Series};
use crate::scans::give_way;

const RATE_HZ: f64 = 30.0;
/// Less than an export's, as people are waiting for it.
const NICENESS: i32 = 3;

pub struct Scanner {
    postures: SyncSender<(u64, Posture, Frame)>,
    stride: u64,
    /// The tick and the revision of the last frame that it took.
    last: Option<(u64, u64)>,
}

impl Scanner {
    /// The thread ends when this is dropped.
    pub fn start(
        model: Arc<ServedModel>,
        frames: watch::Sender<Option<Arc<SharedFrame>>>,
        first_tick: u64,
    ) -> io::Result<Self> {
        let (postures, waiting) = sync_channel::<(u64, Posture, Frame)>(0);
        let stride = (model.rate_hz / RATE_HZ).max(1.0) as u64;
        thread::Builder::new().name("scanner".into()).spawn(move || {
            give_way(NICENESS);
            let mut series = Series::of_nodes(model.node_plan().clone(), first_tick);
            let mut nodes = AllNodes::new(model.dynamics.clone());
            for (tick, posture, state) in waiting {
                let moved: Vec<[f32; 3]> =
                    nodes.displacements(&posture).iter().map(|moved| moved.cast().into()).collect();
                frames.send_replace(Some(series.encode(tick, &moved, Change::Moved, state).frame));
            }
        })?;
        Ok(Self { postures, stride, last: None })
    }

    /// Never waits: if the thread is still busy, a later tick's posture will do.
    pub fn offer(&mut self, frame: &SharedFrame, posture: &Posture) {
        if self.last.is_some_and(|(tick, revision)| {
            frame.tick < tick + self.stride || frame.revision == revision
        }) {
            return;
        }
        let Frame { epoch, tools, springs, .. } = frame.state.clone();
        let state = Frame { epoch, tools, springs, ..Frame::default() };
        if self.postures.try_send((frame.tick, posture.clone(), state)).is_ok() {
            self.last = Some((frame.tick, frame.revision));
        }
    }
}
