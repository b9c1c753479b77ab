//! Who practises now, and who waits to. All servers of a cluster work on the one queue.

use sqlx::Row;
use sqlx::any::AnyRow;

use super::{Result, Store, storable};

#[derive(Clone)]
pub struct Booking {
    pub person_id: String,
    pub assignment_id: String,
    pub model_id: String,
    /// None while they wait.
    pub session_id: Option<String>,
    /// The queue is in the order of this.
    pub asked_ms: i64,
    /// When they left the queue, or zero.
    pub admitted_ms: i64,
    /// When they were last in an attempt, or else were given their session.
    pub busy_ms: i64,
    pub expires_ms: i64,
}

impl Store {
    /// In the queue's order.
    pub async fn bookings(&self) -> Result<Vec<Booking>> {
        let all = sqlx::query("SELECT * FROM bookings ORDER BY asked_ms, person_id");
        Ok(all.try_map(read).fetch_all(&self.pool).await?)
    }

    pub async fn booking(&self, person_id: &str) -> Result<Option<Booking>> {
        let own =
            sqlx::query("SELECT * FROM bookings WHERE person_id = $1").bind(storable(person_id));
        Ok(own.try_map(read).fetch_optional(&self.pool).await?)
    }

    /// It takes the place of the person's last, and has no session yet.
    pub async fn book(&self, booking: &Booking) -> Result<()> {
        let save = "INSERT INTO bookings (person_id, assignment_id, model_id, asked_ms, admitted_ms, busy_ms, expires_ms)
                    VALUES ($1, $2, $3, $4, $5, 0, $6) ON CONFLICT (person_id) DO UPDATE SET session_id = NULL,
                    assignment_id = $2, model_id = $3, asked_ms = $4, admitted_ms = $5, expires_ms = $6";
        let save = sqlx::query(save).bind(&booking.person_id).bind(&booking.assignment_id);
        let save = save.bind(&booking.model_id).bind(booking.asked_ms).bind(booking.admitted_ms);
        save.bind(booking.expires_ms).execute(&self.pool).await?;
        Ok(())
    }

    /// Does nothing if it has changed since it was read, and says whether it did.
    pub async fn change_booking(&self, read: &Booking, new: &Booking) -> Result<bool> {
        let change =
            "UPDATE bookings SET session_id = $4, admitted_ms = $5, busy_ms = $6, expires_ms = $7
                      WHERE person_id = $1 AND model_id = $2 AND COALESCE(session_id, '') = $3";
        let change = sqlx::query(change).bind(&read.person_id).bind(&read.model_id);
        let change = change.bind(read.session_id.as_deref().unwrap_or_default());
        let change = change.bind(&new.session_id).bind(new.admitted_ms).bind(new.busy_ms);
        Ok(change.bind(new.expires_ms).execute(&self.pool).await?.rows_affected() == 1)
    }

    /// Unless it has been renewed since it was read.
    pub async fn expire_booking(&self, read: &Booking) -> Result<()> {
        let delete = sqlx::query("DELETE FROM bookings WHERE person_id = $1 AND expires_ms = $2");
        delete.bind(&read.person_id).bind(read.expires_ms).execute(&self.pool).await?;
        Ok(())
    }

    pub async fn cancel_booking(&self, person_id: &str) -> Result<()> {
        let delete = sqlx::query("DELETE FROM bookings WHERE person_id = $1").bind(person_id);
        delete.execute(&self.pool).await?;
        Ok(())
    }
}

fn read(row: AnyRow) -> sqlx::Result<Booking> {
    Ok(Booking {
        person_id: row.try_get("person_id")?,
        assignment_id: row.try_get("assignment_id")?,
        model_id: row.try_get("model_id")?,
        session_id: row.try_get("session_id")?,
        asked_ms: row.try_get("asked_ms")?,
        admitted_ms: row.try_get("admitted_ms")?,
        busy_ms: row.try_get("busy_ms")?,
        expires_ms: row.try_get("expires_ms")?,
    })
}
