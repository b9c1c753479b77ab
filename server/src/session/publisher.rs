//! Draws and encodes what each step gives, and posts it for the session's clients.

use std::time::Duration;

use tokio::sync::oneshot;

use super::Session;
use super::broadcast::{Channel, Clock};
use super::controls::News;
use super::framer::Framer;
use super::observer::Observer;
use super::scanning::ScanFeed;
use super::series::Change;
use super::spacing::Spacing;
use super::ticker::Stepped;

/// While nothing changes, frames still show that a live session and each link are alive.
const HEARTBEAT: Duration = Duration::from_secs(1);

/// What the stepping thread hands over after a tick.
#[derive(Default)]
pub struct Handover {
    pub stepped: Stepped,
    pub news: News,
    /// In a stepped session, only a tick that someone waits for or observes is drawn.
    pub awaited: Option<oneshot::Sender<()>>,
}

pub struct Publisher<'a> {
    session: &'a Session,
    pub framer: Framer,
    observer: Option<Box<dyn Observer>>,
    scan_feed: ScanFeed,
    heartbeat: Spacing,
    /// What the ticks that were passed over have done: whether any moved the tissue, or reset it.
    passed_over: [bool; 2],
}

impl<'a> Publisher<'a> {
    pub fn new(session: &'a Session) -> Self {
        Self {
            session,
            framer: Framer::new(session.model.dynamics.clone(), &session.epoch),
            observer: None,
            scan_feed: ScanFeed::default(),
            heartbeat: Spacing::new(HEARTBEAT),
            passed_over: [false; 2],
        }
    }

    pub fn publish(&mut self, Handover { stepped, news, awaited }: &mut Handover) {
        let (Self { session, framer, observer, passed_over, .. }, awaited) =
            (&mut *self, awaited.take());
        *observer = news.observer.take().or(observer.take());
        let [has_moved, is_reset] = std::mem::take(passed_over);
        stepped.report.has_moved |= has_moved && !stepped.orders.reset;
        stepped.orders.reset |= is_reset;
        if session.clock == Clock::Stepped && awaited.is_none() && observer.is_none() {
            *passed_over = [stepped.report.has_moved, stepped.orders.reset];
            return;
        }
        if is_reset || has_moved && stepped.change == Change::Still {
            stepped.change = if is_reset { Change::Reset } else { Change::Moved };
        }
        let tick = framer.frame(stepped, observer.as_mut().map(|at| (&mut **at as _, news.signal)));
        if observer.take_if(|observer| observer.has_ended()).is_some() {
            session.controls.lock().end_turn();
        }
        session.metrics.tick_seconds.observe(tick.times.total().as_secs_f64());
        let session = *session;
        self.scan_feed.follow(
            session,
            &tick.whole.frame,
            (self.framer.surface.dynamics(), &stepped.posture),
        );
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
