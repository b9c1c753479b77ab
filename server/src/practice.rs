//! Gives trainees private sessions in the order in which they asked, and ends those that are left.

use std::convert::Infallible;
use std::time::{Duration, Instant};

use tokio::sync::Mutex;

use crate::catalogue::{Catalogue, CatalogueError};
use crate::courses::{CourseError, has_had_turn, next_case};
use crate::directory::{Directory, Listing, StartError};
use crate::limits;
use crate::session::Clock;
use crate::store::{Booking, Store, StoreError, now_ms};

const ROUND_INTERVAL: Duration = Duration::from_secs(1);
/// A booking's times are written no more often than this.
const NOTING_MS: i64 = 5000;
/// A model is timed under two tools, and an operation's cuts and loose pieces cost more than that.
const CUTTING_ALLOWANCE: f64 = 1.5;

pub struct Practice {
    /// What this server's sessions may take, if it is in no cluster.
    cores: f64,
    /// Held while this server changes who has which session.
    turn: Mutex<()>,
}

/// [`Practice`] with all that it works on.
#[derive(Clone, Copy)]
pub struct Desk<'a> {
    practice: &'a Practice,
    store: &'a Store,
    catalogue: &'a Catalogue,
    directory: &'a Directory,
}

pub enum Place {
    Session(String),
    /// From one.
    Queue(usize),
}

impl Practice {
    pub fn new(cores: f64) -> Self {
        Self { cores, turn: Mutex::default() }
    }

    pub fn desk<'a>(
        &'a self,
        catalogue: &'a Catalogue,
        directory: &'a Directory,
    ) -> Result<Desk<'a>, CatalogueError> {
        Ok(Desk { practice: self, store: catalogue.store()?, catalogue, directory })
    }
}

