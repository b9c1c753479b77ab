//! A session's threads: one steps at a fixed rate, and the other posts what each step gives.

use std::time::{Duration, Instant};
use std::{mem, thread};

use palpa_mesh::Vec3;
use palpa_proto::notice::Code;
use palpa_proto::server_message::Kind;
use palpa_sim::StepError;

use super::controls::News;
use super::framer::{Framer, side_by_side};
use super::scanning::Supply;
use super::ticker::{Stepped, Ticker};
use super::{Reel, Session};
use crate::metrics::{Counted, Metrics};
use crate::training::Attempt;
use crate::wire;

/// While nothing changes, frames still show that the session and each link are alive.
const HEARTBEAT: Duration = Duration::from_secs(1);
/// When a whole class joins, each client gets a few rosters, not one for each classmate.
const ROSTER_INTERVAL: Duration = Duration::from_millis(250);
/// A roster's cost grows with the square of its size, so each so many members add an interval.
const ROSTER_CROWD: u32 = 30;
const UNLEASED_WAIT: Duration = Duration::from_millis(10);
const ROLLBACK_NOTICE_INTERVAL: Duration = Duration::from_secs(2);
/// The same inputs would fail for ever.
const FAILURES_BEFORE_RESET: u32 = 30;

pub fn run(session: &Session, age: Duration, shape: Option<Vec<Vec3>>, metrics: &Metrics) {
    // Should this thread panic, its clients are told and other sessions go on.
    let _ends = Ending(session);
    let _counted = Counted::new(&metrics.sessions);
    let _span = tracing::info_span!("session", id = session.id).entered();
    tracing::info!(model = session.model.id, "started");

    let mut ticker = Ticker::new(session.model.dynamics.clone());
    let mut poster = Poster::new(session, metrics);
    match shape.map(|shape| ticker.world.take_shape(&shape)) {
        Some(true) => poster.framer.show(&ticker.world),
        Some(false) => {
            tracing::warn!("it starts at rest, as its checkpoint does not fit its model")
        }
        None => {}
    }
    let mut failures = Failures { in_a_row: 0, notices: Spacing::new(ROLLBACK_NOTICE_INTERVAL) };
    let (start, rate_hz) = (Instant::now(), session.model.rate_hz);
    let now = || ((age + start.elapsed()).as_secs_f64() * rate_hz) as u64;
    let mut last: Option<u64> = None;
    let step = |(stepped, news): &mut (Stepped, News)| {
        // A session that falls behind leaves ticks out, since catching up would only add load.
        let mut number = last.map_or_else(now, |last| now().max(last + 1));
        metrics.overruns.inc_by(last.map_or(0, |last| number - (last + 1)));
        let due = Duration::from_secs_f64(number as f64 / rate_hz);
        thread::sleep(due.saturating_sub(age + start.elapsed()));
        loop {
            if session.has_ended() {
                return false;
            }
            let errands = mem::take(&mut *session.errands.lock());
            errands.into_iter().for_each(|errand| errand(&ticker.world));
            if session.time_unleased().is_none() {
                break;
            }
            thread::sleep(UNLEASED_WAIT);
            number = number.max(now());
        }
        *news = session.controls.lock().gather(&mut stepped.orders);
        ticker.tick(number, stepped);
        metrics.retries.inc_by(stepped.report.is_retried.into());
        metrics.rollbacks.inc_by((stepped.failure.is_some() || stepped.report.is_undone).into());
        failures.note(session, stepped.failure);
        last = Some(number);
        true
    };
    if let Err(error) = side_by_side(step, |(stepped, news)| poster.post(stepped, mem::take(news)))
    {
        tracing::error!("it has no thread to draw on: {error}");
    }
    // One that has not begun holds on to this session.
    session.controls.lock().end_turn();
    tracing::info!("ended");
}

struct Poster<'a> {
    session: &'a Session,
    metrics: &'a Metrics,
    framer: Framer,
    attempt: Option<Box<Attempt>>,
    scan_supply: Supply,
    heartbeat: Spacing,
    rosters: Spacing,
}

impl<'a> Poster<'a> {
    fn new(session: &'a Session, metrics: &'a Metrics) -> Self {
        let model = &session.model;
        Self {
            session,
            metrics,
            framer: Framer::new(model.dynamics.clone(), &model.whole, &session.partial),
            attempt: None,
            scan_supply: Supply::default(),
            heartbeat: Spacing::new(HEARTBEAT),
            rosters: Spacing::new(ROSTER_INTERVAL),
        }
    }

    fn post(&mut self, stepped: &mut Stepped, news: News) {
        let Self { session, metrics, framer, attempt, .. } = self;
        *attempt = news.attempt.or(attempt.take());
        let tick = framer.frame(stepped, |moved, frame| {
            attempt.iter_mut().for_each(|attempt| attempt.judge(moved, frame, news.signal));
        });
        if let Some(running) = attempt {
            running.record(stepped, framer.surface.displacements(), &tick.partial);
            if running.has_ended() {
                *attempt = None;
                session.controls.lock().end_turn();
            }
        }
        metrics.tick_seconds.observe(tick.times.total().as_secs_f64());
        self.post_room();
        self.scan_supply.meet(self.session, &tick.whole.frame, &stepped.posture);
        if tick.whole.is_news || tick.partial.is_news || self.heartbeat.is_due() {
            self.metrics.frame_bytes.observe(tick.whole.message.len() as f64);
            self.session.reel(Reel::Whole).send_replace(Some(tick.whole.frame));
            self.session.reel(Reel::Partial).send_replace(Some(tick.partial.frame));
            self.heartbeat.restart();
        }
    }

    fn post_room(&mut self) {
        let Self { session, rosters, .. } = self;
        if rosters.is_due() {
            let roster = session.controls.lock().seats.take_changed_roster();
            if let Some(roster) = roster {
                rosters.interval =
                    ROSTER_INTERVAL * (1 + roster.members.len() as u32 / ROSTER_CROWD);
                rosters.restart();
                session.post(Kind::Roster(roster));
            }
        }
        let guidance = session.controls.lock().take_changed_guidance();
        if let Some(guidance) = guidance {
            session.post(Kind::Guidance(guidance));
        }
    }
}

struct Ending<'a>(&'a Session);

impl Drop for Ending<'_> {
    fn drop(&mut self) {
        self.0.end(Code::Interrupted);
    }
}

struct Failures {
    in_a_row: u32,
    notices: Spacing,
}

impl Failures {
    fn note(&mut self, session: &Session, failure: Option<StepError>) {
        let Some(error) = failure else {
            self.in_a_row = 0;
            return;
        };
        self.in_a_row += 1;
        let text = if self.in_a_row == FAILURES_BEFORE_RESET {
            self.in_a_row = 0;
            session.controls.lock().reset();
            format!("the tissue was reset, since its steps kept failing: {error}")
        } else if self.notices.is_due() {
            format!("a step was undone: {error}")
        } else {
            return;
        };
        session.warn(wire::notice(Code::RolledBack, text));
        self.notices.restart();
    }
}

/// Keeps events of one kind an interval apart.
struct Spacing {
    interval: Duration,
    due: Instant,
}

impl Spacing {
    fn new(interval: Duration) -> Self {
        Self { interval, due: Instant::now() }
    }

    fn is_due(&self) -> bool {
        Instant::now() >= self.due
    }

    fn restart(&mut self) {
        self.due = Instant::now() + self.interval;
    }
}
