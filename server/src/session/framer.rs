//! The half of a tick that draws the surface and encodes its frames, beside the next step.

use std::sync::Arc;
use std::sync::mpsc::sync_channel;
use std::{io, mem, thread};

use palpa_sim::{Dynamics, Posture, SurfaceView, World};

use super::observer::{Observer, Signal};
use super::series::{Encoded, Series};
use super::ticker::{StageTimes, Stepped, stopwatch};
use super::view::{self, Epoch};

/// One is stepped while one is drawn, and one more evens out their times.
const TICKS_UNDER_WAY: usize = 3;

pub struct Framer {
    pub surface: SurfaceView,
    uncut: Arc<Dynamics>,
    first: Epoch,
    epoch: Epoch,
    /// The displacements in the whole view's order, once that is not the drawn one.
    arranged: Vec<[f32; 3]>,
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
    pub fn new(uncut: Arc<Dynamics>, first @ Epoch { whole, partial }: &Epoch) -> Self {
        Self {
            surface: SurfaceView::new(uncut.clone()),
            uncut,
            first: first.clone(),
            epoch: first.clone(),
            arranged: Vec::new(),
            whole: Series::new(whole.clone()),
            partial: (!partial.concealed.is_empty()).then(|| Series::new(partial.clone())),
        }
    }

    /// Draws a shape that no step has led to.
    pub fn show(&mut self, world: &World) {
        self.draw(world.dynamics(), &world.posture(), true);
    }

    /// The last that were drawn, in the whole view's order.
    pub fn displacements(&self) -> &[[f32; 3]] {
        if Arc::ptr_eq(self.surface.dynamics(), &self.uncut) {
            self.surface.displacements()
        } else {
            &self.arranged
        }
    }

    /// Other dynamics than the last begin an epoch.
    fn draw(&mut self, dynamics: &Arc<Dynamics>, posture: &Posture, has_moved: bool) {
        if !Arc::ptr_eq(dynamics, self.surface.dynamics()) {
            let Self { uncut, first, epoch, .. } = self;
            epoch.whole = epoch.whole.after_cut((&first.whole, uncut.model()), dynamics).into();
            self.whole.change_view(epoch.whole.clone());
            if let Some(series) = &mut self.partial {
                epoch.partial =
                    epoch.partial.after_cut((&first.partial, uncut.model()), dynamics).into();
                series.change_view(epoch.partial.clone());
            }
        }
        self.surface.follow(dynamics, posture, has_moved);
        if !Arc::ptr_eq(dynamics, &self.uncut) {
            view::arrange(
                &self.uncut.model().body().surface,
                self.surface.displacements(),
                &mut self.arranged,
            );
        }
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
        if let Some(dynamics) = &stepped.dynamics {
            self.draw(dynamics, &stepped.posture, stepped.report.has_moved);
        }
        times.surface = lap();

        let (mut state, drawn) = (mem::take(&mut stepped.state), self.surface.displacements());
        let moved =
            if Arc::ptr_eq(self.surface.dynamics(), &self.uncut) { drawn } else { &self.arranged };
        state.epoch = self.epoch.whole.epoch();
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
            observer.observe(stepped, drawn, &partial);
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
