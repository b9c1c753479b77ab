//! The half of a stream that sends: every reply, and the latest frame whenever there is room.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::Bytes;
use palpa_proto::server_message::Kind;
use tokio::sync::{mpsc, watch};
use tokio::time::{sleep_until, timeout, timeout_at};

use super::pacer::Pacer;
use super::{End, Outlet};
use crate::access::Role;
use crate::metrics::Metrics;
use crate::session::{Broadcast, Bulletins, Frames, SharedFrame};
use crate::{limits, wire};

/// All that a client is sent unasked.
pub struct Feed<'a> {
    pub opening: [Bytes; 2],
    pub frames: Frames,
    pub bulletins: Bulletins,
    pub session: &'a Broadcast,
    pub role: Role,
}

pub enum Reply {
    Message(Box<Kind>),
    /// It answers a `step`, and so is never skipped.
    Frame(Arc<SharedFrame>),
    /// Those to send from now on, if any.
    ScanFrames(Option<Frames>),
}

pub struct Sender<'a, O> {
    outlet: &'a mut O,
    pacer: &'a watch::Sender<Pacer>,
    metrics: &'a Metrics,
    /// The last frame, and when it was sent.
    last: Option<(Arc<SharedFrame>, Instant)>,
    /// Of the surface that the client has.
    epoch: u32,
    takes_changes: bool,
}

impl<'a, O: Outlet> Sender<'a, O> {
    pub fn new(
        outlet: &'a mut O,
        pacer: &'a watch::Sender<Pacer>,
        metrics: &'a Metrics,
        (epoch, takes_changes): (u32, bool),
    ) -> Self {
        Self { outlet, pacer, metrics, last: None, epoch, takes_changes }
    }

    pub async fn run(
        mut self,
        Feed { opening, mut frames, mut bulletins, session, role }: Feed<'_>,
        mut replies: mpsc::Receiver<Reply>,
        max_frames_per_second: f64,
    ) -> Result<Infallible, End> {
        for message in opening {
            self.send(message, None).await?;
        }

        let stride = Stride::new(session.model.rate_hz, max_frames_per_second);
        let (mut scan_frames, mut last_scan) = (None, None);
        loop {
            let message = tokio::select! {
                biased;
                Some(reply) = replies.recv() => match reply {
                    Reply::Message(message) => wire::encode(*message),
                    Reply::Frame(frame) => {
                        if self.last.as_ref().is_none_or(|(last, _)| last.tick < frame.tick) {
                            self.send_frame(frame).await?;
                        }
                        continue;
                    }
                    Reply::ScanFrames(frames) => {
                        scan_frames = frames;
                        continue;
                    }
                },
                bulletin = bulletins.next() => bulletin,
                Some(frame) = next_scan(&mut scan_frames, self.pacer, last_scan.as_deref()), if session.shows_scan_to(role) => {
                    // Sharing may have been withdrawn during the wait.
                    if !session.shows_scan_to(role) {
                        continue;
                    }
                    frame.message_after(last_scan.replace(frame.clone()).as_deref())
                }
                frame = next_frame(&mut frames, self.pacer, self.last.as_ref(), stride) => {
                    self.send_frame(frame?).await?;
                    continue;
                }
            };
            self.send(message, None).await?;
        }
    }

    async fn send_frame(&mut self, frame: Arc<SharedFrame>) -> Result<(), End> {
        if let Some(view) = &frame.view {
            for message in view.messages_after(Some(self.epoch), self.takes_changes) {
                self.send(message, None).await?;
            }
            self.epoch = view.epoch();
        }
        let base = self.last.as_ref().map(|(frame, _)| &**frame);
        let skipped = base.map_or(0, |base| (frame.revision - base.revision).saturating_sub(1));
        self.metrics.skipped_frames.inc_by(skipped);
        self.metrics.sent_frames.inc();
        let now = Instant::now();
        self.pacer.send_modify(|pacer| pacer.sent(frame.tick, now));
        self.send(frame.message_after(base), Some(frame.tick)).await?;
        self.last = Some((frame, now));
        Ok(())
    }

    async fn send(&mut self, message: Bytes, tick: Option<u64>) -> Result<(), End> {
        self.metrics.sent_bytes.inc_by(message.len() as u64);
        // With no receipts, a send that blocks is the only sign of a stall, and it cannot be told
        // from the surface still passing through the transport's buffers.
        timeout(limits::SURFACE_TIME, self.outlet.send(message, tick))
            .await
            .map_err(|_| stalled())?
    }
}

/// A viewer that wants fewer frames takes one in each run of so many ticks. The runs are the same
/// for all such viewers, so they share their messages.
#[derive(Clone, Copy)]
struct Stride {
    ticks: u64,
    /// How long after one frame the next is sent even if no new run has begun: tissue may go still
    /// within a run.
    longest_wait: Duration,
}

impl Stride {
    fn new(rate_hz: f64, max_frames_per_second: f64) -> Self {
        let ticks = if max_frames_per_second > 0.0 {
            (rate_hz / max_frames_per_second).ceil()
        } else {
            1.0
        };
        Self { ticks: ticks as u64, longest_wait: Duration::from_secs_f64((ticks + 1.0) / rate_hz) }
    }
}

async fn next_frame(
    frames: &mut Frames,
    pacer: &watch::Sender<Pacer>,
    last: Option<&(Arc<SharedFrame>, Instant)>,
    stride: Stride,
) -> Result<Arc<SharedFrame>, End> {
    if let Some((last, sent_at)) = last {
        let next_run = (last.tick + 1).next_multiple_of(stride.ticks);
        _ = timeout_at((*sent_at + stride.longest_wait).into(), from_tick(frames, next_run)).await;
    }
    wait_for_room(pacer).await?;
    from_tick(frames, last.map_or(0, |(last, _)| last.tick + 1)).await
}

/// It takes no room of its own, but waits for the room that a slow link leaves the surface.
async fn next_scan(
    frames: &mut Option<Frames>,
    pacer: &watch::Sender<Pacer>,
    last: Option<&SharedFrame>,
) -> Option<Arc<SharedFrame>> {
    let frames = frames.as_mut()?;
    let next = last.map_or(0, |last| last.tick + 1);
    from_tick(frames, next).await.ok()?;
    wait_for_room(pacer).await.ok()?;
    from_tick(frames, next).await.ok()
}

async fn from_tick(frames: &mut Frames, tick: u64) -> Result<Arc<SharedFrame>, End> {
    let is_due =
        |frame: &Option<Arc<SharedFrame>>| frame.as_ref().is_some_and(|frame| frame.tick >= tick);
    frames.wait_for(is_due).await.ok().and_then(|frame| frame.clone()).ok_or(End::Disconnected)
}

async fn wait_for_room(pacer: &watch::Sender<Pacer>) -> Result<(), End> {
    let mut room = pacer.subscribe();
    loop {
        let (has_room, deadline) = {
            let pacer = room.borrow_and_update();
            (pacer.has_room(), pacer.deadline())
        };
        match deadline {
            Some(deadline) if deadline <= Instant::now() => return Err(stalled()),
            Some(deadline) if !has_room => tokio::select! {
                _ = room.changed() => {}
                () = sleep_until(deadline.into()) => {}
            },
            _ => return Ok(()),
        }
    }
}

/// Its link is as good as dead, so it gets no notice, and a client that wakes joins again.
fn stalled() -> End {
    tracing::info!("dropped a client that took no messages");
    End::Disconnected
}
