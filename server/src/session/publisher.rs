//! Draws and encodes what each step gives, and posts it for the session's clients.

use std::time::Duration;

use tokio::sync::oneshot;

use super::Session;
use super::broadcast::{Channel, Clock};
use super::controls::News;
use super::framer::Framer;
use super::observer::Observer;
use super::scanning::ScanFeed;
use super::spacing::Spacing;
use super::ticker::Stepped;

/// While nothing changes, frames still show that a live session and each link are alive.
const HEARTBEAT: Duration = Duration::from_secs(1);

/// What the stepping thread hands over after a tick.
#[derive(Default)]
pub struct Handover {
    pub stepped: Stepped,
    pub news: News,
    /// In a stepped session, only a tick that someone waits for is shown.
    pub awaited: Option<oneshot::Sender<()>>,
}

pub struct Publisher<'a> {
    session: &'a Session,
    pub framer: Framer,
    observer: Option<Box<dyn Observer>>,
    scan_feed: ScanFeed,
    heartbeat: Spacing,
}

impl<'a> Publisher<'a> {
    pub fn new(session: &'a Session) -> Self {
        Self {
            session,
            framer: Framer::new(session.model.dynamics.clone(), &session.epoch),
            observer: None,
            scan_feed: ScanFeed::default(),
            heartbeat: Spacing::new(HEARTBEAT),
        }
    }

    pub fn publish(&mut self, Handover { stepped, news, awaited }: &mut Handover) {
        let (Self { session, framer, observer, .. }, awaited) = (&mut *self, awaited.take());
        *observer = news.observer.take().or(observer.take());
        let tick = framer.frame(stepped, observer.as_mut().map(|at| (&mut **at as _, news.signal)));
        if observer.take_if(|observer| observer.has_ended()).is_some() {
            session.controls.lock().end_turn();
        }
        session.metrics.tick_seconds.observe(tick.times.total().as_secs_f64());
        let session = *session;
        self.scan_feed.follow(session, &tick.whole.frame, &stepped.posture);
        let is_shown = match session.clock {
            Clock::Live => tick.whole.is_news || tick.partial.is_news || self.heartbeat.is_due(),
            Clock::Stepped => awaited.is_some(),
        };
        if is_shown {
            session.metrics.frame_bytes.observe(tick.whole.message.len() as f64);
            session.channel(Channel::Whole).send_replace(Some(tick.whole.frame));
            session.channel(Channel::Partial).send_replace(Some(tick.partial.frame));
            self.heartbeat.restart();
        }
        awaited.into_iter().for_each(|asker| _ = asker.send(()));
    }
}
