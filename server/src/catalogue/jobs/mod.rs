//! From uploaded files to stored models. The files are parsed only in child processes.

mod child;
mod settings;
pub mod task;
mod worker;

use std::sync::Arc;
use std::time::Duration;

use palpa_scene::Draft;
use tokio::sync::{Notify, Semaphore, SemaphorePermit};

use self::child::{Child, Stop};
pub use self::settings::Settings;
pub use self::task::{Recipe, Scene};
use self::task::{Report, Survey, Task};
use crate::limits;
use crate::store::{Job, Scratch, Store, StoreError, free_bytes};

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
    /// The files gave no draft.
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

    pub async fn check_room_to_stage(&self) -> Result<()> {
        if self.store.staged_count().await? >= limits::STAGED_UPLOADS {
            let cure = "discard one, or wait for one to expire";
            return Err(JobError::TooMany(limits::STAGED_UPLOADS, "staged uploads", cure));
        }
        Ok(())
    }

    pub async fn submit(&self, files: Scratch, recipe: Recipe) -> Result<Job> {
        let id = self.store.put_upload(files).await?;
        let job = self.queue(&id, false, recipe).await;
        if job.is_err() {
            self.store.remove_upload(&id).await;
        }
        job
    }

    pub async fn submit_staged(&self, upload_id: &str, recipe: Recipe) -> Result<Job> {
        self.queue(upload_id, true, recipe).await
    }

    async fn queue(&self, upload_id: &str, is_staged: bool, recipe: Recipe) -> Result<Job> {
        let _turn = self.admission.lock().await;
        self.check_room_for_job().await?;
        let job = self.store.add_job(upload_id, is_staged, &recipe).await?;
        let job = job.ok_or_else(|| JobError::NoUpload(upload_id.to_owned()))?;
        tracing::info!(job = job.id, "queued");
        self.has_work.notify_one();
        Ok(job)
    }

    /// Keeps files for a while, under the id that it gives.
    pub async fn stage(&self, files: Scratch) -> Result<String> {
        let id = self.store.put_upload(files).await?;
        let staged = async {
            let _turn = self.admission.lock().await;
            self.check_room_to_stage().await?;
            Ok(self.store.stage(&id).await?)
        };
        let staged: Result<()> = staged.await;
        if staged.is_err() {
            self.store.remove_upload(&id).await;
        }
        staged.map(|()| id)
    }

    /// Finds what a staged upload holds. Dropping this ends its child.
    pub async fn survey(&self, upload_id: &str, survey: Survey) -> Result<Draft> {
        let busy = JobError::TooMany(limits::SURVEYS_AT_ONCE as i64, "surveys running", WAIT);
        let _place = self.surveys.try_acquire().or(Err(busy))?;
        if !self.store.renew_staged(upload_id).await? {
            return Err(JobError::NoUpload(upload_id.to_owned()));
        }
        let time = self.job_time().min(limits::SURVEY_TIME);
        let files = self.store.upload_folder(upload_id).await?;
        let draft = async {
            let mut child =
                Child::start(&files.path, Task::Survey(survey), self.options.job_memory, time)
                    .await?;
            match child.next().await? {
                Report::Surveyed(draft) => Ok(*draft),
                _ => Err(Stop::Crashed("it gave no draft".to_owned())),
            }
        };
        draft.await.map_err(|stop| JobError::Unusable(stop.to_string()))
    }

    fn job_time(&self) -> Duration {
        Duration::from_secs(self.options.job_time.into())
    }
}
