//! A model of the catalogue, made ready to leave the server.

use std::path::PathBuf;
use std::sync::Arc;

use palpa_mesh::{Body, ScanKind};
use palpa_model::Model;
use tokio::task::block_in_place;

use crate::building::has_scan;
use crate::case_file::{self, Papers};
use crate::catalogue::{Catalogue, CatalogueError, Entry};
use crate::limits;
use crate::store::{Fetched, Scratch, StoreError, save_model};
use crate::training::{Library, Subject};

#[derive(Clone, Copy, PartialEq)]
pub enum Wrapping {
    Plain,
    Case,
}

/// A file that is there for as long as this lives.
pub struct Parcel {
    pub path: PathBuf,
    /// The model's.
    pub name: String,
    _files: (Fetched, Option<Scratch>),
}

impl Wrapping {
    pub fn ending(self) -> String {
        format!(".{}", if self == Self::Case { case_file::EXTENSION } else { "palpa" })
    }
}

/// Whether the catalogue's own file is the very one that is asked for.
pub fn is_as_stored(entry: &Entry, wrapping: Wrapping, with_scan: bool) -> bool {
    let (is_renamed, may_have_scan) = match entry {
        Entry::Given(given) => (false, has_scan(given.served.body())),
        Entry::Stored(model) => {
            (model.former_names.is_some(), model.summary.has_scan != Some(false))
        }
    };
    wrapping == Wrapping::Plain && !is_renamed && (with_scan || !may_have_scan)
}

pub async fn pack(
    catalogue: &Catalogue,
    library: &Library,
    entry: &Entry,
    wrapping: Wrapping,
    with_scan: bool,
) -> Result<Parcel, CatalogueError> {
    let file = catalogue.file(entry).await?;
    let (id, names, mut warnings) = match entry {
        Entry::Given(given) => (&given.served.id, given.served.names(), Vec::new()),
        Entry::Stored(model) => (&model.id, model.names(), model.warnings.clone()),
    };
    let (mut path, name) = (file.path.clone(), names[0].clone());
    if is_as_stored(entry, wrapping, with_scan) {
        return Ok(Parcel { path, name, _files: (file, None) });
    }
    let (scratch, source) = (catalogue.store()?.scratch()?, catalogue.source(entry).await?);
    let unusable = |why: String| CatalogueError::Unusable(id.clone(), why);
    block_in_place(|| {
        let model = Model::load(&path).map_err(|error| unusable(error.fault.to_string()))?;
        let subject = Subject { model: Arc::new(model), names };
        if let Some(model) = edited(&subject, library, with_scan) {
            path = scratch.path().join("model");
            save_model(&model, &path).map_err(StoreError::from)?;
        }
        if wrapping == Wrapping::Case {
            // Those are about this server's library, and the next one makes its own.
            warnings.retain(|warning| !warning.starts_with("the exercise "));
            let papers = Papers { source, exercises: library.carried_by(&subject), warnings };
            if papers.exercises.len() > limits::CASE_EXERCISES {
                let most = limits::CASE_EXERCISES;
                return Err(unusable(format!(
                    "a case holds at most {most} exercises, and it has more"
                )));
            }
            let model_file = std::mem::replace(&mut path, scratch.path().join("case"));
            case_file::write(&path, &model_file, &papers).map_err(StoreError::from)?;
        }
        Ok(())
    })?;
    Ok(Parcel { path, name, _files: (file, Some(scratch)) })
}

/// Under its present name, and with no scan that was not asked for. None if it is so already.
fn edited(subject: &Subject, library: &Library, with_scan: bool) -> Option<Model> {
    let (model, name, picks) = (&subject.model, &subject.names[0], library.picks_abroad(subject));
    let body = model.body();
    if body.name == *name && picks == subject.picks() && (with_scan || !has_scan(body)) {
        return None;
    }
    let mut body = Body { name: name.clone(), ..body.clone() };
    body.scans.retain(|scan| with_scan || scan.kind != ScanKind::Measured);
    let same_cells: Vec<_> = (0..model.cells().len()).map(Some).collect();
    let edited = model.revised(body, model.reduction().clone(), &same_cells);
    let mut edited = edited.expect("no check looks at a name, or asks for a scan");
    (edited.accuracy, edited.settings.exercises) = (model.accuracy.clone(), picks);
    Some(edited)
}
