//! Rods, shells and finer tets that follow a body's motion.

use nalgebra::UnitQuaternion;
use palpa_enrich::{Fabric, Follower};
use palpa_fem::Stepping;
use palpa_mesh::{Body, TetMesh, Tissue, Vec3};

/// A 60 mm cube with a winding rod, a capsule and a lump of finer tets.
fn enriched() -> Body {
    let mesh = TetMesh::block([10; 3], 0.006);
    let mut body = Body::new("cube", mesh, vec![Tissue::new("gel", 1e4, 0.45)], vec![0; 6000]);
    let helix = |step: i32| {
        let angle = 0.3 * f64::from(step);
        Vec3::new(0.03 + 0.02 * angle.cos(), 0.03 + 0.02 * angle.sin(), 0.005 + 0.005 * angle)
    };
    body.add_rods(Tissue::new("rod", 1e7, 0.3), &[(0..30).map(helix).collect()], 0.001).unwrap();
    body.add_shell(Tissue::new("capsule", 1e6, 0.4), None, 1e-4, 1000).unwrap();
    body.add_finer_tets(Tissue::new("lump", 5e4, 0.4), true, (Vec3::repeat(0.03), 0.012)).unwrap();
    body
}

fn longest(field: impl IntoIterator<Item = Vec3>) -> f64 {
    field.into_iter().map(|vector| vector.norm()).fold(0.0, f64::max)
}

#[test]
fn the_filter_is_an_orthogonal_projection_onto_detail_with_no_mean() {
    let fabric = Fabric::new(&enriched(), Stepping::new(60.0)).unwrap();
    let noise = |node: usize| Vec3::from_fn(|axis, _| ((3 * node + axis) as f64).powi(2).sin());
    let field: Vec<Vec3> = (0..fabric.nodes.len()).map(noise).collect();
    let mut once = field.clone();
    fabric.regions.filter(&mut once);
    let mut twice = once.clone();
    fabric.regions.filter(&mut twice);
    assert!(longest(once.iter().copied()) > 0.5);
    assert!(longest(once.iter().zip(&twice).map(|(a, b)| a - b)) < 1e-14);
    assert!(longest(fabric.regions.means(&once)) < 1e-14);
    assert!(
        once.iter().zip(&field).map(|(kept, all)| kept.dot(&(all - kept))).sum::<f64>().abs()
            < 1e-10
    );
}

#[test]
fn each_node_of_a_rod_is_nearest_to_its_own_centroid() {
    let mut body = enriched();
    body.enrichments.truncate(1);
    let Fabric { nodes, regions, .. } = Fabric::new(&body, Stepping::new(60.0)).unwrap();
    assert!((3 * regions.centroids.len()..6 * regions.centroids.len()).contains(&nodes.len()));
    for (node, &region) in nodes.iter().zip(regions.of_nodes()) {
        let own = node.metric_distance(&regions.centroids[region as usize]);
        assert!(regions.centroids.iter().all(|other| node.metric_distance(other) > own - 1e-9));
    }
}

#[test]
fn rigid_motion_stays_rigid_and_takes_no_force() {
    let body = enriched();
    let mut follower = Follower::new(&body, Stepping::quasi_static()).unwrap();
    let mut forces = Vec::new();
    let rigid = |step: i32, at: &Vec3| {
        let share = f64::from(step.min(20)) / 20.0;
        UnitQuaternion::from_scaled_axis(Vec3::new(1.0, 2.0, -1.5) * share) * at - at
            + Vec3::x() * share
    };
    for step in 1..30 {
        forces =
            follower.step(&body.mesh.nodes.iter().map(|at| rigid(step, at)).collect::<Vec<_>>());
    }
    let pairs = follower.fabric.nodes.iter().zip(follower.detail.displacements());
    let error_m = longest(pairs.map(|(at, moved)| moved - rigid(20, at)));
    assert!(error_m < 5e-5 && longest(forces.clone()) < 5e-4, "{error_m} {}", longest(forces));
}

#[test]
fn a_squeezed_capsule_wrinkles_and_keeps_the_coarse_motion() {
    let mut body = enriched();
    body.enrichments = vec![body.enrichments[1].clone()];
    let mut follower = Follower::new(&body, Stepping::new(60.0)).unwrap();
    let squeezed = |step: i32, at: &Vec3| Vec3::x() * (-0.005 * f64::from(step) * at.x);
    for step in 1..=40 {
        follower.step(&body.mesh.nodes.iter().map(|at| squeezed(step, at)).collect::<Vec<_>>());
    }
    let pairs = follower.fabric.nodes.iter().zip(follower.detail.displacements());
    let detail: Vec<Vec3> = pairs.map(|(at, moved)| moved - squeezed(40, at)).collect();
    assert!(longest(follower.fabric.regions.means(&detail)) < 1e-12);
    assert!((0.001..0.018).contains(&longest(detail.clone())), "{}", longest(detail));
}
