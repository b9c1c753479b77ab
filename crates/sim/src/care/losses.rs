//! What flows out of the leaks in a step, and what suction takes away.

use std::collections::BTreeMap;

use super::basin::Basin;
use super::leaks::{Leaks, Opening};
use super::rates::{BLOOD_VOLUME_ML, LEAK_REACH_M, ML_M3, POOL_REACH_M, SUCTION_ML_S};
use super::report::{CareReport, Leak};
use super::scene::Scene;
use crate::body::Anatomy;
use crate::solid::Rod;
use crate::vessels::Feed;

/// A report lists so many ends, and so many stretches that ooze.
const LISTED_ENDS: usize = 64;
const LISTED_OOZES: usize = 16;

/// A gallbladder with less is empty.
const DREGS_ML: f64 = 1e-3;

#[derive(Debug, Default)]
pub struct Losses {
    /// What each gallbladder has lost, by its tissue.
    pub drained_ml: BTreeMap<u16, f64>,
    /// These two are found when they are first needed.
    capacities_ml: BTreeMap<u16, f64>,
    basin: Option<Basin>,
}

impl Losses {
    /// `uncut` is the anatomy before any cut.
    pub fn flow(
        &mut self,
        scene: &mut Scene,
        (uncut, step_s): (&Anatomy, f64),
        leaks: &Leaks,
        report: &mut CareReport,
    ) {
        report.leaks.clear();
        report.bleeding_ml_s = 0.0;
        let ends = leaks.ends().enumerate().map(|(rank, end)| (end, false, rank < LISTED_ENDS));
        let oozes =
            leaks.oozes.iter().enumerate().map(|(rank, at)| (at, true, rank < LISTED_OOZES));
        for (opening, is_ooze, is_listed) in ends.chain(oozes) {
            let Opening { outlet, tissue, radius_m, flow_ml_s, feed } = *opening;
            let is_bile = scene.dynamics.vessels.perfusion(tissue).is_bile();
            let flow_ml_s = match feed {
                Feed::Gallbladder(tissue) => self.drain(uncut, tissue, flow_ml_s, step_s),
                Feed::Root if is_bile || report.blood_lost_ml < BLOOD_VOLUME_ML => flow_ml_s,
                Feed::Root => 0.0,
            };
            let lost_ml = flow_ml_s * step_s;
            *if is_bile { &mut report.bile_lost_ml } else { &mut report.blood_lost_ml } += lost_ml;
            report.bleeding_ml_s += if is_bile { 0.0 } else { flow_ml_s };
            report.pooled_ml += lost_ml;
            if is_listed && flow_ml_s > 0.0 {
                let position_m = outlet.position(scene);
                report.leaks.push(Leak {
                    position_m,
                    radius_m,
                    flow_ml_s,
                    tissue,
                    is_bile,
                    is_ooze,
                });
            }
        }
    }

    /// Gives the flow of a hole that would take `full_ml_s` from a full gallbladder. By Torricelli's law,
    /// that falls with the root of what is left.
    fn drain(&mut self, uncut: &Anatomy, tissue: u16, full_ml_s: f64, step_s: f64) -> f64 {
        let capacity_ml = *self.capacities_ml.entry(tissue).or_insert_with(|| {
            let body = uncut.model.body();
            let own = (0..body.mesh.tets.len()).filter(|&tet| body.tet_tissues[tet] == tissue);
            ML_M3 * own.map(|tet| body.mesh.volume(tet)).sum::<f64>()
        });
        let drained_ml = self.drained_ml.entry(tissue).or_default();
        let left_ml = capacity_ml - *drained_ml;
        if left_ml < DREGS_ML {
            return 0.0;
        }
        let flow_ml_s = (full_ml_s * (left_ml / capacity_ml).sqrt()).min(left_ml / step_s);
        *drained_ml += flow_ml_s * step_s;
        flow_ml_s
    }

    pub fn suck(tip: &Rod, step_s: f64, report: &mut CareReport) {
        let Rod { ends: [at, _], radius_m } = *tip;
        let is_in_pool = report
            .pool
            .is_some_and(|pool| pool.normal.dot(&at) - pool.height_m < radius_m + POOL_REACH_M);
        let is_at = |leak: &Leak| leak.position_m.metric_distance(&at) < radius_m + LEAK_REACH_M;
        if is_in_pool || report.leaks.iter().any(is_at) {
            report.pooled_ml = (report.pooled_ml - SUCTION_ML_S * step_s).max(0.0);
        }
    }

    pub fn level(&mut self, uncut: &Anatomy, report: &mut CareReport) {
        report.pool = (report.pooled_ml > 0.0).then(|| {
            self.basin.get_or_insert_with(|| Basin::of(uncut)).level(report.pooled_ml / ML_M3)
        });
    }
}
