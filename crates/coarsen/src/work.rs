//! What a method is given, and how it tells its progress.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use palpa_mesh::Body;
use rayon::prelude::*;

use crate::{CoarsenError, Options};

/// How far coarsening has got.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Progress {
    /// What it is doing, in a few words for the user.
    pub stage: &'static str,
    /// Of the whole work, from zero to one.
    pub fraction: f64,
}

pub struct Work<'a> {
    pub body: &'a Body,
    pub options: &'a Options,
    pub report: &'a (dyn Fn(Progress) + Sync),
}

pub struct Stage<'a> {
    work: &'a Work<'a>,
    name: &'static str,
    span: Range<f64>,
}

impl Work<'_> {
    /// Begins the stage that takes this span of the progress.
    pub fn stage(&self, name: &'static str, span: Range<f64>) -> Stage<'_> {
        let stage = Stage { work: self, name, span };
        stage.report(0.0);
        stage
    }
}

impl Stage<'_> {
    pub fn report(&self, part: f64) {
        let fraction = self.span.start + part * (self.span.end - self.span.start);
        (self.work.report)(Progress { stage: self.name, fraction });
    }

    /// Does `work` on every item in parallel.
    pub fn each<I: Sync, T: Send>(
        &self,
        items: &[I],
        work: impl Fn(usize, &I) -> Result<T, CoarsenError> + Sync,
    ) -> Result<Vec<T>, CoarsenError> {
        let done = AtomicUsize::new(0);
        let work = |(index, item)| {
            let result = work(index, item);
            self.report((done.fetch_add(1, Ordering::Relaxed) + 1) as f64 / items.len() as f64);
            result
        };
        items.par_iter().enumerate().map(work).collect()
    }
}
