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
use super::outcomes::Ledger;
use super::pathology::{Pathologist, Pieces};
use super::scene::{Scene, Wounds};
use super::sight::Scope;
use super::skin::Skin;
use super::verdict;
use crate::session::{Broadcast, Clock};
use crate::training::anatomy::{Anatomy, Posed, Site, nearest};
use crate::training::findings::{EventKind, Finding, Standing, StepState};
use crate::training::metrics::Metric;
use crate::training::plan::{Goal, Plan};
use crate::training::tasks::{Moment, Task};

/// Goals and errors are judged so often, and outcomes are recorded so often while they change.
const JUDGING_S: f64 = 0.066;
const RECORDING_S: f64 = 0.5;
const WARNING_S: f64 = 5.0;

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
    standing: Standing,
    /// As it was last recorded, and when.
    recorded: (Standing, f64),
    findings: Vec<Finding>,
    unjudged_s: f64,
    warned_at_s: f64,
    has_operated: bool,
}

impl Procedure {
    /// The error says why this session cannot have it.
    pub fn new(plan: Plan, anatomy: Arc<Anatomy>, session: &Broadcast) -> Result<Self, String> {
        let finder = Finder { anatomy: &anatomy, glossary: plan.glossary };
        let steps = plan.steps_for(&anatomy).map_err(|error| error.to_string())?;
        let own = steps.iter().enumerate().map(|(index, step)| (Some(index), &step.errors[..]));
        let mut watches = Vec::new();
        for (step, faults) in [(None, plan.errors)].into_iter().chain(own) {
            for fault in plan.faults_for(&anatomy, faults).map_err(|error| error.to_string())? {
                let unfit = |problem| format!("the error {:?}: {problem}", fault.says);
                watches.push(Watch::new(fault, step, finder).map_err(unfit)?);
            }
        }
        let course = Course::new(&steps, finder, &session.epoch.partial.concealed)?;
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
            recorded: (Standing::default(), f64::MIN),
            grips: Grips::default(),
            pieces: Pieces::default(),
            parted: None,
            found: None,
            findings: Vec::new(),
            unjudged_s: 0.0,
            warned_at_s: 0.0,
            has_operated: false,
            anatomy,
            course,
            watches,
            ledger,
            standing,
        })
    }

    fn warn(&mut self, kind: EventKind, text: String, state: &mut AttemptState) {
        (state.warning, self.warned_at_s) = (text.clone(), state.elapsed_s);
        self.findings.push(Finding::event(kind, text));
    }

    fn count_error(&mut self, kind: EventKind, text: String, state: &mut AttemptState) {
        *self.standing.outcomes.entry(Metric::Errors).or_default() += 1.0;
        self.warn(kind, text, state);
    }

    fn close(&mut self, (index, reason): Closing, state: &mut AttemptState) {
        if Some(index) == present(&self.standing) {
            self.standing.wrong_marks = 0;
            self.course.forget_words();
        }
        let step = &mut self.standing.steps[index];
        step.state = if reason.is_some() { StepState::Missed } else { StepState::Done };
        step.reason = reason.unwrap_or_default();
        let missed = format!("“{}” was missed. {}.", step.title, step.reason);
        match (step.state, step.optional) {
            (StepState::Done, _) => {
                self.findings.push(Finding::event(EventKind::Step, step.title.clone()))
            }
            (_, true) => self.findings.push(Finding::event(EventKind::Missed, missed)),
            (_, false) => self.warn(EventKind::Missed, missed, state),
        }
    }

    fn take_mark(&mut self, mark: Vec3, state: &mut AttemptState) {
        let Some((is_wrong, closing)) = self.course.take_mark(mark, &mut self.standing) else {
            return;
        };
        if is_wrong {
            // How far it missed would tell the class where to look.
            self.count_error(EventKind::Error, "The mark missed it.".to_owned(), state);
        }
        closing.into_iter().for_each(|closing| self.close(closing, state));
    }

    fn collect_pieces(&mut self) {
        while let Some(mut examination) = self.pathologist.collect(self.waits) {
            self.ledger.note(&mut examination, &mut self.standing.outcomes, &mut self.findings);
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
        if let (None, Some(mark)) = (self.found, self.standing.found_m) {
            let sites = skin.faces().iter().map(|&face| skin.site(face));
            self.found = nearest(sites, mark.into(), |site| site.rest_m);
        }
        let scene = Scene {
            posed,
            skin,
            tools: &tools,
            scope: Scope::of(posed),
            care: frame.care.as_ref().unwrap_or(&no_care),
            grips: &self.grips,
            wounds: &self.wounds,
            pieces: &self.pieces,
            step_s,
        };
        let (standing, mut errors) = (&mut self.standing, Vec::new());
        let present = present(standing);
        self.ledger.follow(&scene, standing, &mut self.findings);
        for (watch, known) in self.watches.iter_mut().zip(&mut standing.cases) {
            let injured = watch.look(&scene, &standing.outcomes, known);
            if let Some(injured) = injured.filter(|_| watch.step.is_none() || watch.step == present)
            {
                standing.injured.extend(injured);
                errors.push((watch.is_critical, watch.says.clone()));
            }
        }
        standing.outcomes.insert(Metric::StructuresInjured, standing.injured.len() as f64);
        let closings = self.course.judge(&scene, standing);
        self.has_operated |= !scene.wounds.faces.is_empty() || frame.care.is_some();

        closings.into_iter().for_each(|closing| self.close(closing, state));
        // The first that is critical is the verdict, and so the last warning too.
        let critical =
            errors.iter().position(|(is_critical, _)| *is_critical).map(|at| errors.remove(at));
        for (is_critical, says) in errors.into_iter().chain(critical) {
            if is_critical {
                state.verdict.clone_from(&says);
                state.set_outcome(Outcome::Failed);
            }
            self.count_error(
                if is_critical { EventKind::Critical } else { EventKind::Error },
                says,
                state,
            );
        }
    }
}

