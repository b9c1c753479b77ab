use std::sync::Arc;

use nalgebra::{Isometry3, UnitQuaternion};
use palpa_coarsen::{Method, Options, coarsen, cuttable};
use palpa_mesh::{Body, TetMesh, Tissue, Vec3};
use palpa_model::{Model, Settings};
use palpa_sim::{
    AllNodes, Blade, Dynamics, Effector, Fitting, Handling, Inputs, Operation, Shape, Simulation,
    ToolInput,
};

pub const CUBE_M: f64 = 0.005;
pub const PROBE: Shape = Shape::Sphere { radius_m: 0.005 };

pub fn tissue(young_pa: f64) -> Tissue {
    let name = format!("{young_pa} Pa");
    Tissue {
        name,
        young_pa,
        poisson: 0.45,
        density_kg_m3: 1e3,
        fixed: false,
        law: Default::default(),
        colour: [200, 90, 80],
    }
}

/// Soft, but twenty times stiffer where `is_stiff`.
pub fn body_of(mesh: TetMesh, young_pa: f64, is_stiff: impl Fn(Vec3) -> bool) -> Body {
    let labels = (0..mesh.tets.len()).map(|tet| u16::from(is_stiff(mesh.centroid(tet)))).collect();
    Body::new("test", mesh, vec![tissue(young_pa), tissue(20.0 * young_pa)], labels)
}

pub fn hold_face(mut body: Body, axis: usize) -> Body {
    let mut corner = Vec3::repeat(1.0);
    corner[axis] = 1e-9;
    body.anchor(-Vec3::repeat(1.0), corner);
    body
}

/// 120 x 40 x 30 mm, held at x = 0, with a stiff winding vessel.
pub fn beam() -> Body {
    let vessel = |at: Vec3| (at.y - 0.02 - 0.008 * (60.0 * at.x).sin()).hypot(at.z - 0.015) < 0.006;
    hold_face(body_of(TetMesh::block([24, 8, 6], CUBE_M), 3e4, vessel), 0)
}

/// 120 x 80 x 40 mm of liver, held at z = 0.
pub fn pad() -> Body {
    hold_face(body_of(TetMesh::block([24, 16, 8], CUBE_M), 6e3, |_| false), 2)
}

pub fn model(body: Body, unknowns: usize) -> Arc<Model> {
    let model = coarsen(body, &Options { unknowns, ..Options::default() }, &|_| ()).unwrap();
    assert!(model.unknowns() <= unknowns);
    Arc::new(model)
}

pub fn options(method: &str, unknowns: usize) -> Options {
    Options { method: Method::named(method).unwrap(), unknowns, ..Options::default() }
}

pub fn model_by(body: &Body, options: &Options) -> Arc<Model> {
    let model = coarsen(body.clone(), options, &|_| ()).unwrap();
    assert!(model.unknowns() <= options.unknowns);
    Arc::new(model)
}

pub fn simulate(model: &Arc<Model>, rate_hz: f64) -> Simulation {
    Simulation::new(Arc::new(Dynamics::new(model.clone(), rate_hz).unwrap()))
}

pub fn tool(shape: Shape, at: Vec3, jaws_shut: bool) -> Inputs {
    let world_from_hand = Isometry3::translation(at.x, at.y, at.z);
    let tools = vec![ToolInput {
        id: 7,
        shape,
        world_from_hand,
        jaws_shut,
        lifted: false,
        hidden: Default::default(),
    }];
    Inputs { tools, springs: Vec::new() }
}

pub fn run(simulation: &mut Simulation, inputs: &Inputs, ticks: usize) {
    (0..ticks).for_each(|_| simulation.step(inputs).unwrap());
}

pub fn moved(simulation: &Simulation) -> Vec<Vec3> {
    simulation.displacements().iter().map(|moved| moved.map(f64::from).into()).collect()
}

pub fn largest(vectors: impl IntoIterator<Item = Vec3>) -> f64 {
    vectors.into_iter().map(|vector| vector.norm()).fold(0.0, f64::max)
}

pub fn apart(a: &[Vec3], b: &[Vec3]) -> f64 {
    largest(a.iter().zip(b).map(|(a, b)| a - b))
}

pub fn rest_positions(model: &Model) -> Vec<Vec3> {
    model.body().surface.rest_positions.iter().map(|at| at.map(f64::from).into()).collect()
}

pub fn nearest(points: &[Vec3], to: Vec3) -> usize {
    (0..points.len())
        .min_by(|&a, &b| (points[a] - to).norm().total_cmp(&(points[b] - to).norm()))
        .unwrap()
}

pub fn tip(simulation: &Simulation) -> Vec3 {
    simulation.tools()[0].world_from_tool.translation.vector
}

pub fn operate(model: &Arc<Model>) -> Operation {
    Operation::new(Arc::new(Dynamics::new(model.clone(), 60.0).unwrap()), cuttable(model.clone()))
}

pub fn body(operation: &Operation) -> &Body {
    operation.world().dynamics().model().body()
}

pub fn nodes_moved(operation: &Operation) -> Vec<Vec3> {
    AllNodes::new(operation.world().dynamics().clone()).displacements(&operation.world().posture())
}

