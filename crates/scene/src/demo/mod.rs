//! The built-in bodies. This is the made-up liver, drawn as a label image and meshed like a real one.
//!
//! Shapes are in LPS millimetres: x to the patient's left, y to the back, z to the head.

mod abdomen;
mod box_trainer;
mod cavity;
mod cholecystectomy;
mod detailed;
mod dice;
mod drawing;
mod examples;
mod list;
mod organ;
mod prisms;
mod resection;
mod scan;
mod shapes;
mod veins;

use palpa_mesh::{Body, Bounds, Tissue, TissueImage, Vec3};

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

const ALL_PARTS: [Part; 4] = [Part::PortalVeins, Part::HepaticVeins, Part::Tumour, Part::VenaCava];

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
    liver("Demo liver", &ALL_PARTS, ELEMENT_SIZE_M)
}

/// Its tissues are the parenchyma and then `parts`.
fn liver(name: &str, parts: &[Part], element_size_m: f64) -> Body {
    let image = draw(parts, veins::trees(&organ::TUMOUR), &organ::TUMOUR);
    mesh(name, (&image, parts), element_size_m, organ::is_supported)
}

fn mesh(
    name: &str,
    (image, parts): (&TissueImage, &[Part]),
    element_size_m: f64,
    is_supported: fn(Vec3) -> bool,
) -> Body {
    let tissues = [Part::Parenchyma].iter().chain(parts).copied().map(tissue).collect();
    let mut body =
        image.mesh(name, tissues, element_size_m).expect("the element size suits the liver");
    for point in &body.surface.carriers[..body.surface.outer_vertices] {
        let node = point.nodes[0] as usize;
        body.fixed[node] |= is_supported(body.mesh.nodes[node] / MM);
    }
    Body { scans: vec![scan::synthesize(image, parts).into()], ..body }
}

fn tissue(part: Part) -> Tissue {
    let (name, young_pa, fixed) = TISSUES[part as usize];
    let colour = Palette::default().pick(name);
    Tissue { density_kg_m3: 1060.0, fixed, colour, ..Tissue::new(name, young_pa, DEFAULT_POISSON) }
}

fn draw(parts: &[Part], (portal, hepatic): (Vec<Tube>, Vec<Tube>), tumour: &[Tube]) -> TissueImage {
    let mut image = drawing::draw(organ::BOUNDS, VOXEL_MM, &[&organ::distance]);

    for (part, tubes) in [
        (Part::HepaticVeins, &hepatic[..]),
        (Part::PortalVeins, &portal),
        (Part::Tumour, tumour),
        (Part::VenaCava, &organ::VENA_CAVA),
    ] {
        if let Some(place) = parts.iter().position(|&wanted| wanted == part) {
            tubes.iter().for_each(|tube| paint(&mut image, tube, place as u8 + 1));
        }
    }
    image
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
