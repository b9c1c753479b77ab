//! The hands that a tick is timed with: a grasper that drags tissue round a loop, and a probe that slides.

use std::f64::consts::TAU;

use anyhow::Context;
use nalgebra::{Isometry3, UnitQuaternion};
use palpa_mesh::{Body, Vec3};
use palpa_sim::{Inputs, Shape, TissueSet, ToolInput};

/// The tools come down and take hold in this time, before the motion starts.
pub const APPROACH_S: f64 = 0.5;
const RADIUS_M: f64 = 0.005;
const DEPTH_M: f64 = 0.008;
const SLIDE_M_S: f64 = 0.05;
const LOOP_WIDTH_M: f64 = 0.02;
/// The grasper presses this far in, so that its jaws find tissue.
const BITE_M: f64 = 0.002;
/// The probe goes round a circle of this radius, if the body has room for it.
const TRACK_RADIUS_M: f64 = 0.025;
const TRACK_POINTS: usize = 48;
const CUT_DEPTH_M: f64 = 0.02;
const CUT_M_S: f64 = 0.01;
/// An edge spirals in from the probe's track, and reaches its middle after so many turns.
const SPIRAL_TURNS: f64 = 4.0;

pub struct Script {
    /// Where the probe first touches, all round a closed track.
    track: Vec<Vec3>,
    probe_turn: UnitQuaternion<f64>,
    grasp: Vec3,
    grasper_turn: UnitQuaternion<f64>,
}

/// The body as a tool finds it that comes down toward its middle from one side.
struct Approach<'a> {
    body: &'a Body,
    world_from_side: Isometry3<f64>,
    /// The outer nodes near the line of approach, in its frame.
    nodes: Vec<(usize, Vec3)>,
    reach_m: f64,
}

impl Script {
    /// Puts the probe on the flattest of 26 sides, and the grasper on the one furthest from it.
    pub fn new(body: &Body) -> anyhow::Result<Self> {
        let bounds = body.mesh.bounds();
        let track_radius = TRACK_RADIUS_M.min(0.3 * (bounds.max - bounds.min).min());
        let sides = (0..27).map(|n| Vec3::new((n / 9) as f64, (n / 3 % 3) as f64, (n % 3) as f64));
        let sides = sides.filter_map(|corner| corner.add_scalar(-1.0).try_normalize(0.5));
        let approaches: Vec<_> =
            sides.map(|side| Approach::new(body, side, track_radius)).collect();
        let no_room = "the body has no free surface that is wide enough for the benchmark's tools";

        let tracks = approaches.iter().filter_map(|side| Some((side, side.track(track_radius)?)));
        let (probe, track) =
            tracks.min_by(|a, b| length(&a.1).total_cmp(&length(&b.1))).context(no_room)?;
        let sites = approaches.iter().filter_map(|side| Some((side, side.touch(0.0, 0.0)?)));
        let apart =
            |site: &Vec3| track.iter().map(|at| (at - site).norm()).fold(f64::MAX, f64::min);
        let (grasper, grasp) =
            sites.max_by(|a, b| apart(&a.1).total_cmp(&apart(&b.1))).context(no_room)?;
        let [probe_turn, grasper_turn] = [probe, grasper].map(|side| side.world_from_side.rotation);
        Ok(Self { track, probe_turn, grasp, grasper_turn })
    }

    /// The grasper, and then the probe.
    pub fn inputs(&self, time_s: f64) -> Inputs {
        self.inputs_with(time_s, |moving_s| {
            let (sine, cosine) = (TAU * moving_s).sin_cos();
            Vec3::new(sine, 0.0, 1.0 - cosine) * LOOP_WIDTH_M / 2.0
        })
    }

    /// `drag` gives the grasper's displacement in its own frame, so long after it has taken hold.
    pub fn inputs_with(&self, time_s: f64, drag: impl Fn(f64) -> Vec3) -> Inputs {
        let (pressed, moving_s) = ((time_s / APPROACH_S).min(1.0), (time_s - APPROACH_S).max(0.0));
        let bite = Vec3::z() * BITE_M * pressed;
        let grasper = self.grasp + self.grasper_turn * (drag(moving_s) - bite);
        let press = self.probe_turn * Vec3::z() * DEPTH_M * pressed;
        let probe = self.along_track(SLIDE_M_S * moving_s) - press;
        let tool = |id, at: Vec3, turn, jaws_shut| ToolInput {
            id,
            shape: Shape::Sphere { radius_m: RADIUS_M },
            world_from_hand: Isometry3::from_parts(at.into(), turn),
            jaws_shut,
            lifted: false,
            hidden: TissueSet::default(),
        };
        let tools = vec![
            tool(1, grasper, self.grasper_turn, time_s > 0.8 * APPROACH_S),
            tool(2, probe, self.probe_turn, false),
        ];
        Inputs { tools, springs: Vec::new() }
    }