/// Blocks of one modulus as bodies of their own, each with its cubes and its lowest corner.
pub fn blocks(young_pa: f64, all: &[([usize; 3], [f64; 3])]) -> Body {
    let block = |&(cubes, corner): &([usize; 3], [f64; 3])| {
        let mut mesh = TetMesh::block(cubes, CUBE_M);
        mesh.nodes.iter_mut().for_each(|node| *node += Vec3::from(corner));
        body_of(mesh, young_pa, |_| false)
    };
    let mut body = block(&all[0]);
    all[1..].iter().for_each(|other| body.absorb(block(other)));
    body
}

pub fn model_with(body: Body, unknowns: usize, change: impl FnOnce(&mut Settings)) -> Arc<Model> {
    let mut model = Arc::unwrap_or_clone(model(body, unknowns));
    change(&mut model.settings);
    Arc::new(model)
}

pub fn idle(operation: &mut Operation, ticks: usize) {
    (0..ticks).for_each(|_| {
        operation.step(&Inputs::default(), &Handling::default(), &mut |_| ()).unwrap()
    });
}

/// A laparoscopic instrument.
#[derive(Clone, Copy)]
pub struct Ported {
    pub id: u64,
    pub port: Vec3,
    pub tip: Vec3,
    pub opening: Option<f64>,
    pub blade: Option<Blade>,
    pub dissects: bool,
    pub effector: Option<Effector>,
    pub is_active: bool,
    pub roll_rad: f64,
    /// Without one, its shaft only points at `port`.
    pub has_port: bool,
}

pub const SHAFT_RADIUS_M: f64 = 0.0022;

impl Ported {
    pub fn new(id: u64, port: [f64; 3], tip: [f64; 3]) -> Self {
        Self {
            id,
            port: port.into(),
            tip: tip.into(),
            opening: None,
            blade: None,
            dissects: false,
            effector: None,
            is_active: false,
            roll_rad: 0.0,
            has_port: true,
        }
    }
}

pub fn work(operation: &mut Operation, instruments: &[Ported], ticks: usize) {
    let (mut inputs, mut handling) = (Inputs::default(), Handling::default());
    for &own @ Ported { id, port, tip, opening, blade, dissects, has_port, .. } in instruments {
        let shape = Shape::Capsule { radius_m: SHAFT_RADIUS_M, length_m: 0.35 };
        let is_shut = opening.is_some_and(|opening| opening < Fitting::SHUT_OPENING);
        let aim = UnitQuaternion::rotation_between(&Vec3::z(), &(port - tip)).filter(|_| !has_port);
        let turn =
            aim.unwrap_or_default() * UnitQuaternion::from_scaled_axis(Vec3::z() * own.roll_rad);
        let world_from_hand = Isometry3::from_parts(tip.into(), turn);
        inputs.tools.push(ToolInput { id, world_from_hand, ..tool(shape, tip, is_shut).tools[0] });
        let mut fitting = Fitting::default();
        (fitting.port_m, fitting.opening, fitting.dissects) =
            (has_port.then_some(port), opening, dissects);
        (fitting.effector, fitting.is_active) = (own.effector, own.is_active);
        handling.fittings.push((id, fitting));
        handling.blades.extend(blade.map(|blade| (id, blade)));
    }
    (0..ticks).for_each(|_| operation.step(&inputs, &handling, &mut |_| ()).unwrap());
}

/// Takes one of them to a point in so many ticks.
pub fn lead(
    operation: &mut Operation,
    instruments: &mut [Ported],
    which: usize,
    to: [f64; 3],
    ticks: u32,
) {
    let from = instruments[which].tip;
    for tick in 1..=ticks {
        instruments[which].tip = from.lerp(&to.into(), f64::from(tick) / f64::from(ticks));
        work(operation, instruments, 1);
    }
}

/// One with an effector, that comes straight down onto a point.
pub fn over(effector: Effector, tip: Vec3, has_port: bool) -> Ported {
    let plain = Ported::new(1, (tip + Vec3::z() * 0.15).into(), tip.into());
    Ported { effector: Some(effector), has_port, ..plain }
}

/// One with a blade and no port.
pub fn upright(blade: Blade, tip: Vec3) -> Ported {
    Ported { effector: None, blade: Some(blade), ..over(Effector::Loop, tip, false) }
}

/// Brings it in open, and shuts it.
pub fn snap(operation: &mut Operation, instrument: Ported) {
    work(operation, &[Ported { opening: Some(1.0), ..instrument }], 30);
    work(operation, &[Ported { opening: Some(0.0), ..instrument }], 8);
    idle(operation, 1);
}

pub fn resumed(model: &Arc<Model>, operation: &Operation) -> Operation {
    let mut other = operate(model);
    assert!(other.resume(&[], &operation.saved_cuts()));
    other
}

pub fn undo(operation: &mut Operation) {
    let mut undo = Handling::default();
    undo.undoes = true;
    operation.step(&Inputs::default(), &undo, &mut |_| ()).unwrap();
}

#[track_caller]
pub fn assert_near(value: f64, expected: f64, share: f64) {
    assert!((value / expected - 1.0).abs() <= share, "{value} is not within {share} of {expected}");
}

/// Those that a variable such as `1..501` names, or else the usual ones.
pub fn seeds(variable: &str, usual: std::ops::Range<u64>) -> std::ops::Range<u64> {
    std::env::var(variable).map_or(usual, |text| {
        let (first, end) = text.split_once("..").unwrap();
        first.parse().unwrap()..end.parse().unwrap()
    })
}
