//! Where a scope and instruments would go in, for a patient on their back in the LPS frame.

use palpa_mesh::{Bounds, Vec3};
use palpa_model::TrocarRole;

use super::kinds::{self, GALLBLADDER, Kind};
use super::{Case, Port, Region, Shape};

/// Each role's way to the work, in degrees toward the patient's left and toward their front from
/// straight up the body. The surgeon stands at the feet, so their left is the patient's right.
const WAYS: [(TrocarRole, f64, f64); 4] = [
    (TrocarRole::Scope, 5.0, 35.0),
    (TrocarRole::Left, -35.0, 30.0),
    (TrocarRole::Right, 40.0, 35.0),
    (TrocarRole::Assistant, -60.0, 30.0),
];
const DISTANCE_M: f64 = 0.16;
/// A port is moved by at most so many steps of so many degrees, to clear what lies in its way.
const STEPS: i32 = 7;
const STEP_DEGREES: f64 = 5.0;
/// Each step costs as much as this length of tissue in the way.
const STEP_COST_M: f64 = 0.001;
const SAMPLE_M: f64 = 0.002;
/// A shaft needs so much room round its axis.
const CLEARANCE_M: f64 = 0.005;
/// Instruments start so far short of the work.
const SHORT_M: f64 = 0.05;

pub fn suggest(
    case: &Case,
    focus: Option<usize>,
    regions: &[Region],
    shapes: &[Shape],
) -> Vec<Port> {
    let Some(target) = target(case, focus, shapes) else { return Vec::new() };
    let parts = case.parts.iter().zip(regions);
    let solid =
        Vec::from_iter(parts.filter(|(part, _)| part.included && !part.strand).map(|at| at.1));
    let blocked_m = |way: Vec3| {
        let points = (1..(DISTANCE_M / SAMPLE_M) as u32)
            .map(|step| target + way * SAMPLE_M * f64::from(step));
        let is_blocked =
            |&point: &Vec3| solid.iter().any(|region| region.is_near(point, CLEARANCE_M));
        points.filter(is_blocked).count() as f64 * SAMPLE_M
    };
    let port = |(role, left, front): (TrocarRole, f64, f64)| {
        let steps =
            (-2..=2).flat_map(|aside| (-STEPS..=STEPS).map(move |up| [aside, up].map(f64::from)));
        let tries = steps.map(|[aside, up]| {
            let way = way(left + STEP_DEGREES * aside, front + STEP_DEGREES * up);
            (way, blocked_m(way) + STEP_COST_M * aside.hypot(up))
        });
        let (way, _) = tries.min_by(|a, b| a.1.total_cmp(&b.1)).expect("there are steps");
        let short_m = if role == TrocarRole::Scope { 0.0 } else { SHORT_M };
        let [at_m, aim_m] = [DISTANCE_M, short_m].map(|length_m| (target + way * length_m).into());
        Port { role: role.name().to_owned(), at_m, aim_m }
    };
    WAYS.into_iter().map(port).collect()
}

fn way(left_degrees: f64, front_degrees: f64) -> Vec3 {
    let [left, front] = [left_degrees, front_degrees].map(f64::to_radians);
    Vec3::new(left.sin() * front.cos(), -front.sin(), -left.cos() * front.cos())
}

/// The middle of the cystic duct, or else the place on the organ that the scope meets first.
fn target(case: &Case, focus: Option<usize>, shapes: &[Shape]) -> Option<Vec3> {
    let name = |part: usize| &case.parts[part].tissue.name;
    let included = || (0..shapes.len()).filter(|&part| case.parts[part].included);
    let middle = |bounds: Bounds| (bounds.min + bounds.max) / 2.0;
    let is_duct =
        |&part: &usize| kinds::is_cystic(name(part)) && Kind::of(name(part)) == Kind::Duct;
    if let Some(duct) = focus
        .filter(|&focus| Kind::of(name(focus)) == GALLBLADDER)
        .and_then(|_| included().find(is_duct))
    {
        return Some(middle(Bounds::around(shapes[duct].points_m.iter().copied())));
    }
    let parts = included().filter(|&part| focus.is_none_or(|focus| focus == part));
    let points = Vec::from_iter(parts.flat_map(|part| &shapes[part].points_m).copied());
    let eye =
        middle(Bounds::around(points.iter().copied())) + way(WAYS[0].1, WAYS[0].2) * DISTANCE_M;
    points.into_iter().min_by(|a, b| a.metric_distance(&eye).total_cmp(&b.metric_distance(&eye)))
}