    /// In place of the probe: a capsule whose axis is to cut through fresh tissue.
    pub fn edge(&self, time_s: f64) -> ToolInput {
        let (pressed, moving_s) = ((time_s / APPROACH_S).min(1.0), (time_s - APPROACH_S).max(0.0));
        let (round_m, middle) =
            (length(&self.track), self.track.iter().sum::<Vec3>() / TRACK_POINTS as f64);
        let width = (1.0 - (CUT_M_S * moving_s / (round_m * SPIRAL_TURNS / 2.0)).fract()).sqrt();
        let above = middle.lerp(&self.along_track((1.0 - width) * SPIRAL_TURNS * round_m), width);
        let tip = above - self.probe_turn * Vec3::z() * (RADIUS_M + CUT_DEPTH_M) * pressed;
        let shape = Shape::Capsule { radius_m: 0.1 * RADIUS_M, length_m: 2.0 * CUT_DEPTH_M };
        ToolInput {
            shape,
            world_from_hand: Isometry3::from_parts(tip.into(), self.probe_turn),
            ..self.inputs(0.0).tools[1]
        }
    }

    fn along_track(&self, distance_m: f64) -> Vec3 {
        let mut left = distance_m % length(&self.track);
        for (from, to) in legs(&self.track) {
            let leg = (to - from).norm();
            if left <= leg {
                return from.lerp(to, left / leg);
            }
            left -= leg;
        }
        self.track[0]
    }
}

fn legs(track: &[Vec3]) -> impl Iterator<Item = (&Vec3, &Vec3)> {
    track.iter().zip(track.iter().cycle().skip(1))
}

fn length(track: &[Vec3]) -> f64 {
    legs(track).map(|(from, to)| (to - from).norm()).sum()
}

impl<'a> Approach<'a> {
    fn new(body: &'a Body, side: Vec3, track_radius: f64) -> Self {
        let outer = &body.surface.carriers[..body.surface.outer_vertices];
        let outer = outer.iter().map(|point| point.nodes[0] as usize);
        let middle =
            outer.clone().map(|node| body.mesh.nodes[node]).sum::<Vec3>() / outer.len() as f64;
        let turn = UnitQuaternion::face_towards(&side, &Vec3::ith(side.iamin(), 1.0));
        let volume: f64 = (0..body.mesh.tets.len()).map(|tet| body.mesh.volume(tet)).sum();
        let reach_m = RADIUS_M.max((6.0 * volume / body.mesh.tets.len() as f64).cbrt());
        let nodes = outer.map(|node| (node, turn.inverse() * (body.mesh.nodes[node] - middle)));
        let nodes = nodes.filter(|(_, at)| at.xy().norm() <= track_radius + reach_m).collect();
        Self { body, world_from_side: Isometry3::from_parts(middle.into(), turn), nodes, reach_m }
    }

    /// The centre of the tool as it first touches, unless it misses or meets fixed tissue.
    fn touch(&self, x: f64, y: f64) -> Option<Vec3> {
        let heights = self.nodes.iter().filter_map(|(node, at)| {
            let aside = (at.x - x).hypot(at.y - y);
            let rise = (self.reach_m.powi(2) - aside * aside).sqrt() - self.reach_m + RADIUS_M;
            (aside <= self.reach_m).then_some((*node, at.z + rise))
        });
        let (node, z) = heights.max_by(|a, b| a.1.total_cmp(&b.1))?;
        let centre = self.world_from_side.transform_point(&[x, y, z].into());
        (!self.body.fixed[node]).then_some(centre.coords)
    }

    fn track(&self, radius: f64) -> Option<Vec<Vec3>> {
        let angles = (0..TRACK_POINTS).map(|point| TAU * point as f64 / TRACK_POINTS as f64);
        let touches = angles.map(|angle| self.touch(radius * angle.cos(), radius * angle.sin()));
        let touches: Vec<Vec3> = touches.collect::<Option<_>>()?;
        // A hand does not follow the facets of a mesh.
        let smooth =
            |at: usize| (0..3).map(|k| touches[(at + k) % TRACK_POINTS]).sum::<Vec3>() / 3.0;
        Some((0..TRACK_POINTS).map(smooth).collect())
    }
}
