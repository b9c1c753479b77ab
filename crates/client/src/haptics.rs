//! A force loop that is far faster than frames, from the contact model that each frame carries.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use nalgebra::Vector3;
use palpa_proto::{ToolState, Vector};

const PERIOD: Duration = Duration::from_millis(1);
/// A new frame's model takes over in this time, or the hand would feel each frame as a tap.
const BLEND: Duration = Duration::from_millis(20);
/// Frames come at least once a second. With none for longer, the force fades in as long again.
const PATIENCE: Duration = Duration::from_millis(1500);
/// As much as a tool can push with, unless its scene says otherwise, and the most that one can say.
const USUAL_FORCE_CAP_N: f64 = 5.0;
const MAX_FORCE_CAP_N: f64 = 50.0;

type Vec3 = Vector3<f64>;

#[derive(Clone, Copy, Default)]
struct Plane {
    point_m: Vec3,
    normal: Vec3,
    stiffness_n_m: f64,
    is_holding: bool,
}

/// One tool's contact, as the last frames had it.
#[derive(Clone, Default)]
pub struct Haptics {
    /// Oldest first, each with when it came. The first has wholly taken over.
    planes: Vec<(Instant, Plane)>,
    force_cap_n: Option<f64>,
}

impl Haptics {
    /// Gives up to this force in place of 5 N, but never over 50. Pass the `tool_force_cap_n` of
    /// the welcome, or less if the device or the hand cannot take that. An older server's 0 is 5.
    pub fn set_force_cap_n(&mut self, cap_n: f64) {
        self.force_cap_n = (cap_n > 0.0).then_some(cap_n.min(MAX_FORCE_CAP_N));
    }

    /// Takes the tool's state from a new frame, or none if the frame lacks it.
    pub fn update(&mut self, tool: Option<&ToolState>, now: Instant) {
        let vector =
            |vector: Option<Vector>| Vec3::from(<[f64; 3]>::from(vector.unwrap_or_default()));
        let plane = tool.and_then(|tool| {
            let (contact, is_holding) = (tool.contact?, tool.holding);
            let (point_m, normal) = (vector(contact.point_m), vector(contact.normal));
            Some(Plane { point_m, normal, stiffness_n_m: contact.stiffness_n_m, is_holding })
        });
        let settled = self.planes.iter().rposition(|(since, _)| now - *since >= BLEND);
        self.planes.drain(..settled.unwrap_or(0));
        self.planes.push((now, plane.unwrap_or_default()));
    }

    /// On the hand, which is where the tool's tip is wanted.
    pub fn force_n(&self, hand_m: [f64; 3], now: Instant) -> [f64; 3] {
        let (mut force, mut age) = (Vec3::zeros(), Duration::ZERO);
        for (since, plane) in &self.planes {
            age = now - *since;
            force = force.lerp(&plane.force_n(hand_m.into()), age.div_duration_f64(BLEND).min(1.0));
        }
        let trust = (2.0 - age.div_duration_f64(PATIENCE)).clamp(0.0, 1.0);
        let force = force.cap_magnitude(self.force_cap_n.unwrap_or(USUAL_FORCE_CAP_N)) * trust;
        if force.sum().is_finite() { force.into() } else { [0.0; 3] }
    }
}

impl Plane {
    fn force_n(&self, hand_m: Vec3) -> Vec3 {
        let stretch = self.point_m - hand_m;
        let stretch = if self.is_holding {
            stretch
        } else {
            self.normal * self.normal.dot(&stretch).max(0.0)
        };
        stretch * self.stiffness_n_m
    }
}

/// A haptic device, in the session's frame.
pub trait Device: Send + 'static {
    /// Where the hand is now, which is where the tool's tip is wanted.
    fn hand_m(&mut self) -> [f64; 3];
    /// Pushes on the hand, until the next call.
    fn apply(&mut self, force_n: [f64; 3]);
}

/// Renders a tool's contact to a device at 1 kHz, on a thread of its own. Dropping it takes the
/// force off.
pub struct HapticLoop {
    shared: Arc<(Mutex<Haptics>, AtomicBool)>,
    thread: Option<JoinHandle<()>>,
}

