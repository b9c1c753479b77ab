//! One thread: from the stopper on its tail, through its bites, to whatever holds its other end.

use palpa_mesh::Vec3;

use super::needle::Eyelet;
use super::sliding::{self, Span};
use crate::collide::Query;
use crate::parameters::Parameters;
use crate::patch::Ground;
use crate::spot::Spot;

/// An end that nothing holds has so much thread to spare.
const LOOSE_M: f64 = 1.0;

/// One pass through tissue.
#[derive(Clone, Copy, Debug)]
pub struct Bite {
    /// Where it goes in, its middle, and where it comes out.
    pub spots: [Spot; 3],
    pub track_m: f64,
}

impl Bite {
    pub fn strength_n(&self, parameters: &Parameters) -> f64 {
        parameters.pull_out_n * (self.track_m / parameters.full_bite_m).min(1.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum End {
    /// In the jaws of the thread's driver.
    Drawn,
    /// An assistant keeps it where it is.
    Kept,
    /// A clip stops it where it leaves its last bite.
    Locked,
}

#[derive(Clone, Debug)]
pub struct Thread {
    /// The tool that has its needle.
    pub driver: Option<u64>,
    pub end: End,
    pub end_m: Vec3,
    pub torn_bites: u32,
    /// Three for each bite, and the span that starts from each. The last of a locked thread is slack.
    pub(super) eyelets: Vec<Eyelet>,
    spans: Vec<Span>,
    tracks_m: Vec<f64>,
}

impl Thread {
    pub fn new(end: End, end_m: Vec3) -> Self {
        let (eyelets, spans, tracks_m) = Default::default();
        Self { driver: None, end, end_m, torn_bites: 0, eyelets, spans, tracks_m }
    }

    /// Each with the lengths of its three spans.
    pub fn bites(&self) -> impl ExactSizeIterator<Item = (Bite, [f64; 3])> {
        let all =
            self.eyelets.as_chunks().0.iter().zip(self.spans.as_chunks().0).zip(&self.tracks_m);
        all.map(|((eyelets, spans), &track_m)| {
            (Bite { spots: eyelets.map(|at| at.spot), track_m }, spans.map(|at| at.length_m))
        })
    }

    pub fn push(&mut self, bite: Bite, lengths_m: [f64; 3]) {
        self.eyelets.extend(bite.spots.map(Eyelet::new));
        self.spans.extend(lengths_m.map(|length_m| Span { length_m, ..Span::default() }));
        self.tracks_m.push(bite.track_m);
    }

    /// The needle has come out of a bite, and drawn the thread through. That keeps the tension that it had.
    pub fn sew(&mut self, query: &mut Query, bite: Bite) {
        let (parameters, first) = (&query.anatomy.parameters, self.eyelets.len());
        self.push(bite, [0.0; 3]);
        self.place(query);
        (first.saturating_sub(1)..self.spans.len()).for_each(|span| self.take_up(parameters, span));
        self.end = End::Kept;
        self.spans[first + 2].length_m += LOOSE_M;
    }

    /// Sets a span's length so that it has its last tension where its ends are now.
    fn take_up(&mut self, parameters: &Parameters, span: usize) {
        let stretch_m = self.spans[span].tension_n() / parameters.thread_n_m;
        self.spans[span].length_m = self.reach(parameters, span).0 - stretch_m;
    }

    /// Its driver's jaws take hold of it, as tight as it is.
    pub fn draw_from(&mut self, parameters: &Parameters, tip_m: Vec3) {
        (self.end, self.end_m) = (End::Drawn, tip_m);
        self.spans.len().checked_sub(1).into_iter().for_each(|last| self.take_up(parameters, last));
    }

    /// Gives the place of the clip.
    pub fn lock(&mut self) -> Option<Spot> {
        let last = self.eyelets.last()?.spot;
        (self.end, self.driver) = (End::Locked, None);
        Some(last)
    }

    /// From its tail to its end.
    pub fn points(&self) -> impl Iterator<Item = Vec3> + Clone {
        let has_end = self.end != End::Locked && !self.eyelets.is_empty();
        self.eyelets.iter().map(|eyelet| eyelet.position_m).chain(has_end.then_some(self.end_m))
    }

    /// The greatest.
    pub fn tension_n(&self) -> f64 {
        self.spans.iter().map(Span::tension_n).fold(0.0, f64::max)
    }

    pub fn place(&mut self, query: &mut Query) {
        self.eyelets.iter_mut().for_each(|eyelet| eyelet.place(query));
    }

    /// Goes on in another model, without the bites whose tissue is gone.
    pub fn follow_model(&mut self, ground: &Ground, is_next: bool) {
        self.eyelets.iter_mut().for_each(|eyelet| eyelet.spot.find(ground, is_next));
        while let Some(lost) = self.eyelets.iter().position(|eyelet| eyelet.spot.point.is_none()) {
            self.leave_out(lost / 3);
        }
    }

    /// A span's length, and its gradient. That is rounded off, as two lips that meet would leave it no direction.
    fn reach(&self, parameters: &Parameters, span: usize) -> (f64, Vec3) {
        let to = self.eyelets.get(span + 1).map_or(&self.end_m, |eyelet| &eyelet.position_m);
        let way = to - self.eyelets[span].position_m;
        let length_m = way.norm().hypot(parameters.thread_bend_m);
        (length_m, way / length_m)
    }

    /// So many of the first spans may be taut.
    fn live_spans(&self) -> usize {
        self.spans.len().saturating_sub(usize::from(self.end == End::Locked))
    }

    /// Each eyelet grips by the last step's tensions, so that the step has an energy to minimize. As the
    /// thread slides, the tensions round a bend `a` then come to the capstan's ratio, `exp(friction x a)`.
    pub fn begin_step(&mut self, parameters: &Parameters) {
        for at in 1..self.spans.len() {
            let [before, after] = [at - 1, at].map(|span| self.reach(parameters, span).1);
            let bend_rad = 2.0 * (before.metric_distance(&after) / 2.0).min(1.0).asin();
            let both_n = self.spans[at - 1].tension_n() + self.spans[at].tension_n();
            self.spans[at].grip_n = (parameters.thread_friction * bend_rad / 2.0).tanh() * both_n
                + parameters.thread_drag_n_m * self.tracks_m[at / 3] / 3.0;
        }
    }

    /// Gives each eyelet its force, and returns that on the end. `end_n_m` is the last span's stiffness.
    pub fn respond(&mut self, parameters: &Parameters, end_n_m: f64) -> Vec3 {
        let (live, mut end_n) = (self.live_spans(), Vec3::zeros());
        for at in 0..self.spans.len() {
            let (length_m, is_last) = (self.reach(parameters, at).0, at + 1 == self.spans.len());
            let span = &mut self.spans[at];
            span.stretch_m = if at < live { length_m - span.length_m } else { 0.0 };
            span.stiffness_n_m = if is_last { end_n_m } else { parameters.thread_n_m };
        }
        sliding::slide(&mut self.spans[..live]);
        for at in 0..live {
            let pull_n = self.reach(parameters, at).1 * self.spans[at].tension_n();
            self.eyelets[at].force_n += pull_n;
            *self.eyelets.get_mut(at + 1).map_or(&mut end_n, |next| &mut next.force_n) -= pull_n;
        }
        end_n
    }

    /// Ends the step as it last responded. The bite that is overloaded most tears out.
    pub fn commit(&mut self, parameters: &Parameters) {
        let live = self.live_spans();
        sliding::settle(&mut self.spans[..live]);
        let overload = |(index, (bite, _)): (usize, (Bite, _))| {
            let net_n: Vec3 = self.eyelets[3 * index..][..3].iter().map(|at| at.force_n).sum();
            let spans = &self.spans[(3 * index).saturating_sub(1)..3 * index + 3];
            let load_n = spans.iter().map(Span::tension_n).fold(net_n.norm(), f64::max);
            (index, load_n / bite.strength_n(parameters))
        };
        let worst = self.bites().enumerate().map(overload).max_by(|a, b| a.1.total_cmp(&b.1));
        if let Some((bite, _)) = worst.filter(|worst| worst.1 > 1.0) {
            self.leave_out(bite);
            self.torn_bites += 1;
        }
    }

    /// The thread that was in a bite goes to a span beside it, as does the slack that a stopper or a clip gains.
    fn leave_out(&mut self, bite: usize) {
        let (own, live) = (3 * bite..3 * bite + 3, self.live_spans());
        let freed_m: f64 =
            self.spans[own.start..own.end.min(live)].iter().map(|at| at.length_m).sum();
        self.eyelets.drain(own.clone());
        self.spans.drain(own.clone());
        self.tracks_m.remove(bite);
        if let Some(last) = self.live_spans().checked_sub(1) {
            let heir = own.start.saturating_sub(1);
            let rest_m = if heir > last { self.spans[heir].length_m } else { 0.0 };
            self.spans[heir.min(last)].length_m += freed_m + rest_m;
        }
        self.spans.iter_mut().for_each(|span| span.stretch_m = 0.0);
    }
}
