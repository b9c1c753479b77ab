//! The half of a tick that steps the tissue. It never sleeps, so `bench` runs it too.

use std::mem;
use std::sync::Arc;
use std::time::{Duration, Instant};

use palpa_proto::Frame;
use palpa_sim::{Dynamics, Operation, Posture, Stage, StepError, StepReport, ToolOutput};

use super::orders::Orders;
use super::series::Change;

pub struct Ticker {
    pub operation: Operation,
}

/// A tick's orders and all that came of them, for another thread to draw.
#[derive(Default)]
pub struct Stepped {
    pub number: u64,
    pub orders: Orders,
    /// Those that the posture is of.
    pub dynamics: Option<Arc<Dynamics>>,
    pub posture: Posture,
    pub tools: Vec<ToolOutput>,
    /// All of the frame but its tick and its vertices.
    pub state: Frame,
    pub change: Change,
    pub report: StepReport,
    /// Why the step was not taken, if it was not.
    pub failure: Option<StepError>,
    pub times: StageTimes,
}

/// A stage that did not run took no time.
#[derive(Clone, Copy, Debug, Default)]
pub struct StageTimes {
    pub tools: Duration,
    pub patches: Duration,
    pub solve: Duration,
    pub surface: Duration,
    pub encode: Duration,
    pub observe: Duration,
}

impl StageTimes {
    /// Of both threads.
    pub fn total(&self) -> Duration {
        self.tools + self.patches + self.solve + self.surface + self.encode + self.observe
    }

    fn of(&mut self, stage: Stage) -> &mut Duration {
        match stage {
            Stage::Tools => &mut self.tools,
            Stage::Balls => &mut self.patches,
            Stage::Solve => &mut self.solve,
            Stage::Surface => &mut self.surface,
        }
    }
}

/// Gives the time since it was last called, or made.
pub fn stopwatch() -> impl FnMut() -> Duration {
    let mut start = Instant::now();
    move || {
        let now = Instant::now();
        now - mem::replace(&mut start, now)
    }
}

impl Ticker {
    /// Carries out the orders that `stepped` has, and fills in the rest of it.
    pub fn tick(&mut self, number: u64, stepped: &mut Stepped) {
        let (operation, orders) = (&mut self.operation, &stepped.orders);
        let (mut times, mut lap) = (StageTimes::default(), stopwatch());
        let was_at_rest = operation.world().is_at_rest();
        if !orders.first_cuts.is_empty() {
            operation.resume(&[], &orders.first_cuts);
        } else if orders.reset {
            operation.reset();
        }
        (stepped.failure, stepped.report) = (None, StepReport::default());
        if !orders.paused {
            stepped.failure = operation
                .step(&orders.inputs, &orders.handling, &mut |stage| *times.of(stage) += lap())
                .err();
            stepped.report = operation.world().report();
        }
        stepped.change = match orders.paused || was_at_rest && operation.world().is_at_rest() {
            _ if orders.reset => Change::Reset,
            true => Change::Still,
            false => Change::Moved,
        };
        self.describe(number, stepped);
        times.solve += lap();
        stepped.times = times;
    }

    /// Fills in how the tissue and the tools stand.
    pub fn describe(&self, number: u64, stepped: &mut Stepped) {
        let world = self.operation.world();
        stepped.dynamics = Some(world.dynamics().clone());
        world.capture(&mut stepped.posture);
        world.tools().clone_into(&mut stepped.tools);
        (stepped.number, stepped.state) = (number, stepped.orders.describe(&self.operation));
    }
}
