//! The task of an exercise with steps.

use std::mem;
use std::sync::Arc;

use palpa_mesh::Vec3;
use palpa_proto::attempt_state::Outcome;
use palpa_proto::{AttemptState, Care, Frame};
use palpa_sim::Dynamics;

use super::course::{Closing, Course, present};
use super::errors::Watch;
use super::goals::Finder;
use super::grips::Grips;
use super::log::Log;
use super::outcomes::Ledger;
use super::pathology::{Pathologist, Pieces};
use super::scene::{Scene, Wounds};
use super::sight::Scope;
use super::skin::Skin;
use super::{opening, verdict};
use crate::session::{Broadcast, Clock, Opening};
use crate::training::anatomy::{Anatomy, Posed, Site, nearest};
use crate::training::findings::{Finding, Standing};
use crate::training::metrics::Metric;
use crate::training::plan::{Goal, Plan};
use crate::training::tasks::{Moment, Task};

/// Goals and errors are judged so often.
const JUDGING_S: f64 = 0.066;

pub struct Procedure {
    anatomy: Arc<Anatomy>,
    course: Course,
    watches: Vec<Watch>,
    ledger: Ledger,
    grips: Grips,
    wounds: Wounds,
    pathologist: Pathologist,
    /// A stepped session waits for it, so that the same requests give the same report.
    waits: bool,
    pieces: Pieces,
    /// The loose pieces and the crumbs of the last frame.
    parted: Option<[u32; 2]>,
    found: Option<Site>,
    log: Log,
    unjudged_s: f64,

    has_operated: bool,
    pub opening: Opening,
    /// So many of the first are the opening's.
    given_clips: usize,
    /// Until the first frame is judged. What that has of an error is not the trainee's doing.
    is_fresh: bool,
}

impl Procedure {
    /// The error says why this session cannot have it.
    pub fn new(plan: Plan, anatomy: Arc<Anatomy>, session: &Broadcast) -> Result<Self, String> {
        let concealed = &session.epoch.partial.concealed;
        let finder = Finder { anatomy: &anatomy, glossary: plan.glossary, concealed };
        let steps = plan.steps_for(&anatomy).map_err(|error| error.to_string())?;
        let own = steps.iter().enumerate().map(|(index, step)| (Some(index), &step.errors[..]));
        let mut watches = Vec::new();
        for (step, faults) in [(None, plan.errors)].into_iter().chain(own) {
            for fault in plan.faults_for(&anatomy, faults).map_err(|error| error.to_string())? {
                let unfit = |problem| format!("the error {:?}: {problem}", fault.says);
                watches.push(Watch::new(fault, step, finder).map_err(unfit)?);
            }
        }
        let course = Course::new(&steps, finder)?;
        let (opening, given_clips) = opening::prepare(plan.start, finder, &session.model)
            .map_err(|problem| format!("[start]: {problem}"))?;
        let ledger = Ledger::new(plan, &steps, finder)?;
        let goals = steps.iter().flat_map(|step| step.goal.each());
        let patterns = goals.filter_map(|goal| match goal {
            Goal::Cut { tissue, .. } => Some(finder.solid(tissue).ok()?.tissues),
            _ => None,
        });
        let pathologist =
            Pathologist::start(anatomy.clone(), ledger.tumour.as_ref(), patterns.collect());
        let standing = Standing {
            steps: Course::opening(&steps),
            outcomes: ledger.opening(&anatomy),
            cases: vec![0; watches.len()],
            ..Standing::default()
        };
        Ok(Self {
            pathologist: pathologist.map_err(|error| format!("it has no thread: {error}"))?,
            waits: session.clock == Clock::Stepped,
            wounds: Wounds::of(session.model.dynamics.clone()),
            log: Log::new(standing),
            grips: Grips::default(),
            pieces: Pieces::default(),
            parted: None,
            found: None,

            unjudged_s: 0.0,

            has_operated: false,
            is_fresh: true,
            opening,
            given_clips,
            anatomy,
            course,
            watches,
            ledger,
        })
    }

    fn close(&mut self, closing: Closing, state: &mut AttemptState) {
        if Some(closing.0) == present(&self.log.standing) {
            self.log.standing.wrong_marks = 0;
            self.course.forget_words();
        }
        self.log.close(closing, state);
    }

    fn take_mark(&mut self, mark: Vec3, state: &mut AttemptState) {
        let Some((is_wrong, closing)) = self.course.take_mark(mark, &mut self.log.standing) else {
            return;
        };
        if is_wrong {
            // How far it missed would tell the class where to look.
            self.log.count_errors(vec![(false, "The mark missed it.".to_owned())], state);
        }
        closing.into_iter().for_each(|closing| self.close(closing, state));
    }

    fn collect_pieces(&mut self) {
        while let Some(mut examination) = self.pathologist.collect(self.waits) {
            self.ledger.note(
                &mut examination,
                &mut self.log.standing.outcomes,
                &mut self.log.findings,
            );
            let earlier = mem::replace(&mut self.pieces, examination.pieces);
            self.pieces.strays_m.extend(earlier.strays_m);
        }
    }

