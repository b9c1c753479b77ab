//! Cuts against geometry, the cut fine mesh, and the work of fracture.

use std::collections::HashMap;
use std::sync::Arc;

use nalgebra::{Isometry3, UnitQuaternion};
use palpa_coarsen::cuttable;
use palpa_fem::{FineSolver, Load, Pull, Stepping};
use palpa_mesh::{Body, Mark, MaterialPoint, Sweep, TetMesh, Vec3};
use palpa_model::Model;
use palpa_sim::{
    Blade, Handling, Inputs, Operation, Shape, SpringInput, Statics, Takeover, ToolInput, Trouble,
};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::support::*;

/// An edge from `tip` along `turn`'s z.
fn edge(tip: Vec3, turn: UnitQuaternion<f64>, length_m: f64) -> ToolInput {
    let world_from_hand = Isometry3::from_parts(tip.into(), turn);
    ToolInput {
        world_from_hand,
        ..tool(Shape::Capsule { radius_m: 0.0005, length_m }, tip, false).tools[0]
    }
}

fn step(operation: &mut Operation, tool: ToolInput, blade: Blade) {
    let mut cutting = Handling::default();
    cutting.blades.push((tool.id, blade));
    operation
        .step(&Inputs { tools: vec![tool], springs: Vec::new() }, &cutting, &mut |_| ())
        .unwrap();
    assert_eq!(operation.take_trouble(), None);
}

/// For so many ticks, and then until all cuts are made.
fn wait(operation: &mut Operation, inputs: &Inputs, mut cutting: Handling, ticks: usize) {
    for tick in 0.. {
        operation.step(inputs, &std::mem::take(&mut cutting), &mut |_| ()).unwrap();
        assert_eq!(operation.take_trouble(), None);
        if tick >= ticks && operation.is_up_to_date() {
            break;
        }
    }
}

fn rest(operation: &mut Operation, ticks: usize) {
    wait(operation, &Inputs::default(), Handling::default(), ticks);
}

fn stroke(
    operation: &mut Operation,
    [from, to]: [Vec3; 2],
    turn: UnitQuaternion<f64>,
    length_m: f64,
    ticks: u32,
) {
    for tick in 0..=ticks {
        step(
            operation,
            edge(from.lerp(&to, f64::from(tick) / f64::from(ticks)), turn, length_m),
            Blade::Wire,
        );
    }
    rest(operation, 1);
}

fn volume(mesh: &TetMesh) -> f64 {
    (0..mesh.tets.len()).map(|tet| mesh.volume(tet)).sum()
}

/// The corners of the triangles that cuts have made.
fn wound(operation: &Operation) -> Vec<[Vec3; 3]> {
    let (surface, marks) =
        (&body(operation).surface, operation.world().dynamics().triangle_marks());
    let cut = surface.triangles.iter().zip(marks).filter(|(_, mark)| **mark != Mark::Skin);
    cut.map(|(triangle, _)| {
        triangle.map(|at| surface.rest_positions[at as usize].map(f64::from).into())
    })
    .collect()
}

/// Of one lip.
fn wound_m2(operation: &Operation) -> f64 {
    wound(operation).iter().map(|[a, b, c]| (b - a).cross(&(c - a)).norm() / 4.0).sum()
}

/// Tets are positive and conform, and the surface is exactly their boundary.
fn assert_valid(body: &Body) {
    let mut faces: HashMap<[u32; 3], u32> = HashMap::new();
    let sorted = |mut face: [u32; 3]| {
        face.sort_unstable();
        face
    };
    for tet in 0..body.mesh.tets.len() {
        assert!(body.mesh.volume(tet) > 0.0);
        (0..4)
            .for_each(|corner| *faces.entry(sorted(body.mesh.face(tet, corner))).or_default() += 1);
    }
    for triangle in &body.surface.triangles[..body.surface.outer_triangles] {
        let face = sorted(triangle.map(|at| body.surface.carriers[at as usize].nodes[0]));
        assert_eq!(faces.insert(face, 2), Some(1));
    }
    assert!(faces.values().all(|&sides| sides == 2));
}

