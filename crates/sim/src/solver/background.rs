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
            // Whoever has the lock is doing the work, and may need this thread for a part of it.
            if let Some(Ok(mut slot)) = offered.upgrade().as_deref().map(Mutex::try_lock) {
                slot.run();
            }
        });
        Self(slot)
    }

    /// Whether [`Self::finish`] would return at once.
    pub fn is_done(&self) -> bool {
        self.0.try_lock().is_ok_and(|slot| slot.work.is_none())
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

#[cfg(test)]
mod tests {
    use rayon::prelude::*;

    use super::*;

    #[test]
    fn work_that_uses_the_pool_ends_whoever_takes_it_up() {
        let sum = || Background::start(|| (0..100_u32).into_par_iter().sum::<u32>()).finish();
        std::thread::scope(|scope| {
            for _ in 0..2 * rayon::current_num_threads() {
                scope.spawn(|| (0..500).for_each(|_| assert_eq!(sum(), Some(4950))));
            }
        });
    }
}
