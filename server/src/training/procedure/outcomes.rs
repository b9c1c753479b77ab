//! What has happened to the patient so far.

use std::collections::BTreeMap;

use palpa_mesh::Vec3;
use palpa_proto::care;

use super::goals::{Finder, Tie};
use super::pathology::{Examination, total};
use super::scene::{Scene, tip};
use crate::training::anatomy::{Anatomy, Part};
use crate::training::findings::{EventKind, Finding, Standing};
use crate::training::metrics::Metric;
use crate::training::plan::{Goal, Plan, Step};

/// An instrument that is slower is at rest, and does no harm out of sight.
const RESTING_M_S: f64 = 0.005;

pub struct Ledger {
    pub tumour: Option<Part>,
    clips_on: Vec<Part>,
    cautery_on: Option<Part>,
    ties: Vec<Tie>,
    tips: BTreeMap<u32, Vec3>,
    /// None until a frame has been seen, as those of an attempt that goes on are no news.
    clips: Option<usize>,
}

impl Ledger {
    pub fn new(plan: Plan, steps: &[&Step], finder: Finder) -> Result<Self, String> {
        let (mut named, mut ties) = (Vec::new(), Vec::new());
        for goal in steps.iter().flat_map(|step| step.goal.each()) {
            if let Goal::Clip { .. } | Goal::Tie { .. } = goal {
                named.extend(goal.names());
            }
            if let Goal::Tie { tissue, at, .. } = goal {
                ties.push(Tie::new(finder, tissue, at)?);
            }
        }
        let clips_on = plan.measure.clips_on.as_ref().map_or(named, |name| vec![name]);
        Ok(Self {
            tumour: plan.measure.tumour.as_ref().map(|name| finder.solid(name)).transpose()?,
            clips_on: clips_on.iter().map(|name| finder.tissue(name)).collect::<Result<_, _>>()?,
            cautery_on: plan
                .measure
                .cautery_on
                .as_ref()
                .map(|name| finder.tissue(name))
                .transpose()?,
            ties,
            tips: BTreeMap::new(),
            clips: None,
        })
    }

    /// What they are before anything is done.
    pub fn opening(&self, anatomy: &Anatomy) -> BTreeMap<Metric, f64> {
        let mut outcomes = BTreeMap::from([(Metric::Errors, 0.0)]);
        if let Some(tumour) = &self.tumour {
            outcomes
                .insert(Metric::TumourLeftMl, 1e6 * total(&anatomy.volumes_m3, &tumour.tissues));
            outcomes.insert(Metric::HealthyRemovedMl, 0.0);
        }
        outcomes
    }

    pub fn follow(&mut self, scene: &Scene, standing: &mut Standing, findings: &mut Vec<Finding>) {
        let (care, outcomes) = (scene.care, &mut standing.outcomes);
        let is_misplaced = |clip: &&care::Clip| {
            let is_on = |part| scene.clips_on(part).any(|own| std::ptr::eq(own, *clip));
            let is_any_right = self.clips_on.is_empty() && clip.tissue.is_some();
            !clip.on_thread && !is_any_right && !self.clips_on.iter().any(is_on)
        };
        let off_target_s = self.cautery_on.as_ref().map(|allowed| {
            let others = (0..).zip(&care.burnt_s).filter(|at| !allowed.tissues.contains(&at.0));
            others.map(|(_, &burnt_s)| f64::from(burnt_s)).sum()
        });
        let torn = care.threads.iter().map(|thread| f64::from(thread.torn_bites)).sum();
        for (metric, value) in [
            (Metric::BloodLostMl, Some(care.blood_lost_ml)),
            (Metric::BileLostMl, Some(care.bile_lost_ml)),
            (Metric::StitchesTorn, Some(torn)),
            (Metric::ClipsMisplaced, Some(scene.clips.iter().filter(is_misplaced).count() as f64)),
            (Metric::CauteryOffTargetS, off_target_s),
            (Metric::StructuresInjured, Some(standing.injured.len() as f64)),
        ] {
            // What has been taken out, or undone, has still happened.
            if let Some(value) = value {
                let known = outcomes.entry(metric).or_default();
                *known = if value > *known { value } else { *known };
            }
        }
        let worst_m = self.ties.iter().filter_map(|tie| tie.error_m(scene)).reduce(f64::max);
        outcomes.extend(worst_m.map(|error_m| (Metric::TieErrorMm, 1e3 * error_m)));

        if let Some(scope) = scene.scope {
            let is_blind = scene.tools.iter().any(|tool| {
                let moved_m = self.tips.get(&tool.tool_id).map(|at| at.metric_distance(&tip(tool)));
                let is_moving = moved_m.is_some_and(|moved_m| moved_m > RESTING_M_S * scene.step_s);
                tool.port_m.is_some()
                    && (is_moving || tool.cutting || tool.active)
                    && !scope.frames(tip(tool))
            });
            *outcomes.entry(Metric::OutOfSightS).or_default() += f64::from(is_blind) * scene.step_s;
            self.tips = scene.tools.iter().map(|tool| (tool.tool_id, tip(tool))).collect();
        }

        let known = self.clips.replace(scene.clips.len()).unwrap_or(scene.clips.len());
        findings.extend(scene.clips.iter().skip(known).map(|clip| {
            let tissues = &scene.posed.anatomy.body().tissues;
            let on = match clip.tissue.and_then(|tissue| tissues.get(tissue as usize)) {
                Some(tissue) => format!("the {}", tissue.name),
                None => if clip.on_thread { "a thread" } else { "nothing" }.to_owned(),
            };
            let what = if clip.r#loop { "loop was tied" } else { "clip was put" };
            Finding::event(EventKind::Note, format!("A {what} on {on}"))
        }));
    }

    /// A specimen counts as it was when it came free, whatever is done to it after.
    pub fn note(
        &self,
        examination: &mut Examination,
        outcomes: &mut BTreeMap<Metric, f64>,
        findings: &mut Vec<Finding>,
    ) {
        let Examination { pieces, tumour_left_m3, specimen } = examination;
        let worst_m = pieces.strays_m.values().copied().reduce(f64::max);
        outcomes.extend(worst_m.map(|stray_m| (Metric::CutErrorMm, 1e3 * stray_m)));
        let Some(tumour) = &self.tumour else { return };
        let healthy_m3 =
            pieces.freed_m3.iter().sum::<f64>() - total(&pieces.freed_m3, &tumour.tissues);
        outcomes.insert(Metric::HealthyRemovedMl, (1e6 * healthy_m3).max(0.0));
        let left_ml = 1e6 * *tumour_left_m3 + 0.0;
        let was_ml = outcomes.insert(Metric::TumourLeftMl, left_ml).unwrap_or_default();
        let known_mm = outcomes.get(&Metric::MarginMm).copied();
        if let Some((margin_m, specimen)) = specimen.take()
            && known_mm.is_none_or(|known_mm| left_ml < was_ml - 1e-6 && 1e3 * margin_m < known_mm)
        {
            let margin_mm = (1e5 * margin_m).round() / 100.0;
            outcomes.insert(Metric::MarginMm, margin_mm);
            let text = format!("The specimen came free, with a least margin of {margin_mm:.1} mm");
            findings.extend([Finding::event(EventKind::Note, text), Finding::Specimen(specimen)]);
        }
    }
}
