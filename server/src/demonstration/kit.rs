//! The instruments, as the page has them.

use palpa_proto::{Blade, Instrument, Jaws, MoveTool, Shape, shape};

/// One that goes through no port.
#[derive(Clone, Copy)]
pub enum Free {
    Probe,
    /// A ball with jaws.
    Grasper,
    Instrument(Instrument),
}

const SHAFT_M: f64 = 0.35;
const HANDHELD_M: f64 = 0.15;

fn sized(radius_m: f64, length_m: f64) -> MoveTool {
    let kind = if length_m > 0.0 { shape::Kind::Capsule } else { shape::Kind::Sphere };
    MoveTool { shape: Some(Shape { kind: kind.into(), radius_m, length_m }), ..MoveTool::default() }
}

/// Any jaws are open.
fn with_shaft(instrument: Instrument, length_m: f64) -> MoveTool {
    let (radius_m, blade, has_jaws) = match instrument {
        Instrument::Scope0 | Instrument::Scope30 => return crate::training::scope(instrument),
        Instrument::Retractor => (0.005, Blade::Unspecified, false),
        Instrument::Scissors => (0.0022, Blade::Scissors, true),
        Instrument::Hook => (0.0022, Blade::Hook, false),
        Instrument::Suction | Instrument::Coagulator => (0.0022, Blade::Unspecified, false),
        _ => (0.0022, Blade::Unspecified, true),
    };
    let (instrument, opening) = (instrument.into(), has_jaws.then_some(1.0));
    MoveTool { instrument, blade: blade.into(), opening, ..sized(radius_m, length_m) }
}

pub fn ported(instrument: Instrument) -> MoveTool {
    with_shaft(instrument, SHAFT_M)
}

pub fn free(tool: Free) -> MoveTool {
    match tool {
        Free::Probe => sized(0.006, 0.0),
        Free::Grasper => MoveTool { jaws: Jaws::Open.into(), ..sized(0.004, 0.0) },
        Free::Instrument(Instrument::Hook) => {
            MoveTool { shape: sized(0.0006, 0.11).shape, ..with_shaft(Instrument::Hook, 0.0) }
        }
        Free::Instrument(instrument) => with_shaft(instrument, HANDHELD_M),
    }
}
