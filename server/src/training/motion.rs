//! What is measured of a trainee's tool. Its path and force are smoothed first, so that the jitter of
//! a network counts for little.

use std::f64::consts::TAU;

use palpa_mesh::Vec3;
use palpa_proto::field::port::Role;
use palpa_proto::{AttemptState, Frame, ToolState, Welcome};
use palpa_sim::Fitting;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::metrics::Metric;
use super::tasks::is_pressing;
use super::track::Track;
use crate::wire;

/// The standard deviation of a Gaussian window, which passes half of a motion at about 2 Hz.
const SMOOTHING_S: f64 = 0.1;
const PLOT_POINTS: usize = 600;
/// Of the spectral arc length.
const CUTOFF_HZ: f64 = 5.0;
const LEAST_AMPLITUDE: f64 = 0.05;
const SPECTRUM_POINTS: usize = 2000;
/// A hand that went less far only held on, and its smoothness would be that of its tremor.
const LEAST_STROKE_M: f64 = 0.05;

/// For plots. Each point is the largest in its interval.
#[derive(Default, Serialize, Deserialize, ToSchema)]
pub struct Series {
    time_s: Vec<f32>,
    force_n: Vec<f32>,
    speed_m_s: Vec<f32>,
}

/// The trainee's tip and force in each recorded frame of the attempt's clock.
#[derive(Default)]
pub struct Trace {
    rate_hz: f64,
    pub last: Option<AttemptState>,
    /// Someone else has put a tool down.
    pub was_assisted: bool,
    /// The trainee has pressed on tissue.
    pub has_felt: bool,
    frames: usize,
    tips: Track,
    /// The ports of the left hand and of the right, if there are such.
    hands: [Option<(Vec3, Track)>; 2],
    forces: Vec<Vec3>,
    steps_over_limit: usize,
}

/// A trace, smoothed.
pub struct Motion {
    step_s: f64,
    speeds: Vec<f64>,
    forces: Vec<f64>,
    over_limit_s: f64,
}

impl Trace {
    pub fn begin(&mut self, welcome: &Welcome, steps_per_frame: u32) {
        self.rate_hz = welcome.rate_hz / f64::from(steps_per_frame.max(1));
        self.hands = [Role::Left, Role::Right].map(|role| {
            let port = welcome.field.as_ref()?.ports.iter().find(|port| port.role() == role)?;
            Some((wire::from_vector(port.position_m), Track::default()))
        });
    }

    pub fn add(&mut self, frame: Frame) {
        let Some(state) = frame.attempt else { return };
        let own = frame.tools.iter().filter(|tool| tool.client_id == state.client_id);
        self.was_assisted |= frame
            .tools
            .iter()
            .any(|tool| !tool.lifted && ![0, state.client_id].contains(&tool.client_id));
        self.has_felt |= own.clone().any(is_pressing);
        let force = |tool: &ToolState| wire::from_vector(tool.force_n);
        let working = own.clone().max_by(|a, b| {
            b.lifted.cmp(&a.lifted).then(force(a).norm().total_cmp(&force(b).norm()))
        });
        if state.started && !frame.paused {
            let scope =
                frame.tools.iter().find(|tool| tool.client_id == 0 && !state.steps.is_empty());
            self.tips.add(working.or(scope));
            for (port, track) in self.hands.iter_mut().flatten() {
                let is_there = |at| {
                    wire::from_vector(Some(at)).metric_distance(port)
                        < Fitting::LEAST_PORT_SPACING_M
                };
                track.add(own.clone().find(|tool| tool.port_m.is_some_and(is_there)));
            }
            self.forces.push(working.map_or(Vec3::zeros(), force));
            self.steps_over_limit += usize::from(state.over_force_limit);
        }
        (self.frames, self.last) = (self.frames + 1, Some(state));
    }

    pub fn recorded_s(&self) -> f64 {
        self.frames.saturating_sub(1) as f64 / self.rate_hz.max(1.0)
    }

    pub fn motion(&self) -> Motion {
        self.motion_of(&self.tips, &self.forces)
    }

    /// Those of each hand that has had an instrument.
    pub fn hand_figures(&self) -> impl Iterator<Item = (Metric, f64)> {
        self.hands.iter().zip(Metric::HANDS).flat_map(|(hand, keys)| {
            let used = hand.as_ref().filter(|(_, track)| track.has_had_tool());
            let figures = used.map(|(_, track)| self.motion_of(track, &[])).map(|motion| {
                [Metric::PathM, Metric::Smoothness].map(|metric| motion.measure(metric))
            });
            let has_moved = figures.is_some_and(|[path_m, _]| path_m >= LEAST_STROKE_M);
            keys.into_iter().zip(figures.into_iter().flatten()).take(1 + usize::from(has_moved))
        })
    }

    fn motion_of(&self, track: &Track, forces: &[Vec3]) -> Motion {
        let (step_s, tips) = (self.rate_hz.recip(), self.smoothed(&track.places));
        let speed =
            |step: usize| tips[step].metric_distance(&tips[step.saturating_sub(1)]) / step_s;
        Motion {
            step_s,
            speeds: (0..tips.len()).map(speed).collect(),
            forces: self.smoothed(forces).iter().map(Vec3::norm).collect(),
            over_limit_s: self.steps_over_limit as f64 * step_s,
        }
    }

