//! What needle drivers do between steps: their needles go in and come out, and their jaws take the thread.

use nalgebra::Isometry3;
use palpa_mesh::Vec3;

use super::applier::best_in;
use super::clips::Seat;
use super::report::Suture;
use super::scene::Scene;
use super::track::{self, Pass};
use crate::patch::Ground;
use crate::reuse::refill;
use crate::solid::Rod;
use crate::suture::{Bite, End, NEEDLE_RADIUS_M, Needle, Sutures, Thread};

/// Of all threads together.
pub const MAX_BITES: usize = 96;
/// A driver that rolls less in a step is only trembling.
const LEAST_ROLL_RAD: f64 = 1e-3;
/// The tissue may have slipped so far round the arc since the last step.
const PLAY_RAD: f64 = 0.2;
/// A driver that has moved so far from its last bite makes a new one, however far it has rolled back.
const NEW_PLACE_M: f64 = 0.004;

/// A needle driver that is down. Angles are ahead of its needle's point.
#[derive(Clone, Copy, Debug)]
struct Sewer {
    id: u64,
    pose: Isometry3<f64>,
    /// That which its point is in.
    pass: Option<Pass>,
    /// Where its last pass ended, and where its tip was then.
    done: Option<(f64, Vec3)>,
}

#[derive(Debug, Default)]
pub struct Sewing {
    /// Of this step, and of the last.
    sewers: [Vec<Sewer>; 2],
    /// Whether a needle has come out with no thread left for its bite, since this was last cleared.
    pub has_run_out: bool,
}

impl Sewing {
    /// Takes each driver that is down, with its pose and whether its jaws are shut. Says whether
    /// anything now pulls on the tissue in a new way.
    pub fn follow(
        &mut self,
        scene: &mut Scene,
        drivers: impl Iterator<Item = (u64, Isometry3<f64>, bool)> + Clone,
    ) -> bool {
        self.sewers.swap(0, 1);
        self.sewers[0].clear();
        let (is_down, mut is_changed) = (|id: u64| drivers.clone().any(|at| at.0 == id), false);
        let Sutures { threads, needles, .. } = &mut scene.rig.sutures;
        needles.retain(|needle| is_down(needle.driver));
        for thread in
            threads.iter_mut().filter(|at| at.end != End::Locked && !at.driver.is_some_and(is_down))
        {
            (thread.driver, thread.end) = (None, End::Kept);
        }
        for (id, pose, is_shut) in drivers.clone() {
            let threads = &mut scene.rig.sutures.threads;
            if threads.iter().all(|thread| thread.driver != Some(id)) {
                let left =
                    threads.iter_mut().filter(|at| at.driver.is_none() && at.end != End::Locked);
                let apart =
                    |thread: &Thread| thread.end_m.metric_distance(&pose.translation.vector);
                left.min_by(|a, b| apart(a).total_cmp(&apart(b)))
                    .into_iter()
                    .for_each(|at| at.driver = Some(id));
            }
            let last = self.sewers[1].iter().find(|sewer| sewer.id == id).copied();
            let mut sewer = last.unwrap_or(Sewer { id, pose, pass: None, done: None });
            is_changed |= self.drive(scene, &mut sewer, pose);
            self.sewers[0].push(sewer);
            for thread in scene.rig.sutures.threads.iter_mut().filter(|at| at.driver == Some(id)) {
                match is_shut && thread.bites().len() > 0 {
                    true if thread.end == End::Drawn => {}
                    true => thread
                        .draw_from(&scene.dynamics.anatomy().parameters, pose.translation.vector),
                    false => thread.end = End::Kept,
                }
            }
        }
        is_changed
    }

    /// Goes on in another model. `is_next` says that it is a cut of the last one.
    pub fn follow_model(&mut self, ground: &Ground, is_next: bool) {
        let passes = self.sewers[0].iter_mut().filter_map(|sewer| sewer.pass.as_mut());
        passes.flat_map(|pass| &mut pass.bite.spots).for_each(|spot| spot.find(ground, is_next));
    }

