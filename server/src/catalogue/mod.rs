//! A server's models: those that it was started with, and those in its store.

pub mod jobs;

use std::collections::HashMap;
use std::sync::{Arc, Weak};
use std::time::Duration;

use palpa_model::Model;
use tokio::sync::{Mutex, OnceCell};
use tokio::task::{block_in_place, spawn_blocking};
use tokio::time::timeout;

use crate::session::ServedModel;
use crate::store::{Fetched, Scratch, Source, Store, StoreError, StoredModel, save_model};

/// A database that is down must not hold up a model that is in memory.
const NAME_TIME: Duration = Duration::from_millis(500);

pub struct Catalogue {
    pub given: Vec<Arc<GivenModel>>,
    store: Option<Arc<Store>>,
    pub rate_hz: f64,
    /// A stored model is in memory only while sessions hold it.
    loaded: Mutex<HashMap<String, Weak<ServedModel>>>,
    /// What each model was found to need, by its id and when it was stored.
    cores: parking_lot::Mutex<HashMap<(String, i64), f64>>,
}

/// A model from the command line, which stays in memory.
pub struct GivenModel {
    pub served: Arc<ServedModel>,
    /// Its own file may have changed since, or may never have been.
    copy: OnceCell<Scratch>,
}

pub enum Entry {
    Given(Arc<GivenModel>),
    Stored(Box<StoredModel>),
}

#[derive(Debug, thiserror::Error)]
pub enum CatalogueError {
    #[error("there is no model {0:?}; /api/v1/models lists them")]
    Missing(String),
    #[error("the model {0:?} cannot be opened: {1}")]
    Unusable(String, String),
    #[error(
        "this server has no data folder, so it takes no uploads and gives no downloads; start it \
         with --data and a folder of its own"
    )]
    NoStore,
    #[error(transparent)]
    Store(#[from] StoreError),
}

type Result<T> = std::result::Result<T, CatalogueError>;

impl Catalogue {
    pub fn new(
        given: Vec<(String, Model)>,
        store: Option<Arc<Store>>,
        rate_hz: f64,
    ) -> anyhow::Result<Self> {
        let serve = |(id, model)| {
            let served = Arc::new(ServedModel::new(id, model, rate_hz)?);
            Ok(Arc::new(GivenModel { served, copy: OnceCell::new() }))
        };
        let given = given.into_iter().map(serve).collect::<anyhow::Result<_>>()?;
        Ok(Self { given, store, rate_hz, loaded: Mutex::default(), cores: Default::default() })
    }

    /// The given ones, then the stored ones from the oldest.
    pub async fn list(&self) -> Result<Vec<Entry>> {
        let mut entries: Vec<_> = self.given.iter().cloned().map(Entry::Given).collect();
        if let Some(store) = &self.store {
            let stored = store.models().await?.into_iter();
            entries.extend(
                stored
                    .filter(|model| self.given(&model.id).is_none())
                    .map(Box::new)
                    .map(Entry::Stored),
            );
        }
        Ok(entries)
    }

    pub async fn find(&self, id: &str) -> Result<Entry> {
        let entry = match (self.given(id), &self.store) {
            (Some(given), _) => Some(Entry::Given(given.clone())),
            (None, Some(store)) => store.model(id).await?.map(Box::new).map(Entry::Stored),
            (None, None) => None,
        };
        entry.ok_or_else(|| CatalogueError::Missing(id.to_owned()))
    }

    /// Loads a model if need be, and lets `start` use it before it can be deleted.
    pub async fn open<T>(&self, id: &str, start: impl FnOnce(&Arc<ServedModel>) -> T) -> Result<T> {
        if let Some(given) = self.given(id) {
            return Ok(start(&given.served));
        }
        let mut loaded = self.loaded.lock().await;
        loaded.retain(|_, model| model.strong_count() > 0);
        if let Some(served) = loaded.get(id).and_then(Weak::upgrade) {
            // Another server may have renamed it.
            if let Some(store) = self.store.as_ref().filter(|store| store.is_shared())
                && let Ok(Ok(Some(model))) = timeout(NAME_TIME, store.model(id)).await
            {
                follow_name(&served, &model);
            }
            return Ok(start(&served));
        }
        let entry = self.find(id).await?;
        let (file, own_id, rate_hz) = (self.file(&entry).await?, id.into(), self.rate_hz);
        let load = move || {
            let model = Model::load(&file.path).map_err(|error| error.fault)?;
            ServedModel::new(own_id, model, rate_hz)
        };
        let served = spawn_blocking(load).await.unwrap_or_else(|panic| Err(panic.into()));
        let unusable = |error| CatalogueError::Unusable(id.to_owned(), format!("{error:#}"));
        let served = Arc::new(served.map_err(unusable)?);
        if let Entry::Stored(model) = &entry {
            follow_name(&served, model);
        }
        loaded.insert(id.to_owned(), Arc::downgrade(&served));
        Ok(start(&served))
    }

