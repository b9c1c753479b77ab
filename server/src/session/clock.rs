//! A session's threads, from when it wakes until it sleeps or ends. One steps, and the other
//! publishes what each step gives.

use std::mem;
use std::time::Duration;

use palpa_proto::notice::Code;
use palpa_sim::{StepError, Trouble};
use tokio::sync::oneshot;

use super::Session;
use super::broadcast::{Channel, Clock};
use super::checkpoint::Standstill;
use super::framer::side_by_side;
use super::pace::Pace;
use super::publisher::{Handover, Publisher};
use super::spacing::Spacing;
use super::ticker::Ticker;
use crate::metrics::Counted;
use crate::wire;

const NOTICE_INTERVAL: Duration = Duration::from_secs(2);
/// The same inputs would fail for ever.
const FAILURES_BEFORE_RESET: u32 = 30;

pub fn run(session: &Session, standstill: Standstill) {
    // Should this thread panic, its clients are told and other sessions go on.
    let ending = Ending(session);
    let _counted = Counted::new(&session.metrics.sessions);
    let _span = tracing::info_span!("session", id = session.id).entered();
    tracing::info!(model = session.model.id, "awake");

    let (mut ticker, mut publisher) =
        (Ticker { operation: session.model.operation() }, Publisher::new(session));
    if ticker.operation.resume(&standstill.shape, &standstill.cuts) {
        publisher.framer.show(ticker.operation.world());
    } else if !standstill.cuts.is_empty() {
        session.warn(wire::unavailable(
            "the session's cuts could not be made again, so its tissue is uncut",
        ));
    }
    if session.clock == Clock::Stepped {
        let mut first = Handover { awaited: Some(oneshot::channel().0), ..Handover::default() };
        first.stepped.orders.paused = session.is_paused();
        ticker.describe(standstill.tick, &mut first.stepped);
        publisher.publish(&mut first);
    }
    let mut pace = Pace::new(session, standstill.tick);
    let mut failures = Failures { in_a_row: 0, notices: Spacing::new(NOTICE_INTERVAL) };
    let mut troubles = Spacing::new(NOTICE_INTERVAL);
    while !session.has_ended() {
        let step = |Handover { stepped, news, awaited }: &mut Handover| {
            let Some((number, asker)) = pace.next(&ticker.operation) else { return false };
            (*news, *awaited) = (session.controls.lock().gather(&mut stepped.orders), asker);
            // A stepped session waits for a cut model, so that the same requests give the same bits.
            if session.clock != Clock::Stepped {
                stepped.orders.handling.takeover = ticker.operation.timely_takeover();
            }
            ticker.tick(number, stepped);
            let is_undone = stepped.failure.is_some() || stepped.report.is_undone;
            session.metrics.retries.inc_by(stepped.report.is_retried.into());
            session.metrics.rollbacks.inc_by(is_undone.into());
            failures.note(session, stepped.failure);
            if let Some(trouble) = ticker.operation.take_trouble().filter(|_| troubles.is_due()) {
                let code = if matches!(trouble, Trouble::Cut(_)) {
                    Code::Unavailable
                } else {
                    Code::LimitExceeded
                };
                session.warn(wire::notice(code, trouble.to_string()));
                troubles.restart();
            }
            true
        };
        if let Err(error) = side_by_side(step, |handover| publisher.publish(handover)) {
            return tracing::error!("it has no thread to draw on: {error}");
        }
        let mut agenda = session.agenda.lock();
        if !session.has_ended() && agenda.errands.is_empty() && session.controls.lock().is_idle() {
            agenda.steps.clear();
            agenda.sleep =
                Some(Standstill::of(&ticker.operation, session.clock, pace.last_tick).into());
            Channel::ALL
                .iter()
                .for_each(|&channel| _ = session.channel(channel).send_replace(None));
            mem::forget(ending);
            return tracing::info!("asleep");
        }
    }
    tracing::info!("ended");
}

struct Ending<'a>(&'a Session);

impl Drop for Ending<'_> {
    fn drop(&mut self) {
        self.0.end(Code::Interrupted);
        // An observer that has seen no tick yet is still there.
        self.0.controls.lock().end_turn();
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