/// No cell resists being turned as a whole. One whose moments depend on each other does.
fn assert_sound_cells(operation: &Operation) {
    for cell in operation.world().dynamics().model().cells() {
        let columns = 0..3 * cell.arms.len();
        let terms = |row: usize| {
            let turned =
                |at: usize| Vec3::new(1.0, 2.0, 3.0).cross(&cell.arms[at / 3].lever)[at % 3];
            columns.clone().map(move |at| f64::from(cell.stiffness.get(row, at)) * turned(at))
        };
        let largest = |sum: &dyn Fn(usize) -> f64| columns.clone().map(sum).fold(0.0, f64::max);
        let left = largest(&|row| terms(row).sum::<f64>().abs());
        let size = largest(&|row| terms(row).map(f64::abs).sum());
        assert!(left <= 1e-4 * size, "{left} of {size}");
    }
}

#[test]
fn a_slit_leaves_small_cells_no_moments_that_depend_on_each_other() {
    let model = model(hold_face(blocks(5e4, &[([10, 4, 4], [-0.025, 0.0, 0.0])]), 2), 600);
    let mut operation = operate(&model);
    for y in -5..=45 {
        let tip = Vec3::new(0.0007, f64::from(y) / 1e3, 0.011);
        work(&mut operation, &[upright(Blade::Scalpel, tip)], 1);
    }
    rest(&mut operation, 90);
    assert!(wound_m2(&operation) > 1e-4);
    assert_sound_cells(&operation);
}

/// Along the beam's y, and askew to everything.
fn across() -> UnitQuaternion<f64> {
    UnitQuaternion::from_euler_angles(0.0, 0.0, 0.3)
        * UnitQuaternion::from_euler_angles(-1.5, 0.0, 0.0)
}

const ABOVE: Vec3 = Vec3::new(0.085, -0.02, 0.04);
const DOWN: Vec3 = Vec3::new(-0.012, 0.0, -0.055);

#[test]
fn a_wound_lies_in_the_edges_path_and_what_comes_off_falls_lands_and_is_taken_out() {
    let model = model(beam(), 1500);
    let mut operation = operate(&model);
    stroke(&mut operation, [ABOVE, ABOVE + DOWN * 0.55], across(), 0.09, 50);
    let normal = (across() * Vec3::z()).cross(&DOWN).normalize();
    let corners = wound(&operation).into_flattened();
    let off_path =
        corners.iter().filter(|corner| normal.dot(&(*corner - ABOVE)).abs() > 0.00025).count();
    assert!(
        corners.len() > 300 && off_path * 20 < corners.len(),
        "{off_path} of {}",
        corners.len()
    );
    assert_eq!((operation.report().strokes, operation.report().loose_pieces), (1, 0));

    stroke(&mut operation, [ABOVE + DOWN * 0.55, ABOVE + DOWN], across(), 0.09, 40);
    assert_valid(body(&operation));
    assert!((volume(&body(&operation).mesh) / volume(&model.body().mesh) - 1.0).abs() < 1e-9);
    assert!(
        (wound_m2(&operation) * normal.x.abs() / (0.04 * 0.03) - 1.0).abs() < 0.03,
        "{}",
        wound_m2(&operation)
    );
    assert_eq!((operation.report().strokes, operation.report().loose_pieces), (2, 1));

    rest(&mut operation, 180);
    let tip = nearest(&body(&operation).mesh.nodes, Vec3::new(0.12, 0.02, 0.0));
    let tray = operation.world().tray().unwrap();
    assert!(operation.world().is_at_rest());
    assert!(
        (nodes_moved(&operation)[tip].z - tray.height_m).abs() < 0.001,
        "{}",
        nodes_moved(&operation)[tip]
    );

    let mut resumed = operate(&model);
    assert!(resumed.resume(&[], &operation.saved_cuts()) && resumed.report().loose_pieces == 1);
    assert!((nodes_moved(&resumed)[tip] - nodes_moved(&operation)[tip]).norm() < 0.001);
    assert!(!operate(&model).resume(&[], &operation.saved_cuts()[..200]));

    let ask = |operation: &mut Operation, takes_out, undoes| {
        let mut cutting = Handling::default();
        (cutting.takes_out, cutting.undoes) = (takes_out, undoes);
        wait(operation, &Inputs::default(), cutting, 0);
        assert_valid(body(operation));
        (
            volume(&body(operation).mesh) / volume(&model.body().mesh) > 0.999,
            operation.report().loose_pieces,
        )
    };
    assert_eq!(ask(&mut operation, true, false), (false, 0));
    assert_eq!(ask(&mut operation, false, true), (true, 1));
    assert_eq!(ask(&mut operation, false, true), (true, 0));
    assert!(wound_m2(&operation) > 5e-4 && largest(nodes_moved(&operation)) < 0.001);
    operation.reset();
    assert!(Arc::ptr_eq(operation.world().dynamics().model(), &model));
}

