//! A simulation with its clients. They write to its controls; its own thread reads them once a tick,
//! and posts a frame. Neither ever waits for the other's work. With nobody in it, it has no thread.

mod broadcast;
mod checkpoint;
mod clock;
mod controls;
mod cost;
mod difference;
mod frame;
pub mod framer;
pub mod laparoscopy;
mod model;
mod observer;
mod orders;
mod pace;
mod publisher;
pub mod requests;
mod scanner;
mod scanning;
pub mod script;
mod seat;
mod series;
mod spacing;
#[cfg(test)]
mod tests;
pub mod ticker;
mod trial;
mod view;

use std::ops::Deref;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use palpa_mesh::Vec3;
use palpa_model::Model;
use palpa_proto::Notice;
use palpa_proto::notice::Code;
use palpa_sim::{AllNodes, Operation};
use parking_lot::{Condvar, Mutex};
use tokio::sync::oneshot;

pub use self::broadcast::{Broadcast, Bulletins, Channel, Clock, Frames};
pub use self::checkpoint::{Checkpoint, Standstill};
pub use self::controls::Applicant;
use self::controls::Controls;
pub use self::frame::SharedFrame;
pub use self::model::ServedModel;
pub use self::observer::{Observer, Opening, Signal, Turn};
use self::pace::{Agenda, Sleep};
pub use self::seat::Seat;
pub use self::series::Encoded;
pub use self::view::{Epoch, View, arrange};
use crate::metrics::Metrics;
use crate::{mesh_file, scans};

pub struct Session {
    broadcast: Broadcast,
    /// Whoever takes both locks takes the agenda's first.
    agenda: Mutex<Agenda>,
    controls: Mutex<Controls>,
    /// Tells a waiting thread that its agenda has changed.
    alarm: Condvar,
    lease: Mutex<Option<Instant>>,
    /// Its age at some moment.
    birth: (Duration, Instant),
    metrics: Arc<Metrics>,
}

/// Where a session stands as this server takes it up.
#[derive(Default)]
pub struct Origin {
    pub age: Duration,
    pub checkpoint: Option<Checkpoint>,
    /// It is not stepped past this, unless that is extended.
    pub lease: Option<Instant>,
}

impl Deref for Session {
    type Target = Broadcast;

    fn deref(&self) -> &Broadcast {
        &self.broadcast
    }
}

impl Session {
    /// It sleeps until someone needs it.
    pub fn new(broadcast: Broadcast, origin: Origin, metrics: Arc<Metrics>) -> Arc<Self> {
        let Origin { age, checkpoint, lease } = origin;
        let standstill =
            checkpoint.as_ref().map(|saved| saved.standstill(broadcast.model.fingerprint));
        let controls = checkpoint.map(|saved| Controls::resumed(saved.paused, saved.seats));
        Arc::new(Self {
            broadcast,
            agenda: Agenda {
                sleep: Some(standstill.unwrap_or_default().into()),
                ..Agenda::default()
            }
            .into(),
            controls: controls.unwrap_or_default().into(),
            alarm: Condvar::new(),
            lease: lease.into(),
            birth: (age, Instant::now()),
            metrics,
        })
    }

    pub fn client_count(&self) -> usize {
        self.controls.lock().seats.count()
    }

    pub fn is_paused(&self) -> bool {
        self.controls.lock().is_paused()
    }

    pub fn time_asleep(&self) -> Option<Duration> {
        Some(self.agenda.lock().sleep.as_ref()?.since.elapsed())
    }

    /// What it will wake with, if it is asleep.
    pub fn standstill(&self) -> Option<Standstill> {
        Some(self.agenda.lock().sleep.as_ref()?.standstill.clone())
    }

    /// The name and the person of a client who could begin a turn now.
    pub fn candidate(&self, client_id: u32) -> Result<(String, String), Notice> {
        let controls = self.controls.lock();
        controls.check_start(client_id)?;
        let client = controls.seats.get(client_id)?;
        Ok((client.name.clone(), client.grant.person(&client.name, &client.visitor_key)))
    }