impl Desk<'_> {
    /// Asking again keeps one's place, or the session if the next attempt may be made in it.
    pub async fn ask(self, person_id: &str, assignment_id: &str) -> Result<Place, CourseError> {
        let (_, model_id) = next_case(self.catalogue, person_id, assignment_id).await?;
        self.catalogue.cores(&model_id).await?;
        let _turn = self.practice.turn.lock().await;
        let all = self.store.bookings().await?;
        let own = all.iter().find(|booking| booking.person_id == person_id);
        let is_over = own.is_some_and(|own| has_had_turn(own, &all));
        let is_busy =
            self.store.busy_sessions().await?.iter().any(|id| own.is_some_and(|own| has(own, id)));
        let stands = |own: &&Booking| {
            let may_go_on = own.model_id == model_id && (own.session_id.is_none() || !is_over);
            own.assignment_id == assignment_id && (is_busy || may_go_on)
        };
        let expires_ms = from_now(limits::BOOKING_TIME);
        match own.filter(stands) {
            Some(own) if own.session_id.is_none() && expires_ms - own.expires_ms < NOTING_MS => {}
            Some(own) => {
                let busy_ms = now_ms();
                self.store
                    .change_booking(own, &Booking { expires_ms, busy_ms, ..own.clone() })
                    .await?;
            }
            None => {
                // Until their turn is over, another case or assignment costs them no wait.
                let kept = own.filter(|_| !is_over).map(|own| (own.asked_ms, own.admitted_ms));
                let last_ms = all.last().map_or(0, |last| last.asked_ms);
                let (asked_ms, admitted_ms) = kept.unwrap_or((now_ms().max(last_ms + 1), 0));
                let booking = Booking {
                    person_id: person_id.to_owned(),
                    assignment_id: assignment_id.to_owned(),
                    model_id,
                    session_id: None,
                    asked_ms,
                    admitted_ms,
                    busy_ms: 0,
                    expires_ms,
                };
                self.store.book(&booking).await?;
                self.serve_queue().await?;
            }
        }
        self.place_of(person_id).await
    }

    pub async fn leave(self, person_id: &str) -> Result<(), CourseError> {
        let _turn = self.practice.turn.lock().await;
        self.store.cancel_booking(person_id).await?;
        self.serve_queue().await
    }

    pub async fn attend(self) -> Infallible {
        // After a restart or an outage, trainees get the time to come back.
        let mut present_since = Instant::now();
        loop {
            tokio::time::sleep(ROUND_INTERVAL).await;
            let _turn = self.practice.turn.lock().await;
            let round = async {
                self.renew(present_since.elapsed()).await?;
                self.serve_queue().await
            };
            if let Err(error) = round.await {
                tracing::debug!("cannot attend to practice: {error}");
                present_since = Instant::now();
            }
        }
    }

    async fn place_of(self, person_id: &str) -> Result<Place, CourseError> {
        let all = self.store.bookings().await?;
        let place = all.iter().position(|booking| booking.person_id == person_id);
        let place = place.ok_or_else(|| {
            CourseError::Conflict("its session could not be started: try again".into())
        })?;
        let ahead = all[..place].iter().filter(|booking| booking.session_id.is_none()).count();
        Ok(match &all[place].session_id {
            // Another server may be starting it just now.
            Some(id) if self.directory.describe(id).await.is_ok() => Place::Session(id.clone()),
            _ => Place::Queue(ahead + 1),
        })
    }

    /// Keeps the bookings of sessions that are in use, and drops those that have run out.
    async fn renew(self, present_for: Duration) -> Result<(), StoreError> {
        let all = self.store.bookings().await?;
        if all.is_empty() {
            return Ok(());
        }
        let (sessions, busy) = (self.directory.list().await?, self.store.busy_sessions().await?);
        let (has_queue, now) = (all.iter().any(|booking| booking.session_id.is_none()), now_ms());
        for booking in &all {
            let session = sessions.iter().find(|session| has(booking, &session.id));
            let in_attempt = busy.iter().any(|id| has(booking, id));
            let clients = session.map_or(0, |session| session.viewers);
            // With an instructor there, they are being taught.
            let busy_ms = if in_attempt || clients > 1 { now } else { booking.busy_ms };
            let left_time = limits::LEFT_TIMES[usize::from(in_attempt && !has_queue)];
            let is_idle =
                now - busy_ms > limits::IDLE_TIMES[usize::from(!has_queue)].as_millis() as i64;
            let was_ended = booking.session_id.is_some()
                && session.is_none()
                && now - booking.busy_ms > NOTING_MS;
            if clients > 0 && !is_idle {
                let renewed =
                    Booking { busy_ms, expires_ms: from_now(left_time), ..booking.clone() };
                if renewed.expires_ms.abs_diff(booking.expires_ms) > NOTING_MS as u64 {
                    self.store.change_booking(booking, &renewed).await?;
                }
            } else if was_ended
                || present_for > left_time && (booking.expires_ms < now || clients > 0)
            {
                self.store.expire_booking(booking).await?;
            }
        }
        Ok(())
    }

    /// Ends the sessions that nobody has booked, and starts others while there is room.
    async fn serve_queue(self) -> Result<(), CourseError> {
        // In this order, since a booking names its session before that is there.
        let (mut sessions, all) = (self.directory.list().await?, self.store.bookings().await?);
        let is_stray = |session: &mut Listing| {
            session.owner().is_some() && !all.iter().any(|at| has(at, &session.id))
        };
        for stray in sessions.extract_if(.., is_stray).collect::<Vec<_>>() {
            self.directory.end(&stray.id).await?;
        }
        for booking in all.iter().filter(|booking| booking.session_id.is_none()) {
            match self.admit(booking, &sessions).await {
                Ok(session) => sessions.extend(session),
                // Nobody may pass the first in the queue, or a dear case would wait for ever.
                Err(StartError::TooMany | StartError::Full(_)) => break,
                Err(StartError::Store(error) | StartError::Model(CatalogueError::Store(error))) => {
                    return Err(error.into());
                }
                Err(error) => {
                    tracing::warn!(
                        model = booking.model_id,
                        "a practice session cannot start: {error}"
                    );
                    self.store.cancel_booking(&booking.person_id).await?;
                }
            }
        }
        Ok(())
    }

    /// None if another server has seen to it.
    async fn admit(
        self,
        booking: &Booking,
        sessions: &[Listing],
    ) -> Result<Option<Listing>, StartError> {
        self.check_room(&booking.model_id, sessions).await?;
        let (id, now) = (crate::id::private_session(&booking.person_id)?, now_ms());
        let admitted = Booking {
            session_id: Some(id.clone()),
            admitted_ms: if booking.admitted_ms > 0 { booking.admitted_ms } else { now },
            busy_ms: now,
            expires_ms: from_now(limits::BOOKING_TIME),
            ..booking.clone()
        };
        if !self.store.change_booking(booking, &admitted).await? {
            return Ok(None);
        }
        let started = self.directory.start_as(id, &booking.model_id, Clock::Live).await;
        if started.is_err() {
            self.store.change_booking(&admitted, booking).await?;
        }
        started.map(Some)
    }

    /// A cluster counts its own room. One trainee can always practise, however small the server.
    async fn check_room(self, model_id: &str, sessions: &[Listing]) -> Result<(), StartError> {
        let is_first = sessions.iter().all(|session| session.owner().is_none());
        if is_first || matches!(self.directory, Directory::Cluster(_)) {
            return Ok(());
        }
        let needed = self.catalogue.cores(model_id).await?;
        let mut spare = self.practice.cores / CUTTING_ALLOWANCE;
        for session in
            sessions.iter().filter(|session| session.owner().is_some() || session.viewers > 0)
        {
            spare -= self.catalogue.cores(&session.model_id).await.unwrap_or_default();
        }
        (needed <= spare).then_some(()).ok_or(StartError::Full(needed))
    }
}

fn has(booking: &Booking, session_id: &str) -> bool {
    booking.session_id.as_deref() == Some(session_id)
}

fn from_now(time: Duration) -> i64 {
    now_ms() + time.as_millis() as i64
}
