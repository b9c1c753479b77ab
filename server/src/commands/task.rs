//! `palpa task`: a server's child process. It does one task on the files in its working folder.

use std::path::Path;
use std::time::Duration;
use std::{fs, io, process, thread};

use anyhow::Context;
use palpa_coarsen::{Options, Progress};
use palpa_formats::Access;
use palpa_model::Model;
use palpa_scene::{Demo, Loaded, SceneError};
use parking_lot::Mutex;

use super::importing::{self, RATE_HZ};
use super::looking;
use super::telling::{self, as_its_sender_knows_it, tell, tell_progress};
use crate::building;
use crate::catalogue::jobs::task::{Recipe, Report, Scene, Survey, Task, WAITING_FOR_ROOM};
use crate::session::ServedModel;
use crate::store::{Summary, free_bytes, is_disk_full, save_model};
use crate::training::Library;

const DRAFT_FILE: &str = ".palpa-draft.toml";
/// The shares of the progress at which coarsening starts and ends.
const COARSENING: (f64, f64) = (0.15, 0.95);
const ROOM_INTERVAL: Duration = Duration::from_millis(500);

#[derive(clap::Args)]
pub struct Args {
    #[arg(long, value_name = "MIB")]
    memory: u32,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    #[cfg(unix)]
    confine(args.memory).context("cannot limit this process")?;
    telling::pass_warnings_on();
    let mut line = String::new();
    io::stdin().read_line(&mut line)?;
    thread::spawn(|| {
        _ = io::copy(&mut io::stdin(), &mut io::sink());
        process::exit(1);
    });
    let result = match serde_json::from_str(&line).context("only a server runs this command")? {
        Task::Build { recipe, output, exercises } => {
            build(serde_json::from_str(&recipe)?, &output, exercises.into())?
        }
        Task::Survey(Survey { units }) => {
            answer(looking::survey(units.as_deref()).map(|draft| Report::Surveyed(draft.into())))?
        }
        Task::LayOut(wish) => answer(looking::lay_out(wish).map(Report::LaidOut))?,
        Task::Check(wish) => answer(looking::check(wish).map(Report::Checked))?,
    };
    tell(&result);
    Ok(())
}

/// Before any thread starts, since on Linux a priority belongs to a thread and those that it starts.
#[cfg(unix)]
fn confine(memory_mib: u32) -> io::Result<()> {
    use rustix::process::{Rlimit, getrlimit, setpriority_process, setrlimit};
    _ = setpriority_process(None, 19);
    // If the machine runs out of memory, Linux should end this and spare the server.
    _ = fs::write("/proc/self/oom_score_adj", "1000");
    limit(memory_mib, |resource, most| {
        let limit = Some(getrlimit(resource).current.map_or(most, |present| present.min(most)));
        Ok(setrlimit(resource, Rlimit { current: limit, maximum: limit })?)
    })
}

#[cfg(unix)]
fn limit(
    memory_mib: u32,
    lower: impl Fn(rustix::process::Resource, u64) -> io::Result<()>,
) -> io::Result<()> {
    use rustix::process::Resource;
    // Some systems refuse this one, and a job there is better run with no limit than not at all.
    _ = lower(Resource::Data, u64::from(memory_mib) << 20);
    // A core dump would keep a patient's scan.
    lower(Resource::Core, 0)
}

fn build(
    Recipe { scene, settings }: Recipe,
    output: &Path,
    library: Library,
) -> anyhow::Result<Report> {
    tell_progress("reading the files", 0.0);
    if let Scene::Built(file) = &scene {
        return take_in(Path::new(file), output, library);
    }
    let options = settings.options().map_err(anyhow::Error::msg)?;
    let Loaded { body, coarse_mesh, settings: scene_settings, .. } = match read(scene)? {
        Ok(read) => read,
        Err(message) => return refusal(message),
    };
    tell(&Report::Named(body.name.clone()));

    let told = Mutex::new(("", 0.0));
    let report = |Progress { stage, fraction }: Progress| {
        let mut told = told.lock();
        if stage != told.0 || fraction >= told.1 + 0.02 {
            *told = (stage, fraction);
            tell_progress(stage, COARSENING.0 + fraction * (COARSENING.1 - COARSENING.0));
        }
    };
    let (options, measuring) =
        (Options { coarse_mesh, ..options }, settings.accuracy.unwrap_or_default());
    let model = match building::build(body, scene_settings, &options, measuring, &report) {
        Ok(model) => model,
        Err(error) => return refusal(error.to_string()),
    };

    let summary = save(&model, output)?;
    if !model.settings.exercises.is_empty() {
        tell_progress("trying its exercises", COARSENING.1);
        match ServedModel::new(String::new(), model, RATE_HZ) {
            Ok(served) => importing::warn_of_picks(&library, served.into()),
            Err(error) => tracing::warn!("its exercises cannot be tried: {}", error.root_cause()),
        }
    }
    Ok(Report::Built(summary))
}

