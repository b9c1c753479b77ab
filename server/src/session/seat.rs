//! A client's place in a session.

use std::sync::Arc;
use std::time::Duration;

use palpa_proto::{Notice, Welcome};

use super::Session;
use super::broadcast::Clock;
use super::controls::{Applicant, Command, Dismissal};
use crate::access::Grant;
use crate::wire;

/// When it is dropped, the client's tools and springs let go.
pub struct Seat {
    pub session: Arc<Session>,
    pub client_id: u32,
    pub grant: Grant,
    key: String,
    dismissal: Dismissal,
}

impl Seat {
    pub fn take(session: Arc<Session>, applicant: Applicant) -> Result<Self, Notice> {
        let mut controls = session.controls.lock();
        let (client_id, client) = controls.join(applicant)?;
        let (grant, key, dismissal) =
            (client.grant.clone(), client.key.clone(), client.dismissal.clone());
        drop(controls);
        session.wake(|_| ());
        Ok(Self { session, client_id, grant, key, dismissal })
    }

    pub fn welcome(&self) -> Welcome {
        Welcome {
            client_id: self.client_id,
            role: wire::role(self.grant.role),
            seat_key: self.key.clone(),
            ..self.session.model.welcome(&self.session.id)
        }
    }

    pub fn apply(&self, sequence: u32, command: Command) -> Result<(), Notice> {
        let mut controls = self.session.controls.lock();
        let dismissal = self.dismissal.borrow().clone();
        dismissal.map_or(Ok(()), Err)?;
        controls.apply(self.client_id, sequence, command)?;
        // Nothing of one episode may reach into the next.
        if command == Command::Reset && self.session.clock == Clock::Stepped {
            controls.drop_tools();
        }
        Ok(())
    }

    /// Resolves once the frame after so many ticks has been posted.
    pub async fn step(&self, sequence: u32, ticks: u32) -> Result<(), Notice> {
        if self.session.clock == Clock::Live {
            return Err(wire::unavailable(
                r#"this session steps by itself: start one with "clock": "stepped""#,
            ));
        }
        self.apply(sequence, Command::Step)?;
        self.session.ask(|agenda, asker| agenda.steps.push_back((ticks, asker))).await;
        Ok(())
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
