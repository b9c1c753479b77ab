//! The made-up abdomen, with all that is met on the way to taking its gallbladder out.

mod case;
mod part;
mod strands;

use palpa_mesh::{Body, Bounds, Tissue, Vec3};
use palpa_model::{Hold, HoldKind, Settings, Tether, TrocarRole};

use super::abdomen::{self, Port};
use super::drawing::{self, Outline};
use super::shapes::{Ball, ball, bump, sausage, soft_max};
use super::{MM, organ};
use crate::Loaded;
use crate::operative_field::ADHESION_STRENGTH_PA;
use crate::rigger::Rigger;
use case::Case;
use part::{Part, TISSUE_BODIES};

/// From the duodenum to the liver.
const LIGAMENT: [Ball; 3] =
    [ball(12.0, 4.0, -78.0, 13.0), ball(12.0, -1.0, -36.0, 10.5), ball(10.0, 1.0, -2.0, 10.5)];
const SWEPT: Vec3 = Vec3::new(0.0, 4.0, -18.0);
/// The hollow of the liver behind Calot's triangle.
const HILUM: Ball = ball(-17.0, -17.0, -26.0, 17.0);
/// Loose tissue fills this gap between the gallbladder and the liver.
const BED_MM: f64 = 3.0;
/// Behind this plane the liver lies on ribs and kidney, and is not seen. It is fixed, which spares its cells.
const STILL_Y_MM: f64 = 28.0;

