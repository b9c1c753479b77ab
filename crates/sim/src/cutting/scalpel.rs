//! A blade that cuts only with its edge, and only once the tissue's toughness is overcome.
//!
//! Its edge is the axis of its capsule, and faces its own y. Outside the tissue it is a plain tool,
//! which dents. Inside, the tissue along the edge is tied to it, and its coupling yields at
//! `toughness x length` forward. What the coupling yields is how far the edge goes through the
//! tissue, so the work of a cut is the toughness times its area. Going back or along its own axis
//! is free, and going sideways is resisted as any tool is.

use nalgebra::Isometry3;
use palpa_mesh::Vec3;

use super::ribbon::{Ribbon, Tissue};
use crate::body::Anatomy;
use crate::constraint::Actor;
use crate::instrument::{Bite, Instruments};
use crate::io::ToolInput;

/// With no tissue on its edge for this long, it is outside again. A dent springs back within it.
const EMPTY_S: f64 = 0.15;
/// A hand that is behind the blade by more than this is drawing it back.
const RETREAT_M: f64 = 1e-4;
/// A sweep is a cut only if its plane is about that of the blade.
const LEAST_COSINE: f64 = 0.4;

#[derive(Debug, Default)]
pub struct Scalpel {
    /// While it is in the tissue.
    pose: Option<Isometry3<f64>>,
    empty_s: f64,
}

impl Scalpel {
    pub fn is_inside(&self) -> bool {
        self.pose.is_some()
    }

    /// Before a step: makes the moves that nothing resists, and gives the tissue that resists the rest.
    pub fn bite(
        &mut self,
        input: &ToolInput,
        (ribbon, tissue): (&mut Ribbon, &mut Tissue),
        sweeps: &mut Vec<[Vec3; 4]>,
    ) -> Option<Bite> {
        let (anatomy, hand, length_m) =
            (tissue.query.anatomy, input.world_from_hand, input.shape.length());
        self.pose.take_if(|_| input.lifted || self.empty_s > EMPTY_S);
        let Some(pose) = &mut self.pose else {
            ribbon.end(tissue, length_m, sweeps);
            return None;
        };
        let way = hand.rotation.inverse() * (hand.translation.vector - pose.translation.vector);
        let resisted = if ribbon.chords().is_empty() {
            Vec3::zeros()
        } else {
            Vec3::new(way.x, way.y.max(0.0), 0.0)
        };
        *pose = Isometry3::from_parts(
            (hand.translation.vector - hand.rotation * resisted).into(),
            hand.rotation,
        );
        let known = sweeps.len();
        if way.y < -RETREAT_M {
            ribbon.end(tissue, length_m, sweeps);
        }
        ribbon.follow(tissue, *pose, length_m, sweeps);
        // Tissue also sways against the flat of the blade.
        if let Some(turned) = ribbon.chords().first().map(|chord| chord.nearest(0.0).rotation) {
            let flat = turned.tr_mul(&(hand.rotation * Vec3::x()));
            let is_askew = |[a, b, c, d]: &mut [Vec3; 4]| {
                (*c - *a).cross(&(*d - *b)).normalize().dot(&flat).abs() < LEAST_COSINE
            };
            sweeps.extract_if(known.., is_askew).for_each(drop);
        }

        let (mut points, mut edge_m, mut last_m) = (Vec::new(), 0.0, f64::MIN);
        for chord in ribbon.chords() {
            edge_m +=
                chord.rest_at(chord.span_m[0]).metric_distance(&chord.rest_at(chord.span_m[1]));
            for crossing in chord.crossings() {
                if crossing.along_m >= last_m + anatomy.element_size_m {
                    points.push(crossing.point);
                    last_m = crossing.along_m;
                }
            }
        }
        self.empty_s =
            if ribbon.chords().is_empty() { self.empty_s + anatomy.stepping.step_s() } else { 0.0 };
        let (fixed, parameters) = (&anatomy.model.body().fixed, &anatomy.parameters);
        let is_on_bone =
            points.iter().any(|point| point.nodes.iter().all(|&node| fixed[node as usize]));
        let forward_share =
            if is_on_bone { 0.0 } else { resisted.try_normalize(0.0).map_or(1.0, |at| at.y) };
        (!points.is_empty()).then(|| Bite {
            id: input.id,
            points,
            origin_m: pose.translation.vector,
            hand_m: hand.translation.vector,
            lead_m: hand.rotation * resisted.cap_magnitude(parameters.tool_lead_m),
            cap_n: (parameters.toughness_j_m2 * edge_m / forward_share)
                .min(parameters.tool_force_cap_n),
        })
    }

    /// After a step that was taken. Inside the tissue, it puts its own pose and force in the tool's output.
    pub fn finish(
        &mut self,
        id: u64,
        anatomy: &Anatomy,
        instruments: &mut Instruments,
        has_moved: bool,
    ) {
        let Some(place) = instruments.tool_outputs.iter().position(|tool| tool.id == id) else {
            return;
        };
        let Some(pose) = &mut self.pose else {
            if breaks_in(id, anatomy, instruments) {
                *self = Self {
                    pose: Some(instruments.tool_outputs[place].world_from_tool),
                    ..Self::default()
                };
            }
            return;
        };
        let mut force_n = Vec3::zeros();
        if let Some(action) = instruments.action(Actor::Blade(id)).filter(|_| has_moved) {
            let (coupling, forward) = (&action.coupling, pose.rotation * Vec3::y());
            let yielded_m =
                (coupling.yielded_m_n - coupling.compliance_m_n) * -action.wrench().0.dot(&forward);
            let cuts = coupling.cap_n < anatomy.parameters.tool_force_cap_n;
            let cut_m =
                if cuts { yielded_m.clamp(0.0, anatomy.parameters.tool_lead_m) } else { 0.0 };
            pose.translation.vector += action.reached().way_m + forward * cut_m;
            force_n = action.felt_force_n();
        }
        let output = &mut instruments.tool_outputs[place];
        (output.world_from_tool, output.force_n) = (*pose, force_n);
    }
}

/// Whether the plain tool presses hard enough, with its edge or its point. A point counts as an edge
/// as long as the radius.
fn breaks_in(id: u64, anatomy: &Anatomy, instruments: &Instruments) -> bool {
    let Some((action, solid)) =
        instruments.action(Actor::Tool(id)).and_then(|at| Some((at, at.solid?)))
    else {
        return false;
    };
    let (back, fixed) = (solid.pose.rotation.inverse(), &anatomy.model.body().fixed);
    let bearing = || action.constraints.iter().filter(|at| at.bears_force());
    let heights = || bearing().filter_map(|at| Some((back * at.lever()?.0).z));
    let edge_m = heights().fold(f64::MIN, f64::max) - heights().fold(f64::MAX, f64::min);
    let (force_n, point_m) = (back * action.wrench().0, solid.shape.radius());
    let toughness_j_m2 = anatomy.parameters.toughness_j_m2;
    let meets_soft_tissue = bearing()
        .flat_map(|at| at.sites())
        .flat_map(|site| site.nodes())
        .any(|(node, _)| !fixed[node as usize]);
    meets_soft_tissue
        && (-force_n.y > toughness_j_m2 * edge_m.max(point_m)
            || force_n.z > (toughness_j_m2 * point_m).max(force_n.xy().norm()))
}
