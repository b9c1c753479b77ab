//! An attempt with no session and no store, so that `bench` can time all that one adds to a tick.

use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::channel;
use std::thread::{self, JoinHandle};

use anyhow::{Context, anyhow};

use super::attempt::Attempt;
use super::exercise::{Exercise, Find};
use super::recorder::Recorder;
use super::report::Report;
use super::tasks::hidden_tissue;
use crate::limits;
use crate::session::{Broadcast, Clock, Epoch, Observer, ServedModel};

pub struct Rehearsal {
    pub epoch: Epoch,
    pub observer: Box<dyn Observer>,
    recorder: JoinHandle<Report>,
}

impl Rehearsal {
    /// Its task is to find the last tissue that can be hidden.
    pub fn start(model: Arc<ServedModel>, recording: &Path) -> anyhow::Result<Self> {
        let body = model.body();
        let finds =
            body.tissues.iter().map(|tissue| Find { tissue: tissue.name.clone(), within_m: 0.01 });
        let hidden = finds.rev().find_map(|find| Some((hidden_tissue(&find, body).ok()?, find)));
        let (tissue, find) = hidden.context("it has no inner tissue for an attempt to hide")?;
        let exercise = Exercise::finding(find, limits::ATTEMPT_S);
        let session = Broadcast::new(String::new(), model, Clock::Live, vec![tissue]);
        let (messages, received) = channel();
        let attempt =
            Attempt::new("", 0, &exercise, &session, messages).map_err(anyhow::Error::msg)?;
        let report =
            Report::new(String::new(), &session, "", &exercise, String::new(), String::new());
        let recorder = Recorder::begin(recording, report, &session, 0);
        let recorder = thread::Builder::new().spawn(move || recorder.follow(received, drop).0)?;
        Ok(Self { epoch: session.epoch, observer: Box::new(attempt), recorder })
    }

    /// Waits until it is scored.
    pub fn finish(self) -> anyhow::Result<()> {
        drop(self.observer);
        let report = self.recorder.join().map_err(|_| anyhow!("the recorder failed"))?;
        report.recording_problem.map_or(Ok(()), |problem| Err(anyhow!(problem)))
    }
}
