//! One view's frames, each of which builds on the last.

use std::sync::Arc;

use bytes::Bytes;
use palpa_codec::{Encoder, Plan};
use palpa_proto::Frame;

use super::frame::SharedFrame;
use super::view::View;

pub struct Series {
    plan: Arc<Plan>,
    /// None for the nodes of the scan.
    view: Option<Arc<View>>,
    first_revision: u64,
    encoder: Encoder,
    last: Option<Arc<SharedFrame>>,
    picked: Vec<[f32; 3]>,
}

#[derive(Clone)]
pub struct Encoded {
    pub frame: Arc<SharedFrame>,
    /// The encoded `ServerMessage` for a viewer that has had every frame.
    pub message: Bytes,
    /// Whether the frame shows anything that the last one did not.
    pub is_news: bool,
}

/// What became of the tissue in a tick.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Change {
    #[default]
    Still,
    Moved,
    Reset,
}

impl Series {
    pub fn new(view: Arc<View>) -> Self {
        Self { view: Some(view.clone()), ..Self::of_nodes(view.plan.clone(), 0) }
    }

    /// Goes on with the view of another epoch.
    pub fn change_view(&mut self, view: Arc<View>) {
        let first_revision =
            self.last.as_ref().map_or(self.first_revision, |last| last.revision + 1);
        *self = Self { first_revision, ..Self::new(view) };
    }

    /// Its revisions count from its first tick, so they never repeat those of an earlier series.
    pub fn of_nodes(plan: Arc<Plan>, first_tick: u64) -> Self {
        Self {
            encoder: Encoder::new(plan.clone()),
            plan,
            view: None,
            first_revision: first_tick,
            last: None,
            picked: Vec::new(),
        }
    }

    /// `displacements` are those of the whole view.
    pub fn encode(
        &mut self,
        tick: u64,
        displacements: &[[f32; 3]],
        change: Change,
        state: Frame,
    ) -> Encoded {
        if change == Change::Reset {
            self.encoder = Encoder::new(self.plan.clone());
        }
        let last = self.last.as_deref();
        let snapshot = match (last, self.view.as_ref().filter(|view| !view.concealed.is_empty())) {
            (Some(last), _) if change == Change::Still => last.snapshot.clone(),
            (_, None) => self.encoder.encode(displacements),
            (_, Some(view)) => {
                self.picked.clear();
                self.picked
                    .extend(view.vertices.iter().map(|&vertex| displacements[vertex as usize]));
                self.encoder.encode(&self.picked)
            }
        };
        let is_news = last.is_none_or(|last| last.state != state || last.snapshot != snapshot);
        let revision = last.map_or(self.first_revision, |last| last.revision + u64::from(is_news));
        let frame = Arc::new(SharedFrame::new(tick, revision, snapshot, state, self.view.clone()));
        let message = frame.message_after(last);
        self.last = Some(frame.clone());
        Encoded { frame, message, is_news }
    }
}
