//! The half of a tick that draws the surface and encodes its frames, beside the next step.

use std::sync::Arc;
use std::sync::mpsc::sync_channel;
use std::{io, mem, thread};

use palpa_proto::Frame;
use palpa_sim::{Dynamics, SurfaceView, World};

use super::film::{Film, Shot};
use super::ticker::{StageTimes, Stepped, stopwatch};
use crate::view::View;

/// One is stepped while one is drawn, and one more evens out their times.
const TICKS_UNDER_WAY: usize = 3;

pub struct Framer {
    pub surface: SurfaceView,
    whole: Film,
    /// Only if some tissue is concealed.
    partial: Option<Film>,
}

pub struct Tick {
    pub whole: Shot,
    /// For those who may not see every tissue.
    pub partial: Shot,
    pub times: StageTimes,
}

impl Framer {
    pub fn new(dynamics: Arc<Dynamics>, whole: &Arc<View>, partial: &Arc<View>) -> Self {
        let partial = (!partial.concealed.is_empty()).then(|| Film::new(partial.clone()));
        Self { surface: SurfaceView::new(dynamics), whole: Film::new(whole.clone()), partial }
    }

    /// Draws a shape that no step has led to.
    pub fn show(&mut self, world: &World) {
        self.surface.draw(&world.posture());
    }

    /// `annotate` may add to the frame, once the surface has been drawn.
    pub fn frame(
        &mut self,
        stepped: &mut Stepped,
        annotate: impl FnOnce(&[[f32; 3]], &mut Frame),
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
        annotate(moved, &mut state);
        let partial =
            self.partial.as_mut().map(|film| film.shoot(number, moved, change, state.clone()));
        let whole = self.whole.shoot(number, moved, change, state);
        times.encode = lap();
        Tick { partial: partial.unwrap_or_else(|| whole.clone()), whole, times }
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