    /// The share of a core that a session of it needs here. Only the first to ask loads the model.
    pub async fn cores(&self, id: &str) -> Result<f64> {
        let key = match self.find(id).await? {
            Entry::Given(_) => (id.to_owned(), 0),
            Entry::Stored(model) => (model.id, model.created_ms),
        };
        if let Some(&cores) = self.cores.lock().get(&key) {
            return Ok(cores);
        }
        let cores = self.open(id, Arc::clone).await?.cores().await;
        Ok(*self.cores.lock().entry(key).or_insert(cores))
    }

    /// All the names that exercises may know its models by, and all the ids that the models pick.
    pub async fn names_and_picks(&self) -> Result<(Vec<String>, Vec<String>)> {
        let (mut names, mut picks) = (Vec::new(), Vec::new());
        for entry in self.list().await? {
            let (own_names, own_picks) = match entry {
                Entry::Given(at) => (at.served.names(), at.served.model.settings.exercises.clone()),
                Entry::Stored(model) => (model.names(), model.summary.exercises),
            };
            names.extend(own_names);
            picks.extend(own_picks);
        }
        Ok((names, picks))
    }

    /// Of its names so far, it still answers to those that `is_needed` says an exercise has.
    pub async fn rename(
        &self,
        id: &str,
        name: &str,
        is_needed: impl Fn(&str) -> bool,
    ) -> Result<StoredModel> {
        let (store, loaded) = (self.store()?, self.loaded.lock().await);
        let find = async || store.model(id).await?.ok_or(CatalogueError::Missing(id.to_owned()));
        let before = find().await?;
        let mut former_names = before.names();
        former_names.retain(|former| former != name && is_needed(former));
        store.rename_model(&before, name, &former_names).await?;
        let model = find().await?;
        if let Some(served) = loaded.get(id).and_then(Weak::upgrade) {
            follow_name(&served, &model);
        }
        Ok(model)
    }

    /// Deletes a model once `check` has agreed. No session of it can start here between the two.
    pub async fn delete<E: From<CatalogueError>>(
        &self,
        model: &StoredModel,
        check: impl Future<Output = std::result::Result<(), E>>,
    ) -> std::result::Result<(), E> {
        let mut loaded = self.loaded.lock().await;
        check.await?;
        loaded.remove(&model.id);
        Ok(self.store()?.delete_model(model).await.map_err(CatalogueError::from)?)
    }

    pub async fn file(&self, entry: &Entry) -> Result<Fetched> {
        let store = self.store()?;
        let given = match entry {
            Entry::Stored(model) => return Ok(store.model_file(model).await?),
            Entry::Given(given) => given,
        };
        let file_in = |folder: &Scratch| folder.path().join("model.palpa");
        let write_copy = async || {
            let folder = store.scratch()?;
            block_in_place(|| save_model(&given.served.model, &file_in(&folder)))?;
            Ok::<_, StoreError>(folder)
        };
        Ok(file_in(given.copy.get_or_try_init(write_copy).await?).into())
    }

    pub async fn source(&self, entry: &Entry) -> Result<Source> {
        match entry {
            Entry::Given(_) => Ok(Source::default()),
            Entry::Stored(model) => Ok(self.store()?.source(&model.id).await?),
        }
    }

    pub fn given(&self, id: &str) -> Option<&Arc<GivenModel>> {
        self.given.iter().find(|given| given.served.id == id)
    }

    pub fn store(&self) -> Result<&Arc<Store>> {
        self.store.as_ref().ok_or(CatalogueError::NoStore)
    }
}

fn follow_name(served: &ServedModel, model: &StoredModel) {
    if model.former_names.is_some() {
        served.rename(model.names());
    }
}
