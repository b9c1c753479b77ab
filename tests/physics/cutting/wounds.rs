//! Where a wound lies, how the cut body moves, and what comes off.

use super::*;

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
fn a_piece_in_free_fall_does_not_sag() {
    let mut operation = operate(&model(hold_face(blocks(3e3, &[([16, 8, 6], [0.0; 3])]), 0), 900));
    let (level, mut handling) =
        (UnitQuaternion::rotation_between(&Vec3::z(), &Vec3::y()).unwrap(), Handling::default());
    for tick in 0..=11 {
        let tool = edge(Vec3::new(0.022, -0.02, 0.04 - 0.005 * f64::from(tick)), level, 0.09);
        (handling.blades, handling.takeover) = (vec![(tool.id, Blade::Wire)], Takeover::Later);
        let inputs = Inputs { tools: vec![tool], springs: Vec::new() };
        operation.step(&inputs, &handling, &mut |_| ()).unwrap();
    }
    while operation.report().loose_pieces == 0 {
        idle(&mut operation, 1);
    }
    let nodes = body(&operation).mesh.nodes.iter().zip(nodes_moved(&operation));
    let drops_m: Vec<f64> = nodes.filter(|at| at.0.x > 0.03).map(|at| -at.1.z).collect();
    let [least_m, most_m] =
        [f64::min, f64::max].map(|pick| drops_m.iter().copied().reduce(pick).unwrap());
    assert!(least_m > 5e-4 && most_m - least_m < 5e-5, "{least_m} to {most_m}");
}

#[test]
fn a_speck_that_hangs_by_fixed_nodes_is_a_crumb_unless_they_hold_it_still() {
    let crumbs = |fixed_m: [f64; 3]| {
        let mut body = beam();
        let corner = Vec3::new(0.12, 0.04, 0.03);
        body.anchor(corner - Vec3::from(fixed_m), corner.add_scalar(0.001));
        // Across the corner, 13 mm along each of its edges.
        let corners_m = [[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]]
            .map(|[x, y]| (corner + Vec3::new(x, y, -0.013 - x - y)).cast().into());
        let sweeps = [Sweep { corners_m, is_burnt: false }];
        cuttable(model(body, 600)).unwrap().cut(&sweeps, &[]).unwrap().crumbs
    };
    let [point, line, face] = [[0.001; 3], [0.006, 0.001, 0.001], [0.006, 0.006, 0.001]];
    assert_eq!([point, line, face].map(crumbs), [1, 1, 0]);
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
