//! The steps of an attempt: which is the present one, and which are done or missed.

use palpa_mesh::Vec3;
use palpa_proto::AttemptState;
use palpa_proto::attempt_state::{self, Target};

use super::goals::{self, Check, Finder, Reading};
use super::pathology::Pieces;
use super::scene::Scene;
use crate::training::anatomy::{Carrier, Posed, Site};
use crate::training::findings::{Standing, StepResult, StepState};
use crate::training::plan::{Goal, Step, Timing};
use crate::training::tasks::Hiding;
use crate::wire;

const TARGET_RADIUS_M: f64 = 0.004;
/// With so much of what a step needs taken out, it can no longer be done.
const GONE_SHARE: f64 = 0.9;

pub struct Course {
    stages: Vec<Stage>,
    /// The present step's progress.
    words: String,
}

struct Stage {
    shown: attempt_state::Step,
    check: Check,
    timing: Timing,
    /// For a `find`, with how many marks may be tried.
    hiding: Option<(Hiding, usize)>,
    /// The parts that must still be there for it, each by its name and its tissues.
    needs: Vec<(String, Vec<u16>)>,
    /// Where its target may lie, from the middle outward. It keeps to a link that still holds.
    target_sites: Vec<Site>,
    /// It shows where the trainee has found what is hidden.
    shows_find: bool,
}

/// A step that has just been closed, with why if it was missed.
pub type Closing = (usize, Option<String>);

impl Course {
    pub fn new(steps: &[&Step], finder: Finder) -> Result<Self, String> {
        let stage = |step: &&Step| {
            Stage::new(step, finder)
                .map_err(|problem| format!("the step {:?}: {problem}", step.title))
        };
        Ok(Self {
            stages: steps.iter().map(stage).collect::<Result<_, _>>()?,
            words: String::new(),
        })
    }

    pub fn opening(steps: &[&Step]) -> Vec<StepResult> {
        let open = |step: &&Step| StepResult {
            title: step.title.trim().to_owned(),
            state: StepState::Open,
            optional: step.optional,
            reason: String::new(),
            at_s: None,
        };
        steps.iter().map(open).collect()
    }

    /// Says whether the mark is wrong, if the present step takes one.
    pub fn take_mark(
        &self,
        mark: Vec3,
        standing: &mut Standing,
    ) -> Option<(bool, Option<Closing>)> {
        let present = present(standing)?;
        let (hiding, tries) = self.stages[present].hiding.as_ref()?;
        if hiding.is_under(mark) {
            standing.found_m = Some(mark.into());
            return Some((false, Some((present, None))));
        }
        standing.wrong_marks += 1;
        let missed = (present, Some("No mark was over it".to_owned()));
        Some((true, Some(missed).filter(|_| standing.wrong_marks >= *tries)))
    }

    /// In the order of the steps.
    pub fn judge(&mut self, scene: &Scene, standing: &Standing) -> Vec<Closing> {
        let (present, mut closings, mut later) = (present(standing), Vec::new(), None);
        for (index, stage) in self.stages.iter_mut().enumerate().rev() {
            let (result, is_present) = (&standing.steps[index], Some(index) == present);
            if result.state != StepState::Open {
                continue;
            }
            let is_judged = is_present || stage.timing == Timing::Lasting;
            let reading =
                if is_judged { (stage.check)(scene) } else { Reading::Open(String::new()) };
            let is_gone = |tissues: &[u16]| {
                Pieces::share(&scene.pieces.gone_m3, scene.posed.anatomy, tissues) > GONE_SHARE
            };
            let reason = match reading {
                Reading::Met => {
                    later = Some(&result.title);
                    None
                }
                Reading::Missed(reason) => Some(reason),
                Reading::Open(words) => {
                    let overtaken = later.filter(|_| stage.timing == Timing::Preparing);
                    let gone = stage.needs.iter().find(|(_, tissues)| is_gone(tissues));
                    let reason = overtaken.map(|later| format!("“{later}” was done first"));
                    let reason =
                        reason.or(gone.map(|(name, _)| format!("The {name} was taken out")));
                    if reason.is_none() {
                        self.words =
                            if is_present { words } else { std::mem::take(&mut self.words) };
                        continue;
                    }
                    reason
                }
            };
            closings.insert(0, (index, reason));
        }
        closings
    }

