//! What a session shows its clients: always the latest of each kind. Its own thread posts these, or
//! else a link to the node that steps it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use bytes::Bytes;
use palpa_proto::Notice;
use palpa_proto::notice::Code;
use palpa_proto::server_message::Kind;
use serde::{Deserialize, Serialize};
use tokio::sync::{SetOnce, watch};
use utoipa::ToSchema;

use super::frame::SharedFrame;
use super::model::ServedModel;
use super::view::{Epoch, View};
use crate::access::{Role, rules};
use crate::{scans, wire};

pub type Frames = watch::Receiver<Option<Arc<SharedFrame>>>;

/// A series of frames.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Channel {
    Whole,
    /// For those who may not see every tissue.
    Partial,
    Scan,
}

/// What advances a session.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Clock {
    /// The passing of time.
    #[default]
    Live,
    /// Only a client's `step`.
    Stepped,
}

pub struct Broadcast {
    pub id: String,
    pub model: Arc<ServedModel>,
    pub clock: Clock,
    /// The first. A frame has the view of its own.
    pub epoch: Epoch,
    channels: [watch::Sender<Option<Arc<SharedFrame>>>; 3],
    rosters: watch::Sender<Bytes>,
    notices: watch::Sender<Bytes>,
    guidance: watch::Sender<Bytes>,
    reports: watch::Sender<Bytes>,
    shares_scan: AtomicBool,
    end: SetOnce<Code>,
}

/// The encoded messages, other than frames, that go to every client.
pub struct Bulletins([watch::Receiver<Bytes>; 4]);

impl Channel {
    pub const ALL: [Self; 3] = [Self::Whole, Self::Partial, Self::Scan];
}

impl Broadcast {
    /// Trainees and viewers never get the `concealed` tissues.
    pub fn new(id: String, model: Arc<ServedModel>, clock: Clock, concealed: Vec<u16>) -> Self {
        Self {
            id,
            clock,
            epoch: model.first_epoch(concealed),
            model,
            channels: Default::default(),
            rosters: Default::default(),
            notices: Default::default(),
            guidance: Default::default(),
            reports: Default::default(),
            shares_scan: false.into(),
            end: SetOnce::new(),
        }
    }

    pub fn channel(&self, channel: Channel) -> &watch::Sender<Option<Arc<SharedFrame>>> {
        &self.channels[channel as usize]
    }

    pub fn view(&self, role: Role) -> (&Arc<View>, Channel) {
        if rules::sees_all_tissue(role) || self.epoch.partial.concealed.is_empty() {
            (&self.epoch.whole, Channel::Whole)
        } else {
            (&self.epoch.partial, Channel::Partial)
        }
    }

    /// From now on, and the guidance that holds already.
    pub fn bulletins(&self) -> Bulletins {
        let mut guidance = self.guidance.subscribe();
        if !guidance.borrow().is_empty() {
            guidance.mark_changed();
        }
        Bulletins([
            self.rosters.subscribe(),
            self.notices.subscribe(),
            self.reports.subscribe(),
            guidance,
        ])
    }

    pub fn post(&self, bulletin: Kind) {
        let board = match &bulletin {
            Kind::Roster(_) => &self.rosters,
            Kind::AttemptSaved(_) => &self.reports,
            Kind::Guidance(guidance) => {
                self.shares_scan.store(guidance.shares_scan, Ordering::Relaxed);
                &self.guidance
            }
            _ => &self.notices,
        };
        board.send_replace(wire::encode(bulletin));
    }

    pub fn warn(&self, notice: Notice) {
        tracing::warn!(session = self.id, "{}", notice.text);
        self.post(Kind::Notice(notice));
    }

    pub fn shows_scan_to(&self, role: Role) -> bool {
        self.view(role).1 == Channel::Whole || self.shares_scan.load(Ordering::Relaxed)
    }

    pub fn watch_scan(&self, role: Role) -> Result<Frames, Notice> {
        scans::choose(self.model.body(), false).map_err(wire::unavailable)?;
        if !self.shows_scan_to(role) {
            return Err(wire::forbidden(scans::CONCEALED));
        }
        Ok(self.channel(Channel::Scan).subscribe())
    }

    /// Ends it on this server. Clients are told the first reason that is given.
    pub fn end(&self, reason: Code) {
        _ = self.end.set(reason);
    }

    pub fn has_ended(&self) -> bool {
        self.end.initialized()
    }

    pub async fn ended(&self) -> Code {
        *self.end.wait().await
    }
}

impl Bulletins {
    /// Loses nothing if it is dropped midway.
    pub async fn next(&mut self) -> Bytes {
        let [rosters, notices, reports, guidance] = &mut self.0;
        let changed = tokio::select! {
            biased;
            Ok(()) = rosters.changed() => rosters,
            Ok(()) = notices.changed() => notices,
            Ok(()) = reports.changed() => reports,
            Ok(()) = guidance.changed() => guidance,
            else => std::future::pending().await,
        };
        changed.borrow_and_update().clone()
    }
}
