//! Uploads that wait for a job, or are kept for another.

use std::time::Duration;

use palpa_scene::Draft;
use tokio::task::block_in_place;

use super::casework::{CaseCheck, CheckWish, Layout, LayoutWish};
use super::child::Child;
use super::task::{Report, Survey, Task};
use super::{JobError, Jobs, Result, WAIT};
use crate::limits;
use crate::store::{Scratch, Sizes, StoreError, file_sizes};

/// What a child writes beside an upload's files has such a name.
const OWN_FILES: &str = ".palpa-";

impl Jobs {
    pub async fn check_room_to_stage(&self) -> Result<()> {
        if self.store.staged_count().await? >= limits::STAGED_UPLOADS {
            let cure = "discard one, or wait for one to expire";
            return Err(JobError::TooMany(limits::STAGED_UPLOADS, "staged uploads", cure));
        }
        Ok(())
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

    /// Counts as a use of a staged upload, and says how long it now stays.
    pub async fn renew(&self, upload_id: &str) -> Result<Duration> {
        let time = self.store.staged_for(upload_id).await?;
        time.ok_or_else(|| JobError::NoUpload(upload_id.to_owned()))
    }

    /// Of an upload that [`Self::renew`] has found.
    pub async fn file_names(&self, upload_id: &str) -> Result<Vec<String>> {
        let files = self.store.upload_folder(upload_id).await?;
        Ok(names(block_in_place(|| file_sizes(&files.path)).map_err(StoreError::from)?))
    }

    /// Each replaces any of its name. Gives the names of all that the upload then has.
    pub async fn add_files(&self, upload_id: &str, files: Scratch) -> Result<Vec<String>> {
        let _turn = self.changing.lock().await;
        self.renew(upload_id).await?;
        if !self.store.begin_adding(upload_id).await? {
            return Err(JobError::Busy);
        }
        let added = async {
            let present = self.store.upload_folder(upload_id).await?;
            let sizes = |folder| block_in_place(|| file_sizes(folder)).map_err(StoreError::from);
            let mut all = sizes(&present.path)?;
            all.extend(sizes(files.path())?);
            self.check_together(&all)?;
            self.store.add_to_upload(upload_id, &present, &files).await?;
            Ok(names(all))
        };
        let added = added.await;
        match self.store.end_adding(upload_id).await? {
            true => added,
            false => Err(JobError::NoUpload(upload_id.to_owned())),
        }
    }

    fn check_together(&self, all: &Sizes) -> Result<()> {
        if all.len() > limits::UPLOAD_FILES || all.values().sum::<u64>() > self.upload_bytes {
            return Err(JobError::TooLarge(self.upload_bytes >> 20));
        }
        let mut folders =
            all.keys().flat_map(|name| name.match_indices('/').map(|at| &name[..at.0]));
        folders.find(|&folder| all.contains_key(folder)).map_or(Ok(()), |name| {
            Err(JobError::Unusable(format!("{name:?} would name both a file and a folder")))
        })
    }

    /// Finds what a staged upload holds. Dropping this ends its child.
    pub async fn survey(&self, upload_id: &str, survey: Survey) -> Result<Draft> {
        let (Report::Surveyed(mut draft), mut warnings) =
            self.ask(upload_id, Task::Survey(survey)).await?
        else {
            return Err(no_answer());
        };
        warnings.retain(|warning| !draft.notes.contains(warning));
        draft.notes.append(&mut warnings);
        Ok(*draft)
    }

    pub async fn lay_out(&self, upload_id: &str, wish: LayoutWish) -> Result<Layout> {
        let (Report::LaidOut(mut layout), warnings) =
            self.ask(upload_id, Task::LayOut(wish)).await?
        else {
            return Err(no_answer());
        };
        warnings.into_iter().for_each(|warning| layout.case.note(warning));
        Ok(layout)
    }

    pub async fn check(&self, upload_id: &str, wish: CheckWish) -> Result<CaseCheck> {
        match self.ask(upload_id, Task::Check(wish)).await? {
            (Report::Checked(check), warnings) => Ok(CaseCheck { warnings, ..check }),
            _ => Err(no_answer()),
        }
    }

    /// Has a child look at a staged upload. Gives its first report, and all that it warned of.
    async fn ask(&self, upload_id: &str, task: Task) -> Result<(Report, Vec<String>)> {
        let busy = JobError::TooMany(limits::SURVEYS_AT_ONCE as i64, "surveys running", WAIT);
        let _place = self.surveys.try_acquire().or(Err(busy))?;
        self.renew(upload_id).await?;
        let time = self.job_time().min(limits::SURVEY_TIME);
        let files = self.store.upload_folder(upload_id).await?;
        let answer = async {
            let mut child = Child::start(&files.path, task, self.options.job_memory, time).await?;
            child.next().await.map(|report| (report, child.warnings))
        };
        answer.await.map_err(|stop| JobError::Unusable(stop.to_string()))
    }
}

fn no_answer() -> JobError {
    JobError::Unusable("the work crashed: it gave no answer".to_owned())
}

fn names(sizes: Sizes) -> Vec<String> {
    sizes.into_keys().filter(|name| !name.starts_with(OWN_FILES)).collect()
}