    fn drive(&mut self, scene: &mut Scene, sewer: &mut Sewer, pose: Isometry3<f64>) -> bool {
        let roll_rad = (sewer.pose.rotation.inverse() * pose.rotation).scaled_axis().z;
        let (id, tip, was_in) = (sewer.id, pose.translation.vector, sewer.pass.is_some());
        sewer.pose = pose;
        sewer.done = sewer
            .done
            .filter(|at| at.1.metric_distance(&tip) < NEW_PLACE_M)
            .map(|at| (at.0 - roll_rad, at.1));
        if let Some(Pass { bite, span_rad }) = sewer.pass.take() {
            let span_rad = span_rad.map(|angle| angle - roll_rad);
            let needles = &mut scene.rig.sutures.needles;
            let needle = needles.iter().position(|needle| needle.driver == id);
            let strength_n = bite.strength_n(&scene.dynamics.anatomy().parameters);
            let is_torn = needle.is_some_and(|at| needles[at].entry.force_n.norm() > strength_n);
            if needle.is_some() && !is_torn && span_rad[0] <= PLAY_RAD && span_rad[1] > 0.0 {
                sewer.pass = Some(Pass { bite, span_rad });
                return false;
            }
            needles.retain(|needle| needle.driver != id);
            if is_torn {
                thread_of(&mut scene.rig.sutures.threads, sewer).torn_bites += 1;
                sewer.done = Some((span_rad[1], tip));
            } else if needle.is_some() && span_rad[1] <= 0.0 {
                self.sew(scene, sewer, bite, span_rad[1]);
            }
        }
        if roll_rad < LEAST_ROLL_RAD
            || scene.nearest_tissue(&tip, NEEDLE_RADIUS_M, NEEDLE_RADIUS_M / 2.0).is_none()
        {
            return was_in;
        }
        for pass @ Pass { bite, span_rad: [entry_rad, exit_rad] } in track::passes(scene, &pose) {
            let is_done = sewer.done.is_some_and(|done| entry_rad.midpoint(exit_rad) < done.0);
            if is_done || entry_rad > 0.0 || exit_rad < -roll_rad - PLAY_RAD {
                continue;
            }
            if exit_rad > 0.0 {
                scene.rig.sutures.needles.push(Needle::of(id, bite.spots[0]));
                sewer.pass = Some(pass);
                break;
            }
            self.sew(scene, sewer, bite, exit_rad);
        }
        scene.rig.sutures.place(&mut scene.query);
        true
    }

    fn sew(&mut self, scene: &mut Scene, sewer: &mut Sewer, bite: Bite, exit_rad: f64) {
        let (threads, tip) = (&mut scene.rig.sutures.threads, sewer.pose.translation.vector);
        sewer.done = Some((exit_rad, tip));
        if threads.iter().map(|thread| thread.bites().len()).sum::<usize>() >= MAX_BITES {
            self.has_run_out = true;
        } else if bite.spots.iter().all(|spot| spot.point.is_some()) {
            let thread = thread_of(threads, sewer);
            thread.end_m = tip;
            thread.sew(&mut scene.query, bite);
        }
    }

    pub fn report(&self, threads: &[Thread], all: &mut Vec<Suture>) {
        all.resize_with(threads.len(), Suture::default);
        for (own, thread) in all.iter_mut().zip(threads) {
            let sewer = self.sewers[0].iter().find(|sewer| Some(sewer.id) == thread.driver);
            let trails = thread.end == End::Kept && thread.bites().len() > 0;
            let needle = sewer.filter(|_| trails).map(|sewer| sewer.pose.translation.vector);
            refill(&mut own.points_m, thread.points().chain(needle));
            (own.tension_n, own.is_locked) = (thread.tension_n(), thread.end == End::Locked);
            (own.bites, own.torn_bites) = (thread.bites().len() as u32, thread.torn_bites);
        }
    }
}

/// A driver that has none gets a new one.
fn thread_of<'a>(threads: &'a mut Vec<Thread>, sewer: &Sewer) -> &'a mut Thread {
    let own =
        threads.iter().position(|thread| thread.driver == Some(sewer.id)).unwrap_or_else(|| {
            threads.push(Thread::new(End::Kept, sewer.pose.translation.vector));
            threads.len() - 1
        });
    threads[own].driver = Some(sewer.id);
    &mut threads[own]
}

/// A clip on a thread slides down to where that leaves its last bite. `drawn` has each thread as it is seen.
pub fn lock(threads: &mut [Thread], drawn: &[Suture], jaws: &Rod) -> Option<Seat> {
    let free = drawn.iter().enumerate().filter(|at| threads[at.0].end != End::Locked);
    let legs = free.flat_map(|(index, suture)| {
        suture
            .points_m
            .windows(2)
            .map(move |leg| (index, Rod { ends: [leg[0], leg[1]], radius_m: 0.0 }))
    });
    let (index, _) = best_in(jaws, legs)?;
    threads[index].lock().map(Seat::Thread)
}
