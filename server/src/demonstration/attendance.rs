//! A script's stream, from its attempt's first frame to its report. It has the same sense of time in
//! a live session, however slow, as in a stepped one.

use std::time::Duration;

use anyhow::bail;
use palpa_client::Client;
use palpa_proto::attempt_state::Outcome;
use palpa_proto::client_message::Kind as Request;
use palpa_proto::server_message::Kind;
use palpa_proto::{AttemptState, Care, EndAttempt, Frame, StartAttempt, Step};
use tokio::time::{Instant, sleep, sleep_until};

use crate::limits;
use crate::session::Clock;

/// A script that has missed more ticks than this slows down, so that its hands never jump.
const LONGEST_STRIDE_TICKS: f64 = 3.0;
const PAUSED_WAIT: Duration = Duration::from_millis(100);

/// It ends a script wherever that has got to, and is no fault of the script's.
#[derive(Debug, thiserror::Error)]
#[error("the attempt has ended")]
pub struct Ended;

pub struct Attendance {
    pub client: Client,
    clock: Clock,
    pub frame: Frame,
    pub displacements: Vec<[f32; 3]>,
    /// As they were last seen.
    pub attempt: AttemptState,
    pub care: Care,
    has_ended: bool,
    is_saved: bool,
    /// When the server's limit on the rate of messages has made up for all that were sent.
    rested_at: Instant,
}

impl Attendance {
    /// Starts an attempt of the client's own.
    pub async fn begin(client: Client, clock: Clock, exercise_id: String) -> anyhow::Result<Self> {
        let client_id = client.welcome().client_id;
        let mut own = Self {
            client,
            clock,
            frame: Frame::default(),
            displacements: Vec::new(),
            attempt: AttemptState::default(),
            care: Care::default(),
            has_ended: false,
            is_saved: false,
            rested_at: Instant::now(),
        };
        own.send(Request::StartAttempt(StartAttempt { exercise_id, client_id })).await?;
        own.ask_for_tick().await?;
        loop {
            let state = own.receive().await?.then(|| own.frame.attempt.clone()).flatten();
            if let Some(state) = state.filter(|state| state.client_id == client_id) {
                return Ok(Self { attempt: state, ..own });
            }
        }
    }

    pub async fn send(&mut self, request: Request) -> anyhow::Result<()> {
        let cost = Duration::from_secs_f64(1.25 / limits::MESSAGES_PER_SECOND);
        self.rested_at = self.rested_at.max(Instant::now()) + cost;
        if self.rested_at > Instant::now() + Duration::from_secs(1) {
            sleep_until(self.rested_at - Duration::from_millis(900)).await;
        }
        self.client.send(request).await?;
        Ok(())
    }

    /// Waits for the next frame, and gives the simulated time that has passed.
    pub async fn tick(&mut self) -> anyhow::Result<f64> {
        if self.has_ended {
            return Err(Ended.into());
        }
        let (last_tick, tick_s) = (self.frame.tick, self.client.welcome().rate_hz.recip());
        self.ask_for_tick().await?;
        while !self.receive().await? {}
        let own = self.frame.attempt.clone().filter(|at| at.attempt_id == self.attempt.attempt_id);
        self.has_ended = own.as_ref().is_none_or(|own| own.outcome() != Outcome::Unspecified);
        let last = std::mem::replace(&mut self.attempt, own.ok_or(Ended)?);
        // A tick's number follows the wall's clock, and only an attempt's own counts steps.
        Ok(match self.attempt.started {
            true => (self.attempt.elapsed_s - last.elapsed_s).min(LONGEST_STRIDE_TICKS * tick_s),
            false if self.frame.paused => 0.0,
            false => self.frame.tick.saturating_sub(last_tick) as f64 * tick_s,
        })
    }

    /// Ends the attempt unless it has ended, and waits for its report.
    pub async fn finish(mut self) -> anyhow::Result<()> {
        if !self.has_ended {
            self.send(Request::EndAttempt(EndAttempt {})).await?;
            self.ask_for_tick().await?;
        }
        // A last move may still be refused, which no longer matters.
        while !self.is_saved {
            let message = self.client.receive().await?;
            self.note_report(&message);
        }
        Ok(())
    }

    async fn ask_for_tick(&mut self) -> anyhow::Result<()> {
        if self.clock == Clock::Stepped {
            if self.frame.paused {
                sleep(PAUSED_WAIT).await;
            }
            self.send(Request::Step(Step { ticks: 1 })).await?;
        }
        Ok(())
    }

    /// Says whether it was a frame. A refusal is an error.
    async fn receive(&mut self) -> anyhow::Result<bool> {
        match self.client.receive().await? {
            Kind::Frame(frame) => {
                self.client.displacements_m().clone_into(&mut self.displacements);
                self.care = frame.care.clone().unwrap_or_default();
                self.frame = frame;
                return Ok(true);
            }
            Kind::Notice(notice) if notice.sequence != 0 => bail!("{}", notice.text),
            message => self.note_report(&message),
        }
        Ok(false)
    }

    fn note_report(&mut self, message: &Kind) {
        let own = &self.attempt.attempt_id;
        self.is_saved |= matches!(message, Kind::AttemptSaved(saved) if saved.attempt_id == *own);
    }
}
