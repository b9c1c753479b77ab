//! The built-in bodies, by name.

use palpa_mesh::Body;

use super::box_trainer::box_trainer;
use super::cholecystectomy::cholecystectomy;
use super::resection::resection;
use super::{abdomen, detailed, examples};
use crate::Loaded;

/// A built-in body, which needs no files.
pub struct Demo {
    /// As `palpa demo` takes it.
    pub name: &'static str,
    /// What it shows, in one line.
    pub summary: &'static str,
    /// A method and a budget that suit it.
    pub method: &'static str,
    /// The most scalar unknowns to coarsen it to.
    pub unknowns: usize,
    /// Generates and meshes it.
    pub body: fn() -> Body,
}

/// A demo with an operative field, which only [`Demo::load`] gives.
struct Staged {
    demo: Demo,
    /// Whether it is one of [`Demo::operations`].
    is_operation: bool,
    load: fn(seed: u64) -> Loaded,
}

static STAGED: &[Staged] = &[
    Staged {
        demo: Demo {
            name: "abdomen",
            summary: "liver, gallbladder, ducts, stomach and fat, for laparoscopy through ports",
            method: "ports",
            unknowns: 5400,
            body: || abdomen::abdomen().body,
        },
        is_operation: false,
        load: |_| abdomen::abdomen(),
    },
    Staged {
        demo: Demo {
            name: "resection",
            summary: "find a tumour in a liver by touch, and cut it out with a margin",
            method: "ports",
            unknowns: 3300,
            body: || resection(0).body,
        },
        is_operation: true,
        load: resection,
    },
    Staged {
        demo: Demo {
            name: "cholecystectomy",
            summary: "take out a gallbladder, among ducts and arteries that vary",
            method: "ports",
            unknowns: 4200,
            body: || cholecystectomy(0).body,
        },
        is_operation: true,
        load: cholecystectomy,
    },
    Staged {
        demo: Demo {
            name: "box",
            summary: "a box trainer: camera, pegs, pattern cutting, clips, loop and stitches",
            method: "ports",
            unknowns: 1500,
            body: || box_trainer(0).body,
        },
        is_operation: true,
        load: box_trainer,
    },
];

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
    /// The one of [`Self::all`] with this name.
    pub fn named(name: &str) -> Option<&'static Self> {
        Self::all().find(|demo| demo.name == name)
    }

    /// Those of [`DEMOS`], and then those that have an operative field.
    pub fn all() -> impl Iterator<Item = &'static Self> + Clone {
        DEMOS.iter().chain(STAGED.iter().map(|staged| &staged.demo))
    }

    /// Those that have exercises with steps, and that a seed varies. `palpa demo` offers them.
    pub fn operations() -> impl Iterator<Item = &'static Self> + Clone {
        STAGED.iter().filter(|staged| staged.is_operation).map(|staged| &staged.demo)
    }

    /// Whether it is one of [`Self::operations`], which a seed varies.
    pub fn is_operation(&self) -> bool {
        Self::operations().any(|demo| std::ptr::eq(self, demo))
    }

    /// Its body, with all that goes with it. An operation's is that of seed 0, the textbook case.
    pub fn load(&self) -> Loaded {
        self.load_seeded(0)
    }

    /// A seed always gives the same case, and all cases of a demo have the same name and tissues.
    /// It changes only an operation.
    pub fn load_seeded(&self, seed: u64) -> Loaded {
        let staged = STAGED.iter().find(|staged| std::ptr::eq(self, &staged.demo));
        staged.map_or_else(|| (self.body)().into(), |staged| (staged.load)(seed))
    }
}
