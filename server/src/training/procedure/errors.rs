//! From an exercise's errors to watches that count them.

use std::collections::{BTreeMap, BTreeSet};

use super::goals::Finder;
use super::scene::{Scene, tip};
use crate::training::anatomy::Part;
use crate::training::metrics::Metric;
use crate::training::plan::{Fault, Hazard};
use crate::wire;

/// An error that comes back sooner is the same one.
const CEASING_S: f64 = 1.0;
/// A leak is told from a part's other places by the nearest of them within this distance.
const LEAK_REACH_M: f64 = 0.005;

type Outcomes = BTreeMap<Metric, f64>;

/// What there is of an error just now.
enum Cases {
    Count(usize),
    /// The structures that it has injured, by name.
    Injuries(BTreeSet<String>),
}

type Sense = Box<dyn FnMut(&Scene, &Outcomes) -> Cases + Send>;

pub struct Watch {
    pub says: String,
    pub is_critical: bool,
    /// It counts only while this step is the present one.
    pub step: Option<usize>,
    sense: Sense,
    fewer_s: f64,
}

impl Watch {
    pub fn new(fault: &Fault, step: Option<usize>, finder: Finder) -> Result<Self, String> {
        let (says, sense) = (fault.says.trim().to_owned(), sense(&fault.when, finder)?);
        Ok(Self { says, is_critical: fault.critical, step, sense, fewer_s: 0.0 })
    }

    /// If there are more cases than the `known`, it gives the structures that they have injured.
    pub fn look(
        &mut self,
        scene: &Scene,
        outcomes: &Outcomes,
        known: &mut usize,
    ) -> Option<BTreeSet<String>> {
        let (count, injured) = match (self.sense)(scene, outcomes) {
            Cases::Count(count) => (count, BTreeSet::new()),
            Cases::Injuries(names) => (names.len(), names),
        };
        let is_new = count > *known;
        self.fewer_s = if count < *known { self.fewer_s + scene.step_s } else { 0.0 };
        if is_new || self.fewer_s >= CEASING_S {
            *known = count;
        }
        is_new.then_some(injured)
    }
}

fn sense(hazard: &Hazard, finder: Finder) -> Result<Sense, String> {
    Ok(match hazard {
        Hazard::Near { tissue, within_m } => {
            near(finder.placed(tissue)?, within_m.map_or(0.001, f64::from))
        }
        Hazard::Grasp { tissue } => {
            let part = finder.tissue(tissue)?;
            Box::new(move |scene, _| Cases::Count(scene.grips.on(&part).count()))
        }
        Hazard::Injure { tissue } => injure(finder.part(tissue)?),
        Hazard::Unclipped { tissue } => unclipped(finder.linked(tissue)?),
        Hazard::Burn { tissue, for_s } => {
            burn(finder.tissue(tissue)?, for_s.map_or(0.2, f64::from))
        }
        Hazard::Clip { tissue } => {
            let part = finder.tissue(tissue)?;
            Box::new(move |scene, _| Cases::Count(scene.clips_on(&part).count()))
        }
        Hazard::Leak { tissue, for_s } => {
            leak(finder.tissue(tissue)?, for_s.map_or(1.0, f64::from))
        }
        Hazard::Drop { tissue, fall_m } => {
            fall(finder.placed(tissue)?, fall_m.map_or(0.02, f64::from))
        }
        Hazard::Over(bounds) | Hazard::Under(bounds) => {
            let sign = if matches!(hazard, Hazard::Over(_)) { 1.0 } else { -1.0 };
            let bounds = bounds.clone();
            Box::new(move |_, outcomes| {
                let is_past = |metric: &Metric, bound: f64| {
                    // No tumour is left behind before there is a specimen.
                    (*metric != Metric::TumourLeftMl || outcomes.contains_key(&Metric::MarginMm))
                        && outcomes.get(metric).is_some_and(|value| sign * (value - bound) > 0.0)
                };
                Cases::Count(bounds.iter().any(|(metric, bound)| is_past(metric, bound.0)).into())
            })
        }
    })
}

fn near(part: Part, within_m: f64) -> Sense {
    let sites = part.open_sites();
    Box::new(move |scene, _| {
        let is_near = scene.tools.iter().any(|tool| {
            let (tip, reach_m) = (tip(tool), within_m + tool.shape.map_or(0.0, |at| at.radius_m));
            sites.iter().any(|site| scene.posed.gap(site, tip) <= reach_m)
        });
        Cases::Count(is_near.into())
    })
}