impl Task for Procedure {
    fn judge(&mut self, moment: &Moment, state: &mut AttemptState) {
        self.unjudged_s += moment.step_s;
        self.collect_pieces();
        moment.mark.into_iter().for_each(|mark| self.take_mark(mark, state));
        let is_due = self.unjudged_s >= JUDGING_S;
        if is_due {
            self.judge_scene(moment, state);
        }
        let is_settled = (is_due || moment.mark.is_some()) && self.pathologist.is_idle();
        if is_settled
            && present(&self.standing).is_none()
            && state.outcome() == Outcome::Unspecified
        {
            let (outcome, verdict) = verdict::of_finished(&self.standing);
            state.verdict = verdict;
            state.set_outcome(outcome);
        }
        if state.elapsed_s >= self.warned_at_s + WARNING_S {
            state.warning.clear();
        }
        let Moment { frame, displacements, .. } = *moment;
        let posed = Posed { anatomy: &self.anatomy, frame, displacements };
        state.targets = self.course.targets(posed, &self.standing, self.found);
        self.course.show(&self.standing, state);
    }

    fn conclude(&mut self, state: &mut AttemptState) {
        self.course.show(&self.standing, state);
        if state.verdict.is_empty() {
            state.verdict =
                verdict::of_unfinished(&self.standing, state.outcome(), self.has_operated);
        }
        (state.status, state.wants_mark) = (verdict::summary(&self.standing), false);
        self.recorded.1 = f64::MIN;
    }

    fn follow(&mut self, cut: &Arc<Dynamics>, frame: &Frame) {
        let parted = frame.cuts.as_ref().map_or([0; 2], |at| [at.loose_pieces, at.crumbs]);
        let mut is_news = self.parted.replace(parted) != Some(parted);
        if !Arc::ptr_eq(cut, &self.wounds.dynamics) {
            self.wounds = Wounds::of(cut.clone());
            is_news |= parted[0] > 0;
        }
        if is_news {
            self.pathologist.hand_in(cut.clone(), parted[0] > 0);
        }
    }

    fn take_findings(&mut self, elapsed_s: f64) -> Vec<Finding> {
        let is_due = !self.findings.is_empty() || elapsed_s >= self.recorded.1 + RECORDING_S;
        if is_due && self.standing != self.recorded.0 {
            self.recorded = (self.standing.clone(), elapsed_s);
            self.findings.push(Finding::Standing(self.standing.clone()));
        }
        mem::take(&mut self.findings)
    }

    fn resume(&mut self, _: &AttemptState, standing: &Standing) -> Result<(), String> {
        let shape = |at: &Standing| (at.steps.len(), at.cases.len());
        if shape(standing) != shape(&self.standing) {
            return Err("its exercise has changed".to_owned());
        }
        self.standing = standing.clone();
        Ok(())
    }
}
