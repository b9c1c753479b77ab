//! Work for another thread, whose result does not depend on when, or whether, that thread runs.

use std::fmt::{self, Debug, Formatter};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use rayon::{ThreadPool, ThreadPoolBuilder};

/// Such a thread gets a third as much of a core as one that steps.
const LONG_NICENESS: i32 = 5;

pub struct Background<T>(Arc<Mutex<Slot<T>>>);

struct Slot<T> {
    work: Option<Box<dyn FnOnce() -> T + Send>>,
    result: Option<T>,
}

impl<T: Send + 'static> Background<T> {
    pub fn start(work: impl FnOnce() -> T + Send + 'static) -> Self {
        let (background, run) = Self::offer(work);
        rayon::spawn(run);
        background
    }

    /// For work that lasts many ticks. It has threads of its own, which give way to those that step,
    /// and it keeps no shorter work waiting.
    pub fn start_long(work: impl FnOnce() -> T + Send + 'static) -> Self {
        static POOL: LazyLock<Option<ThreadPool>> = LazyLock::new(|| {
            let named = ThreadPoolBuilder::new().thread_name(|_| "cutter".into());
            named.start_handler(|_| give_way(LONG_NICENESS)).build().ok()
        });
        let (background, run) = Self::offer(work);
        match &*POOL {
            Some(pool) => pool.spawn(run),
            None => rayon::spawn(run),
        }
        background
    }

    fn offer(work: impl FnOnce() -> T + Send + 'static) -> (Self, impl FnOnce() + Send) {
        let slot = Arc::new(Mutex::new(Slot { work: Some(Box::new(work)), result: None }));
        // Work that nobody waits for any more is not begun.
        let offered = Arc::downgrade(&slot);
        let run = move || {
            // Whoever has the lock is doing the work, and may need this thread for a part of it.
            if let Some(Ok(mut slot)) = offered.upgrade().as_deref().map(Mutex::try_lock) {
                slot.run();
            }
        };
        (Self(slot), run)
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

/// Lowers the priority of the calling thread. Only on Linux does one belong to a single thread.
pub fn give_way(_niceness: i32) {
    #[cfg(target_os = "linux")]
    if let Ok(own) = rustix::process::getpriority_process(None) {
        _ = rustix::process::setpriority_process(None, own + _niceness);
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
