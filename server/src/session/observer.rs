//! How others follow a session's ticks. The session knows them only by this.

use palpa_mesh::Vec3;
use palpa_proto::{Frame, MoveTool};

use super::series::Encoded;
use super::ticker::Stepped;

/// It runs on the thread that draws, in the order of the ticks, and must never wait.
pub trait Observer: Send {
    /// May add to a tick's frame, before that is encoded. The uncut surface's vertices come first.
    fn annotate(&mut self, displacements: &[[f32; 3]], frame: &mut Frame, signal: Option<Signal>);

    /// `encoded` is the frame as a trainee gets it. `displacements` are in the simulation's own order.
    fn observe(&mut self, stepped: &Stepped, displacements: &[[f32; 3]], encoded: &Encoded);

    /// It is then dropped, and its turn is over.
    fn has_ended(&self) -> bool;
}

/// What a client tells the observer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Signal {
    Mark(Vec3),
    Stop,
}

/// While an observer has a turn, the tissue is one client's alone.
pub struct Turn {
    /// A checkpoint keeps this, so that the observer can be found again.
    pub id: String,
    pub client_id: u32,
    /// Where the tools' shafts must pass through, if anywhere.
    pub entry_m: Option<Vec3>,
    pub wants_mark: bool,
    pub opening: Opening,
}

/// How a turn begins, beyond the tissue's being at rest.
#[derive(Clone, Default)]
pub struct Opening {
    /// As a checkpoint keeps them.
    pub cuts: Vec<u8>,
    pub scope: Option<MoveTool>,
}