    /// Only the present step has its hint and instruments, as every frame carries them.
    pub fn show(&self, standing: &Standing, state: &mut AttemptState) {
        let (present, count) = (present(standing), self.stages.len());
        let shown = |(index, (stage, result)): (usize, (&Stage, &StepResult))| {
            let own = if Some(index) == present { stage.shown.clone() } else { Default::default() };
            let (title, done) = (result.title.clone(), result.state != StepState::Open);
            attempt_state::Step { title, done, ..own }
        };
        state.steps = self.stages.iter().zip(&standing.steps).enumerate().map(shown).collect();
        let counts = |step: &&StepResult| {
            step.state == StepState::Done || step.optional && step.state == StepState::Missed
        };
        state.progress = standing.steps.iter().filter(counts).count() as f64 / count as f64;
        state.wants_mark = present.is_some_and(|present| self.stages[present].hiding.is_some());
        state.status.clone_from(&self.words);
    }

    pub fn forget_words(&mut self) {
        self.words.clear();
    }

    /// `found` is where the trainee's mark is.
    pub fn targets(&self, posed: Posed, standing: &Standing, found: Option<Site>) -> Vec<Target> {
        let Some(stage) = present(standing).map(|present| &self.stages[present]) else {
            return Vec::new();
        };
        let target = |site: Site, reached: bool| Target {
            position_m: wire::vector(posed.place(&site)),
            radius_m: TARGET_RADIUS_M,
            reached,
            current: !reached,
        };
        let found = found.filter(|_| stage.shows_find).map(|site| target(site, true));
        let holds =
            |site: &&Site| !matches!(site.carrier, Carrier::Link(link) if posed.is_severed(link));
        stage
            .target_sites
            .iter()
            .find(holds)
            .map(|&site| target(site, false))
            .into_iter()
            .chain(found)
            .collect()
    }
}

pub fn present(standing: &Standing) -> Option<usize> {
    standing.steps.iter().position(|step| step.state == StepState::Open)
}

impl Stage {
    fn new(step: &Step, finder: Finder) -> Result<Self, String> {
        let hiding = match &step.goal {
            Goal::Find { tissue, within_m, tries } => {
                let (part, body) = (finder.solid(tissue)?, finder.anatomy.body());
                let hiding = Hiding::new(body, &part.tissues, within_m.0, finder.concealed)?;
                Some((hiding, tries.map_or(3, |tries| tries.0)))
            }
            _ => None,
        };
        let shown = step.shows.as_ref().map(|name| finder.shown(name)).transpose()?;
        let (mut target_sites, middle) =
            shown.map(|at| (at.open_sites(), at.centre())).unwrap_or_default();
        let away_m = |site: &Site| site.rest_m.metric_distance(&middle);
        target_sites.sort_by(|a, b| away_m(a).total_cmp(&away_m(b)));
        let needs = step.goal.names().into_iter().map(|name| finder.part(name));
        let needs = needs.map(|part| part.map(|part| (part.name, part.tissues)));
        let needs: Vec<_> = needs.collect::<Result<_, _>>()?;
        let instruments = step.instruments.iter().filter_map(|kit| kit.0).map(i32::from);
        Ok(Self {
            shown: attempt_state::Step {
                hint: step.hint.clone(),
                instruments: instruments.collect(),
                scalpel: step.instruments.iter().any(|kit| kit.0.is_none()),
                ..Default::default()
            },
            check: goals::check(&step.goal, finder)?,
            timing: step.goal.timing(),
            hiding,
            target_sites,
            shows_find: needs.iter().any(|(_, tissues)| finder.is_hidden(tissues)),
            needs: if matches!(step.goal, Goal::Remove { .. }) { Vec::new() } else { needs },
        })
    }
}
