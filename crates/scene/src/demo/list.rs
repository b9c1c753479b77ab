//! The built-in bodies, by name.

use palpa_mesh::Body;

use super::{abdomen, detailed, examples};
use crate::Loaded;

pub struct Demo {
    pub name: &'static str,
    pub summary: &'static str,
    /// A method and a budget that suit it.
    pub method: &'static str,
    pub unknowns: usize,
    pub body: fn() -> Body,
}

/// It has an operative field, which only [`Demo::load`] gives.
static ABDOMEN: Demo = Demo {
    name: "abdomen",
    summary: "liver, gallbladder, ducts, stomach and fat, for laparoscopy through ports",
    method: "ports",
    unknowns: 5400,
    body: || abdomen::abdomen().body,
};

/// Those that are only a body. The first is the default.
pub static DEMOS: [Demo; 10] = [
    Demo {
        name: "liver",
        summary: "a liver with two vein trees and a tumour",
        method: "ports",
        unknowns: 6000,
        body: super::demo_liver,
    },
    Demo {
        name: "layered-cube",
        summary: "soft and stiff layers, hanging across them",
        method: "ports",
        unknowns: 900,
        body: examples::layered_cube,
    },
    Demo {
        name: "cracked-bar",
        summary: "a cantilever with a thin, deep slice of soft material",
        method: "ports",
        unknowns: 900,
        body: examples::cracked_bar,
    },
    Demo {
        name: "cheese",
        summary: "a wheel with holes in one half, held at its hub",
        method: "ports",
        unknowns: 900,
        body: examples::cheese,
    },
    Demo {
        name: "swinging-bar",
        summary: "a layered bar that swings down from level",
        method: "ports",
        unknowns: 810,
        body: examples::swinging_bar,
    },
    Demo {
        name: "twisting-bar",
        summary: "a bar of nine layers, wrung by a heavy paddle",
        method: "ports",
        unknowns: 900,
        body: examples::twisting_bar,
    },
    Demo {
        name: "jelly",
        summary: "jelly with sweets whose moduli span six orders of magnitude",
        method: "ports",
        unknowns: 6000,
        body: examples::jelly,
    },
    Demo {
        name: "capsuled-liver",
        summary: "a liver whose capsule is a shell, and whose veins are rods",
        method: "ports",
        unknowns: 2400,
        body: detailed::capsuled_liver,
    },
    Demo {
        name: "fibre-sheet",
        summary: "a sheet with slanting fibres, which twists as it sags",
        method: "ports",
        unknowns: 1500,
        body: detailed::fibre_sheet,
    },
    Demo {
        name: "graded-jelly",
        summary: "a jelly of smoothly varying stiffness, which refines where it is strained",
        method: "adaptive",
        unknowns: 9000,
        body: detailed::graded_jelly,
    },
];

impl Demo {
    pub fn named(name: &str) -> Option<&'static Self> {
        Self::all().find(|demo| demo.name == name)
    }

    pub fn all() -> impl Iterator<Item = &'static Self> + Clone {
        DEMOS.iter().chain([&ABDOMEN])
    }

    /// Its body, with all that goes with it.
    pub fn load(&self) -> Loaded {
        if std::ptr::eq(self, &ABDOMEN) { abdomen::abdomen() } else { (self.body)().into() }
    }
}
