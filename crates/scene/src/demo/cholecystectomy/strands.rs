//! Smooth tubes through the waypoints of a duct or an artery.

use palpa_mesh::{Body, MaterialPoint, Vec3};
use palpa_model::{Mount, Strand, StrandNode};

use super::case::Course;
use super::part::Part;
use crate::demo::MM;

/// A cut takes one segment, so this leaves room for one between two clips.
const SEGMENT_MM: f64 = 2.5;

pub fn strand(body: &Body, Course { part, radius, waypoints }: Course) -> Strand {
    let node = |at: Vec3, host: Option<Part>| {
        let mount = host.map_or(Mount::Free, |host| Mount::Embedded(nearest(body, host, at * MM)));
        StrandNode::new(at * MM, radius * MM, mount)
    };
    let mut nodes = vec![node(waypoints[0].0, waypoints[0].1)];
    for leg in 1..waypoints.len() {
        let corners = [leg.saturating_sub(2), leg - 1, leg, (leg + 1).min(waypoints.len() - 1)]
            .map(|at| waypoints[at].0);
        let steps = (corners[1].metric_distance(&corners[2]) / SEGMENT_MM).ceil();
        let between = (1..steps as u32).map(|step| spline(corners, f64::from(step) / steps));
        nodes.extend(between.map(|at| node(at, None)));
        nodes.push(node(waypoints[leg].0, waypoints[leg].1));
    }
    let segments = (1..nodes.len() as u32).map(|end| [end - 1, end]).collect();
    Strand::new(part as u16, nodes, segments)
}

/// From the second point to the third, at an even pace, and along the chords of their neighbours.
fn spline([before, from, to, after]: [Vec3; 4], share: f64) -> Vec3 {
    let third = from.metric_distance(&to) / 3.0;
    let (start, end) =
        (from + (to - before).normalize() * third, to - (after - from).normalize() * third);
    let rest = 1.0 - share;
    from * rest.powi(3) + (start * rest + end * share) * 3.0 * rest * share + to * share.powi(3)
}

/// The middle of a part's nearest tet.
fn nearest(body: &Body, part: Part, point_m: Vec3) -> MaterialPoint {
    let apart = |&tet: &usize| body.mesh.centroid(tet).metric_distance(&point_m);
    let own = (0..body.mesh.tets.len()).filter(|&tet| body.tet_tissues[tet] == part as u16);
    let tet = own.min_by(|a, b| apart(a).total_cmp(&apart(b))).expect("each organ has tets");
    MaterialPoint { nodes: body.mesh.tets[tet], weights: [0.25; 4] }
}
