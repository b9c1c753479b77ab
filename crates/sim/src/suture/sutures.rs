//! All threads and needles through a step.
//!
//! Each meets its driver where the hand and the tissue lead that, through the driver's own coupling,
//! as a strand meets a tool.

use nalgebra::Translation3;
use palpa_mesh::Vec3;

use super::needle::{Eyelet, NEEDLE_RADIUS_M, Needle};
use super::thread::{End, Thread};
use crate::body::{Anatomy, Frame, Loads, MovedNodes};
use crate::collide::Query;
use crate::constraint::{Action, Actor, Coupling};
use crate::patch::Ground;
use crate::reuse::refill;
use crate::solid::{Rod, Solid};

/// A tool that is down, as the step begins.
#[derive(Clone, Copy, Debug)]
pub struct Driver {
    pub id: u64,
    pub solid: Solid,
    pub coupling: Coupling,
}

#[derive(Debug, Default)]
pub struct Sutures {
    pub threads: Vec<Thread>,
    pub needles: Vec<Needle>,
    /// Those that draw a thread or have a needle in the tissue, each with the force on it.
    drivers: Vec<(Driver, Vec3)>,
    carriers: MovedNodes,
}

fn eyelets<'a>(
    threads: &'a mut [Thread],
    needles: &'a mut [Needle],
) -> impl Iterator<Item = &'a mut Eyelet> {
    let sewn = threads.iter_mut().flat_map(|thread| &mut thread.eyelets);
    sewn.chain(needles.iter_mut().map(|needle| &mut needle.entry))
}

impl Sutures {
    pub fn is_empty(&self) -> bool {
        self.threads.is_empty() && self.needles.is_empty()
    }

    pub fn is_met(&self) -> bool {
        !self.drivers.is_empty()
    }

    /// In the last step.
    pub fn force_on(&self, tool: u64) -> Vec3 {
        self.drivers.iter().find(|at| at.0.id == tool).map_or(Vec3::zeros(), |at| at.1)
    }

    /// The tips of the drivers that are tied to tissue, and so cannot dart after their hands.
    pub fn tied_tips(&self) -> impl Iterator<Item = Rod> {
        let drawn = self.threads.iter().filter(|thread| thread.end == End::Drawn);
        let tips = drawn.map(|thread| thread.end_m);
        let needles =
            self.needles.iter().map(|needle| (needle.entry.position_m, 2.0 * NEEDLE_RADIUS_M));
        tips.map(|tip| (tip, 0.0))
            .chain(needles)
            .map(|(at, radius_m)| Rod { ends: [at; 2], radius_m })
    }

    /// Goes on in another model. `is_next` says that it is a cut of the last one.
    pub fn follow_model(&mut self, ground: &Ground, is_next: bool) {
        self.threads.iter_mut().for_each(|thread| thread.follow_model(ground, is_next));
        self.needles.iter_mut().for_each(|needle| needle.entry.spot.find(ground, is_next));
        self.needles.retain(|needle| needle.entry.spot.point.is_some());
        self.carriers = MovedNodes::default();
    }

    pub fn place(&mut self, query: &mut Query) {
        eyelets(&mut self.threads, &mut self.needles).for_each(|eyelet| eyelet.place(query));
    }

    /// A driver that is no longer down leaves its thread to the assistant, and its needle comes out.
    pub fn meet(&mut self, down: impl Iterator<Item = Driver>) {
        let Self { threads, needles, drivers, .. } = self;
        let is_tied = |driver: &Driver| {
            threads
                .iter()
                .any(|thread| (thread.driver, thread.end) == (Some(driver.id), End::Drawn))
                || needles.iter().any(|needle| needle.driver == driver.id)
        };
        refill(drivers, down.filter(is_tied).map(|driver| (driver, Vec3::zeros())));
        let is_down = |id: u64| drivers.iter().any(|at| at.0.id == id);
        needles.retain(|needle| is_down(needle.driver));
        for thread in
            threads.iter_mut().filter(|at| at.end == End::Drawn && !at.driver.is_some_and(is_down))
        {
            thread.end = End::Kept;
        }
    }

    pub fn begin_step(&mut self, anatomy: &Anatomy, frames: &[Frame]) {
        let all = eyelets(&mut self.threads, &mut self.needles);
        self.carriers.choose(anatomy, all.flat_map(|eyelet| eyelet.terms()).map(|term| term.0));
        self.carriers.begin_step(anatomy, frames);
        self.threads.iter_mut().for_each(|thread| thread.begin_step(&anatomy.parameters));
    }

    /// Finds all forces where `frames` put the tissue, and returns their work on it in the step.
    pub fn respond(&mut self, anatomy: &Anatomy, frames: &[Frame], actions: &[Action]) -> f64 {
        let (Self { threads, needles, drivers, carriers }, parameters) =
            (self, &anatomy.parameters);
        carriers.follow(anatomy, frames);
        eyelets(threads, needles).for_each(|eyelet| eyelet.follow(carriers));
        for thread in threads.iter_mut().filter(|thread| thread.end != End::Drawn) {
            thread.respond(parameters, parameters.thread_n_m);
        }
        for (Driver { id, solid, coupling }, force_n) in drivers {
            let action = actions.iter().find(|action| action.actor == Actor::Tool(*id));
            let led =
                Translation3::from(action.map_or(coupling.lead, Action::motion).way_m) * solid.pose;
            let stiffness_n_m = (parameters.thread_n_m.recip() + coupling.compliance_m_n).recip();
            *force_n = Vec3::zeros();
            for thread in
                threads.iter_mut().filter(|at| (at.driver, at.end) == (Some(*id), End::Drawn))
            {
                thread.end_m = led.translation.vector;
                let pull_n = thread.respond(parameters, stiffness_n_m);
                thread.end_m += pull_n * coupling.compliance_m_n;
                *force_n += pull_n;
            }
            for needle in needles.iter_mut().filter(|needle| needle.driver == *id) {
                needle.respond(&led, stiffness_n_m);
                *force_n -= needle.entry.force_n;
            }
        }
        for eyelet in eyelets(threads, needles) {
            for (node, weight) in eyelet.terms() {
                let place = carriers.place_of(node);
                carriers.forces[place] += eyelet.force_n * weight;
            }
        }
        carriers.work_j()
    }

    pub fn add_loads(&mut self, anatomy: &Anatomy, frames: &[Frame], loads: &mut Loads) {
        self.carriers.add_loads(anatomy, frames, loads);
    }

    pub fn commit(&mut self, anatomy: &Anatomy) {
        self.threads.iter_mut().for_each(|thread| thread.commit(&anatomy.parameters));
    }
}
