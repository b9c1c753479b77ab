//! What goes into a tick, and what comes out.

use nalgebra::Isometry3;
use palpa_mesh::{MaterialPoint, Vec3};

use crate::reuse::reusing_clone;
use crate::solid::Shape;

/// The most that one tick takes.
pub const MAX_TOOLS: usize = 16;
/// The most that one tick takes.
pub const MAX_SPRINGS: usize = 16;

/// Where a user wants a tool to be. The tool follows through a coupling spring.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ToolInput {
    /// The caller's choice. A tool keeps its contacts and its grip while it keeps its id.
    pub id: u64,
    /// The solid that touches tissue.
    pub shape: Shape,
    /// The pose that the tool is drawn toward, in metres.
    pub world_from_hand: Isometry3<f64>,
    /// Shut jaws hold the first tissue that the tip touches, until they open.
    pub jaws_shut: bool,
    /// A lifted tool goes with the hand and touches nothing. A tool that appears or is put down
    /// inside tissue is first drawn back along its shaft until it is clear.
    pub lifted: bool,
    /// The tool passes through these, unless a tissue that wraps the body is left to touch.
    pub hidden: TissueSet,
}

/// What makes a tool a laparoscopic instrument.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Fitting {
    /// The shaft of a capsule passes through this point, where it pivots, slides and rolls. It also
    /// meets the other shafts that have one.
    pub port_m: Option<Vec3>,
    /// From none to all. Jaws that have one take hold only as they close, and only by friction.
    pub opening: Option<f64>,
    /// Its jaws are smoother than a grasper's, and part adhesions as they open.
    pub dissects: bool,
    /// With one, the tool treats tissue and does not grasp it.
    pub effector: Option<Effector>,
    /// The pedal of suction or of a coagulator.
    pub is_active: bool,
}

/// What a tool has past its tip to treat the tissue with (see `docs/care.md`). Its jaws grasp nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effector {
    /// As its jaws shut, it leaves a clip on what lies between them.
    ClipApplier,
    /// As it shuts, it ties what passes through its ring.
    Loop,
    /// While it is active, it drains blood and bile.
    Suction,
    /// While it is active, it seals and burns the tissue at its tip.
    Coagulator,
    /// It holds a curved needle, which a roll drives along its arc.
    NeedleDriver,
}

impl Fitting {
    /// Jaws that are less open than this have met the tissue between them.
    pub const SHUT_OPENING: f64 = 0.25;
    /// Ports that are nearer are one, and the shafts in it do not meet.
    pub const LEAST_PORT_SPACING_M: f64 = 0.015;

    pub(crate) fn of(all: &[(u64, Self)], id: u64) -> Self {
        all.iter().find(|(own, _)| *own == id).map(|(_, fitting)| *fitting).unwrap_or_default()
    }

    pub(crate) fn is_sound(&self) -> bool {
        self.port_m.is_none_or(|port| port.norm_squared().is_finite())
            && self.opening.is_none_or(|opening| (0.0..=1.0).contains(&opening))
    }
}

/// Some of a body's first 256 tissues.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TissueSet([u64; 4]);

impl TissueSet {
    /// By its index into the body's tissues. Any from 256 on is in no set.
    pub fn contains(&self, tissue: u16) -> bool {
        self.0.get(usize::from(tissue / 64)).is_some_and(|word| word >> (tissue % 64) & 1 == 1)
    }
}

impl FromIterator<u8> for TissueSet {
    fn from_iter<I: IntoIterator<Item = u8>>(tissues: I) -> Self {
        let mut words = [0; 4];
        tissues.into_iter().for_each(|at| words[usize::from(at / 64)] |= 1 << (at % 64));
        Self(words)
    }
}

/// A spring between a point of tissue and a point in the world.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SpringInput {
    /// The caller's choice, which no other spring of the tick may have.
    pub id: u64,
    /// The end in the tissue.
    pub point: MaterialPoint,
    /// The end in the world.
    pub target_m: Vec3,
    /// It pulls with this times the distance between its ends.
    pub stiffness_n_m: f64,
}

/// All tools and springs of one tick. One that is left out lets go and is forgotten.
#[derive(Debug, Default, PartialEq)]
pub struct Inputs {
    /// At most [`MAX_TOOLS`].
    pub tools: Vec<ToolInput>,
    /// At most [`MAX_SPRINGS`].
    pub springs: Vec<SpringInput>,
}
reusing_clone!(Inputs { tools, springs });

