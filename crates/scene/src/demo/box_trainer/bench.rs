//! The box trainer's materials, and the shapes that its stations are put together from.
//!
//! Lengths are in millimetres: x to the trainee's right, y away from them, and z up from the board.

use palpa_mesh::{Body, TetMesh, Tissue, Vec3};

use crate::demo::{MM, prisms};

#[derive(Clone, Copy, PartialEq)]
enum Nature {
    Fixed,
    /// Young's modulus in pascals, and density in kg/m3.
    Soft(f64, f64),
    Strand,
}

const RUBBER: Nature = Nature::Soft(1e6, 1100.0);
const GAUZE: Nature = Nature::Soft(2e5, 1000.0);
const FOAM: Nature = Nature::Soft(3e5, 600.0);
const SILICONE: Nature = Nature::Soft(2e4, 1000.0);
const POISSON: f64 = 0.4;

pub const COLOURS: [(&str, [u8; 3]); 3] =
    [("red", [0xd8, 0x40, 0x38]), ("green", [0x3c, 0xa8, 0x58]), ("blue", [0x38, 0x70, 0xd8])];

/// Besides the targets, pegs and rings of each of those colours.
const MATERIALS: [(&str, Nature, [u8; 3]); 13] = [
    ("box", Nature::Fixed, [0x70, 0x7c, 0x84]),
    ("plastic post", Nature::Fixed, [0xd8, 0xd8, 0xd0]),
    ("hood", Nature::Fixed, [0x38, 0x3c, 0x40]),
    ("yellow target", Nature::Fixed, [0xf0, 0xd0, 0x30]),
    ("gauze", GAUZE, [0xec, 0xe8, 0xdc]),
    ("disc", GAUZE, [0x70, 0x90, 0xd8]),
    ("foam finger", FOAM, [0xe8, 0x90, 0x80]),
    ("loop mark", FOAM, [0x28, 0x28, 0x38]),
    ("silicone pad", SILICONE, [0xdc, 0xa8, 0x88]),
    ("left lip", SILICONE, [0xb8, 0x50, 0x48]),
    ("right lip", SILICONE, [0xb8, 0x50, 0x48]),
    ("vessel", Nature::Strand, [0xd0, 0x4a, 0x44]),
    ("nerve", Nature::Strand, [0xf0, 0xe0, 0x98]),
];

/// All that has been put in the box so far.
pub struct Bench {
    pub body: Body,
}

/// Where a round thing stands, and its axis.
#[derive(Clone, Copy)]
pub struct Stand {
    pub foot: Vec3,
    pub axis: Vec3,
}

impl Stand {
    pub fn upright(foot: Vec3) -> Self {
        Self { foot, axis: Vec3::z() }
    }

    pub fn at(&self, radius: f64, angle: f64, height: f64) -> Vec3 {
        let first = Vec3::ith(self.axis.iamin(), 1.0).cross(&self.axis).normalize();
        self.foot
            + (first * angle.cos() + self.axis.cross(&first) * angle.sin()) * radius
            + self.axis * height
    }
}

impl Bench {
    pub fn new(name: &str) -> Self {
        let tissue = |name: &str, nature: Nature, colour| {
            let (young_pa, density_kg_m3) = if let Nature::Soft(young_pa, density) = nature {
                (young_pa, density)
            } else {
                (1e6, 1e3)
            };
            Tissue {
                colour,
                density_kg_m3,
                fixed: nature == Nature::Fixed,
                ..Tissue::new(name, young_pa, POISSON)
            }
        };
        let coloured = COLOURS.into_iter().flat_map(|(hue, colour)| {
            [("target", Nature::Fixed), ("peg", Nature::Fixed), ("ring", RUBBER)]
                .map(|(thing, nature)| tissue(&format!("{hue} {thing}"), nature, colour))
        });
        let tissues = MATERIALS
            .into_iter()
            .map(|(name, nature, colour)| tissue(name, nature, colour))
            .chain(coloured);
        Self { body: Body::new(name, TetMesh::default(), tissues.collect(), Vec::new()) }
    }

    pub fn tissue(&self, name: &str) -> u16 {
        let place = self.body.tissues.iter().position(|tissue| tissue.name == name);
        place.expect("the box has that material") as u16
    }

    /// The fixed ones are one body. Each other is a body with those that are welded to it.
    pub fn tissue_bodies(&self) -> Vec<u8> {
        let body = |tissue: &Tissue| match tissue.name.as_str() {
            "gauze" | "disc" => 1,
            "foam finger" | "loop mark" => 2,
            "silicone pad" | "left lip" | "right lip" => 3,
            name => COLOURS
                .iter()
                .position(|(hue, _)| name == format!("{hue} ring"))
                .map_or(0, |ring| 4 + ring as u8),
        };
        self.body.tissues.iter().map(body).collect()
    }

    /// See [`prisms::lathe`].
    pub fn lathe<'a>(
        &mut self,
        size: (u32, u32),
        place: impl Fn(u32, f64, u32) -> Vec3,
        material: impl Fn(u32, u32) -> Option<&'a str>,
    ) {
        let (mesh, materials) = prisms::lathe(size, place, material);
        self.add(mesh, &materials);
    }

    /// A solid of revolution, with a radius and a height for each level.
    pub fn post(&mut self, material: &str, stand: Stand, profile: &[(f64, f64)]) {
        let place = |circle, angle, level: u32| {
            let (radius, height) = profile[level as usize];
            stand.at(radius * f64::from(circle) / 2.0, angle, height)
        };
        self.lathe((2, profile.len() as u32 - 1), place, |_, _| Some(material));
    }

    /// A block of cubes. `place` is given a node's indices, and must not mirror them. `material` is given a cube's.
    pub fn block<'a>(
        &mut self,
        cubes: [usize; 3],
        place: impl Fn(Vec3) -> Vec3,
        material: impl Fn([usize; 3]) -> Option<&'a str>,
    ) {
        let block = TetMesh::block(cubes, 1.0);
        let filled = |tet: usize| {
            Some((block.tets[tet], material(block.centroid(tet).map(|at| at as usize).into())?))
        };
        let (tets, materials): (_, Vec<_>) = (0..block.tets.len()).filter_map(filled).unzip();
        self.add(TetMesh { nodes: block.nodes.into_iter().map(place).collect(), tets }, &materials);
    }

    fn add(&mut self, mut mesh: TetMesh, materials: &[&str]) {
        mesh.nodes.iter_mut().for_each(|node| *node *= MM);
        let tet_tissues = materials.iter().map(|name| self.tissue(name)).collect();
        self.body.absorb(Body::new("", mesh, self.body.tissues.clone(), tet_tissues));
    }
}
