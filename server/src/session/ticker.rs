//! The half of a tick that steps the tissue. It never sleeps, so `bench` runs it too.

use std::mem;
use std::sync::Arc;
use std::time::{Duration, Instant};

use palpa_proto::Frame;
use palpa_sim::{Dynamics, Posture, Stage, StepError, StepReport, ToolOutput, World};

use super::Orders;
use super::film::Change;

pub struct Ticker {
    pub world: World,
}

/// A tick's orders and all that came of them, for another thread to draw.
#[derive(Default)]
pub struct Stepped {
    pub number: u64,
    pub orders: Orders,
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
}

impl StageTimes {
    /// Of both threads.
    pub fn total(&self) -> Duration {
        self.tools + self.patches + self.solve + self.surface + self.encode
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
    pub fn new(dynamics: Arc<Dynamics>) -> Self {
        Self { world: World::new(dynamics) }
    }

    /// Carries out the orders that `stepped` has, and fills in the rest of it.
    pub fn tick(&mut self, number: u64, stepped: &mut Stepped) {
        let (Self { world }, orders) = (self, &stepped.orders);
        let (mut times, mut lap) = (StageTimes::default(), stopwatch());
        let was_at_rest = world.is_at_rest();
        if orders.reset {
            world.reset();
        }
        (stepped.failure, stepped.report) = (None, StepReport::default());
        if !orders.paused {
            stepped.failure =
                world.step(&orders.inputs, &mut |stage| *times.of(stage) += lap()).err();
            stepped.report = world.report();
        }
        stepped.change = match orders.paused || was_at_rest && world.is_at_rest() {
            _ if orders.reset => Change::Reset,
            true => Change::Still,
            false => Change::Moved,
        };
        world.capture(&mut stepped.posture);
        world.tools().clone_into(&mut stepped.tools);
        stepped.state = orders.describe(world);
        times.solve += lap();
        (stepped.number, stepped.times) = (number, times);
    }
}
