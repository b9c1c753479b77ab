//! A session that another node steps. Its frames are rebuilt here, so that each client of this node
//! can skip its own, and its clients' requests are passed on.

use std::collections::HashMap;
use std::convert::Infallible;
use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use bytes::Bytes;
use palpa_proto::notice::Code;
use palpa_proto::server_message::Kind;
use palpa_proto::{Notice, ServerMessage, Welcome};
use parking_lot::Mutex;
use prost::Message;
use tokio::sync::mpsc;
use tokio::time::interval;

use super::link::{Broken, Down, Export, PULSE, Receiver, Sender, Up};
use crate::metrics::Metrics;
use crate::session::{Applicant, Broadcast, Channel, Epoch, SharedFrame};
use crate::{limits, wire};

/// It is kept for so long after its last use.
const LINGER: Duration = Duration::from_secs(5);

pub struct Mirror {
    broadcast: Broadcast,
    /// Each client's rate is limited, and a link that takes nothing soon breaks.
    outbox: mpsc::UnboundedSender<(Up, Bytes)>,
    inboxes: Mutex<HashMap<u64, mpsc::Sender<Bytes>>>,
    last_number: AtomicU64,
}

/// A seat at the other node, which is given up when this is dropped.
pub struct Guest {
    mirror: Arc<Mirror>,
    number: u64,
    inbox: tokio::sync::Mutex<mpsc::Receiver<Bytes>>,
}

impl Deref for Mirror {
    type Target = Broadcast;

    fn deref(&self) -> &Broadcast {
        &self.broadcast
    }
}

impl Mirror {
    pub fn start(
        broadcast: Broadcast,
        (sender, receiver): (Sender, Receiver),
        metrics: Arc<Metrics>,
    ) -> Arc<Self> {
        let (outbox, queued) = mpsc::unbounded_channel();
        let mirror =
            Arc::new(Self { broadcast, outbox, inboxes: Mutex::default(), last_number: 0.into() });
        let running = mirror.clone();
        tokio::spawn(async move {
            let outcome = tokio::select! {
                outcome = running.speak(sender, queued) => outcome,
                Err(broken) = running.listen(receiver, &metrics) => Err(broken),
            };
            if let Some(broken) = outcome.err().filter(|_| !running.has_ended()) {
                metrics.broken_links.inc();
                tracing::warn!(session = running.id, "the link to its node broke: {broken}");
            }
            running.end(Code::Interrupted);
            running.inboxes.lock().clear();
        });
        mirror
    }

    pub async fn join(self: Arc<Self>, applicant: Applicant) -> Result<(Guest, Welcome), Notice> {
        let guest = Guest::new(self);
        guest.mirror.send(Up::Join { guest: guest.number, applicant }, Bytes::new());
        guest.mirror.ask_for_frames();
        match guest.reply().await? {
            Kind::Welcome(welcome) => Ok((guest, welcome)),
            _ => Err(wire::ending(Code::Interrupted)),
        }
    }

    /// To be called when a channel has gained a watcher.
    pub fn ask_for_frames(&self) {
        let is_watched = |&channel: &Channel| self.channel(channel).receiver_count() > 0;
        self.send(
            Up::Watching(Channel::ALL.into_iter().filter(is_watched).collect()),
            Bytes::new(),
        );
    }

    pub async fn ask(self: Arc<Self>, export: Export) -> Option<Bytes> {
        let asker = Guest::new(self);
        asker.mirror.send(Up::AskFor(asker.number, export), Bytes::new());
        asker.receive().await.ok()
    }

    fn send(&self, head: Up, payload: Bytes) {
        _ = self.outbox.send((head, payload));
    }

    async fn speak(
        self: &Arc<Self>,
        mut sender: Sender,
        mut queued: mpsc::UnboundedReceiver<(Up, Bytes)>,
    ) -> Result<(), Broken> {
        let (mut pulses, mut used_at) = (interval(PULSE), Instant::now());
        while used_at.elapsed() < LINGER && !self.has_ended() {
            tokio::select! {
                Some((head, payload)) = queued.recv() => sender.send(&head, &payload).await?,
                _ = pulses.tick() => {
                    self.ask_for_frames();
                    // The next to watch must not be shown a stale frame first.
                    let unwatched = Channel::ALL.map(|channel| self.channel(channel)).into_iter().filter(|frames| frames.is_closed());
                    unwatched.for_each(|frames| _ = frames.send_replace(None));
                    if Arc::strong_count(self) > 1 {
                        used_at = Instant::now();
                    }
                }
            }
        }
        Ok(())
    }

