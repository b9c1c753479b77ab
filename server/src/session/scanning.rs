//! A session's scanner runs only while someone follows its scan.

use std::sync::Arc;
use std::time::{Duration, Instant};

use palpa_sim::{Dynamics, Posture};

use super::broadcast::{Broadcast, Channel};
use super::frame::SharedFrame;
use super::scanner::Scanner;

/// A scanner outlasts its last watcher, so that no client can have one started in every tick.
const LINGER: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct ScanFeed {
    /// And when it was last watched.
    scanner: Option<(Scanner, Instant)>,
}

impl ScanFeed {
    pub fn follow(
        &mut self,
        session: &Broadcast,
        frame: &SharedFrame,
        posture: (&Arc<Dynamics>, &Posture),
    ) {
        let frames = session.channel(Channel::Scan);
        if frames.receiver_count() > 0 {
            let start = || Scanner::start(session.model.clone(), frames.clone(), frame.tick).ok();
            let scanner = self.scanner.take().map(|running| running.0).or_else(start);
            self.scanner = scanner.map(|scanner| (scanner, Instant::now()));
        } else if self.scanner.take_if(|(_, watched)| watched.elapsed() > LINGER).is_some() {
            frames.send_replace(None);
        }
        self.scanner.iter_mut().for_each(|(scanner, _)| scanner.offer(frame, posture));
    }
}
