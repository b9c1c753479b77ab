//! Tissue that is cut off while a grasper pulls on it.

use std::sync::Arc;

use nalgebra::{Isometry3, UnitQuaternion};
use palpa_mesh::{TetMesh, Vec3};
use palpa_model::Model;
use palpa_sim::{Blade, Handling, Inputs, Operation, Shape, Takeover, ToolInput};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::support::*;

/// A grasper holds the tissue at `grasp`, and a wire goes through it from `from` to `to`.
pub struct Lobectomy {
    pub grasp: Vec3,
    pub outward: Vec3,
    pub pull: Vec3,
    pub from: Vec3,
    pub to: Vec3,
    pub wire: Vec3,
}

/// By how much the most stretched edge of the boundary is longer than at rest.
pub fn longest_stretch_m(operation: &Operation) -> f64 {
    let (body, moved) = (body(operation), nodes_moved(operation));
    let stretch_m = |[a, b]: [usize; 2]| {
        let rest = body.mesh.nodes[a] - body.mesh.nodes[b];
        (rest + moved[a] - moved[b]).norm() - rest.norm()
    };
    let triangles = body.surface.triangles[..body.surface.outer_triangles].iter();
    let nodes =
        triangles.map(|at| at.map(|at| body.surface.carriers[at as usize].nodes[0] as usize));
    nodes.flat_map(|[a, b, c]| [[a, b], [b, c], [c, a]]).map(stretch_m).fold(0.0, f64::max)
}

impl Lobectomy {
    /// The hand trembles and saws, and cut models take over at uneven times, as on a busy server.
    pub fn play(
        &self,
        model: &Arc<Model>,
        random: &mut SmallRng,
        watch: &mut dyn FnMut(&Operation, u32),
    ) -> Operation {
        let (mut operation, mut handling) = (operate(model), Handling::default());
        let (cutting_ticks, saw) = (random.random_range(20..150), random.random_range(0.0..0.15));
        let (mut tremor, mut takeover_ticks) = (Vec3::zeros(), 0);
        let turn = UnitQuaternion::rotation_between(&Vec3::z(), &self.wire).unwrap();
        for tick in 0_u32..60 + cutting_ticks + 150 {
            let share = |from: u32, ticks: u32| {
                (f64::from(tick.saturating_sub(from)) / f64::from(ticks)).min(1.0)
            };
            let hand = self.grasp
                + self.outward * (0.008 - 0.007 * share(0, 15))
                + self.pull * (share(25, 30) + share(90 + cutting_ticks, 40));
            let mut inputs: Inputs = tool(Shape::Sphere { radius_m: 0.004 }, hand, tick > 20);
            handling.blades.clear();
            if (60..=60 + cutting_ticks).contains(&tick) {
                tremor = tremor * 0.8 + Vec3::from_fn(|_, _| random.random_range(-3e-4..3e-4));
                let along = share(60, cutting_ticks);
                let along = along + saw * (4.0 * std::f64::consts::TAU * along).sin();
                let tip = self.from.lerp(&self.to, along) + tremor;
                inputs.tools.push(ToolInput {
                    id: 1,
                    shape: Shape::Capsule { radius_m: 0.0005, length_m: self.wire.norm() },
                    world_from_hand: Isometry3::from_parts(tip.into(), turn),
                    jaws_shut: false,
                    ..inputs.tools[0]
                });
                handling.blades.push((1, Blade::Wire));
            }
            handling.takeover = if takeover_ticks == 0 { Takeover::Now } else { Takeover::Later };
            takeover_ticks =
                if takeover_ticks == 0 { random.random_range(3..40) } else { takeover_ticks - 1 };
            operation.step(&inputs, &handling, &mut |_| ()).unwrap();
            assert_eq!(operation.take_trouble(), None);
            watch(&operation, tick);
        }
        operation
    }
}

/// `PALPA_LOBE_SEEDS=0..100` sets a longer run.
#[test]
fn a_lobe_that_is_cut_off_in_a_grasper_comes_away_whole() {
    let vessel = |at: Vec3| (at.y - 0.02).hypot(at.z - 0.01) < 0.005;
    let model = model(hold_face(body_of(TetMesh::block([18, 9, 5], CUBE_M), 6e3, vessel), 0), 900);
    for seed in seeds("PALPA_LOBE_SEEDS", 0..2) {
        let mut random = SmallRng::seed_from_u64(seed);
        let mut between = |low: f64, high: f64| random.random_range(low..high);
        let from = Vec3::new(between(0.03, 0.065), -0.02, 0.06);
        let lobectomy = Lobectomy {
            grasp: Vec3::new(between(0.075, 0.088), between(0.005, 0.04), 0.025),
            outward: Vec3::z(),
            pull: Vec3::new(between(0.0, 0.02), between(-0.01, 0.01), between(0.005, 0.02)),
            from,
            to: from + Vec3::new(between(-0.02, 0.02), 0.0, -0.075),
            wire: Vec3::new(between(-0.02, 0.02), 0.09, between(-0.005, 0.005)),
        };
        let mut widest_m = 0.0_f64;
        let operation = lobectomy.play(&model, &mut random, &mut |operation, tick| {
            if tick % 5 == 0 {
                widest_m = widest_m.max(longest_stretch_m(operation));
            }
        });
        // A thread is drawn out until its tear takes over. No sheet grows, and none is left.
        let (left_m, moved_m) = (longest_stretch_m(&operation), largest(nodes_moved(&operation)));
        assert!(widest_m < 0.05 && left_m < 3.0 * CUBE_M, "seed {seed}: {widest_m}, {left_m}");
        assert!(moved_m < 0.15 && operation.report().loose_pieces > 0, "seed {seed}: {moved_m}");
    }
}

/// Cuts right through the beam, at so far along it.
fn cut_beam_at(x: f64, unknowns: usize) -> Operation {
    let model = model(beam(), unknowns);
    let (mut operation, mut handling) = (operate(&model), Handling::default());
    let turn = UnitQuaternion::rotation_between(&Vec3::z(), &Vec3::y()).unwrap();
    handling.blades.push((7, Blade::Wire));
    for tick in 0..=30 {
        let tip = Vec3::new(x, -0.02, 0.04 - 0.002 * f64::from(tick));
        let mut inputs = tool(Shape::Capsule { radius_m: 0.0005, length_m: 0.09 }, tip, false);
        inputs.tools[0].world_from_hand.rotation = turn;
        operation.step(&inputs, &handling, &mut |_| ()).unwrap();
    }
    operation
}

#[test]
fn a_piece_that_lands_costs_the_rest_of_the_body_few_iterations() {
    let mut operation = cut_beam_at(0.097, 1500);
    let mut iterations = 0;
    for _ in 0..40 {
        idle(&mut operation, 1);
        iterations += operation.world().report().iterations;
    }
    assert!(operation.report().loose_pieces == 1 && largest(nodes_moved(&operation)) > 0.004);
    assert!(iterations < 100, "{iterations}");
}

#[test]
fn a_thin_slice_comes_to_rest_on_the_tray() {
    let mut operation = cut_beam_at(0.1188, 600);
    idle(&mut operation, 300);
    let (nodes, moved) = (&body(&operation).mesh.nodes, nodes_moved(&operation));
    let lowest_m =
        nodes.iter().zip(moved).map(|(rest, moved)| rest.z + moved.z).fold(1.0, f64::min);
    let sunk_m = operation.world().tray().unwrap().height_m - lowest_m;
    assert!((0.0..0.002).contains(&sunk_m) && operation.world().is_at_rest(), "{sunk_m}");
}
