//! Tissue against tissue, in cases whose answers are known.

use palpa_mesh::{Body, TetMesh, Vec3};
use palpa_sim::{Handling, Inputs, Shape, ToolInput};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::support::*;

const G: f64 = 9.81;

/// How a block on a held slab has moved after each tick, with gravity tilted by this tangent.
fn slide(tangent: f64, ticks: usize) -> Vec<Vec3> {
    let mut body = hold_face(
        blocks(5e4, &[([48, 16, 4], [0.0; 3]), ([10, 10, 4], [0.0162, 0.0143, 0.02])]),
        2,
    );
    body.gravity_m_s2 = Vec3::new(tangent, 0.0, -1.0).normalize() * G;
    let middle = nearest(&body.mesh.nodes, Vec3::new(0.031, 0.029, 0.03));
    let mut operation = operate(&model_with(body, 2000, |settings| settings.friction = 0.3));
    let after_tick = |_| {
        idle(&mut operation, 1);
        nodes_moved(&operation)[middle]
    };
    (0..ticks).map(after_tick).collect()
}

#[test]
fn a_block_sticks_below_the_angle_of_friction_and_slides_by_coulombs_law_above_it() {
    let gentle = slide(0.2, 120);
    assert!(
        gentle[119].norm() < 5e-4 && (gentle[119] - gentle[60]).norm() < 1e-5,
        "{}",
        gentle[119]
    );
    let steep = slide(0.55, 23);
    let acceleration = (steep[22].x - 2.0 * steep[13].x + steep[4].x) * (60.0_f64 / 9.0).powi(2);
    let expected = G * (0.55 - 0.3) / 0.55_f64.hypot(1.0);
    assert!((acceleration / expected - 1.0).abs() < 0.1, "{acceleration} for {expected}");
    assert!(steep.iter().all(|moved| moved.z.abs() < 5e-4));
}

#[test]
fn the_underside_of_a_thin_plate_does_not_hold_what_lies_on_it() {
    let mut body = blocks(5e4, &[([12, 12, 1], [0.0; 3]), ([8, 8, 2], [0.0101, 0.0102, 0.006])]);
    for node in &mut body.mesh.nodes {
        node.z = if node.z < 0.0055 { 0.1 * node.z } else { 0.0006 + 0.2 * (node.z - 0.006) };
    }
    let mut body = Body::new("plate", body.mesh, body.tissues, body.tet_tissues);
    body.anchor(-Vec3::repeat(1.0), Vec3::new(1.0, 1.0, 0.00055));
    body.gravity_m_s2 = Vec3::z() * G;
    let mut operation = operate(&model(body, 600));
    idle(&mut operation, 12);
    let risen_m = nodes_moved(&operation).last().unwrap().z;
    assert!(risen_m > 0.8 * G * 0.2 * 0.2 / 2.0, "{risen_m}");
}

#[test]
fn bodies_that_overlap_as_they_were_scanned_stay_so_and_part_without_dragging() {
    let mut body = blocks(6e3, &[([16, 8, 4], [0.0; 3]), ([16, 8, 3], [0.0013, 0.0021, 0.0192])]);
    body.anchor(-Vec3::repeat(1.0), Vec3::new(0.002, 1.0, 1.0));
    let lower = TetMesh::block([16, 8, 4], CUBE_M).nodes.len();
    let mut operation = operate(&model(body, 1200));
    idle(&mut operation, 40);
    assert!(largest(nodes_moved(&operation)) < 1e-7 && operation.world().is_at_rest());

    let mut grasper =
        [Ported { opening: Some(1.0), ..Ported::new(1, [0.07, 0.02, 0.2], [0.07, 0.02, 0.045]) }];
    lead(&mut operation, &mut grasper, 0, [0.07, 0.02, 0.0365], 20);
    grasper[0].opening = Some(0.0);
    lead(&mut operation, &mut grasper, 0, [0.065, 0.02, 0.06], 40);
    work(&mut operation, &grasper, 60);
    let moved = nodes_moved(&operation);
    assert!(largest(moved[lower..].iter().copied()) > 0.02);
    assert!(
        largest(moved[..lower].iter().copied()) < 0.001,
        "{}",
        largest(moved[..lower].iter().copied())
    );
    idle(&mut operation, 240);
    assert!(largest(nodes_moved(&operation)) < 3e-4, "{}", largest(nodes_moved(&operation)));
}

