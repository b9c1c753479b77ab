//! A server's child reads and tries an uploaded model, so that a hostile one can end only the child.

use std::panic::{self, PanicHookInfo};
use std::path::Path;
use std::process;
use std::sync::Arc;

use anyhow::anyhow;
use palpa_model::Model;

use super::telling::{tell, tell_progress};
use crate::case_file::{CaseFile, Papers};
use crate::catalogue::jobs::task::Report;
use crate::session::ServedModel;
use crate::training::{Library, Subject, check_fit, faulty_picks};
use crate::vetting::vet;

/// What is found out about a model here does not depend on the server's own rate.
pub const RATE_HZ: f64 = 60.0;
const CURE: &str = "have it built again from its scene";

/// Gives the model as it is to be stored. Any error is the file's fault.
pub fn examine(file: &Path, scratch: &Path, mut library: Library) -> anyhow::Result<Arc<Model>> {
    refuse_at_a_panic(file);
    let CaseFile { mut model, papers, .. } = CaseFile::read(file, scratch)?;
    let Papers { source, exercises, warnings } = papers;
    vet(&model).map_err(|fault| anyhow!("the model is damaged: {fault}; {CURE}"))?;
    tell(&Report::Named(model.body().name.clone()));
    warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    let exercises = library.take_in(exercises, &mut model.settings.exercises)?;

    tell_progress("trying the model", 0.3);
    let useless =
        |error: anyhow::Error| anyhow!("the model does not work: {}; {CURE}", error.root_cause());
    let served = Arc::new(ServedModel::new(String::new(), model, RATE_HZ).map_err(useless)?);
    let subject = Subject::of(&served);
    served.try_out(library.concealed_tissues(&subject)).map_err(useless)?;
    tell_progress("trying its exercises", 0.8);
    warn_of_picks(&library, served.clone());
    for listing in library.list(&subject).iter().filter(|at| !subject.has_picked(&at.id)) {
        // All are tried, but only its own are its concern.
        if let Err(fault) = check_fit(&library, &listing.id, served.clone())
            && exercises.iter().any(|(id, _)| *id == listing.id)
        {
            tracing::warn!("{fault}");
        }
    }
    tell(&Report::Unpacked { source, exercises });
    Ok(subject.model)
}

pub fn warn_of_picks(library: &Library, model: Arc<ServedModel>) {
    faulty_picks(library, model).iter().for_each(|fault| tracing::warn!("{fault}"));
}

/// On any thread. Another try would end the same way.
fn refuse_at_a_panic(file: &Path) {
    let name = file.display().to_string();
    panic::set_hook(Box::new(move |panic: &PanicHookInfo| {
        let place = panic.location().map(ToString::to_string).unwrap_or_default();
        tell(&Report::Refused(format!(
            "{name}: the model does not work: its trial broke off at {place}; {CURE}"
        )));
        process::exit(1);
    }));
}