#[test]
fn an_incision_shows_at_once_and_a_takeover_that_is_told_replays_to_the_same_bits() {
    let model = model(beam(), 1500);
    let play = |takeover: &mut dyn FnMut(&Operation) -> Takeover| {
        let (mut operation, mut handling) = (operate(&model), Handling::default());
        for tick in 0..=40 {
            let tool = edge(ABOVE + DOWN * 0.55 * f64::from(tick) / 40.0, across(), 0.09);
            (handling.blades, handling.takeover) =
                (vec![(tool.id, Blade::Wire)], takeover(&operation));
            let inputs = Inputs { tools: vec![tool], springs: Vec::new() };
            operation.step(&inputs, &handling, &mut |_| ()).unwrap();
        }
        operation
    };
    let waiting = play(&mut |_| Takeover::Later);
    let normal = (across() * Vec3::z()).cross(&DOWN).normalize();
    let drawn_m: f64 =
        waiting.fresh_incision().iter().map(|[from, to]| from.metric_distance(to)).sum();
    assert!(wound(&waiting).is_empty() && drawn_m > 0.03, "{drawn_m}");
    assert!(
        waiting
            .fresh_incision()
            .as_flattened()
            .iter()
            .all(|at| normal.dot(&(at - ABOVE)).abs() < 2e-4)
    );

    let mut told = Vec::new();
    let live = play(&mut |operation| {
        std::thread::sleep(std::time::Duration::from_millis(5));
        told.push(if told.len() == 39 { Takeover::Now } else { operation.timely_takeover() });
        told[told.len() - 1]
    });
    let mut told = told.into_iter();
    let again = play(&mut |_| told.next().unwrap());
    assert!(
        !wound(&live).is_empty()
            && wound(&live) == wound(&again)
            && nodes_moved(&live) == nodes_moved(&again)
    );
}

#[test]
fn a_wound_that_is_pressed_shut_bears_the_load_and_a_piece_lands_on_the_organ() {
    let sag = |gravity_m_s2: f64, is_cut: bool| {
        let bar = hold_face(blocks(3e4, &[([24, 8, 6], [0.0; 3])]), 0);
        let bar = Body { gravity_m_s2: Vec3::z() * gravity_m_s2, ..bar };
        // Or the lips would slide on each other, and it would truly sag more.
        let mut operation = operate(&model_with(bar, 1500, |settings| settings.friction = 1.0));
        let above = Vec3::new(0.04, -0.02, 0.04);
        if is_cut {
            stroke(&mut operation, [above, above - Vec3::z() * 0.028], across(), 0.09, 30);
        }
        rest(&mut operation, 240);
        assert!(operation.world().is_at_rest());
        largest(nodes_moved(&operation))
    };
    let (whole, shut, open) = (sag(0.3, false), sag(0.3, true), sag(-0.3, true));
    assert!(open > 1.5 * whole && shut - whole < 0.25 * (open - whole), "{whole} {shut} {open}");

    let mut operation = operate(&model(hold_face(blocks(3e4, &[([8, 8, 8], [0.0; 3])]), 2), 900));
    let level = UnitQuaternion::from_euler_angles(-std::f64::consts::FRAC_PI_2, 0.0, 0.0);
    stroke(
        &mut operation,
        [Vec3::new(-0.01, -0.02, 0.027), Vec3::new(0.05, -0.02, 0.027)],
        level,
        0.09,
        40,
    );
    rest(&mut operation, 150);
    assert!(operation.report().loose_pieces == 1 && operation.world().is_at_rest());
    assert!(largest(nodes_moved(&operation)) < 0.001, "{}", largest(nodes_moved(&operation)));
}

