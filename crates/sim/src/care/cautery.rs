//! What a coagulator and a hook burn.

use palpa_mesh::{MaterialPoint, Vec3};

use super::rates::{ARC_M, BURN_GROWTH_S, BURN_RADII_M, BURN_SPACING_M, HOOK_ARC_M};
use super::report::{Burn, CareReport};
use super::scene::Scene;
use crate::solid::Rod;
use crate::spot::Spot;

/// Past so many, heat still harms but seals nothing more.
pub const MAX_BURNS: usize = 2048;

#[derive(Debug, Default)]
pub struct Cautery {
    /// The tissues that are burnt in this step.
    touched: Vec<u16>,
    /// Whether a burn was made or has grown in it.
    has_spread: bool,
    /// For each strand's tissue that one tool reaches: its gap, and its nearest point at rest.
    strands: Vec<(u16, f64, Vec3)>,
}

impl Cautery {
    pub fn coagulate(&mut self, scene: &mut Scene, tip: &Rod, burns: &mut Vec<Burn>) {
        if let Some(spot) = scene.nearest_tissue(&tip.ends[0], tip.radius_m, ARC_M) {
            self.heat(scene, spot.tissue, spot.rest_m, burns);
        }
        self.heat_strands(scene, tip, ARC_M, burns);
    }

    /// `points` are where the hook is in the tissue. The faces of its wound show that burn.
    pub fn hook(
        &mut self,
        scene: &Scene,
        (edge, points): (Rod, impl Iterator<Item = MaterialPoint>),
        burns: &mut Vec<Burn>,
    ) {
        let spots = points.filter_map(|point| Spot::at(&scene.dynamics.ground, &point));
        self.touched.extend(spots.map(|spot| spot.tissue));
        self.heat_strands(scene, &edge, HOOK_ARC_M, burns);
    }

    fn heat_strands(&mut self, scene: &Scene, tool: &Rod, arc_m: f64, burns: &mut Vec<Burn>) {
        for (segment, &is_severed) in scene.severed().iter().enumerate() {
            // A segment that was severed only now was still there to be burnt.
            let link = (scene.tubes().first_link + segment) as u32;
            let approach = scene.rod(segment).approach(tool);
            let is_cut_now = is_severed && scene.rig.severings.contains(&link);
            let is_at_stump = |end: usize| {
                let node = scene.tubes().segments[segment][end];
                approach.shares[0] == end as f64 && scene.has_node(node)
            };
            if approach.gap_m < arc_m && (!is_severed || is_cut_now || (0..2).any(is_at_stump)) {
                let rest_m = scene.rest_rod(segment).at(approach.shares[0]);
                self.strands.push((scene.segment_tissue(segment), approach.gap_m, rest_m));
            }
        }
        self.strands.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        self.strands.dedup_by_key(|strand| strand.0);
        while let Some((tissue, _, rest_m)) = self.strands.pop() {
            self.heat(scene, tissue, rest_m, burns);
        }
    }

    fn heat(&mut self, scene: &Scene, tissue: u16, rest_m: Vec3, burns: &mut Vec<Burn>) {
        self.touched.push(tissue);
        let ([least_m, most_m], has_room) = (BURN_RADII_M, burns.len() < MAX_BURNS);
        let apart = |burn: &Burn| burn.rest_m.metric_distance(&rest_m);
        let near =
            burns.iter_mut().filter(|burn| burn.tissue == tissue && apart(burn) < BURN_SPACING_M);
        match near.min_by(|a, b| apart(a).total_cmp(&apart(b))) {
            Some(burn) if burn.radius_m < most_m => {
                let share = scene.dynamics.anatomy().stepping.step_s() / BURN_GROWTH_S;
                let square_m2 = burn.radius_m.powi(2) + (most_m.powi(2) - least_m.powi(2)) * share;
                burn.radius_m = square_m2.sqrt().min(most_m);
            }
            None if has_room => burns.push(Burn { rest_m, radius_m: least_m, tissue }),
            _ => return,
        }
        self.has_spread = true;
    }

    /// Ends the step, and says whether it may have sealed anything.
    pub fn finish(&mut self, scene: &Scene, report: &mut CareReport) -> bool {
        self.touched.sort_unstable();
        self.touched.dedup();
        for tissue in self.touched.drain(..) {
            report.burnt_s.resize(scene.dynamics.vessels.perfusions.len(), 0.0);
            report.burnt_s[usize::from(tissue)] += scene.dynamics.anatomy().stepping.step_s();
        }
        std::mem::take(&mut self.has_spread)
    }
}
