//! Fits a viewer's frame rate to its link.
//!
//! Frames are small, so the buffers on their way could hold seconds of them, all stale. Instead,
//! only a window of frames may be without a receipt. As in TCP Vegas, the window grows while round
//! trips stay near the link's own, and shrinks once they show a queue.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::limits;

const TOLERATED_QUEUE: Duration = Duration::from_millis(40);
const FIRST_WINDOW: f64 = 4.0;
const LARGEST_WINDOW: f64 = 128.0;

pub struct Pacer {
    expects_receipts: bool,
    /// Oldest first.
    in_flight: VecDeque<Flight>,
    window: f64,
    /// The round trip with no queue, once it is known.
    bare_round_trip: Option<Duration>,
    /// Lately, with any queue.
    round_trip: Duration,
    told_at: Option<Instant>,
}

struct Flight {
    tick: u64,
    sent_at: Instant,
    was_alone: bool,
    filled_window: bool,
}

impl Pacer {
    pub fn new(expects_receipts: bool) -> Self {
        Self {
            expects_receipts,
            in_flight: VecDeque::new(),
            window: FIRST_WINDOW,
            bare_round_trip: None,
            round_trip: Duration::ZERO,
            told_at: None,
        }
    }

    pub fn has_room(&self) -> bool {
        self.in_flight.len() < self.window as usize
    }

    /// When the viewer counts as gone, unless a receipt comes first.
    pub fn deadline(&self) -> Option<Instant> {
        let patience = self.bare_round_trip.map_or(limits::SURFACE_TIME, |_| limits::STALL_TIME);
        self.in_flight.front().map(|oldest| oldest.sent_at + patience)
    }

    pub fn sent(&mut self, tick: u64, now: Instant) {
        if self.expects_receipts {
            let ahead = self.in_flight.len();
            let (was_alone, filled_window) = (ahead == 0, ahead + 1 >= self.window as usize);
            self.in_flight.push_back(Flight { tick, sent_at: now, was_alone, filled_window });
        }
    }

    /// The round trip, at most once a second.
    pub fn take_delay(&mut self, now: Instant) -> Option<Duration> {
        self.bare_round_trip?;
        let is_due = self.told_at.is_none_or(|told_at| now - told_at >= Duration::from_secs(1));
        is_due.then(|| self.told_at = Some(now)).map(|()| self.round_trip)
    }

    /// Takes a receipt for all frames up to `tick`, and says whether that made room.
    pub fn received(&mut self, tick: u64, now: Instant) -> bool {
        let was_full = !self.has_room();
        let is_first = self.bare_round_trip.is_none();
        while let Some(flight) = self.in_flight.pop_front_if(|flight| flight.tick <= tick) {
            let round_trip = now - flight.sent_at;
            // Up slowly and down at once, as the first frames waited behind the surface.
            let mean = (self.round_trip * 3 + round_trip) / 4;
            self.round_trip = if is_first { round_trip } else { mean.min(round_trip) };
            // A frame that had the link to itself measures it afresh, since routes change.
            let known = self.bare_round_trip.filter(|_| !flight.was_alone);
            let bare = known.map_or(round_trip, |known| known.min(round_trip));
            self.bare_round_trip = Some(bare);
            if round_trip > bare + TOLERATED_QUEUE {
                self.window = (self.window - 0.5).max(1.0);
            } else if flight.filled_window {
                self.window = (self.window + 0.5).min(LARGEST_WINDOW);
            }
        }
        if is_first && self.bare_round_trip.is_some() {
            // Until now, these waited behind the surface.
            self.in_flight.iter_mut().for_each(|flight| flight.sent_at = now);
        }
        was_full && self.has_room()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A minute of 60 Hz over a link that takes `frame_ms` to pass each frame, and `latency_ms` there
    /// and back. Gives the frame rate and the longest round trip, over the last 40 seconds.
    fn simulate(link: impl Fn(u64) -> (u64, u64)) -> (f64, u64) {
        let start = Instant::now();
        let mut pacer = Pacer::new(true);
        let mut receipts = VecDeque::new();
        let (mut last_tick, mut link_free_ms, mut frames, mut longest_ms) = (0, 0, 0, 0);
        for now_ms in 0..60_000 {
            let now = start + Duration::from_millis(now_ms);
            while let Some((_, tick)) = receipts.pop_front_if(|&mut (due_ms, _)| due_ms <= now_ms) {
                pacer.received(tick, now);
            }
            let tick = now_ms * 60 / 1000;
            if tick > last_tick && pacer.has_room() {
                last_tick = tick;
                pacer.sent(tick, now);
                let (frame_ms, latency_ms) = link(now_ms);
                link_free_ms = now_ms.max(link_free_ms) + frame_ms;
                receipts.push_back((link_free_ms + latency_ms, tick));
                if now_ms >= 20_000 {
                    frames += 1;
                    longest_ms = longest_ms.max(link_free_ms + latency_ms - now_ms);
                }
            }
        }
        (f64::from(frames) / 40.0, longest_ms)
    }

    #[test]
    fn a_fast_link_gets_every_frame_however_long_it_is() {
        for latency_ms in [0, 50, 600] {
            assert_eq!(simulate(|_| (1, latency_ms)), (60.0, 1 + latency_ms));
        }
    }

    #[test]
    fn a_slow_link_is_kept_busy_with_no_long_queue() {
        for (frame_ms, latency_ms) in [(25, 20), (50, 100), (200, 20)] {
            let (rate, longest_ms) = simulate(|_| (frame_ms, latency_ms));
            assert!(rate > 800.0 / frame_ms as f64, "{rate} frames a second, of {frame_ms} ms");
            assert!(
                longest_ms <= latency_ms + 3 * frame_ms + 80,
                "{longest_ms} ms, of {frame_ms} ms"
            );
        }
    }

    #[test]
    fn the_rate_recovers_when_the_link_changes() {
        assert_eq!(simulate(|now_ms| if now_ms < 10_000 { (100, 10) } else { (1, 300) }).0, 60.0);
    }

    #[test]
    fn a_silent_viewer_is_given_longer_for_the_surface() {
        let (mut pacer, start) = (Pacer::new(true), Instant::now());
        assert_eq!(pacer.deadline(), None);
        (1..=4).for_each(|tick| pacer.sent(tick, start));
        assert!(!pacer.has_room());
        assert_eq!(pacer.deadline(), Some(start + limits::SURFACE_TIME));

        let later = start + Duration::from_secs(60);
        assert!(!pacer.received(0, later));
        assert!(pacer.received(1, later));
        assert_eq!(pacer.deadline(), Some(later + limits::STALL_TIME));
    }
}