#[test]
fn a_cut_model_moves_as_its_cut_fine_mesh_does_and_shares_its_other_cells() {
    let model = model(beam(), 2400);
    let mut operation = operate(&model);
    stroke(&mut operation, [ABOVE, ABOVE + DOWN * 0.55], across(), 0.09, 50);
    let cut = operation.world().dynamics().model().clone();
    let is_shared =
        |cell: &&palpa_model::Cell| model.cells().iter().any(|own| own.stiffness == cell.stiffness);
    assert!(2 * cut.cells().iter().filter(is_shared).count() > cut.cells().len());
    rest(&mut operation, 120);
    let cut = operation.world().dynamics().model();
    let (mut coarse, mut fine) = (
        Statics::new(cut.clone()).unwrap(),
        FineSolver::new(cut.body(), Stepping::quasi_static()).unwrap(),
    );
    for (at, to) in [
        ([0.12, 0.02, 0.03], [0.0, 0.0, -0.003]),
        ([0.09, 0.0, 0.03], [0.002, 0.001, 0.0]),
        ([0.055, 0.03, 0.03], [0.0, 0.0, 0.002]),
    ] {
        let pull = Pull::new(cut.body(), at.into(), 0.006, to.into()).unwrap();
        let load = Load { gravity_m_s2: Vec3::zeros(), pull: Some(pull) };
        let (ours, truth) = (coarse.settle(&load).unwrap(), fine.settle(&load).unwrap());
        let shape = apart(&ours.displacements_m, &truth.displacements_m)
            / largest(truth.displacements_m.iter().copied());
        let force = (ours.force_n - truth.force_n).norm() / truth.force_n.norm();
        assert!(shape < 0.05 && force < 0.03, "{shape} in shape and {force} in force");
    }
}

#[test]
fn stretched_tissue_is_cut_where_it_is_and_a_spring_stays_with_its_side() {
    let model = model(beam(), 1500);
    let mut operation = operate(&model);
    let tip = nearest(&model.body().mesh.nodes, Vec3::new(0.12, 0.02, 0.015));
    let target_m = Vec3::new(0.15, 0.02, 0.035);
    let springs = vec![SpringInput {
        id: 1,
        point: MaterialPoint::at_node(tip as u32),
        target_m,
        stiffness_n_m: 100.0,
    }];
    let mut inputs = Inputs { tools: Vec::new(), springs };
    wait(&mut operation, &inputs, Handling::default(), 90);
    let (mut cutting, mut forces) =
        (Handling::default(), vec![operation.world().springs()[0].force_n.norm()]);
    for tick in 0..200 {
        let tool = edge(Vec3::new(0.06, -0.03, 0.06 - 0.0004 * f64::from(tick)), across(), 0.1);
        (inputs.tools, cutting.blades) = (vec![tool], vec![(tool.id, Blade::Wire)]);
        operation.step(&inputs, &cutting, &mut |_| ()).unwrap();
        assert!(!operation.world().report().is_undone);
        forces.push(operation.world().springs()[0].force_n.norm());
    }
    inputs.tools.clear();
    wait(&mut operation, &inputs, Handling::default(), 120);
    assert!(forces.iter().all(|&force| force < 1.05 * forces[0]), "{forces:.2?}");
    assert_eq!(operation.report().loose_pieces, 1);
    assert!(operation.world().springs()[0].position_m.metric_distance(&target_m) < 0.012);
}

