//! Strokes that no careful hand would make.

use super::*;

/// Strokes through nodes, along faces, back and forth, and trembling in one place. Gives every node's displacement.
/// Cut models take over at uneven times, as on a busy server.
fn hack(model: &Arc<Model>, seed: u64, strokes: u32) -> Vec<Vec3> {
    let (mut operation, mut random) = (operate(model), SmallRng::seed_from_u64(seed));
    let (size, whole_m3) = (model.body().mesh.bounds().size(), volume(&model.body().mesh));
    for number in 0..strokes {
        let mut unit = || Vec3::from_fn(|_, _| random.random_range(-1.0..1.0));
        let (mut middle, mut way) =
            ((unit() * 0.5).add_scalar(0.5).component_mul(&size), unit() * 0.025);
        let mut turn = UnitQuaternion::from_scaled_axis(unit() * 2.0);
        if number % 4 == 0 {
            middle = middle.map(|metres| (metres / CUBE_M).round() * CUBE_M);
            (way, turn) = (
                [Vec3::x(), Vec3::new(1.0, 1.0, 0.0)][number as usize / 4 % 2] * 0.015,
                UnitQuaternion::identity(),
            );
        }
        let (length_m, ticks) = (random.random_range(0.01..0.06), random.random_range(2..25));
        let tip = middle - turn * Vec3::z() * length_m / 2.0;
        let (reach, passes) =
            [(1.0, 1), (1.0, 3), (1.0, 1), (0.02, 8)][(number + number / 4) as usize % 4];
        for tick in 0..=ticks * passes {
            let share = (f64::from(tick) / f64::from(ticks) * std::f64::consts::PI).cos();
            let tool = edge(tip + way * reach * share, turn, length_m);
            let mut handling = Handling::default();
            handling.blades.push((tool.id, Blade::Wire));
            handling.takeover =
                if random.random_bool(0.08) { Takeover::Now } else { Takeover::Later };
            let inputs = Inputs { tools: vec![tool], springs: Vec::new() };
            operation.step(&inputs, &handling, &mut |_| ()).unwrap();
        }
        // Now and then, long enough for the model to be refined.
        rest(&mut operation, if number % 5 == 4 { 100 } else { 1 });
        assert_valid(body(&operation));
        assert_sound_cells(&operation);
        let crumbs_m3 = f64::from(operation.report().crumbs) * (2.0 * CUBE_M).powi(3);
        let lost_m3 = whole_m3 - volume(&body(&operation).mesh);
        assert!(
            (-1e-12..crumbs_m3 + 1e-12).contains(&lost_m3),
            "seed {seed}, stroke {number}: {lost_m3}"
        );
        assert!(largest(nodes_moved(&operation)) < 0.25, "seed {seed}, stroke {number}");
    }
    nodes_moved(&operation)
}

/// `PALPA_CUT_SEEDS=1..501` sets a longer run, of 20 strokes for each seed.
#[test]
fn random_strokes_keep_the_mesh_valid_and_replay_to_the_same_bits() {
    let model = model(
        hold_face(body_of(TetMesh::block([12, 8, 6], CUBE_M), 1e4, |at| at.y < 0.01), 0),
        900,
    );

    assert_eq!(hack(&model, 0, 20), hack(&model, 0, 20));
    for seed in seeds("PALPA_CUT_SEEDS", 77..78) {
        hack(&model, seed, 20);
        println!("seed {seed} holds");
    }
}

#[test]
fn an_edge_that_trembles_in_one_place_for_a_minute_does_not_grind_the_mesh_ever_finer() {
    let model =
        model(hold_face(body_of(TetMesh::block([8, 6, 4], CUBE_M), 1e4, |_| false), 0), 300);
    let (mut operation, mut random) = (operate(&model), SmallRng::seed_from_u64(1));
    let mut tets = vec![model.body().mesh.tets.len()];
    for _ in 0..2 {
        for _ in 0..1800 {
            let tremor = Vec3::from_fn(|_, _| random.random_range(-0.0015..0.0015));
            let tip = Vec3::new(0.022, 0.013, 0.007) + tremor;
            step(&mut operation, edge(tip, UnitQuaternion::identity(), 0.03), Blade::Wire);
        }
        tets.push(body(&operation).mesh.tets.len());
    }
    assert_valid(body(&operation));
    assert!(tets[0] < tets[1] && tets[2] < tets[1] + tets[1] / 10, "{tets:?}");
    assert!(largest(nodes_moved(&operation)) < 0.05);
}

#[test]
fn a_stroke_right_through_frees_the_piece_at_any_speed() {
    let model = model(beam(), 600);
    let is_left = |&ticks: &u32| {
        let mut operation = operate(&model);
        stroke(&mut operation, [ABOVE, ABOVE + DOWN], across(), 0.09, ticks);
        operation.report().loose_pieces != 1
    };
    assert_eq!((1..70).step_by(3).filter(is_left).collect::<Vec<_>>(), [0; 0]);
}
