//! A made-up upper abdomen, blown up for laparoscopy, of a patient who lies on their back.

use palpa_mesh::{Body, Bounds, CentreLines, Material, Tissue, Vec3};
use palpa_model::{Field, Hold, Settings, Strand, Trocar, TrocarRole};

use super::shapes::{Ball, ball, dome, sausage, soft_max, soft_min};
use super::{MM, cavity, drawing, organ};
use crate::operative_field::{ADHESION_STRENGTH_PA, LIGAMENT_N_M};
use crate::presets::DEFAULT_POISSON;
use crate::rigger::Rigger;
use crate::{Loaded, bodies};

const ELEMENT_SIZE_M: f64 = 0.005;
const VOXEL_MM: f64 = 1.6;
const BOUNDS: Bounds =
    Bounds { min: Vec3::new(-120.0, -104.0, -184.0), max: Vec3::new(142.0, 90.0, 98.0) };

/// Name, Young's modulus in pascals, and colour. All but the liver's modulus are illustrative.
pub type Sort = (&'static str, f64, [u8; 3]);
pub const ORGANS: [Sort; 4] = [
    ("liver", 6e3, [0x8c, 0x3a, 0x32]),
    ("gallbladder", 6e3, [0x6f, 0x94, 0x90]),
    ("stomach", 4e3, [0xdc, 0xa0, 0x8c]),
    ("fat", 2e3, [0xe6, 0xbc, 0x5a]),
];
pub const WALL_TISSUES: [Sort; 3] = [
    ("diaphragm", 1e5, [0xc2, 0x74, 0x70]),
    ("abdominal wall", 1e5, [0xd6, 0x9a, 0x8a]),
    ("retroperitoneal fat", 1e5, [0xdc, 0xb0, 0x58]),
];
pub const STRANDS: [Sort; 2] =
    [("bile ducts", 1e6, [0xa9, 0xbc, 0x8a]), ("arteries", 1e6, [0xd0, 0x4a, 0x44])];
const TISSUE_BODIES: [u8; 9] = [LIVER, GALLBLADDER, STOMACH, FAT, WALL, WALL, WALL, 0, 0];
const LIVER: u8 = 0;
const GALLBLADDER: u8 = 1;
const STOMACH: u8 = 2;
const FAT: u8 = 3;
const WALL: u8 = 4;

/// From its fundus to its neck.
const GALLBLADDER_BALLS: [Ball; 3] = [
    ball(-40.0, -72.0, -57.0, 16.0),
    ball(-30.0, -48.0, -42.0, 15.0),
    ball(-20.0, -26.0, -27.0, 9.5),
];
/// From its fundus to the duodenum.
const STOMACH_BALLS: [Ball; 6] = [
    ball(88.0, 22.0, 2.0, 36.0),
    ball(76.0, -10.0, -30.0, 31.0),
    ball(44.0, -28.0, -58.0, 23.0),
    ball(12.0, -18.0, -66.0, 14.0),
    ball(-14.0, 2.0, -64.0, 14.0),
    ball(-26.0, 16.0, -84.0, 13.0),
];

/// Each is a branch with its radius. The first is the trunk.
type Tree = &'static [(f64, &'static [[f64; 3]])];
/// The hepatic and common ducts, and the cystic duct.
const DUCTS: Tree = &[
    (3.0, &[[1.0, -2.0, 20.0], [1.0, -6.0, -12.0], [-2.0, -7.0, -36.0], [-9.0, -1.0, -58.0]]),
    (
        1.8,
        &[[-2.0, -7.0, -36.0], [-8.0, -13.0, -32.0], [-13.0, -20.0, -30.0], [-19.0, -25.0, -28.0]],
    ),
];
/// The proper and left hepatic arteries, the right one, and the cystic artery.
const ARTERIES: Tree = &[
    (2.2, &[[10.0, -12.0, -60.0], [10.0, -4.0, -40.0], [10.0, -4.0, -20.0], [15.0, -5.0, 24.0]]),
    (1.8, &[[10.0, -4.0, -20.0], [2.0, 1.0, -15.0], [-7.0, -3.0, -12.0], [-17.0, -2.0, 12.0]]),
    (
        1.1,
        &[[-7.0, -3.0, -12.0], [-10.0, -12.0, -17.0], [-13.0, -22.0, -21.0], [-21.0, -31.0, -27.0]],
    ),
];