/// One body, folded like a hairpin: two leaves 10 mm thick and 10 mm apart, held at the fold.
fn hairpin() -> Body {
    let mut mesh = TetMesh::block([16, 10, 6], CUBE_M);
    let is_kept = |at: Vec3| at.x < 0.015 || (at.z - 0.015).abs() > 0.005;
    mesh.tets = (0..mesh.tets.len())
        .filter(|&tet| is_kept(mesh.centroid(tet)))
        .map(|tet| mesh.tets[tet])
        .collect();
    hold_face(body_of(mesh, 4e4, |_| false), 0)
}

#[test]
fn a_pinched_fold_never_passes_through_itself_at_half_a_metre_a_second() {
    let model = model(hairpin(), 1500);
    let nodes = &model.body().mesh.nodes;
    let at = |x: f64, y: f64, z: f64| nearest(nodes, Vec3::new(x, y, z));
    let grid = || {
        (4..=16).flat_map(|x| (0..=10).map(move |y| (f64::from(x) * CUBE_M, f64::from(y) * CUBE_M)))
    };
    let mut random = SmallRng::seed_from_u64(3);
    for _ in 0..4 {
        let (x, y) = (random.random_range(0.04..0.055), random.random_range(0.02..0.03));
        let mut operation = operate(&model);
        let (mut closed_m, mut least_gap_m) = (0_f64, 0_f64);
        for _ in 0..50 {
            least_gap_m = 0.0;
            let ticks = random.random_range(1..=2);
            closed_m = (closed_m + 0.5 / 60.0 * f64::from(ticks)).min(0.045);
            let ball = |id, z| ToolInput {
                id,
                ..tool(Shape::Sphere { radius_m: 0.008 }, Vec3::new(x, y, z), false).tools[0]
            };
            let inputs = Inputs {
                tools: vec![ball(1, 0.06 - closed_m), ball(2, -0.03 + closed_m)],
                springs: Vec::new(),
            };
            (0..ticks)
                .for_each(|_| operation.step(&inputs, &Handling::default(), &mut |_| ()).unwrap());
            let moved = nodes_moved(&operation);
            let now = |node: usize| nodes[node] + moved[node];
            // The leaves tilt and slide, so a gap is measured from the nearest node, along the normal there.
            let lower: Vec<[Vec3; 2]> = grid()
                .map(|(x, y)| {
                    let across =
                        |dx, dy| now(at(x + dx, y + dy, 0.01)) - now(at(x - dx, y - dy, 0.01));
                    [
                        now(at(x, y, 0.01)),
                        across(CUBE_M, 0.0).cross(&across(0.0, CUBE_M)).normalize(),
                    ]
                })
                .collect();
            for (x, y) in grid() {
                let upper = now(at(x, y, 0.02));
                let apart = |under: &&[Vec3; 2]| under[0].metric_distance(&upper);
                let [foot, normal] =
                    lower.iter().min_by(|a, b| apart(a).total_cmp(&apart(b))).unwrap();
                let gap_m = normal.dot(&(upper - foot));
                // The leaves meet at 1 m/s, and their layers give. They never sink by half a leaf.
                assert!(gap_m > -CUBE_M, "{gap_m} at {x} {y}");
                least_gap_m = least_gap_m.min(gap_m);
            }
        }
        assert!(least_gap_m > -0.5 * CUBE_M, "{least_gap_m} under the cap");
        assert!(
            operation.world().tools()[0].force_n.z > 0.5,
            "{}",
            operation.world().tools()[0].force_n
        );
        idle(&mut operation, 200);
        assert!(largest(nodes_moved(&operation)) < 2e-4, "{}", largest(nodes_moved(&operation)));
    }
}