    /// Puts the tissue at rest, and shows the observer every tick from then on.
    pub fn begin_turn(&self, turn: Turn, observer: Box<dyn Observer>) -> Result<(), Notice> {
        let scope =
            turn.opening.scope.clone().map(|tool| requests::tool_request(tool, &self.model));
        self.controls.lock().begin_turn(turn, scope.transpose()?, observer)
    }

    /// Goes on with the turn that a checkpoint named, from the shape that it sleeps with.
    pub fn resume_turn(self: &Arc<Self>, turn: Turn, observer: Box<dyn Observer>) {
        self.controls.lock().resume_turn(turn, observer);
        self.wake(|_| ());
    }

    pub fn extend_lease(&self, until: Instant) {
        *self.lease.lock() = Some(until);
    }

    /// Since its lease ran out, if it has.
    pub fn time_unleased(&self) -> Option<Duration> {
        Instant::now().checked_duration_since((*self.lease.lock())?)
    }

    /// None if the session ends first. It wakes none that sleeps.
    pub async fn checkpoint(self: &Arc<Self>) -> Option<Checkpoint> {
        let (sleeping, clock) = (self.standstill(), self.clock);
        let standstill = match sleeping {
            Some(standstill) => Some(standstill).filter(|_| !self.has_ended())?,
            None => {
                self.look(move |operation, tick| Standstill::of(operation, clock, tick)).await?
            }
        };
        Some(Checkpoint::new(&self.model, &self.controls.lock(), &standstill))
    }

    /// The model as it is cut now, and every fine node's displacement. None if the session ends first.
    pub async fn tissue(self: &Arc<Self>) -> Option<(Arc<Model>, Vec<Vec3>)> {
        let (posture, dynamics) =
            self.look(|at, _| (at.world().posture(), at.world().dynamics().clone())).await?;
        Some(
            scans::in_background(move || {
                (dynamics.model().clone(), AllNodes::new(dynamics).displacements(&posture))
            })
            .await,
        )
    }

    pub async fn mesh_file(self: &Arc<Self>) -> Option<Vec<u8>> {
        let (model, moved) = self.tissue().await?;
        Some(scans::in_background(move || mesh_file::encode(&model.body().smeared(), &moved)).await)
    }

    fn age(&self) -> Duration {
        self.birth.0 + self.birth.1.elapsed()
    }

    async fn look<T: Send + 'static>(
        self: &Arc<Self>,
        read: impl FnOnce(&Operation, u64) -> T + Send + 'static,
    ) -> Option<T> {
        self.ask(|agenda, asker| {
            agenda
                .errands
                .push(Box::new(move |operation, tick| _ = asker.send(read(operation, tick))));
        })
        .await
    }

    /// Puts something on the agenda, and waits for its answer unless the session ends first.
    async fn ask<T>(
        self: &Arc<Self>,
        add: impl FnOnce(&mut Agenda, oneshot::Sender<T>),
    ) -> Option<T> {
        let (asker, answer) = oneshot::channel();
        self.wake(|agenda| add(agenda, asker));
        tokio::select! {
            answer = answer => answer.ok(),
            _ = self.ended() => None,
        }
    }

    /// Changes the agenda, and sees that a thread attends to it.
    fn wake(self: &Arc<Self>, change: impl FnOnce(&mut Agenda)) {
        let mut agenda = self.agenda.lock();
        if self.has_ended() {
            return;
        }
        change(&mut agenda);
        self.alarm.notify_one();
        let Some(Sleep { standstill, .. }) = agenda.sleep.take() else { return };
        let (session, thread) = (self.clone(), thread::Builder::new().name("session".into()));
        if let Err(error) = thread.spawn(move || clock::run(&session, standstill)) {
            tracing::error!(session = self.id, "it has no thread to step on: {error}");
            self.end(Code::Interrupted);
        }
    }
}