    fn smoothed(&self, values: &[Vec3]) -> Vec<Vec3> {
        let width = SMOOTHING_S * self.rate_hz;
        let reach = (3.0 * width) as isize;
        let weights: Vec<f64> =
            (-reach..=reach).map(|away| (-0.5 * (away as f64 / width).powi(2)).exp()).collect();
        let (total, last): (f64, _) = (weights.iter().sum(), values.len() as isize - 1);
        let mean = |middle: isize| {
            let terms = (middle - reach..).zip(&weights);
            terms.map(|(at, &weight)| values[at.clamp(0, last) as usize] * weight).sum::<Vec3>()
                / total
        };
        (0..=last).map(mean).collect()
    }
}

impl Motion {
    pub fn measure(&self, metric: Metric) -> f64 {
        let time_s = self.speeds.len() as f64 * self.step_s;
        let changes = || self.forces.windows(2).map(|pair| (pair[1] - pair[0]).abs());
        // An empty sum is minus zero.
        0.0 + match metric {
            Metric::TimeS => time_s,
            Metric::PathM => self.speeds.iter().sum::<f64>() * self.step_s,
            Metric::Smoothness => -self.spectral_arc_length(),
            Metric::PeakForceN => self.forces.iter().copied().fold(0.0, f64::max),
            Metric::ForceIntegralNs => self.forces.iter().sum::<f64>() * self.step_s,
            Metric::ForceRateNS => changes().sum::<f64>() / time_s.max(self.step_s),
            Metric::OverLimitS => self.over_limit_s,
            _ => unreachable!("{metric:?} is no measure of motion"),
        }
    }

    /// The length of the speed's spectrum, scaled to a unit square up to its last strong frequency.
    /// A tip that never moved gets the least, which is one.
    fn spectral_arc_length(&self) -> f64 {
        let stride = (0.02 / self.step_s).ceil() as usize;
        let amplitude = |point: usize| {
            let (sine, cosine) = (TAU * CUTOFF_HZ * point as f64 / SPECTRUM_POINTS as f64
                * self.step_s
                * stride as f64)
                .sin_cos();
            let turn = |(x, y): (f64, f64), speed: &f64| {
                (x * cosine - y * sine + speed, x * sine + y * cosine)
            };
            let (x, y) = self.speeds.iter().step_by(stride).fold((0.0, 0.0), turn);
            x.hypot(y)
        };
        let whole = amplitude(0);
        let spectrum: Vec<f64> =
            (0..=SPECTRUM_POINTS).map(|point| amplitude(point) / whole).collect();
        let Some(last @ 1..) = spectrum.iter().rposition(|&share| share >= LEAST_AMPLITUDE) else {
            return 1.0;
        };
        spectrum[..=last].windows(2).map(|pair| (pair[1] - pair[0]).hypot(1.0 / last as f64)).sum()
    }

    pub fn series(&self) -> Series {
        let stride = self.speeds.len().div_ceil(PLOT_POINTS).max(1);
        let largest = |values: &[f64]| {
            values
                .chunks(stride)
                .map(|run| run.iter().copied().fold(0.0, f64::max) as f32)
                .collect()
        };
        let times =
            (0..self.speeds.len()).step_by(stride).map(|step| (step as f64 * self.step_s) as f32);
        Series {
            time_s: times.collect(),
            force_n: largest(&self.forces),
            speed_m_s: largest(&self.speeds),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn motion(at: impl Fn(f64) -> (f64, f64)) -> Motion {
        let (places, forces) = (0..600)
            .map(|step| at(f64::from(step) / 60.0))
            .map(|(x, force)| (Vec3::x() * x, Vec3::z() * force))
            .unzip();
        let mut trace = Trace { rate_hz: 60.0, forces, ..Trace::default() };
        trace.tips.places = places;
        trace.motion()
    }

    #[test]
    fn a_known_motion_has_its_known_figures() {
        let motion = motion(|time_s| (0.01 * time_s, 1.0 - (TAU * time_s / 10.0).cos()));
        let truths = [
            (Metric::TimeS, 10.0),
            (Metric::PathM, 0.1),
            (Metric::PeakForceN, 2.0),
            (Metric::ForceIntegralNs, 10.0),
            (Metric::ForceRateNS, 0.4),
        ];
        for (metric, truth) in truths {
            assert!(
                (motion.measure(metric) / truth - 1.0).abs() < 0.015,
                "{metric:?}: {}",
                motion.measure(metric)
            );
        }
    }

    #[test]
    fn one_stroke_is_smoother_than_several_at_any_size() {
        let smoothness = |strokes: f64, size: f64| {
            let phase = |time_s: f64| strokes * time_s / 10.0;
            motion(|time_s| (size * (phase(time_s) - (TAU * phase(time_s)).sin() / TAU), 0.0))
                .measure(Metric::Smoothness)
        };
        assert!(smoothness(1.0, 0.1) > -1.6 && smoothness(4.0, 0.1) < -2.5);
        assert!((smoothness(4.0, 0.1) - smoothness(4.0, 0.01)).abs() < 1e-9);
        assert_eq!(smoothness(1.0, 0.0), -1.0);
    }
}