#[test]
fn a_thread_between_two_passes_tears_when_it_is_pulled() {
    let model = model(beam(), 1500);
    let mut operation = operate(&model);
    let aside = Vec3::x() * 0.0008;
    stroke(&mut operation, [ABOVE, ABOVE + DOWN * 0.55], across(), 0.09, 30);
    stroke(&mut operation, [ABOVE + DOWN + aside, ABOVE + DOWN * 0.4 + aside], across(), 0.09, 30);
    assert_eq!(operation.report().loose_pieces, 0);
    let point = MaterialPoint::at_node(nearest(
        &model.body().mesh.nodes,
        Vec3::new(0.12, 0.02, 0.015),
    ) as u32);
    let springs = vec![SpringInput {
        id: 1,
        point,
        target_m: Vec3::new(0.2, 0.02, 0.015),
        stiffness_n_m: 50.0,
    }];
    wait(&mut operation, &Inputs { tools: Vec::new(), springs }, Handling::default(), 300);
    assert_eq!((operation.report().strokes, operation.report().loose_pieces), (2, 1));
    assert_valid(body(&operation));
}

#[test]
fn a_scalpel_meets_the_toughness_times_its_edge_and_cuts_only_with_that_edge() {
    let model =
        model(hold_face(body_of(TetMesh::block([24, 10, 6], CUBE_M), 6e4, |_| false), 2), 1500);
    // Its edge faces the pad's x.
    let turn = UnitQuaternion::from_euler_angles(0.0, 0.0, -std::f64::consts::FRAC_PI_2);
    let draw = |depth_m: f64, way: Vec3, ticks: u32| {
        let (mut operation, mut forces) = (operate(&model), Vec::new());
        for tick in 0..60 + ticks {
            let (down, along) =
                (f64::from(tick.min(50)) / 50.0, f64::from(tick.saturating_sub(60)));
            let tip = Vec3::new(0.021, 0.024, 0.032 - down * (depth_m + 0.002)) + way * along;
            step(&mut operation, edge(tip, turn, 0.03), Blade::Scalpel);
            forces.push(operation.world().tools()[0].force_n);
        }
        rest(&mut operation, 1);
        (forces, wound_m2(&operation))
    };
    for depth_m in [0.008, 0.016] {
        let (forces, area_m2) = draw(depth_m, Vec3::x() * 0.0003, 240);
        let steady_n = forces[180..].iter().map(|force| -force.x).sum::<f64>() / 120.0;
        assert!((steady_n / (200.0 * depth_m) - 1.0).abs() < 0.25, "{steady_n} N at {depth_m} m");
        assert!((0.5..1.1).contains(&(area_m2 / (0.072 * depth_m))), "{area_m2}");
    }
    let (forces, area_m2) = draw(0.016, Vec3::y() * 0.0003, 40);
    assert!(area_m2 < 2e-5 && forces[99].y < -4.0, "{area_m2} {}", forces[99]);
    let (forces, area_m2) = draw(-0.0002, Vec3::zeros(), 10);
    assert!(area_m2 == 0.0 && forces[69].z > 0.005, "{}", forces[69]);
}

#[test]
fn a_scalpel_breaks_into_tissue_as_soft_as_liver() {
    let mut operation = operate(&model(pad(), 1200));
    let turn = UnitQuaternion::from_euler_angles(0.0, 0.3, -std::f64::consts::FRAC_PI_2);
    for tick in 0..150 {
        let (down_m, along_m) =
            (0.0015 * f64::from(tick.min(8)), 0.0006 * f64::from(tick.max(30) - 30));
        step(
            &mut operation,
            edge(Vec3::new(0.022 + along_m, 0.041, 0.043 - down_m), turn, 0.028),
            Blade::Scalpel,
        );
    }
    rest(&mut operation, 1);
    assert!(wound_m2(&operation) > 2.5e-4, "{}", wound_m2(&operation));
}

