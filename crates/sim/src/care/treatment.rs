//! The care of one operation, from step to step.

use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

use nalgebra::{Isometry3, UnitQuaternion};
use palpa_mesh::{MaterialPoint, Vec3};

use super::cautery::Cautery;
use super::clips::Fastener;
use super::leaks::{Leaks, tight_bites};
use super::losses::Losses;
use super::report::CareReport;
use super::scene::Scene;
use super::sewing::{self, Sewing};
use super::{applier, ligature};
use crate::collide::Collider;
use crate::dynamics::Dynamics;
use crate::io::{Effector, Fitting, Inputs, ToolInput};
use crate::reuse::refill;
use crate::solid::Rod;
use crate::state::State;
use crate::world::World;

/// An operation's appliers and loops are then empty.
pub const MAX_CLIPS: usize = 128;

#[derive(Clone, Copy, Debug)]
pub enum Supply {
    Clips,
    Thread,
}

/// A tool that has an effector, as its user holds it.
#[derive(Clone, Copy, Debug)]
struct Hand {
    input: ToolInput,
    effector: Effector,
    is_active: bool,
    /// Whether its jaws were open in the last step, and are shut in this one.
    is_shutting: bool,
}

#[derive(Debug)]
pub struct Care {
    uncut: Arc<Dynamics>,
    pub report: CareReport,
    pub(super) clips: Vec<Fastener>,
    pub(super) losses: Losses,
    leaks: Leaks,
    cautery: Cautery,
    sewing: Sewing,
    /// The numbers of severed segments, of loose pieces, of clips and of tight bites that the leaks
    /// were found for. None after a change of the model.
    known: Option<[usize; 4]>,
    /// Of this step, and of the last.
    hands: [Vec<Hand>; 2],
    /// What an instrument has lacked since this was last taken.
    pub run_out: Option<Supply>,
    collider: Collider,
}

impl Care {
    pub fn new(uncut: Arc<Dynamics>) -> Self {
        Self {
            uncut,
            report: CareReport::default(),
            clips: Vec::new(),
            losses: Losses::default(),
            leaks: Leaks::default(),
            cautery: Cautery::default(),
            known: None,
            hands: Default::default(),
            run_out: None,
            sewing: Sewing::default(),
            collider: Collider::default(),
        }
    }

    /// Before a step: notes the tools that have an effector, and leaves them as plain ones with no jaws.
    pub fn take_hands(&mut self, inputs: &mut Inputs, fittings: &[(u64, Fitting)]) {
        self.hands.swap(0, 1);
        let [hands, last] = &mut self.hands;
        let hand = |tool: &mut ToolInput| {
            let Fitting { effector, is_active, .. } = Fitting::of(fittings, tool.id);
            let (input, effector) = (*tool, effector?);
            let was_open = |at: &Hand| {
                (at.input.id, at.effector) == (input.id, effector) && !at.input.jaws_shut
            };
            let is_shutting = std::mem::take(&mut tool.jaws_shut) && last.iter().any(was_open);
            Some(Hand { input, effector, is_active, is_shutting })
        };
        refill(hands, inputs.tools.iter_mut().filter_map(hand));
    }

    /// Goes on in another model. `is_next` says that it is a cut of the last one.
    pub fn follow_model(&mut self, world: &mut World, is_next: bool) {
        let spots = self.clips.iter_mut().filter_map(|clip| clip.seat.spot_mut());
        spots.for_each(|spot| spot.find(&world.dynamics.ground, is_next));
        self.sewing.follow_model(&world.dynamics.ground, is_next);
        world.state.rig.sutures.follow_model(&world.dynamics.ground, is_next);
        (self.known, self.collider) = (None, Collider::default());
    }

    /// After a step. Each hook that is on comes with its edge, and the points where that is in tissue.
    pub fn follow<P: Iterator<Item = MaterialPoint>>(
        &mut self,
        world: &mut World,
        hooks: impl Iterator<Item = (Rod, P)>,
    ) {
        let step_s = world.dynamics.anatomy().stepping.step_s();
        self.advance(world, hooks, step_s);
    }

    /// Fills in the report of one that has been resumed, with no time passing.
    pub fn look(&mut self, world: &mut World) {
        self.advance(world, std::iter::empty::<(Rod, std::iter::Empty<_>)>(), 0.0);
    }

