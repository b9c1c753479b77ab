use std::time::{Duration, Instant};

/// Keeps events of one kind an interval apart.
pub struct Spacing {
    pub interval: Duration,
    due: Instant,
}

impl Spacing {
    pub fn new(interval: Duration) -> Self {
        Self { interval, due: Instant::now() }
    }

    pub fn is_due(&self) -> bool {
        Instant::now() >= self.due
    }

    pub fn restart(&mut self) {
        self.due = Instant::now() + self.interval;
    }
}