/// A leaf of peritoneum: its name, and its edges on the gallbladder and on the ligament.
type Leaf = (&'static str, &'static [[f64; 3]], &'static [[f64; 3]]);
const LEAVES: [Leaf; 2] = [
    (
        "anterior peritoneum",
        &[
            [-27.0, -47.0, -38.0],
            [-24.0, -39.0, -45.0],
            [-29.0, -35.0, -52.0],
            [-36.0, -29.0, -51.0],
        ],
        &[[10.0, -10.0, -8.0], [10.0, -12.0, -32.0], [9.0, -10.0, -58.0], [1.0, -2.0, -66.0]],
    ),
    (
        "posterior peritoneum",
        &[[-38.0, -29.0, -34.0], [-36.0, -25.0, -46.0]],
        &[[0.0, 3.0, -16.0], [1.0, 3.0, -48.0]],
    ),
];
/// A leaf's fibres are as fine as on a mesh of this size, so that it parts strip by strip.
const LEAF_ELEMENT_M: f64 = 0.0025;
const LEAF_N_M: f64 = 60.0;
/// A whole leaf outlasts any grasper, but its last few fibres tear.
const LEAF_FIBRE_N: f64 = 0.6;

const PORTS: [Port; 4] = [
    (TrocarRole::Scope, [-5.0, -112.0, -165.0], [-20.0, -38.0, -38.0]),
    (TrocarRole::Left, [-90.0, -98.0, -140.0], [-55.0, -65.0, -80.0]),
    (TrocarRole::Right, [65.0, -115.0, -120.0], [5.0, -55.0, -65.0]),
    (TrocarRole::Assistant, [-128.0, -70.0, -110.0], [-75.0, -85.0, -75.0]),
];

pub fn cholecystectomy(seed: u64) -> Loaded {
    let case = Case::new(seed);
    let mut body = organs(&case);
    abdomen::enclose(&mut body, Part::Wall as u16);
    let mut settings = Settings::default();
    let field = &mut settings.field;
    field.holds = holds(&case, &mut body);
    field.strands = case.courses().map(|course| strands::strand(&body, course)).collect();
    field.trocars = PORTS.iter().map(abdomen::trocar).collect();
    (field.down, field.tissue_bodies) = (Some(Vec3::y()), TISSUE_BODIES.into());
    Loaded { body, coarse_mesh: None, settings }
}

/// Each has elements of its own size: the finest are where the work is.
fn organs(case: &Case) -> Body {
    let gallbladder = |point| sausage(&case.gallbladder, point);
    let liver = |point: Vec3| {
        let hollows =
            (gallbladder(point) - BED_MM).min((point - HILUM.centre).norm() - HILUM.radius);
        soft_max(organ::distance(point), -hollows, 3.0)
    };
    // The duodenum and the omentum have been swept toward the feet, as a surgeon does first.
    let stomach = |point: Vec3| {
        abdomen::stomach(point - SWEPT * bump((point - LIGAMENT[0].centre).norm(), 130.0))
    };
    let omentum = |point| abdomen::omentum(point - SWEPT);
    let ligament = |point| {
        soft_max(
            sausage(&LIGAMENT, point) + 0.3 * abdomen::lumps(point * 2.0),
            1.0 - liver(point).min(stomach(point)),
            2.0,
        )
    };
    let within = |min: [f64; 3], max: [f64; 3]| Bounds { min: min.into(), max: max.into() };
    let all: [(Part, Outline, Bounds, f64); 5] = [
        (Part::Liver, &liver, organ::BOUNDS, 5.5),
        (
            Part::Gallbladder,
            &gallbladder,
            within([-72.0, -104.0, -88.0], [-8.0, -10.0, -24.0]),
            4.4,
        ),
        (Part::Stomach, &stomach, within([-46.0, -58.0, -122.0], [132.0, 66.0, 46.0]), 6.5),
        (Part::Fat, &ligament, within([-8.0, -18.0, -96.0], [32.0, 24.0, 16.0]), 4.4),
        (Part::Omentum, &omentum, within([-98.0, -32.0, -196.0], [114.0, 20.0, -80.0]), 5.5),
    ];
    let tissues = part::tissues();
    let bodies = all.into_iter().map(|organ| mesh(&tissues, organ));
    let joined = bodies.reduce(|mut all, own| {
        all.absorb(own);
        all
    });
    joined.expect("there are organs")
}

fn mesh(
    tissues: &[Tissue],
    (part, outline, bounds, element_mm): (Part, Outline, Bounds, f64),
) -> Body {
    let mut image = drawing::draw(bounds, element_mm / 3.0, &[outline]);
    image.voxels.iter_mut().filter(|voxel| **voxel == 0).for_each(|voxel| *voxel = part as u8);
    let body = image.mesh("Demo cholecystectomy", tissues.to_vec(), element_mm * MM);
    body.expect("the element size suits the organ")
}

/// Also fixes the liver's back.
fn holds(case: &Case, body: &mut Body) -> Vec<Hold> {
    let node_bodies = crate::bodies::of_nodes(body, &TISSUE_BODIES);
    let nodes_of = |part: Part, least_y_mm: f64| -> Vec<u32> {
        let all = (0..).zip(body.mesh.nodes.iter().zip(&node_bodies));
        all.filter(|(_, (at, own))| **own == Some(part as u8) && at.y > least_y_mm * MM)
            .map(|at| at.0)
            .collect()
    };
    let backs =
        [nodes_of(Part::Liver, STILL_Y_MM), nodes_of(Part::Stomach, 8.0), nodes_of(Part::Fat, 7.0)];
    backs.into_iter().flatten().for_each(|node| body.fixed[node as usize] = true);
    let mut rigger = Rigger::new(body, &TISSUE_BODIES);
    let mut holds = Vec::from(abdomen::liver_ligaments(&rigger));
    holds.extend(bed(case, &rigger));
    rigger.element_m = LEAF_ELEMENT_M;
    holds.extend(LEAVES.map(|leaf| peritoneum(&rigger, leaf)));
    holds
}

/// The third that is nearest to the neck, which the critical view asks to be freed, and the rest.
fn bed(case: &Case, rigger: &Rigger) -> [Hold; 2] {
    let bodies = [Part::Gallbladder as u8, Part::Liver as u8];
    let mut fibres = rigger.adhesion("", bodies, 1.1 * BED_MM * MM, ADHESION_STRENGTH_PA).tethers;
    let from_neck =
        |fibre: &Tether| fibre.point_m.metric_distance(&(case.gallbladder[3].centre * MM));
    fibres.sort_by(|a, b| from_neck(a).total_cmp(&from_neck(b)));
    let upper = fibres.split_off(fibres.len() / 3);
    [("lower gallbladder bed", fibres), ("upper gallbladder bed", upper)]
        .map(|(name, fibres)| Hold::new(name, HoldKind::Adhesion, fibres))
}

/// Its fibres lie side by side like a ligament's, but a dissector parts them.
fn peritoneum(rigger: &Rigger, (name, from, to): Leaf) -> Hold {
    let [from, to] =
        [from, to].map(|line| line.iter().map(|&at| Vec3::from(at) * MM).collect::<Vec<_>>());
    let ends = [(Some(Part::Gallbladder as u8), &from[..]), (Some(Part::Fat as u8), &to[..])];
    let mut fibres = rigger.ligament(name, ends[0], ends[1], LEAF_N_M).0.tethers;
    fibres.iter_mut().for_each(|fibre| fibre.strength_n = LEAF_FIBRE_N);
    Hold::new(name, HoldKind::Adhesion, fibres)
}
