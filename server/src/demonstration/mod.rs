//! Demonstrations: scripts that do an exercise as a client would, through the stream's own messages.
//! A script knows the model, hidden tissues and all, but moves it only by its instruments.

mod arm;
mod attendance;
mod box_trainer;
mod cholecystectomy;
mod hands;
mod kit;
mod liver;
mod resection;
mod running;
mod scripts;
mod surgeon;

pub use self::running::{Refusal, Request, stop};
pub use self::scripts::Script;