fn take_in(file: &Path, output: &Path, library: Library) -> anyhow::Result<Report> {
    match importing::examine(file, output.parent().unwrap_or(output), library) {
        Ok(model) => Ok(Report::Built(save(&model, output)?)),
        Err(error) => refusal(format!("{}: {error:#}", file.display())),
    }
}

fn save(model: &Model, output: &Path) -> anyhow::Result<Summary> {
    for name in building::tissue_names(model, false) {
        if !telling::has_warned_of(&format!("tissue {name:?}")) {
            tracing::warn!("tissue {name:?} got no element, so the model lacks it");
        }
    }
    tell_progress("saving the model", COARSENING.1);
    write_when_there_is_room(COARSENING.1, || save_model(model, output))
        .context("cannot save the model")?;
    Ok(model.into())
}

/// The inner error is the input's fault.
fn read(scene: Scene) -> anyhow::Result<Result<Loaded, String>> {
    let load = |name: &str| palpa_scene::load_all(Path::new(name), &Access::within("."));
    Ok(match scene {
        Scene::File(name) => load(&name).map_err(|error| error.to_string()),
        Scene::Demo { name, seed } => Demo::named(&name)
            .map(|demo| demo.load_seeded(seed))
            .ok_or(format!("this Palpa has no demo {name:?}")),
        Scene::Built(_) => Err("a model has no scene to read".to_owned()),
        Scene::Text(text) => {
            // One that was uploaded under this name may be linked to a kept upload's.
            _ = fs::remove_file(DRAFT_FILE);
            write_when_there_is_room(0.0, || fs::write(DRAFT_FILE, &text))?;
            load(DRAFT_FILE).map_err(without_place)
        }
    })
}

fn answer(looked: Result<Report, SceneError>) -> anyhow::Result<Report> {
    looked.or_else(|error| refusal(without_place(error)))
}

/// For a scene that Palpa wrote, and that the user never saw.
fn without_place(error: SceneError) -> String {
    match error {
        SceneError::Invalid { problem, .. } => problem,
        error => error.to_string(),
    }
}

/// The server's limit on time ends the wait.
fn write_when_there_is_room(fraction: f64, write: impl Fn() -> io::Result<()>) -> io::Result<()> {
    let room = || free_bytes(Path::new("."));
    loop {
        let room_before = room();
        match write() {
            Err(error) if is_disk_full(&error) => tell_progress(WAITING_FOR_ROOM, fraction),
            outcome => return outcome,
        }
        thread::sleep(ROOM_INTERVAL);
        while room_before.is_some() && room() == room_before {
            thread::sleep(ROOM_INTERVAL);
        }
    }
}

/// Names files as their sender knows them.
fn refusal(message: String) -> anyhow::Result<Report> {
    Ok(Report::Refused(as_its_sender_knows_it(&message)))
}

#[cfg(all(test, unix))]
mod tests {
    use rustix::process::Resource;

    use super::*;

    #[test]
    fn a_job_runs_where_memory_cannot_be_limited_and_not_where_it_could_dump_core() {
        let refusing = |refused| {
            limit(100, |resource, _| {
                if resource == refused { Err(io::ErrorKind::InvalidInput.into()) } else { Ok(()) }
            })
        };
        assert!(refusing(Resource::Data).is_ok() && refusing(Resource::Core).is_err());
    }
}
