use nalgebra::Isometry3;
use palpa_coarsen::{METHODS, Options};
use palpa_mesh::{Bounds, Floor, MaterialPoint, TetMesh, Vec3};
use palpa_model::{Integrator, Model};
use palpa_sim::{Inputs, MAX_TOOLS, Shape, SpringInput, StepError, ToolInput};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::support::*;

/// Now and then flings a tool or a spring across the body, turns it, or works its jaws.
pub fn thrash(inputs: &mut Inputs, model: &Model, random: &mut SmallRng) {
    let nodes = &model.body().mesh.nodes;
    let node = random.random_range(0..nodes.len());
    let mut vector = |size: f64| Vec3::from_fn(|_, _| random.random_range(-size..size));
    let (at, turn) = (nodes[node] + vector(0.06), vector(2.0));
    let shapes = [
        PROBE,
        Shape::Sphere { radius_m: 0.001 },
        Shape::Capsule { radius_m: 0.004, length_m: 0.06 },
        Shape::Cylinder { radius_m: 0.006, length_m: 0.04 },
    ];
    match random.random_range(0..40) {
        0 => inputs.tools.clear(),
        1 | 2 => inputs.springs.clear(),
        3 => {
            let (point, stiffness_n_m) =
                (MaterialPoint::at_node(node as u32), 10_f64.powf(random.random_range(1.0..4.0)));
            inputs.springs = vec![SpringInput { id: 0, point, target_m: at, stiffness_n_m }];
        }
        4..10 => {
            let id = random.random_range(0..2);
            let kept = inputs.tools.iter().find(|tool| tool.id == id).map(|tool| tool.shape);
            let shape = kept.unwrap_or(shapes[random.random_range(0..4)]);
            inputs.tools.retain(|tool| tool.id != id);
            let (jaws_shut, lifted) = (random.random_bool(0.5), random.random_bool(0.1));
            inputs.tools.push(ToolInput {
                hidden: Default::default(),
                id,
                shape,
                world_from_hand: Isometry3::new(at, turn),
                jaws_shut,
                lifted,
            });
        }
        _ => {}
    }
}

#[test]
fn a_liver_with_a_tumour_a_hundred_times_stiffer_survives_violence_and_returns_to_rest() {
    let mut liver = palpa_scene::demo_liver();
    let softest = liver.tissues.iter().map(|tissue| tissue.young_pa).fold(f64::MAX, f64::min);
    let tumour = liver.tissues.iter_mut().find(|tissue| tissue.name.contains("tumour")).unwrap();
    tumour.young_pa = 100.0 * softest;
    let model = model(liver, 1500);
    let mut simulation = simulate(&model, 60.0);
    let (mut inputs, mut random) = (Inputs::default(), SmallRng::seed_from_u64(1));
    let mut widest: f64 = 0.0;
    for tick in 0..10_000 {
        thrash(&mut inputs, &model, &mut random);
        simulation.step(&inputs).unwrap();
        let size = largest(moved(&simulation));
        assert!(size < 0.5, "it moved {size} m at tick {tick}");
        widest = widest.max(size);
    }
    run(&mut simulation, &Inputs::default(), 1200);
    let left = largest(moved(&simulation));
    println!("it moved up to {widest:.3} m, and came back to within {left:.1e} m");
    assert!(widest > 0.05 && left < 1e-5 && simulation.is_at_rest());
}

#[test]
fn a_loose_body_on_a_floor_survives_violence() {
    let mut body = body_of(TetMesh::block([16, 12, 8], CUBE_M), 6e3, |at| at.x < 0.02);
    body.gravity_m_s2 = Vec3::z() * -9.81;
    body.floor = Some(Floor { normal: Vec3::z(), height_m: 0.0 });
    let model = model(body, 900);
    let (rest, mut simulation) = (rest_positions(&model), simulate(&model, 60.0));
    let (mut inputs, mut random) = (Inputs::default(), SmallRng::seed_from_u64(4));
    for tick in 0..1500 {
        thrash(&mut inputs, &model, &mut random);
        simulation.step(&inputs).unwrap();
        let now = rest.iter().zip(moved(&simulation)).map(|(rest, moved)| rest + moved);
        assert!(Bounds::around(now).size().norm() < 0.5, "tick {tick}");
    }
    run(&mut simulation, &Inputs::default(), 900);
    assert!(simulation.is_at_rest());
}

#[test]
fn every_method_and_integrator_survives_violence() {
    let cases = METHODS.iter().map(|method| (method, Integrator::Bdf2));
    for (method, integrator) in cases.chain([(&METHODS[0], Integrator::Midpoint)]) {
        let model =
            model_by(&pad(), &Options { method, integrator, unknowns: 400, ..Options::default() });
        let (mut simulation, name) = (simulate(&model, 60.0), (method.name, integrator));
        let (mut inputs, mut random) = (Inputs::default(), SmallRng::seed_from_u64(3));
        for tick in 0..400 {
            thrash(&mut inputs, &model, &mut random);
            simulation.step(&inputs).unwrap();
            assert!(largest(moved(&simulation)) < 0.5, "{name:?} at tick {tick}");
        }
        run(&mut simulation, &Inputs::default(), 600);
        let left = largest(moved(&simulation));
        println!("{name:?}: {left} m left");
        assert!(left < if integrator == Integrator::Bdf2 { 1e-5 } else { 0.01 }, "{name:?}");
    }
}

#[test]
fn a_replay_gives_the_same_bits_also_after_a_reset() {
    let model = model(pad(), 600);
    let mut simulation = simulate(&model, 60.0);
    let mut play = || {
        simulation.reset();
        let (mut inputs, mut random) = (Inputs::default(), SmallRng::seed_from_u64(2));
        let mut states = Vec::new();
        for _ in 0..150 {
            thrash(&mut inputs, &model, &mut random);
            simulation.step(&inputs).unwrap();
            states.push((simulation.displacements().to_vec(), simulation.tools().to_vec()));
        }
        states
    };
    let first = play();
    assert!(first == play() && first.iter().any(|state| state.0 != first[0].0));
}

#[test]
fn bad_inputs_are_refused_and_change_nothing() {
    let mut simulation = simulate(&model(pad(), 300), 60.0);
    let good = tool(PROBE, Vec3::new(0.06, 0.04, 0.04), false);
    run(&mut simulation, &good, 5);
    let before = moved(&simulation);
    let spring = |node, stiffness_n_m| {
        let point = MaterialPoint::at_node(node);
        let springs = vec![SpringInput { id: 3, point, target_m: Vec3::zeros(), stiffness_n_m }];
        Inputs { springs, ..Inputs::default() }
    };
    let copies = |count| Inputs { tools: vec![good.tools[0]; count], ..Inputs::default() };
    for (inputs, error) in [
        (tool(PROBE, Vec3::repeat(f64::NAN), false), StepError::InvalidTool(7)),
        (tool(Shape::Sphere { radius_m: 0.0 }, Vec3::zeros(), false), StepError::InvalidTool(7)),
        (copies(2), StepError::InvalidTool(7)),
        (copies(MAX_TOOLS + 1), StepError::TooMany),
        (spring(u32::MAX, 1.0), StepError::InvalidSpring(3)),
        (spring(0, -1.0), StepError::InvalidSpring(3)),
    ] {
        assert_eq!(simulation.step(&inputs), Err(error));
        assert_eq!(moved(&simulation), before);
    }
}
