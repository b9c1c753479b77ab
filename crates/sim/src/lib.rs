//! From a model and tools to motion and forces. No I/O and no clock.
//!
//! Each module uses only those before it in this order: `reuse`, `solid`, `io`, `parameters`,
//! `solver`, `body`, `constraint`, `patch`, `surface`, `collide`, `spot`, `contact`, `suture`,
//! `rigging`, `instrument`, `state`, `step`, `vessels`, `dynamics`, `world`, `care`, `cutting`, `view`,
//! `released`, `statics`.

mod body;
mod care;
mod collide;
mod constraint;
mod contact;
mod cutting;
mod dynamics;
mod instrument;
mod io;
mod parameters;
mod patch;
mod released;
mod reuse;
mod rigging;
mod solid;
mod solver;
mod spot;
mod state;
mod statics;
mod step;
mod surface;
mod suture;
#[cfg(test)]
mod tests;
mod vessels;
mod view;
mod world;

pub use care::{Burn, CareReport, Clip, Leak, Suture};
pub use cutting::{Blade, CutReport, Handling, MAX_SWEEPS, Operation, Takeover, Trouble};
pub use dynamics::{Dynamics, DynamicsError};
pub use io::{
    ContactModel, Effector, Fitting, Inputs, MAX_SPRINGS, MAX_TOOLS, Stage, StepError, StepReport,
};
pub use io::{SpringInput, SpringOutput, TissueSet, ToolInput, ToolOutput};
pub use released::{AllNodes, Simulation};
pub use solid::Shape;
#[doc(hidden)]
pub use solver::give_way;
pub use statics::{Press, Statics};
pub use surface::Posture;
pub use view::SurfaceView;
pub use world::World;