/// A tool after a tick.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ToolOutput {
    /// That of its [`ToolInput`].
    pub id: u64,
    /// Its pose in metres, which tissue may hold back from the hand's.
    pub world_from_tool: Isometry3<f64>,
    /// The tissue's force on the tool.
    pub force_n: Vec3,
    /// Whether its jaws hold anything.
    pub holding: bool,
    /// While it touches tissue, or is about to.
    pub contact: Option<ContactModel>,
}

/// How the force on a tool changes at once as its hand moves: as a spring to `point_m` if the jaws
/// hold, and else as a springy plane through it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ContactModel {
    /// Where the hand would feel no force.
    pub point_m: Vec3,
    /// Out of the tissue.
    pub normal: Vec3,
    /// The force for each metre that the hand is past that point.
    pub stiffness_n_m: f64,
}

/// A spring after a tick.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SpringOutput {
    /// That of its [`SpringInput`].
    pub id: u64,
    /// Where the attached tissue is now.
    pub position_m: Vec3,
    /// The tissue's force on the spring.
    pub force_n: Vec3,
}

/// The parts of a tick, in their order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Moves the instruments, and finds what they may touch.
    Tools,
    /// Keeps or replaces the patches under them.
    Balls,
    /// Finds the tissue's new shape.
    Solve,
    /// Moves the fine surface with it.
    Surface,
}

/// What a step did.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct StepReport {
    /// Whether it was solved and taken. Tissue at rest is not stepped.
    pub has_moved: bool,
    /// Whether it gained energy from nowhere, and so was solved again more carefully.
    pub is_retried: bool,
    /// Whether that gained energy too, so that the tissue was left standing where it was.
    pub is_undone: bool,
    /// The elastic energy in cells and patches after it.
    pub stored_j: f64,
    /// Done on those by instruments, weight, inertia, enrichments and the floor.
    pub work_j: f64,
    /// How often it evaluated the forces of the cells, and of any patch.
    pub iterations: usize,
    /// How often it evaluated the forces of any patch.
    pub patch_iterations: usize,
    /// Of the cells' matrices.
    pub bytes_read: usize,
    /// The samples of the surface that were solved for, as they touched tissue or were about to.
    pub tissue_touches: usize,
}

/// Why a tick was not taken. The simulation is as it was before it.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum StepError {
    /// There are more than [`MAX_TOOLS`] tools or [`MAX_SPRINGS`] springs.
    #[error("a tick takes at most {MAX_TOOLS} tools and {MAX_SPRINGS} springs")]
    TooMany,
    /// The tool with this id repeats another's, or has a bad pose or size.
    #[error("tool {0} needs an id of its own, a finite pose and a positive size")]
    InvalidTool(u64),
    /// The spring with this id repeats another's, or has a bad point, target or stiffness.
    #[error(
        "spring {0} needs an id of its own, a point of the body, a finite target and a stiffness"
    )]
    InvalidSpring(u64),
    /// The solve gave NaN or infinity.
    #[error("the tick gave a non-finite state, and was rolled back")]
    NonFinite,
}

impl Inputs {
    pub(crate) fn check(&self, nodes: usize) -> Result<(), StepError> {
        if self.tools.len() > MAX_TOOLS || self.springs.len() > MAX_SPRINGS {
            return Err(StepError::TooMany);
        }
        let is_finite = |vector: &Vec3| vector.norm_squared().is_finite();
        for (index, tool) in self.tools.iter().enumerate() {
            let Isometry3 { rotation, translation } = &tool.world_from_hand;
            let is_sound = is_finite(&translation.vector)
                && (rotation.as_ref().norm() - 1.0).abs() < 1e-3
                && tool.shape.is_solid()
                && self.tools[..index].iter().all(|other| other.id != tool.id);
            is_sound.then_some(()).ok_or(StepError::InvalidTool(tool.id))?;
        }
        for (index, spring) in self.springs.iter().enumerate() {
            let is_sound = is_finite(&spring.target_m)
                && spring.stiffness_n_m.is_normal()
                && spring.stiffness_n_m > 0.0
                && spring.point.nodes.iter().all(|&node| (node as usize) < nodes)
                && (spring.point.weights.iter().sum::<f32>() - 1.0).abs() < 1e-3
                && self.springs[..index].iter().all(|other| other.id != spring.id);
            is_sound.then_some(()).ok_or(StepError::InvalidSpring(spring.id))?;
        }
        Ok(())
    }
}
