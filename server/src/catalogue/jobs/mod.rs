//! From uploaded files to stored models. The files are parsed only in child processes.

pub mod casework;
mod child;
mod naming;
mod settings;
mod staging;
pub mod task;
mod worker;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Notify, Semaphore, SemaphorePermit};
use tokio::task::block_in_place;

pub use self::naming::checked_name;
pub use self::settings::Settings;
pub use self::task::{Recipe, Scene};
use crate::limits;
use crate::store::{Job, NewJob, Scratch, Source, Store, StoreError, free_bytes};

#[derive(Clone, Copy, clap::Args)]
#[group(id = "jobs")]
pub struct Options {
    /// The most mebibytes of memory that a job may take
    #[arg(long, value_name = "MIB", default_value_t = 8192, value_parser = positive())]
    job_memory: u32,
    /// The most seconds that a job may run
    #[arg(long, value_name = "SECONDS", default_value_t = 3600, value_parser = positive())]
    job_time: u32,
    /// Delete the recordings of practice after so many days, unless they were rated or commented on
    #[arg(long, value_name = "DAYS", env = "PALPA_RECORDING_DAYS", default_value_t = 60, value_parser = positive())]
    recording_days: u32,
}

pub fn positive() -> clap::builder::RangedI64ValueParser<u32> {
    clap::value_parser!(u32).range(1..)
}

pub struct Jobs {
    pub store: Arc<Store>,
    pub upload_bytes: u64,
    options: Options,
    arrivals: Semaphore,
    surveys: Semaphore,
    /// Held from counting the jobs or staged uploads to adding one.
    admission: tokio::sync::Mutex<()>,
    /// Held while a staged upload is added to, copied or taken over.
    changing: tokio::sync::Mutex<()>,
    has_work: Notify,
}

/// Where an upload goes while it arrives.
pub struct Arrival<'a> {
    pub files: Scratch,
    _place: SemaphorePermit<'a>,
}

#[derive(Debug, thiserror::Error)]
pub enum JobError {
    #[error("the server already has {0} {1}, which is its limit; {2}")]
    TooMany(i64, &'static str, &'static str),
    #[error("there is no staged upload {0:?}; it may have expired, so upload the files again")]
    NoUpload(String),
    #[error(
        "with these, the upload would pass its limit of {files} files or {0} MiB",
        files = limits::UPLOAD_FILES
    )]
    TooLarge(u64),
    #[error("other files are being added to this upload; {WAIT}")]
    Busy,
    /// The files are at fault.
    #[error("{0}")]
    Unusable(String),
    #[error(transparent)]
    Store(#[from] StoreError),
}

type Result<T> = std::result::Result<T, JobError>;

const WAIT: &str = "try again in a moment";

impl Jobs {
    pub fn new(store: Arc<Store>, options: Options, upload_mib: u32) -> Self {
        Self {
            store,
            options,
            upload_bytes: u64::from(upload_mib) << 20,
            arrivals: Semaphore::new(limits::UPLOADS_AT_ONCE),
            surveys: Semaphore::new(limits::SURVEYS_AT_ONCE),
            admission: Default::default(),
            changing: Default::default(),
            has_work: Notify::new(),
        }
    }

    pub fn expect_upload(&self, stated_bytes: u64) -> Result<Arrival<'_>> {
        let busy = JobError::TooMany(limits::UPLOADS_AT_ONCE as i64, "uploads arriving", WAIT);
        let place = self.arrivals.try_acquire().or(Err(busy))?;
        let files = self.store.scratch()?;
        let needed_bytes = stated_bytes.saturating_add(limits::SPARE_DISK_BYTES);
        if free_bytes(files.path()).is_some_and(|free| free < needed_bytes) {
            return Err(StoreError::Full.into());
        }
        Ok(Arrival { files, _place: place })
    }

    pub async fn check_room_for_job(&self) -> Result<()> {
        let jobs = self.store.unfinished_job_count().await?;
        if jobs >= limits::JOBS {
            return Err(JobError::TooMany(limits::JOBS, "jobs", "wait for one, or cancel one"));
        }
        if jobs + self.store.model_count().await? >= limits::STORED_MODELS {
            return Err(JobError::TooMany(limits::STORED_MODELS, "models", "delete one"));
        }
        Ok(())
    }

    pub async fn submit(&self, files: Scratch, recipe: Recipe) -> Result<Job> {
        let scene = block_in_place(|| scene_text(&recipe.scene, files.path()));
        let id = self.store.put_upload(files).await?;
        self.queue(&id, false, &recipe, Source { scene, ..Source::default() }).await
    }

    /// The job takes the upload over, unless it is to `keep_files`: then it gets a copy.
    pub async fn submit_staged(
        &self,
        upload_id: &str,
        recipe: Recipe,
        form: Option<serde_json::Value>,
        keep_files: bool,
    ) -> Result<Job> {
        let _turn = self.changing.lock().await;
        let scene = if let Scene::Text(text) = &recipe.scene { Some(text.clone()) } else { None };
        let source = Source { scene, form, upload_id: keep_files.then(|| upload_id.to_owned()) };
        if !keep_files {
            return self.queue(upload_id, true, &recipe, source).await;
        }
        self.renew(upload_id).await?;
        self.check_room_for_job().await?;
        self.queue(&self.store.copy_upload(upload_id).await?, false, &recipe, source).await
    }

    /// An upload that is not staged is removed if it gets no job.
    async fn queue(
        &self,
        id: &str,
        is_staged: bool,
        recipe: &Recipe,
        source: Source,
    ) -> Result<Job> {
        let name = naming::name_of(&recipe.scene, source.scene.as_deref());
        let queued = async {
            let _turn = self.admission.lock().await;
            self.check_room_for_job().await?;
            let job = NewJob { id, is_staged, name: name.as_deref(), recipe, source: &source };
            let missing = || JobError::NoUpload(source.upload_id.as_deref().unwrap_or(id).into());
            self.store.add_job(job).await?.ok_or_else(missing)
        };
        let job = queued.await;
        match &job {
            Ok(job) => {
                tracing::info!(job = job.id, "queued");
                self.has_work.notify_one();
            }
            Err(_) if is_staged => {}
            Err(_) => self.store.remove_upload(id).await,
        }
        job
    }

    fn job_time(&self) -> Duration {
        Duration::from_secs(self.options.job_time.into())
    }
}

/// None if it cannot be read, as its job will then say.
fn scene_text(scene: &Scene, folder: &Path) -> Option<String> {
    let Scene::File(name) = scene else { return None };
    palpa_formats::read_text(&folder.join(name), limits::DRAFT_BYTES as u64).ok()
}
