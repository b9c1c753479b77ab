//! A thread that turns a session's postures into frames of all its nodes, while someone watches.

use std::sync::Arc;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::{io, thread};

use palpa_proto::Frame;
use palpa_sim::{AllNodes, Dynamics, Posture};
use tokio::sync::watch;

use super::frame::SharedFrame;
use super::model::ServedModel;
use super::series::{Change, Series};
use palpa_sim::give_way;

const RATE_HZ: f64 = 30.0;
/// Less than an export's, as people are waiting for it.
const NICENESS: i32 = 3;
/// Where the nodes of tissue that has been taken away are put: out of any scan.
const GONE_M: [f32; 3] = [0.0, 0.0, -10.0];

type Offer = (u64, Arc<Dynamics>, Posture, Frame);

pub struct Scanner {
    postures: SyncSender<Offer>,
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
        let (postures, waiting) = sync_channel::<Offer>(0);
        let stride = (model.rate_hz / RATE_HZ).max(1.0) as u64;
        thread::Builder::new().name("scanner".into()).spawn(move || {
            give_way(NICENESS);
            let mut series = Series::of_nodes(model.node_plan().clone(), first_tick);
            let mut known = (model.dynamics.clone(), AllNodes::new(model.dynamics.clone()));
            for (tick, dynamics, posture, state) in waiting {
                if !Arc::ptr_eq(&dynamics, &known.0) {
                    known = (dynamics.clone(), AllNodes::new(dynamics.clone()));
                }
                // The scan keeps the uncut mesh, whose tets stretch across a wound.
                let is_gone = |node| state.cuts.is_some() && dynamics.is_gone(node);
                let uncut =
                    (0..model.body().fixed.len() as u32).zip(known.1.displacements(&posture));
                let moved: Vec<[f32; 3]> = uncut
                    .map(|(node, moved)| if is_gone(node) { GONE_M } else { moved.cast().into() })
                    .collect();
                frames.send_replace(Some(series.encode(tick, &moved, Change::Moved, state).frame));
            }
        })?;
        Ok(Self { postures, stride, last: None })
    }

    /// Never waits: if the thread is still busy, a later tick's posture will do.
    pub fn offer(&mut self, frame: &SharedFrame, (dynamics, posture): (&Arc<Dynamics>, &Posture)) {
        if self.last.is_some_and(|(tick, revision)| {
            frame.tick < tick + self.stride || frame.revision == revision
        }) {
            return;
        }
        let Frame { epoch, tools, springs, cuts, .. } = frame.state.clone();
        let state = Frame { epoch, tools, springs, cuts, ..Frame::default() };
        if self.postures.try_send((frame.tick, dynamics.clone(), posture.clone(), state)).is_ok() {
            self.last = Some((frame.tick, frame.revision));
        }
    }
}
