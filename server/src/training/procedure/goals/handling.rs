//! Goals that must be kept up: holding, placing, closing, and a dry field.

use palpa_model::TrocarRole;
use palpa_proto::Frame;

use super::{Check, Reading};
use crate::training::anatomy::{Anatomy, Part, Posed, Site, nearest};

/// So many places of a lip are tried, and those count whose cosine toward the other is more than this.
const LIP_PLACES: usize = 512;
const LEAST_FACING: f64 = 0.7;

pub fn grasp(
    anatomy: &Anatomy,
    part: Part,
    pull_m: f64,
    port: Option<TrocarRole>,
) -> Result<Check, String> {
    if let Some(port) = port.filter(|&port| anatomy.port(port).is_none()) {
        return Err(format!("the model has no {} port", port.name()));
    }
    Ok(Box::new(move |scene| {
        let grips = scene.grips.on(&part).filter(|grip| port.is_none() || grip.port == port);
        let pulls = grips.map(|grip| scene.posed.displacement(&grip.site).norm());
        match pulls.reduce(f64::max) {
            Some(pulled_m) => Reading::met_if(pulled_m >= pull_m, || {
                format!("Drawn {} of {:.0} mm", (1e3 * pulled_m).floor(), 1e3 * pull_m)
            }),
            None => {
                let hand =
                    port.map_or(String::new(), |port| format!(" from the {} port", port.name()));
                Reading::Open(format!("The {} is not held{hand}", part.name))
            }
        }
    }))
}

pub fn place([part, base]: [Part; 2], within_m: f64, must_be_handed: bool) -> Check {
    let sites = [part.open_sites(), base.open_sites()];
    Box::new(move |scene| {
        let (posed, up) = (scene.posed, -scene.posed.anatomy.down());
        let [own, under] =
            sites.each_ref().map(|sites| sites.iter().map(|site| posed.place(site).dot(&up)));
        let above_m = own.fold(f64::MAX, f64::min) - under.fold(f64::MIN, f64::max);
        let aside_m = (posed.centre(&sites[0]) - posed.centre(&sites[1])).cross(&up).norm();
        Reading::Open(if must_be_handed && !scene.grips.was_handed(&part) {
            format!("Pass the {} from one instrument to the other", part.name)
        } else if aside_m.max(above_m) > within_m {
            format!(
                "The {} is {:.0} mm from the {}",
                part.name,
                1e3 * aside_m.max(above_m),
                base.name
            )
        } else if scene.grips.on(&part).next().is_some() {
            "Let it go".to_owned()
        } else {
            return Reading::Met;
        })
    })
}

pub fn close(
    anatomy: &Anatomy,
    lips: &[Part],
    gap_m: f64,
    stitches: usize,
) -> Result<Check, String> {
    let pairs =
        if let [one, other] = lips { facing_pairs(anatomy, one, other)? } else { Vec::new() };
    Ok(Box::new(move |scene| {
        let threads = scene.care.threads.iter();
        let holding = threads.filter(|thread| thread.locked && thread.bites >= 2).count();
        // Lips may slide along each other, so only the way across counts.
        let gaps = pairs.iter().map(|[one, other]| {
            let across = (other.rest_m - one.rest_m).try_normalize(0.0).unwrap_or_default();
            (scene.posed.place(other) - scene.posed.place(one)).dot(&across).max(0.0)
        });
        let mean_m = gaps.sum::<f64>() / pairs.len().max(1) as f64;
        Reading::met_if(holding >= stitches && mean_m <= gap_m, || {
            let gap = format!(". The gap is {:.1} mm, and may be {:.1}", 1e3 * mean_m, 1e3 * gap_m);
            format!(
                "{holding} of {stitches} stitches are locked{}",
                if pairs.is_empty() { "" } else { &gap }
            )
        })
    }))
}

/// Places on one lip, each with the nearest on the other, where the two face each other.
fn facing_pairs(anatomy: &Anatomy, one: &Part, other: &Part) -> Result<Vec<[Site; 2]>, String> {
    let at_rest = Posed { anatomy, frame: &Frame::default(), displacements: &[] };
    let (own, theirs) = (one.open_sites(), other.open_sites());
    let own = own.iter().step_by(own.len().div_ceil(LIP_PLACES).max(1));
    let pair = |site: &Site| Some([*site, *nearest(&theirs, site.rest_m, |at| at.rest_m)?]);
    let are_facing = |[one, other]: &[Site; 2]| {
        at_rest.facing(one, other.rest_m).min(at_rest.facing(other, one.rest_m)) > LEAST_FACING
    };
    let pairs: Vec<_> = own.filter_map(pair).filter(are_facing).collect();
    let apart =
        || format!("{:?} and {:?} do not face each other across a gap", one.name, other.name);
    Some(pairs).filter(|pairs| !pairs.is_empty()).ok_or_else(apart)
}

pub fn stop_bleeding(under_ml_s: f64) -> Check {
    Box::new(move |scene| {
        let flow_ml_s = scene.care.bleeding_ml_s;
        Reading::met_if(flow_ml_s <= under_ml_s, || {
            format!(
                "It bleeds {:.1} ml a minute, and may bleed {:.1}",
                60.0 * flow_ml_s,
                60.0 * under_ml_s
            )
        })
    })
}

pub fn drain(under_ml: f64) -> Check {
    Box::new(move |scene| {
        let pooled_ml = scene.care.pooled_ml;
        Reading::met_if(pooled_ml <= under_ml, || format!("{pooled_ml:.1} ml are left to drain"))
    })
}
