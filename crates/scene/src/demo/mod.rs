//! The built-in bodies. This is the made-up liver, drawn as a label image and meshed like a real one.
//!
//! Shapes are in LPS millimetres: x to the patient's left, y to the back, z to the head.

mod abdomen;
mod cavity;
mod detailed;
mod examples;
mod list;
mod organ;
mod scan;
mod shapes;
mod veins;

use palpa_mesh::{Body, Bounds, Mat3, Tissue, TissueImage, Vec3, VoxelGrid};
use rayon::prelude::*;

use crate::colour::Palette;
use crate::presets::DEFAULT_POISSON;
pub use list::{DEMOS, Demo};
use shapes::Tube;

const ELEMENT_SIZE_M: f64 = 0.00375;
const VOXEL_MM: f64 = 1.25;
const MM: f64 = 1e-3;

#[derive(Clone, Copy, PartialEq)]
enum Part {
    Parenchyma,
    PortalVeins,
    HepaticVeins,
    Tumour,
    VenaCava,
}

/// In the order of [`Part`]: name, Young's modulus in pascals, and whether it is fixed.
const TISSUES: [(&str, f64, bool); 5] = [
    ("parenchyma", 6e3, false),
    ("portal veins", 1e5, false),
    ("hepatic veins", 1e5, false),
    ("tumour", 1e5, false),
    ("vena cava", 1e5, true),
];

/// A liver with two vein trees and a stiff tumour, held by the vena cava and at its back. It is
/// always the same.
pub fn demo_liver() -> Body {
    let parts = [Part::PortalVeins, Part::HepaticVeins, Part::Tumour, Part::VenaCava];
    liver("Demo liver", &parts, ELEMENT_SIZE_M)
}

/// Its tissues are the parenchyma and then `parts`.
fn liver(name: &str, parts: &[Part], element_size_m: f64) -> Body {
    let tissues = [Part::Parenchyma].iter().chain(parts).copied().map(tissue).collect();
    let image = draw(parts);
    let mut body =
        image.mesh(name, tissues, element_size_m).expect("the element size suits the liver");
    for point in &body.surface.carriers[..body.surface.outer_vertices] {
        let node = point.nodes[0] as usize;
        body.fixed[node] |= organ::is_supported(body.mesh.nodes[node] / MM);
    }
    Body { scans: vec![scan::synthesize(&image, parts).into()], ..body }
}

fn tissue(part: Part) -> Tissue {
    let (name, young_pa, fixed) = TISSUES[part as usize];
    let colour = Palette::default().pick(name);
    Tissue { density_kg_m3: 1060.0, fixed, colour, ..Tissue::new(name, young_pa, DEFAULT_POISSON) }
}

fn draw(parts: &[Part]) -> TissueImage {
    let grid = VoxelGrid {
        dims: (organ::BOUNDS.size() / VOXEL_MM).map(|voxels| voxels as usize).into(),
        origin_m: organ::BOUNDS.min * MM,
        steps_m: Mat3::identity() * VOXEL_MM * MM,
    };
    let is_liver = |index| {
        let voxel = grid.voxel(index);
        organ::distance(grid.centre(voxel) / MM) < dither(voxel) * VOXEL_MM
    };
    let voxels = (0..grid.voxel_count())
        .into_par_iter()
        .map(|index| if is_liver(index) { Part::Parenchyma as u8 } else { TissueImage::EMPTY });
    let mut image = TissueImage { grid, voxels: voxels.collect() };
    let (portal, hepatic) = veins::trees();
    for (part, tubes) in [
        (Part::HepaticVeins, &hepatic[..]),
        (Part::PortalVeins, &portal),
        (Part::Tumour, &organ::TUMOUR),
        (Part::VenaCava, &organ::VENA_CAVA),
    ] {
        if let Some(place) = parts.iter().position(|&wanted| wanted == part) {
            tubes.iter().for_each(|tube| paint(&mut image, tube, place as u8 + 1));
        }
    }
    image
}

/// An even scatter from -1/2 to 1/2, which the mesher's blur averages. A plain threshold would
/// leave terraces where the capsule runs nearly along the grid.
fn dither(voxel: [usize; 3]) -> f64 {
    let phase = Vec3::from(voxel.map(|steps| steps as f64)).dot(&Vec3::new(0.8192, 0.6710, 0.5497));
    phase.fract() - 0.5
}

fn paint(image: &mut TissueImage, tube: &Tube, tissue: u8) {
    let grid = image.grid;
    let Bounds { min, max } = tube.bounds();
    let span = |axis: usize| {
        let voxel = |at: Vec3| ((at - organ::BOUNDS.min)[axis] / VOXEL_MM).ceil() as usize;
        voxel(min)..voxel(max).min(grid.dims[axis])
    };
    for (y, z) in span(2).flat_map(|z| span(1).map(move |y| (y, z))) {
        for x in span(0).filter(|&x| tube.distance(grid.centre([x, y, z]) / MM) < 0.0) {
            image.voxels[grid.index([x, y, z])] = tissue;
        }
    }
}