fn names(scene: &Scene, tissues: impl Iterator<Item = u16>) -> BTreeSet<String> {
    let all = &scene.posed.anatomy.body().tissues;
    tissues.map(|tissue| all[usize::from(tissue)].name.clone()).collect()
}

fn injure(part: Part) -> Sense {
    // A wound stays an injury when its piece has been taken out.
    let (mut wounded, mut faces) = (BTreeSet::new(), 0);
    Box::new(move |scene, _| {
        if std::mem::replace(&mut faces, scene.wounds.faces.len()) != faces {
            let own =
                scene.wounds.faces.iter().filter(|(tissue, at)| part.has((*tissue).into(), *at));
            wounded.extend(own.map(|(tissue, _)| *tissue));
        }
        let is_hurt = |bundle: &&_| part.links_of(bundle).any(|link| scene.posed.is_severed(link));
        let mut injured = names(scene, wounded.iter().copied());
        injured.extend(part.bundles.iter().filter(is_hurt).map(|bundle| bundle.name.clone()));
        Cases::Injuries(injured)
    })
}

/// Each severing is judged once, by the clips that were there then.
fn unclipped(part: Part) -> Sense {
    let (mut judged, mut count) = (BTreeSet::new(), 0);
    Box::new(move |scene, _| {
        for strand in part.bundles.iter().filter(|bundle| bundle.tissue.is_some()) {
            let severed = part.links_of(strand).filter(|&link| scene.posed.is_severed(link));
            for link in severed.filter(|&link| judged.insert(link)) {
                let sides = scene.posed.anatomy.sides(strand, link);
                let clips_on = |links: &[u32]| {
                    let clipped = scene.care.clips.iter().filter_map(|clip| clip.link);
                    clipped.filter(|at| links.contains(at)).count()
                };
                // An edge takes one segment. A run of them has gone with its tissue.
                let mut beside = sides.iter().filter_map(|side| side.first());
                let is_cut = beside.all(|&next| !scene.posed.is_severed(next));
                // A clip on that segment itself stays on a stump.
                let open = sides.iter().filter(|side| clips_on(side) == 0).count();
                count += usize::from(is_cut && open > clips_on(&[link]));
            }
        }
        Cases::Count(count)
    })
}

fn burn(part: Part, for_s: f64) -> Sense {
    Box::new(move |scene, _| {
        let is_burnt = |&tissue: &u16| {
            let burnt_s = scene.care.burnt_s.get(usize::from(tissue)).map_or(0.0, |&at| at.into());
            let mut burns = scene.care.burns.iter().filter(|burn| burn.tissue == u32::from(tissue));
            burnt_s > for_s
                && (part.is_whole()
                    || burns.any(|burn| part.reaches(wire::from_vector(burn.rest_point_m))))
        };
        Cases::Injuries(names(scene, part.tissues.iter().copied().filter(is_burnt)))
    })
}

fn leak(part: Part, for_s: f64) -> Sense {
    let mut leaking_s = 0.0;
    Box::new(move |scene, _| {
        let is_leaking = scene.care.leaks.iter().any(|leak| {
            let at = wire::from_vector(leak.position_m);
            let is_near = |site| scene.posed.gap(site, at) < LEAK_REACH_M;
            !leak.ooze
                && part.tissues.iter().any(|&tissue| u32::from(tissue) == leak.tissue)
                && (part.is_whole() || part.sites.iter().any(is_near))
        });
        leaking_s = if is_leaking { leaking_s + scene.step_s } else { 0.0 };
        Cases::Count((is_leaking && leaking_s >= for_s).into())
    })
}

fn fall(part: Part, fall_m: f64) -> Sense {
    let (sites, mut let_go_at) = (part.open_sites(), None);
    Box::new(move |scene, _| {
        let depth_m = scene.posed.centre(&sites).dot(&scene.posed.anatomy.down());
        if scene.grips.on(&part).next().is_some() {
            let_go_at = Some(depth_m);
        }
        Cases::Count(let_go_at.is_some_and(|from_m| depth_m - from_m > fall_m).into())
    })
}
