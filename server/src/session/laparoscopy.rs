//! The hands that a model with ports is timed with: a grasper in each hand, and the scope.

use std::f64::consts::TAU;

use anyhow::Context;
use nalgebra::Isometry3;
use palpa_mesh::Vec3;
use palpa_model::{Model, TrocarRole};
use palpa_sim::{Fitting, Handling, Inputs, Shape, TissueSet, ToolInput};

use super::script::APPROACH_S;

const SHAFT: Shape = Shape::Capsule { radius_m: 0.0022, length_m: 0.35 };
const SCOPE: Shape = Shape::Capsule { radius_m: 0.005, length_m: 0.33 };
const SCOPE_DEPTH_M: f64 = 0.06;
const LOOP_WIDTH_M: f64 = 0.02;
const BITE_M: f64 = 0.001;
/// A hand takes the first free tissue within this distance of its line.
const LINE_WIDTH_M: f64 = 0.004;

/// Each is a port, with where its instrument's tip works.
pub struct Laparoscopy {
    hands: [[Vec3; 2]; 2],
    scope: [Vec3; 2],
}

impl Laparoscopy {
    /// Each hand goes toward a point on its own side of what the scope aims at.
    pub fn new(model: &Model) -> anyhow::Result<Self> {
        let (body, trocars) = (model.body(), &model.settings.field.trocars);
        let trocar = |role: TrocarRole| {
            let found = trocars.iter().find(|trocar| trocar.role == role);
            found.with_context(|| format!("the scene has no port with the role {:?}", role.name()))
        };
        let scope = trocar(TrocarRole::Scope)?;
        let across = (trocar(TrocarRole::Right)?.position_m - trocar(TrocarRole::Left)?.position_m)
            .normalize();
        let hand = |role: TrocarRole, side: f64| {
            let port = trocar(role)?.position_m;
            let along = (scope.aim_m + across * side * 1.5 * LOOP_WIDTH_M - port).normalize();
            let outer = body.surface.carriers[..body.surface.outer_vertices]
                .iter()
                .map(|at| at.nodes[0] as usize);
            let free =
                outer.filter(|&node| !body.fixed[node]).map(|node| body.mesh.nodes[node] - port);
            let depths =
                free.filter(|at| at.cross(&along).norm() < LINE_WIDTH_M).map(|at| at.dot(&along));
            let depth_m = depths
                .reduce(f64::min)
                .context("a hand finds no tissue near what the scope aims at")?;
            anyhow::Ok([port, port + along * (depth_m + BITE_M)])
        };
        let lens = scope.position_m + (scope.aim_m - scope.position_m).normalize() * SCOPE_DEPTH_M;
        Ok(Self {
            hands: [hand(TrocarRole::Left, -1.0)?, hand(TrocarRole::Right, 1.0)?],
            scope: [scope.position_m, lens],
        })
    }

    /// Both take hold, and drag their tissue round a loop, each at its own pace. The scope sways.
    pub fn orders(&self, time_s: f64) -> (Inputs, Handling) {
        let (mut inputs, mut handling) = (Inputs::default(), Handling::default());
        let (reached, moving_s) =
            ((time_s / (0.6 * APPROACH_S)).min(1.0), (time_s - APPROACH_S).max(0.0));
        let all = self
            .hands
            .iter()
            .zip([(SHAFT, 1.0), (SHAFT, 0.7)])
            .chain([(&self.scope, (SCOPE, 0.2))]);
        for (id, ([port, site], (shape, pace_hz))) in (1..).zip(all) {
            let back = (port - site).normalize();
            let (aside, (sine, cosine)) = (
                back.cross(&Vec3::ith(back.iamin(), 1.0)).normalize(),
                (TAU * pace_hz * moving_s).sin_cos(),
            );
            let tip = site
                + (aside * sine + back * (1.0 - cosine + 2.0 * (1.0 - reached))) * LOOP_WIDTH_M
                    / 2.0;
            let (mut fitting, jaws_shut) =
                (Fitting::default(), shape == SHAFT && time_s > 0.8 * APPROACH_S);
            (fitting.port_m, fitting.opening) =
                (Some(*port), (shape == SHAFT).then_some(f64::from(!jaws_shut)));
            handling.fittings.push((id, fitting));
            let world_from_hand = Isometry3::translation(tip.x, tip.y, tip.z);
            inputs.tools.push(ToolInput {
                id,
                shape,
                world_from_hand,
                jaws_shut,
                lifted: false,
                hidden: TissueSet::default(),
            });
        }
        (inputs, handling)
    }
}