    fn advance<P: Iterator<Item = MaterialPoint>>(
        &mut self,
        world: &mut World,
        hooks: impl Iterator<Item = (Rod, P)>,
        step_s: f64,
    ) {
        let World {
            dynamics, state: State { body, patches, rig, instruments, still_s, .. }, ..
        } = world;
        let severed =
            rig.severed[dynamics.vessels.tubes.first_link..].iter().filter(|at| **at).count();
        let is_whole = severed == 0 && dynamics.triangle_marks().is_empty();
        let mut hooks = hooks.peekable();
        if is_whole
            && self.hands[0].is_empty()
            && hooks.peek().is_none()
            && self.clips.is_empty()
            && rig.sutures.is_empty()
            && self.report.is_empty()
        {
            return;
        }
        let mut collider = std::mem::take(&mut self.collider);
        let mut query =
            collider.query((dynamics.anatomy(), &dynamics.hierarchy), body.frames(), patches);
        rig.place_strands(&dynamics.rigging, &mut query);
        let scene = &mut Scene { dynamics, query, rig };
        self.find_leaks(scene, severed);
        let tools = &instruments.tool_outputs;
        let pose = |hand: &Hand| {
            let tool = tools.iter().find(|tool| tool.id == hand.input.id && !hand.input.lifted)?;
            Some((*hand, tool.world_from_tool))
        };
        let clips = self.clips.len();
        for index in 0..self.hands[0].len() {
            if let Some((hand, pose)) = pose(&self.hands[0][index]) {
                self.treat(scene, &hand, &pose);
            }
        }
        let drivers = self.hands[0].iter().filter(|hand| hand.effector == Effector::NeedleDriver);
        let drivers = drivers
            .filter_map(pose)
            .map(|(hand, pose)| (hand.input.id, pose, hand.input.jaws_shut));
        if self.sewing.follow(scene, drivers) || self.clips.len() > clips {
            *still_s = 0.0;
        }
        self.run_out =
            self.run_out.or(std::mem::take(&mut self.sewing.has_run_out).then_some(Supply::Thread));
        self.sewing.report(&scene.rig.sutures.threads, &mut self.report.sutures);
        hooks.for_each(|hook| self.cautery.hook(scene, hook, &mut self.report.burns));
        if self.cautery.finish(scene, &mut self.report) {
            self.leaks.seal(scene, &self.report.burns);
        }
        self.find_leaks(scene, severed);

        let Self { uncut, report, clips, losses, leaks, hands: [hands, _], .. } = self;
        losses.flow(scene, (uncut.anatomy(), step_s), leaks, report);
        for (hand, pose) in hands.iter().filter_map(pose) {
            if hand.effector == Effector::Suction && hand.is_active {
                Losses::suck(&hand.tip(&pose), step_s, report);
            }
        }
        losses.level(uncut.anatomy(), report);
        refill(&mut report.clips, clips.iter().map(|clip| clip.report(scene)));
        self.collider = collider;
    }

    fn find_leaks(&mut self, scene: &Scene, severed: usize) {
        let counts =
            [severed, scene.rig.loose_pieces(), self.clips.len(), tight_bites(scene).count()];
        if self.known.replace(counts) != Some(counts) {
            self.clips.iter_mut().for_each(|clip| clip.follow_severings(scene));
            self.leaks.find(scene, &self.clips);
            self.leaks.seal(scene, &self.report.burns);
        }
    }

    fn treat(&mut self, scene: &mut Scene, hand: &Hand, pose: &Isometry3<f64>) {
        let jaws = applier::jaws(pose);
        let seat = match hand.effector {
            Effector::Coagulator if hand.is_active => {
                return self.cautery.coagulate(scene, &hand.tip(pose), &mut self.report.burns);
            }
            _ if !hand.is_shutting => return,
            Effector::ClipApplier | Effector::Loop if self.clips.len() >= MAX_CLIPS => {
                return self.run_out = Some(Supply::Clips);
            }
            Effector::ClipApplier => {
                sewing::lock(&mut scene.rig.sutures.threads, &self.report.sutures, &jaws)
                    .or_else(|| applier::seat(scene, &self.leaks, &jaws))
            }
            Effector::Loop => ligature::seat(scene, &ligature::ring(pose)),
            _ => return,
        };
        let seat = seat.unwrap_or_else(|| applier::dropped(scene, &jaws.at(0.5)));
        // What it is on runs along the tool's x.
        let turn = pose.rotation * UnitQuaternion::from_scaled_axis(Vec3::y() * FRAC_PI_2);
        self.clips.push(Fastener::new(scene, seat, turn, hand.effector == Effector::Loop));
    }
}

impl Hand {
    fn tip(&self, pose: &Isometry3<f64>) -> Rod {
        Rod { ends: [pose.translation.vector; 2], radius_m: self.input.shape.radius() }
    }
}