impl HapticLoop {
    /// Starts the thread. The device gets no force until [`Self::update`] brings a contact.
    pub fn start(mut device: impl Device) -> std::io::Result<Self> {
        let shared = Arc::<(Mutex<Haptics>, AtomicBool)>::default();
        let own = shared.clone();
        let thread = thread::Builder::new().name("haptics".into()).spawn(move || {
            let ((haptics, is_stopped), mut due) = (&*own, Instant::now());
            while !is_stopped.load(Ordering::Relaxed) {
                let hand_m = device.hand_m();
                let force_n = haptics
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .force_n(hand_m, Instant::now());
                device.apply(force_n);
                due = (due + PERIOD).max(Instant::now());
                thread::sleep(due.saturating_duration_since(Instant::now()));
            }
            device.apply([0.0; 3]);
        })?;
        Ok(Self { shared, thread: Some(thread) })
    }

    /// As [`Haptics::set_force_cap_n`].
    pub fn set_force_cap_n(&self, cap_n: f64) {
        self.shared.0.lock().unwrap_or_else(PoisonError::into_inner).set_force_cap_n(cap_n);
    }

    /// As [`Haptics::update`].
    pub fn update(&self, tool: Option<&ToolState>) {
        self.shared.0.lock().unwrap_or_else(PoisonError::into_inner).update(tool, Instant::now());
    }
}

impl Drop for HapticLoop {
    fn drop(&mut self) {
        self.shared.1.store(true, Ordering::Relaxed);
        self.thread.take().map(JoinHandle::join);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use palpa_proto::ContactModel;

    use super::*;

    fn floor_at(z: f64) -> ToolState {
        let (point_m, normal) = (Some([0.0, 0.0, z].into()), Some([0.0, 0.0, 1.0].into()));
        ToolState {
            contact: Some(ContactModel { point_m, normal, stiffness_n_m: 100.0 }),
            ..Default::default()
        }
    }

    #[test]
    fn the_force_follows_the_hand_between_frames_never_jumps_and_fades_without_them() {
        let (mut haptics, start) = (Haptics::default(), Instant::now());
        let mut last = 0.0;
        for millisecond in 0..4000 {
            let now = start + PERIOD * millisecond;
            if millisecond % 17 == 0 && millisecond < 500 {
                haptics.update(Some(&floor_at(0.001 * f64::from(millisecond % 2))), now);
            }
            let force = haptics.force_n([0.3, 0.0, -0.01], now)[2];
            assert!(
                (force - last).abs() < if millisecond < 40 { 0.12 } else { 0.012 },
                "at {millisecond} ms"
            );
            last = force;
            if millisecond == 600 {
                let at = |z| haptics.force_n([0.0, 0.0, z], now)[2];
                assert!(
                    (at(-0.02) - at(-0.01) - 1.0).abs() < 1e-9
                        && (at(0.002), at(-1.0)) == (0.0, 5.0)
                );
            }
        }
        assert_eq!(last, 0.0);
    }

    #[test]
    fn the_force_stops_at_the_cap_that_was_set() {
        let (mut haptics, start) = (Haptics::default(), Instant::now());
        haptics.update(Some(&floor_at(0.0)), start);
        for (cap_n, most_n) in [(20.0, 20.0), (0.5, 0.5), (1e9, 50.0), (0.0, 5.0), (f64::NAN, 5.0)]
        {
            haptics.set_force_cap_n(cap_n);
            assert_eq!(haptics.force_n([0.0, 0.0, -1.0], start + BLEND)[2], most_n);
        }
    }

    #[test]
    fn a_device_feels_the_plane_and_is_left_with_no_force() {
        struct Pressed(mpsc::Sender<f64>);
        impl Device for Pressed {
            fn hand_m(&mut self) -> [f64; 3] {
                [0.0, 0.0, -0.01]
            }
            fn apply(&mut self, force_n: [f64; 3]) {
                _ = self.0.send(force_n[2]);
            }
        }
        let (sender, forces) = mpsc::channel();
        let running = HapticLoop::start(Pressed(sender)).unwrap();
        running.update(Some(&floor_at(0.0)));
        assert!(forces.iter().take(100_000).any(|force| force == 1.0));
        drop(running);
        assert_eq!(forces.iter().last(), Some(0.0));
    }
}
