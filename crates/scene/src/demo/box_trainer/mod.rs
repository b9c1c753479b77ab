//! A box trainer: six stations on one board, under a lid with three ports.

mod bench;
mod stations;

use palpa_mesh::{Floor, Vec3};
use palpa_model::{Settings, Trocar, TrocarRole};

use super::MM;
use super::dice::Dice;
use crate::Loaded;
use bench::Bench;

const GRAVITY_M_S2: f64 = 9.81;
const FRICTION: f64 = 0.3;
/// The corners of the space inside, in millimetres.
const INSIDE: [Vec3; 2] = [Vec3::new(-180.0, -110.0, -0.5), Vec3::new(180.0, 130.0, 119.5)];
const PANEL_MM: f64 = 20.0;
const THICKNESS_MM: f64 = 0.5;

const SCOPE_PORT: Vec3 = Vec3::new(0.0, -165.0, 175.0);
const LEFT_PORT: Vec3 = Vec3::new(-95.0, -135.0, 135.0);
const RIGHT_PORT: Vec3 = Vec3::new(95.0, -135.0, 135.0);

pub fn box_trainer(seed: u64) -> Loaded {
    let (mut bench, dice, mut settings) =
        (Bench::new("Demo box"), &mut Dice::new(seed), Settings::default());
    let on_board = |x, y| Vec3::new(x, y, 0.0);
    walls(&mut bench);
    stations::targets(&mut bench, dice, SCOPE_PORT);
    stations::pegs(&mut bench, dice, on_board(-5.0, -35.0));
    stations::pattern(&mut bench, dice, on_board(98.0, -52.0));
    stations::finger(&mut bench, dice, on_board(105.0, 62.0));
    stations::wound(&mut bench, dice, on_board(5.0, 60.0), RIGHT_PORT);
    let field = &mut settings.field;
    field.strands = stations::vessel(&mut bench, dice, on_board(-100.0, -15.0)).into();
    field.tissue_bodies = bench.tissue_bodies();
    field.trocars = [
        (TrocarRole::Scope, SCOPE_PORT, on_board(0.0, 5.0)),
        (TrocarRole::Left, LEFT_PORT, on_board(-40.0, 0.0)),
        (TrocarRole::Right, RIGHT_PORT, on_board(40.0, 0.0)),
    ]
    .map(|(role, port, aim)| Trocar::new(role, port * MM, aim * MM))
    .into();
    settings.friction = FRICTION;
    let mut body = bench.body;
    body.gravity_m_s2 = Vec3::z() * -GRAVITY_M_S2;
    body.floor = Some(Floor { normal: Vec3::z(), height_m: 0.0 });
    Loaded { body, coarse_mesh: None, settings }
}

/// The board, the far wall and both sides. What is dropped lands on the floor, just above the board.
fn walls(bench: &mut Bench) {
    let [low, high] = INSIDE;
    let panels = (high - low) / PANEL_MM;
    let [across, along, up] = panels.map(|count| count.round() as usize).into();
    let place = |node: Vec3| {
        let steps = node - Vec3::new(1.0, 0.0, 1.0);
        let inside = steps.sup(&Vec3::zeros()).inf(&panels);
        low + inside * PANEL_MM + (steps - inside) * THICKNESS_MM
    };
    bench.block([across + 2, along + 1, up + 1], place, |[x, y, z]| {
        (x == 0 || x > across || y == along || z == 0).then_some("box")
    });
}