    async fn listen(
        &self,
        mut receiver: Receiver,
        metrics: &Metrics,
    ) -> Result<Infallible, Broken> {
        let mut lasts: [Option<Arc<SharedFrame>>; 3] = Default::default();
        let firsts = [Some(self.epoch.whole.clone()), Some(self.epoch.partial.clone()), None];
        let mut views = firsts.clone();
        loop {
            match receiver.next().await? {
                (Down::Surface(channel), message) => {
                    let (view, message) = (&mut views[channel as usize], decode(message)?);
                    let next = view.as_ref().and_then(|view| view.after_message(message));
                    *view = Some(next.ok_or(Broken("a surface is damaged"))?.into());
                }
                (Down::Frame { channel, revision }, message) => {
                    let (Kind::Frame(frame) | Kind::ScanFrame(frame)) = decode(message)? else {
                        return Err(Broken("a frame is damaged"));
                    };
                    let (view, last) = (&mut views[channel as usize], &mut lasts[channel as usize]);
                    if frame.epoch == Epoch::FIRST {
                        view.clone_from(&firsts[channel as usize]);
                    }
                    let plan =
                        view.as_ref().map_or_else(|| self.model.node_plan(), |view| &view.plan);
                    let frame = SharedFrame::rebuild(
                        frame,
                        revision,
                        (view.clone(), plan),
                        last.as_deref(),
                    );
                    *last = Some(Arc::new(frame.ok_or(Broken("a frame is damaged"))?));
                    self.channel(channel).send_replace(last.clone());
                    metrics.relayed_frames.inc();
                }
                (Down::Bulletin, message) => self.post(decode(message)?),
                (Down::Reply(number) | Down::Export(number), payload) => {
                    // No reply is skipped: a guest that is so far behind loses its seat.
                    let mut inboxes = self.inboxes.lock();
                    if inboxes.get(&number).is_some_and(|inbox| inbox.try_send(payload).is_err()) {
                        inboxes.remove(&number);
                    }
                }
                (Down::Ended(code), _) => self.end(code.try_into().unwrap_or(Code::Interrupted)),
                (Down::Pulse | Down::Greeting { .. }, _) => {}
            }
        }
    }
}

impl Guest {
    fn new(mirror: Arc<Mirror>) -> Self {
        let (sender, inbox) = mpsc::channel(limits::MESSAGE_BURST as usize);
        let number = mirror.last_number.fetch_add(1, Ordering::Relaxed);
        mirror.inboxes.lock().insert(number, sender);
        Self { mirror, number, inbox: inbox.into() }
    }

    pub fn mirror(&self) -> &Mirror {
        &self.mirror
    }

    pub fn pass_on(&self, request: Bytes) {
        self.mirror.send(Up::Request(self.number), request);
    }

    pub fn note_delay(&self, delay: Duration) {
        self.mirror.send(Up::Delay(self.number, delay), Bytes::new());
    }

    /// The error is why the stream must end.
    pub async fn reply(&self) -> Result<Kind, Notice> {
        match decode(self.receive().await?).or(Err(wire::ending(Code::Interrupted)))? {
            Kind::Notice(notice) if notice.fatal => Err(notice),
            reply => Ok(reply),
        }
    }

    async fn receive(&self) -> Result<Bytes, Notice> {
        let mut inbox = self.inbox.lock().await;
        tokio::select! {
            biased;
            reason = self.mirror.ended() => Err(wire::ending(reason)),
            payload = inbox.recv() => payload.ok_or_else(|| wire::ending(Code::Interrupted)),
        }
    }
}

impl Drop for Guest {
    fn drop(&mut self) {
        self.mirror.inboxes.lock().remove(&self.number);
        self.mirror.send(Up::Leave(self.number), Bytes::new());
    }
}

fn decode(message: Bytes) -> Result<Kind, Broken> {
    ServerMessage::decode(message)
        .ok()
        .and_then(|message| message.kind)
        .ok_or(Broken("a message is damaged"))
}
