//! How much of a core a session needs, measured on this machine.

use std::time::Duration;

use palpa_sim::Handling;

use super::framer::Framer;
use super::laparoscopy::Laparoscopy;
use super::model::ServedModel;
use super::script::{APPROACH_S, Script};
use super::ticker::{Stepped, Ticker};

const MEASURED_S: f64 = 0.5;
/// For a body on which the tools find no room.
const UNMEASURED_CORES: f64 = 0.25;
const LEAST_CORES: f64 = 0.01;

impl ServedModel {
    /// The share of a core that a session of it needs here.
    pub async fn cores(&self) -> f64 {
        let measure = async || tokio::task::block_in_place(|| measure_cores(self));
        *self.cores.get_or_init(measure).await
    }
}

/// While two tools work on it. The median tick counts, since other threads hold up some.
pub(super) fn measure_cores(model: &ServedModel) -> f64 {
    let (ported, plain) = (Laparoscopy::new(&model.model).ok(), Script::new(model.body()).ok());
    let orders = |time_s: f64| {
        let plain = || plain.as_ref().map(|script| (script.inputs(time_s), Handling::default()));
        ported.as_ref().map(|script| script.orders(time_s)).or_else(plain)
    };
    if orders(0.0).is_none() {
        return UNMEASURED_CORES;
    }
    let (mut ticker, mut stepped) = (Ticker { operation: model.operation() }, Stepped::default());
    let mut framer = Framer::new(model.dynamics.clone(), &model.first_epoch(Vec::new()));
    let ticks = |seconds: f64| (seconds * model.rate_hz) as usize;
    let time = |number: usize| {
        (stepped.orders.inputs, stepped.orders.handling) =
            orders(number as f64 / model.rate_hz).unwrap_or_default();
        ticker.tick(number as u64, &mut stepped);
        framer.frame(&mut stepped, None).times.total()
    };
    let mut times: Vec<Duration> = (0..ticks(APPROACH_S + MEASURED_S)).map(time).collect();
    let measured = &mut times[ticks(APPROACH_S)..];
    measured.sort_unstable();
    (measured[measured.len() / 2].as_secs_f64() * model.rate_hz).clamp(LEAST_CORES, 1.0)
}
