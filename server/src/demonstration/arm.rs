//! An instrument in a port, and the moves that the scripts of ported demos share.

use std::ops::Range;

use anyhow::{Context, Result, ensure};
use palpa_mesh::Vec3;
use palpa_model::TrocarRole;
use palpa_proto::Instrument;

use super::hands::Hand;
use super::surgeon::Surgeon;
use crate::training::anatomy::Site;
use crate::wire;

/// A tip moves about so fast, and no move is quicker than the other.
const SPEED_M_S: f64 = 0.05;
const QUICKEST_S: f64 = 0.25;
/// An instrument comes from so far short of its work, so that it brushes nothing on the way.
const STAND_OFF_M: f64 = 0.012;
const JAWS_S: f64 = 0.2;
/// What is clipped lies so far past the applier's tip.
const CLIP_BITE_M: f64 = 0.007;

#[derive(Clone, Copy)]
pub struct Arm {
    pub hand: Hand,
    pub port: Vec3,
}

impl Arm {
    pub fn insert(s: &mut Surgeon, role: TrocarRole, instrument: Instrument) -> Result<Self> {
        Ok(Self { hand: s.insert(role, instrument)?, port: s.port(role)? })
    }

    /// From a point toward the port.
    pub fn back(self, point: Vec3) -> Vec3 {
        (self.port - point).normalize()
    }

    pub fn short_of(self, point: Vec3, gap_m: f64) -> Vec3 {
        point + self.back(point) * gap_m
    }

    /// Where the tip is asked to be.
    pub fn goal(self, s: &Surgeon) -> Vec3 {
        s.hand(self.hand).translation.vector
    }

    pub fn force_n(self, s: &Surgeon) -> Vec3 {
        s.state(self.hand).map_or(Vec3::zeros(), |state| wire::from_vector(state.force_n))
    }

    fn time_to_s(self, s: &Surgeon, tip: Vec3) -> f64 {
        // A long way is through open space, and is gone faster.
        let way_s = self.goal(s).metric_distance(&tip) / SPEED_M_S;
        way_s.min(way_s.sqrt()).max(QUICKEST_S)
    }

    pub fn go(self, s: &mut Surgeon, tip: Vec3) -> Result<()> {
        s.move_to(self.hand, tip, self.time_to_s(s, tip))
    }

    /// Also rolls, until the jaws open along a direction.
    pub fn go_turned(self, s: &mut Surgeon, tip: Vec3, jaws_along: Vec3) -> Result<()> {
        let is_nearer = (s.hand(self.hand).rotation * Vec3::y()).dot(&jaws_along) >= 0.0;
        let pose = s.pose_at(self.hand, tip, if is_nearer { jaws_along } else { -jaws_along });
        let turn_s = 0.5 * s.hand(self.hand).rotation.angle_to(&pose.rotation);
        s.move_pose(self.hand, pose, self.time_to_s(s, tip).max(turn_s))
    }

    pub fn shift(self, s: &mut Surgeon, way_m: Vec3) -> Result<()> {
        self.go(s, self.goal(s) + way_m)
    }

    pub fn draw_back(self, s: &mut Surgeon, way_m: f64) -> Result<()> {
        self.go(s, self.short_of(self.goal(s), way_m))
    }

    pub fn jaws(self, s: &mut Surgeon, opening: f64) -> Result<()> {
        s.set_opening(self.hand, opening, JAWS_S)
    }

    /// Takes hold of a point of a surface.
    pub fn grasp(self, s: &mut Surgeon, point: Vec3) -> Result<()> {
        self.jaws(s, 1.0)?;
        self.go(s, self.short_of(point, STAND_OFF_M))?;
        self.go(s, self.short_of(point, 0.0025))?;
        self.jaws(s, 0.0)?;
        s.wait(JAWS_S)?;
        ensure!(
            s.state(self.hand).is_some_and(|state| state.holding),
            "the jaws have shut on nothing"
        );
        Ok(())
    }

    /// In one tick.
    pub fn creep(self, s: &mut Surgeon, way_m: Vec3) -> Result<()> {
        s.move_to(self.hand, self.goal(s) + way_m, 0.0)
    }

    /// Draws what it holds along a direction, until that pulls back so hard or has gone so far.
    pub fn pull(self, s: &mut Surgeon, along: Vec3, force_n: f64, furthest_m: f64) -> Result<()> {
        const STRIDE_M: f64 = 0.0003;
        for _ in 0..(furthest_m / STRIDE_M) as u32 {
            if -self.force_n(s).dot(&along) >= force_n {
                break;
            }
            self.creep(s, along * STRIDE_M)?;
        }
        Ok(())
    }

    /// Shuts the jaws across something thin, which is then so far past the tip. `place` says where it
    /// is, and which way it runs.
    pub fn bite(
        self,
        s: &mut Surgeon,
        (past_tip_m, opening): (f64, f64),
        place: impl Fn(&Surgeon) -> [Vec3; 2],
    ) -> Result<()> {
        self.jaws(s, opening)?;
        for gap_m in [past_tip_m + STAND_OFF_M, past_tip_m] {
            let [point, along] = place(s);
            self.go_turned(s, self.short_of(point, gap_m), self.back(point).cross(&along))?;
        }
        self.jaws(s, 0.0)?;
        s.wait(JAWS_S)?;
        self.jaws(s, opening)?;
        self.draw_back(s, STAND_OFF_M)
    }

    pub fn clip(self, s: &mut Surgeon, place: impl Fn(&Surgeon) -> [Vec3; 2]) -> Result<()> {
        self.bite(s, (CLIP_BITE_M, 1.0), place)
    }

    /// With the ends of half-open blades, which spares what lies behind and beside.
    pub fn snip(self, s: &mut Surgeon, place: impl Fn(&Surgeon) -> [Vec3; 2]) -> Result<()> {
        self.bite(s, (0.0135, 0.5), place)
    }
}

/// A duct or a vessel with no branches, as its segments from its root outward.
pub struct Tube(Vec<Site>);

impl Tube {
    /// All those of a tissue.
    pub fn all(s: &Surgeon, name: &str) -> Result<Vec<Self>> {
        let (part, anatomy) = (s.part(name)?, s.posed().anatomy);
        let sites = |links: Range<u32>| Self(links.map(|link| anatomy.link_site(link)).collect());
        Ok(part.bundles.into_iter().map(|bundle| sites(bundle.links)).collect())
    }

    pub fn named(s: &Surgeon, name: &str) -> Result<Self> {
        Self::all(s, name)?.pop().with_context(|| format!("the {name} is no strand"))
    }

    pub fn segments(&self) -> usize {
        self.0.len()
    }

    /// Where the middle of a segment is now, and which way it runs.
    pub fn segment(&self, s: &Surgeon, segment: usize) -> [Vec3; 2] {
        let [before, own] = [segment - 1, segment].map(|at| s.posed().place(&self.0[at]));
        [own, own - before]
    }
}