/// It is where the ray toward its first point meets the wall, and aims at its second.
pub type Port = (TrocarRole, [f64; 3], [f64; 3]);
const PORTS: [Port; 4] = [
    (TrocarRole::Scope, [0.0, -112.0, -180.0], [-15.0, -60.0, -35.0]),
    (TrocarRole::Left, [-90.0, -98.0, -140.0], [-55.0, -80.0, -80.0]),
    (TrocarRole::Right, [80.0, -108.0, -135.0], [0.0, -82.0, -70.0]),
    (TrocarRole::Assistant, [-128.0, -70.0, -95.0], [-75.0, -85.0, -60.0]),
];

/// Liver, gallbladder, stomach and omentum as bodies, with the ducts and arteries between them.
pub fn abdomen() -> Loaded {
    let tissues = tissues(&ORGANS, &WALL_TISSUES, &STRANDS);
    let materials: Vec<Material> = tissues.iter().map(Material::from).collect();
    let organs = bodies::mesh(
        &drawing::draw(BOUNDS, VOXEL_MM, &[&organ::distance, &gallbladder, &stomach, &omentum]),
        ("Demo abdomen", ELEMENT_SIZE_M),
        (&tissues, &materials),
        &TISSUE_BODIES[..WALL.into()],
    );
    let mut body = organs.expect("the element size suits the organs");
    body.tet_materials.clear();
    enclose(&mut body, WALL.into());

    let node_bodies = bodies::of_nodes(&body, &TISSUE_BODIES);
    let nodes_of = |own: u8, is_held: fn(Vec3) -> bool| -> Vec<u32> {
        let outer =
            body.surface.carriers[..body.surface.outer_vertices].iter().map(|at| at.nodes[0]);
        outer
            .filter(|&at| {
                node_bodies[at as usize] == Some(own) && is_held(body.mesh.nodes[at as usize] / MM)
            })
            .collect()
    };
    let bare_area = nodes_of(LIVER, |at| organ::is_supported(at) || at.y > 35.0);
    let beds = [nodes_of(STOMACH, |at| at.y > 12.0), nodes_of(FAT, |at| at.y > -2.0)];
    bare_area.into_iter().for_each(|node| body.fixed[node as usize] = true);
    let (rigger, mut field) = (Rigger::new(&body, &TISSUE_BODIES), Field::default());
    field.holds = beds
        .iter()
        .map(|nodes| rigger.springy_anchor(nodes, 400.0))
        .chain(liver_ligaments(&rigger))
        .chain([rigger.adhesion(
            "gallbladder bed",
            [GALLBLADDER, LIVER],
            rigger.element_m / 4.0,
            ADHESION_STRENGTH_PA,
        )])
        .collect();
    field.strands = vec![strand(&rigger, 7, DUCTS), strand(&rigger, 8, ARTERIES)];

    (field.trocars, field.down, field.tissue_bodies) =
        (PORTS.iter().map(trocar).collect(), Some(Vec3::y()), TISSUE_BODIES.into());
    let mut settings = Settings::default();
    settings.field = field;
    Loaded { body, coarse_mesh: None, settings }
}

/// The free ones, the fixed ones, and those of strands.
pub fn tissues(free: &[Sort], fixed: &[Sort], strands: &[Sort]) -> Vec<Tissue> {
    let tissue = |&(name, young_pa, colour): &Sort| Tissue {
        colour,
        ..Tissue::new(name, young_pa, DEFAULT_POISSON)
    };
    let fixed = fixed.iter().map(|sort| Tissue { fixed: true, ..tissue(sort) });
    free.iter().map(tissue).chain(fixed).chain(strands.iter().map(tissue)).collect()
}

