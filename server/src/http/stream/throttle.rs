//! The limit on a client's rate of messages.

use std::time::Instant;

use palpa_proto::Notice;

use crate::limits::{MESSAGE_BURST, MESSAGES_PER_SECOND};
use crate::wire;

/// A token bucket.
pub struct Throttle {
    allowance: f64,
    filled_at: Instant,
}

impl Throttle {
    pub fn new(now: Instant) -> Self {
        Self { allowance: MESSAGE_BURST, filled_at: now }
    }

    pub fn admit(&mut self, now: Instant) -> Result<(), Notice> {
        let earned = (now - self.filled_at).as_secs_f64() * MESSAGES_PER_SECOND;
        self.allowance = (self.allowance + earned).min(MESSAGE_BURST) - 1.0;
        self.filled_at = now;
        if self.allowance < 0.0 {
            let text = format!("a client may send at most {MESSAGES_PER_SECOND} messages a second");
            return Err(wire::over_limit(text));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_haptic_rate_passes_for_ever_and_saves_up_only_one_burst() {
        let mut now = Instant::now();
        let mut throttle = Throttle::new(now);
        for _ in 0..100_000 {
            now += Duration::from_micros(500);
            throttle.admit(now).unwrap();
        }
        now += Duration::from_secs(3600);
        assert_eq!((0..).take_while(|_| throttle.admit(now).is_ok()).count(), 5000);
    }
}
