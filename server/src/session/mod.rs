//! A running simulation. Clients write to its controls; its own thread reads them once a tick, and
//! posts a frame. Neither ever waits for the other's work.

mod broadcast;
mod checkpoint;
mod clock;
mod controls;
mod cost;
pub mod film;
mod frame;
pub mod framer;
mod orders;
mod scanning;
pub mod script;
#[cfg(test)]
mod tests;
pub mod ticker;

use std::ops::Deref;
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{io, thread};

use palpa_mesh::Vec3;
use palpa_proto::{Notice, Welcome};
use palpa_sim::{AllNodes, World};
use parking_lot::Mutex;
use tokio::sync::oneshot;

pub use self::broadcast::{Broadcast, Bulletins, Frames, Reel};
pub use self::checkpoint::Checkpoint;
pub use self::controls::{Command, ToolRequest};
use self::controls::{Controls, Dismissal};
pub use self::cost::measure_cores;
pub use self::frame::SharedFrame;
pub use self::orders::Orders;
use crate::access::Grant;
use crate::metrics::Metrics;
use crate::training::Attempt;
use crate::{scans, wire};

type Errand = Box<dyn FnOnce(&World) + Send>;

pub struct Session {
    broadcast: Broadcast,
    controls: Mutex<Controls>,
    /// For its thread, between two ticks.
    errands: Mutex<Vec<Errand>>,
    lease: Mutex<Option<Instant>>,
}

/// Where a session stands as it begins on this server.
#[derive(Default)]
pub struct Outset {
    pub age: Duration,
    pub checkpoint: Option<Checkpoint>,
    /// It is not stepped past this, unless that is extended.
    pub lease: Option<Instant>,
}

/// A client's place in a session. When it is dropped, the client's tools and springs let go.
pub struct Seat {
    pub session: Arc<Session>,
    pub client_id: u32,
    pub grant: Grant,
    key: String,
    dismissal: Dismissal,
}

impl Deref for Session {
    type Target = Broadcast;

    fn deref(&self) -> &Broadcast {
        &self.broadcast
    }
}

impl Session {
    pub fn start(
        broadcast: Broadcast,
        outset: Outset,
        metrics: Arc<Metrics>,
    ) -> io::Result<Arc<Self>> {
        let Outset { age, checkpoint, lease } = outset;
        let shape = checkpoint.as_ref().map(Checkpoint::shape);
        let controls = checkpoint.map(|saved| Controls::resumed(saved.paused, saved.seats));
        let session = Arc::new(Self {
            broadcast,
            controls: controls.unwrap_or_default().into(),
            errands: Mutex::default(),
            lease: lease.into(),
        });
        let running = session.clone();
        thread::Builder::new()
            .name("session".into())
            .spawn(move || clock::run(&running, age, shape, &metrics))?;
        Ok(session)
    }

    pub fn join(
        self: Arc<Self>,
        grant: Grant,
        name: String,
        seat_key: &str,
    ) -> Result<Seat, Notice> {
        let mut controls = self.controls.lock();
        let (client_id, client) = controls.seats.join(grant.clone(), name, seat_key)?;
        let (key, dismissal) = (client.key.clone(), client.dismissal.clone());
        if key == seat_key {
            controls.forget(client_id);
        }
        drop(controls);
        Ok(Seat { session: self, client_id, grant, key, dismissal })
    }

    pub fn client_count(&self) -> usize {
        self.controls.lock().seats.count()
    }

    pub fn is_paused(&self) -> bool {
        self.controls.lock().is_paused()
    }

    pub fn has_attempt(&self) -> bool {
        self.controls.lock().has_turn()
    }

    /// The name and the person of a client who could begin an attempt now.
    pub fn candidate(&self, client_id: u32) -> Result<(String, String), Notice> {
        let controls = self.controls.lock();
        controls.check_start(client_id)?;
        let client = controls.seats.get(client_id)?;
        Ok((client.name.clone(), client.grant.person(&client.name)))
    }

    pub fn start_attempt(&self, attempt: Attempt) -> Result<(), Notice> {
        self.controls.lock().start_attempt(attempt.into())
    }

    pub fn extend_lease(&self, until: Instant) {
        *self.lease.lock() = Some(until);
    }

    /// Since its lease ran out, if it has.
    pub fn time_unleased(&self) -> Option<Duration> {
        Instant::now().checked_duration_since((*self.lease.lock())?)
    }

    /// None if the session ends first.
    pub async fn checkpoint(&self) -> Option<Checkpoint> {
        let shape = self.look(|world| world.shape().to_vec()).await?;
        let controls = self.controls.lock();
        Some(Checkpoint::new(controls.is_paused(), controls.seats.saved(), &shape))
    }

    /// Of every fine node. None if the session ends first.
    pub async fn node_displacements(&self) -> Option<Vec<Vec3>> {
        let (posture, dynamics) = (self.look(World::posture).await?, self.model.dynamics.clone());
        Some(scans::in_background(move || AllNodes::new(dynamics).displacements(&posture)).await)
    }

    async fn look<T: Send + 'static>(&self, read: fn(&World) -> T) -> Option<T> {
        let (asker, answer) = oneshot::channel();
        self.errands.lock().push(Box::new(move |world| _ = asker.send(read(world))));
        tokio::select! {
            answer = answer => answer.ok(),
            _ = self.ended() => None,
        }
    }
}

impl Seat {
    pub fn welcome(&self) -> Welcome {
        let (session, model) = (&self.session, &self.session.model);
        Welcome {
            client_id: self.client_id,
            role: wire::role(self.grant.role),
            seat_key: self.key.clone(),
            ..wire::welcome(&model.model, model.rate_hz, &session.id)
        }
    }

    pub fn apply(&self, sequence: u32, command: Command) -> Result<(), Notice> {
        let mut controls = self.session.controls.lock();
        let dismissal = self.dismissal.borrow().clone();
        dismissal.map_or(Ok(()), Err)?;
        controls.apply(self.client_id, sequence, command)
    }

    pub fn note_delay(&self, delay: Duration) {
        self.session.controls.lock().seats.note_delay(self.client_id, delay);
    }

    /// Resolves once this stream has lost the seat.
    pub async fn dismissed(&self) -> Notice {
        let mut notices = self.dismissal.subscribe();
        let notice = notices.wait_for(Option::is_some).await;
        notice.ok().and_then(|notice| notice.clone()).unwrap_or_default()
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        let mut controls = self.session.controls.lock();
        // Else the seat is gone, or is another stream's.
        if self.dismissal.borrow().is_none() {
            controls.forget(self.client_id);
            controls.seats.leave(self.client_id);
        }
    }
}