/// Adds the wall. Its three tissues are the body's from `first_tissue` on.
pub fn enclose(body: &mut Body, first_tissue: u16) {
    let wall = cavity::wall(&cavity_distance);
    let tissue = |tet: usize| first_tissue + wall_tissue(wall.centroid(tet) / MM);
    let tet_tissues = (0..wall.tets.len()).map(tissue).collect();
    body.absorb(Body::new("", wall, body.tissues.clone(), tet_tissues));
}

pub fn trocar(&(role, toward, aim): &Port) -> Trocar {
    Trocar::new(role, cavity::on_wall(&cavity_distance, toward.into()) * MM, Vec3::from(aim) * MM)
}

/// The liver is the first body.
pub fn liver_ligaments(rigger: &Rigger) -> [Hold; 2] {
    let to_wall = |name, roots: &[[f64; 3]], toward: &[[f64; 3]]| {
        let from: Vec<Vec3> = roots.iter().map(|&at| Vec3::from(at) * MM).collect();
        let to: Vec<Vec3> =
            toward.iter().map(|&at| cavity::on_wall(&cavity_distance, at.into()) * MM).collect();
        rigger.ligament(name, (Some(LIVER), &from), (None, &to), LIGAMENT_N_M).0
    };
    [
        to_wall(
            "falciform ligament",
            &[[27.0, -70.0, -4.0], [24.0, -62.0, 26.0], [19.0, -42.0, 52.0]],
            &[[24.0, -135.0, -50.0], [24.0, -112.0, 5.0], [20.0, -62.0, 48.0]],
        ),
        to_wall(
            "left triangular ligament",
            &[[92.0, 5.0, 48.0], [116.0, -4.0, 36.0]],
            &[[96.0, 16.0, 54.0], [128.0, 4.0, 42.0]],
        ),
    ]
}

fn strand(rigger: &Rigger, tissue: u16, tree: Tree) -> Strand {
    let mut lines = CentreLines::default();
    for (radius, points) in tree {
        let points: Vec<Vec3> = points.iter().map(|&at| Vec3::from(at) * MM).collect();
        lines.add_branch(&points, radius * MM, ELEMENT_SIZE_M);
    }
    rigger.strand(tissue, lines)
}

fn gallbladder(point: Vec3) -> f64 {
    sausage(&GALLBLADDER_BALLS, point)
}

pub fn stomach(point: Vec3) -> f64 {
    sausage(&STOMACH_BALLS, point)
}

/// A lumpy apron, from the stomach toward the feet.
pub fn omentum(point: Vec3) -> f64 {
    let apron = dome(point, [8.0, -10.0, -120.0], [98.0, 17.0, 50.0], 0.3);
    if apron > 8.0 { apron } else { apron + lumps(point) }
}

pub fn lumps(point: Vec3) -> f64 {
    let [x, y, z] = point.into();
    2.2 * (0.16 * x + 1.3 * (0.11 * z).sin()).sin() * (0.19 * z + 0.07 * y + (0.09 * x).sin()).sin()
}

/// How far back the cavity reaches. Below the liver, the gut and its fat fill most of it.
fn floor_y(point: Vec3) -> f64 {
    8.0 + 45.0 * (1.0 + ((point.z + 62.0) / 30.0).tanh()) / 2.0 + lumps(point)
}

fn cavity_distance(point: Vec3) -> f64 {
    let gas = soft_max(
        dome(point, [10.0, -35.0, -85.0], [150.0, 108.0, 150.0], 0.1),
        point.y - floor_y(point),
        20.0,
    );
    let organs = organ::diaphragm(point)
        .max(-75.0 - point.z)
        .min(organ::distance(point))
        .min(stomach(point));
    soft_min(gas, organs - 2.0, 12.0)
}

/// Its place in [`WALL_TISSUES`].
fn wall_tissue(point: Vec3) -> u16 {
    match point {
        _ if point.z < -15.0 && point.y > floor_y(point) - 12.0 => 2,
        _ if point.z > -30.0 + 0.25 * point.y => 0,
        _ => 1,
    }
}
