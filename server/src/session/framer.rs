//! The half of a tick that draws the surface and encodes its frames, beside the next step.

use std::sync::Arc;
use std::sync::mpsc::sync_channel;
use std::{io, mem, thread};

use palpa_sim::{Dynamics, SurfaceView, World};

use super::observer::{Observer, Signal};
use super::series::{Encoded, Series};
use super::ticker::{StageTimes, Stepped, stopwatch};
use super::view::Epoch;

/// One is stepped while one is drawn, and one more evens out their times.
const TICKS_UNDER_WAY: usize = 3;

pub struct Framer {
    pub surface: SurfaceView,
    epoch: u32,
    whole: Series,
    /// Only if some tissue is concealed.
    partial: Option<Series>,
}

pub struct Tick {
    pub whole: Encoded,
    /// For those who may not see every tissue.
    pub partial: Encoded,
    pub times: StageTimes,
}

impl Framer {
    pub fn new(dynamics: Arc<Dynamics>, Epoch { number, whole, partial }: &Epoch) -> Self {
        Self {
            surface: SurfaceView::new(dynamics),
            epoch: *number,
            whole: Series::new(whole.clone()),
            partial: (!partial.concealed.is_empty()).then(|| Series::new(partial.clone())),
        }
    }

    /// Draws a shape that no step has led to.
    pub fn show(&mut self, world: &World) {
        self.surface.draw(&world.posture());
    }

    pub fn frame(
        &mut self,
        stepped: &mut Stepped,
        mut observer: Option<(&mut dyn Observer, Option<Signal>)>,
    ) -> Tick {
        let Stepped { number, change, mut times, .. } = *stepped;
        let mut lap = stopwatch();
        if stepped.orders.reset {
            self.surface.reset();
        }
        if stepped.report.has_moved {
            self.surface.draw(&stepped.posture);
        }
        times.surface = lap();

        let (mut state, moved) = (mem::take(&mut stepped.state), self.surface.displacements());
        state.epoch = self.epoch;
        if let Some((observer, signal)) = &mut observer {
            observer.annotate(moved, &mut state, *signal);
        }
        times.observe = lap();
        let partial =
            self.partial.as_mut().map(|series| series.encode(number, moved, change, state.clone()));
        let whole = self.whole.encode(number, moved, change, state);
        let partial = partial.unwrap_or_else(|| whole.clone());
        times.encode = lap();
        if let Some((observer, _)) = observer {
            observer.observe(stepped, moved, &partial);
        }
        times.observe += lap();
        Tick { partial, whole, times }
    }
}

/// Runs `step` here until it says to stop, and `frame` on another thread for all that it filled,
/// in order. A step waits only while that thread is several ticks behind, and ends if it has.
pub fn side_by_side<T: Default + Send>(
    mut step: impl FnMut(&mut T) -> bool,
    mut frame: impl FnMut(&mut T) + Send,
) -> io::Result<()> {
    let ((filled, waiting), (emptied, free)) =
        (sync_channel::<Box<T>>(TICKS_UNDER_WAY), sync_channel(TICKS_UNDER_WAY));
    (0..TICKS_UNDER_WAY).for_each(|_| _ = emptied.send(Box::default()));
    let span = tracing::Span::current();
    thread::scope(|scope| {
        thread::Builder::new().name("framer".into()).spawn_scoped(scope, move || {
            let _span = span.enter();
            for mut tick in waiting {
                frame(&mut tick);
                _ = emptied.send(tick);
            }
        })?;
        for mut tick in free {
            if !step(&mut tick) || filled.send(tick).is_err() {
                break;
            }
        }
        drop(filled);
        Ok(())
    })
}