    fn judge_scene(&mut self, moment: &Moment, state: &mut AttemptState) {
        let (Moment { frame, displacements, .. }, no_care) = (*moment, Care::default());
        let posed = Posed { anatomy: &self.anatomy, frame, displacements };
        let skin = Skin { posed, body: self.wounds.dynamics.model().body() };
        let tools: Vec<_> = moment.tools.iter().copied().filter(|tool| !tool.lifted).collect();
        let step_s = mem::take(&mut self.unjudged_s);
        self.grips.follow(skin, &tools, step_s);
        if let (None, Some(mark)) = (self.found, self.log.standing.found_m) {
            let sites = skin.faces().iter().map(|&face| skin.site(face));
            self.found = nearest(sites, mark.into(), |site| site.rest_m);
        }
        let care = frame.care.as_ref().unwrap_or(&no_care);
        let scene = Scene {
            posed,
            skin,
            tools: &tools,
            scope: Scope::of(posed),
            care,
            clips: care.clips.get(self.given_clips..).unwrap_or_default(),
            grips: &self.grips,
            wounds: &self.wounds,
            pieces: &self.pieces,
            step_s,
        };
        let (standing, mut errors) = (&mut self.log.standing, Vec::new());
        let present = present(standing);
        self.ledger.follow(&scene, standing, &mut self.log.findings);
        for (watch, known) in self.watches.iter_mut().zip(&mut standing.cases) {
            let injured = watch.look(&scene, &standing.outcomes, known);
            let counts = !self.is_fresh && (watch.step.is_none() || watch.step == present);
            if let Some(injured) = injured.filter(|_| counts) {
                standing.injured.extend(injured);
                errors.push((watch.is_critical, watch.says.clone()));
            }
        }
        standing.outcomes.insert(Metric::StructuresInjured, standing.injured.len() as f64);
        let closings = self.course.judge(&scene, standing);
        self.has_operated |=
            frame.cuts.is_some() || scene.clips.len() + care.burns.len() + care.threads.len() > 0;
        self.is_fresh = false;

        closings.into_iter().for_each(|closing| self.close(closing, state));
        self.log.count_errors(errors, state);
    }
}

impl Task for Procedure {
    fn judge(&mut self, moment: &Moment, state: &mut AttemptState) {
        self.unjudged_s += moment.step_s;
        self.collect_pieces();
        moment.mark.into_iter().for_each(|mark| self.take_mark(mark, state));
        let is_due = self.is_fresh || self.unjudged_s >= JUDGING_S;
        if is_due {
            self.judge_scene(moment, state);
        }
        let is_settled = (is_due || moment.mark.is_some()) && self.pathologist.is_idle();
        // Goals that hold at rest earn nothing for one who has not begun.
        if is_settled
            && (state.started || state.elapsed_s > 0.0)
            && present(&self.log.standing).is_none()
            && state.outcome() == Outcome::Unspecified
        {
            let (outcome, verdict) = verdict::of_finished(&self.log.standing);
            state.verdict = verdict;
            state.set_outcome(outcome);
        }
        self.log.fade_warning(state);
        let Moment { frame, displacements, .. } = *moment;
        let posed = Posed { anatomy: &self.anatomy, frame, displacements };
        state.targets = self.course.targets(posed, &self.log.standing, self.found);
        self.course.show(&self.log.standing, state);
    }

    fn conclude(&mut self, state: &mut AttemptState) {
        self.course.show(&self.log.standing, state);
        if state.verdict.is_empty() {
            state.verdict =
                verdict::of_unfinished(&self.log.standing, state.outcome(), self.has_operated);
        }
        (state.status, state.wants_mark) = (verdict::summary(&self.log.standing), false);
        self.log.hurry();
    }

    fn follow(&mut self, cut: &Arc<Dynamics>, frame: &Frame) {
        let parted = frame.cuts.as_ref().map_or([0; 2], |at| [at.loose_pieces, at.crumbs]);
        let mut is_news = self.parted.replace(parted) != Some(parted);
        if !Arc::ptr_eq(cut, &self.wounds.dynamics) {
            self.wounds = Wounds::of(cut.clone());
            is_news |= parted[0] > 0;
        }
        if is_news {
            self.pathologist.hand_in(cut.clone(), frame.severed_links.clone());
        }
    }

    fn take_findings(&mut self, elapsed_s: f64) -> Vec<Finding> {
        self.log.take(elapsed_s)
    }

    fn resume(&mut self, _: &AttemptState, standing: &Standing) -> Result<(), String> {
        let shape = |at: &Standing| (at.steps.len(), at.cases.len());
        if shape(standing) != shape(&self.log.standing) {
            return Err("its exercise has changed".to_owned());
        }
        (self.log.standing, self.is_fresh) = (standing.clone(), false);
        Ok(())
    }
}
