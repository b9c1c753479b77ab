//! When a session's next tick is due, and what its thread does meanwhile.

use std::collections::VecDeque;
use std::time::{Duration, Instant};
use std::{mem, thread};

use palpa_proto::server_message::Kind;
use palpa_sim::Operation;
use tokio::sync::oneshot;

use super::Session;
use super::broadcast::Clock;
use super::checkpoint::Standstill;
use super::spacing::Spacing;

/// With nobody in it for so long, a session gives up its threads and its simulation. A stepped one
/// waits longer, since it would lose the tissue's speed and dents.
const IDLE_TIME: Duration = Duration::from_secs(10);
const STEPPED_IDLE_TIME: Duration = Duration::from_secs(600);
const LONGEST_WAIT: Duration = Duration::from_millis(20);
/// When a whole class joins, each client gets a few rosters, not one for each classmate.
const ROSTER_INTERVAL: Duration = Duration::from_millis(250);
/// A roster's cost grows with the square of its size, so each so many members add an interval.
const ROSTER_CROWD: u32 = 30;

/// It is given the operation between two ticks, and the number of the last.
pub type Errand = Box<dyn FnOnce(&Operation, u64) + Send>;

/// What others ask of a session's thread.
#[derive(Default)]
pub struct Agenda {
    pub errands: Vec<Errand>,
    /// So many ticks, and who waits for the last of them.
    pub steps: VecDeque<(u32, oneshot::Sender<()>)>,
    /// While there is no thread.
    pub sleep: Option<Sleep>,
}

pub struct Sleep {
    pub standstill: Standstill,
    pub since: Instant,
}

impl From<Standstill> for Sleep {
    fn from(standstill: Standstill) -> Self {
        Self { standstill, since: Instant::now() }
    }
}

pub struct Pace<'a> {
    session: &'a Session,
    /// Zero before the first.
    pub last_tick: u64,
    used_at: Instant,
    rosters: Spacing,
}

impl<'a> Pace<'a> {
    pub fn new(session: &'a Session, last_tick: u64) -> Self {
        Self { session, last_tick, used_at: Instant::now(), rosters: Spacing::new(ROSTER_INTERVAL) }
    }

    /// Waits for the next tick, and gives its number and whoever waits for it. None once the
    /// session has ended or is idle.
    pub fn next(&mut self, operation: &Operation) -> Option<(u64, Option<oneshot::Sender<()>>)> {
        let (number, awaited) = match self.session.clock {
            Clock::Live => (self.wait_for_time(operation)?, None),
            Clock::Stepped => (self.last_tick + 1, self.wait_for_request(operation)?),
        };
        self.last_tick = number;
        Some((number, awaited))
    }

    fn wait_for_time(&mut self, operation: &Operation) -> Option<u64> {
        let (session, next) = (self.session, self.last_tick + 1);
        let now = || (session.age().as_secs_f64() * session.model.rate_hz) as u64;
        // A session that falls behind leaves ticks out, since catching up would only add load.
        let mut number = now().max(next);
        session.metrics.overruns.inc_by(if self.last_tick > 0 { number - next } else { 0 });
        let due = Duration::from_secs_f64(number as f64 / session.model.rate_hz);
        thread::sleep(due.saturating_sub(session.age()));
        while !self.tend(operation)? {
            thread::sleep(LONGEST_WAIT);
            number = number.max(now());
        }
        Some(number)
    }

    fn wait_for_request(&mut self, operation: &Operation) -> Option<Option<oneshot::Sender<()>>> {
        loop {
            let may_step = self.tend(operation)?;
            let mut agenda = self.session.agenda.lock();
            if let Some((ticks, _)) = agenda.steps.front_mut().filter(|_| may_step) {
                *ticks -= 1;
                return Some(agenda.steps.pop_front_if(|step| step.0 == 0).map(|step| step.1));
            }
            if agenda.errands.is_empty() {
                self.session.alarm.wait_for(&mut agenda, LONGEST_WAIT);
            }
        }
    }

    /// Does all that falls between ticks. Says whether the session may be stepped now, unless it
    /// is to stop.
    fn tend(&mut self, operation: &Operation) -> Option<bool> {
        let session = self.session;
        let errands = mem::take(&mut session.agenda.lock().errands);
        errands.into_iter().for_each(|errand| errand(operation, self.last_tick));
        self.post_room();
        if !session.controls.lock().is_idle() {
            self.used_at = Instant::now();
        }
        let patience = if session.clock == Clock::Live { IDLE_TIME } else { STEPPED_IDLE_TIME };
        let goes_on = !session.has_ended() && self.used_at.elapsed() < patience;
        goes_on.then(|| session.time_unleased().is_none())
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