#[test]
fn scissors_cut_what_lies_between_their_blades_as_they_close() {
    let mut operation = operate(&model(pad(), 1200));
    let shape = Shape::Capsule { radius_m: 0.003, length_m: 0.05 };
    let mut hold = |jaws_shut, x| {
        let tool = ToolInput {
            shape,
            jaws_shut,
            ..edge(Vec3::new(x, 0.041, 0.044), UnitQuaternion::identity(), 0.0)
        };
        (0..30).for_each(|_| step(&mut operation, tool, Blade::Scissors));
        wound_m2(&operation)
    };
    assert_eq!((hold(false, 0.04), hold(false, 0.061)), (0.0, 0.0));
    // A sector of 60 degrees and 21 mm, less its tip in the air.
    let (snipped_m2, sector_m2) =
        (hold(true, 0.061), 0.021_f64.powi(2) * 30_f64.to_radians() - 0.004_f64.powi(2) * 0.577);
    assert!((0.5..1.2).contains(&(snipped_m2 / sector_m2)), "{snipped_m2}");
    assert_eq!((hold(true, 0.08), hold(false, 0.08)), (snipped_m2, snipped_m2));
}

#[test]
fn a_rod_is_cut_with_the_tissue_round_it() {
    let mut whole = beam();
    let line = vec![Vec3::new(0.002, 0.02, 0.027), Vec3::new(0.118, 0.02, 0.027)];
    whole.add_rods(tissue(3e6), &[line], 0.0015).unwrap();
    let mut operation = operate(&model(whole, 1500));
    stroke(&mut operation, [ABOVE, ABOVE + DOWN], across(), 0.09, 40);
    rest(&mut operation, 120);
    let (nodes, moved) = (&body(&operation).mesh.nodes, nodes_moved(&operation));
    let [stump, tip] = [0.06, 0.12].map(|x| moved[nearest(nodes, Vec3::new(x, 0.02, 0.03))]);
    assert!(stump.norm() < 1e-4 && tip.z < -0.003, "{stump} {tip}");
}

#[test]
fn fixed_tissue_and_other_methods_models_are_not_cut() {
    let mut body = beam();
    body.anchor(Vec3::new(0.049, -1.0, -1.0), Vec3::new(1.0, 1.0, 0.0101));
    let model = model(body, 1200);
    let corners_m =
        [[0.072, -1.0, -1.0], [0.072, 1.0, -1.0], [0.072, 1.0, 1.0], [0.072, -1.0, 1.0]];
    let cut =
        cuttable(model).unwrap().cut(&[Sweep { corners_m, is_burnt: false }], &[]).unwrap().after;
    let surface = &cut.model().body().surface;
    let wound = surface.triangles.iter().zip(cut.triangle_marks()).filter(|at| *at.1 == Mark::Cut);
    let lowest_m = wound
        .flat_map(|at| at.0.map(|vertex| surface.rest_positions[vertex as usize][2]))
        .fold(1.0, f32::min);
    assert!((lowest_m - 0.01).abs() < 1e-6, "{lowest_m}");

    let mut operation = operate(&model_by(&beam(), &options("average", 600)));
    let (tool, mut cutting) = (edge(ABOVE, across(), 0.09), Handling::default());
    cutting.blades.push((tool.id, Blade::Wire));
    operation
        .step(&Inputs { tools: vec![tool], springs: Vec::new() }, &cutting, &mut |_| ())
        .unwrap();
    assert!(
        matches!(operation.take_trouble(), Some(trouble @ Trouble::Cut(_)) if trouble.to_string().contains("`average`"))
    );
}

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

/// `PALPA_CUT_SEEDS=1..501` sets a longer run, of 20 strokes for each seed. Seed 77 leaves a flake
/// that hangs by the two copies of one fixed node.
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
