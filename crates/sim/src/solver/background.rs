//! Work for another thread, whose result does not depend on when, or whether, that thread runs.

use std::fmt::{self, Debug, Formatter};
use std::sync::{Arc, Mutex, PoisonError};

pub struct Background<T>(Arc<Mutex<Slot<T>>>);

struct Slot<T> {
    work: Option<Box<dyn FnOnce() -> T + Send>>,
    result: Option<T>,
}

impl<T: Send + 'static> Background<T> {
    pub fn start(work: impl FnOnce() -> T + Send + 'static) -> Self {
        let slot = Arc::new(Mutex::new(Slot { work: Some(Box::new(work)), result: None }));
        // Work that nobody waits for any more is not begun.
        let offered = Arc::downgrade(&slot);
        rayon::spawn(move || {
            if let Some(slot) = offered.upgrade() {
                slot.lock().unwrap_or_else(PoisonError::into_inner).run();
            }
        });
        Self(slot)
    }

    /// Waits for the result, or does the work here if no thread has begun it.
    pub fn finish(self) -> Option<T> {
        let mut slot = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        slot.run();
        slot.result.take()
    }
}

impl<T> Slot<T> {
    /// A panic gives no result. On the pool, it would end the whole process.
    fn run(&mut self) {
        if let Some(work) = self.work.take() {
            self.result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).ok();
        }
    }
}

impl<T> Debug for Background<T> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str("Background")
    }
}
