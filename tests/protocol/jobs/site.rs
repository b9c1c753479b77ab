//! A server with a data folder that outlives it.

use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};
use std::{fs, thread};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::form::Form;
use crate::support::{Server, backend, palpa};

pub const CASES: &str = "/api/v1/cases";
pub const JOBS: &str = "/api/v1/jobs";
pub const MODELS: &str = "/api/v1/models";
pub const UPLOADS: &str = "/api/v1/uploads";

pub struct Site {
    pub server: Server,
    /// Holds `data` and `log`.
    pub home: TempDir,
}

impl Site {
    pub fn start(options: &[&str]) -> Self {
        Self::run(palpa(["serve"]).args(options))
    }

    /// Starts the server from a shell, after `script`. `wrapper` is a command that runs that shell.
    pub fn start_after(wrapper: &[&str], script: &str, options: &[&str]) -> Self {
        let script = format!("{script} && exec \"$0\" \"$@\"");
        let shell = ["sh", "-c", &script, env!("CARGO_BIN_EXE_palpa"), "serve"];
        Self::run(Command::new("env").args(wrapper).args(shell).args(options))
    }

    fn run(command: &mut Command) -> Self {
        let home = tempfile::tempdir().unwrap();
        Self { server: spawn_in(home.path(), command), home }
    }

    pub fn restart_after(&mut self, signal: Signal) {
        kill_process(Pid::from_child(&self.server.process), signal).unwrap();
        self.server.process.wait().unwrap();
        self.server = spawn_in(self.home.path(), &mut palpa(["serve"]));
    }

    /// As the server sees it, with its own mounts.
    pub fn data(&self) -> PathBuf {
        format!("/proc/{}/cwd/data", self.process.id()).into()
    }

    pub fn entries(&self, folder: &str) -> usize {
        let root = match folder {
            _ if !backend::is_shared() => self.data(),
            "scratch" => self.data().join("palpa-work"),
            _ => backend::objects_of(&self.home.path().join("data")),
        };
        // A bucket has no empty folder.
        fs::read_dir(root.join(folder)).map_or(0, Iterator::count)
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.home.path().join("log")).unwrap()
    }

    pub fn submit(&self, form: &Form) -> String {
        let response = form.post(self, JOBS);
        assert_eq!(response.status, 202, "{}", response.body);
        text(&response.json()["id"])
    }

    /// Gives the id of the job that takes it in.
    pub fn upload_case(&self, name: &str, bytes: &[u8]) -> String {
        let response = Form::default().file(name, bytes).post(self, CASES);
        assert_eq!(response.status, 202, "{}", response.body);
        text(&response.json()["id"])
    }

    pub fn job(&self, id: &str) -> Value {
        self.get(&format!("{JOBS}/{id}")).json()
    }

    pub fn outcome(&self, id: &str) -> Value {
        let has_ended = |job: &Value| job["state"] != "queued" && job["state"] != "running";
        wait_for(|| Some(self.job(id)).filter(has_ended))
    }

    #[track_caller]
    pub fn model_from(&self, job_id: &str) -> String {
        let job = self.outcome(job_id);
        assert_eq!((&job["state"], &job["progress"]), (&json!("succeeded"), &json!(1.0)), "{job}");
        text(&job["model_id"])
    }

    #[track_caller]
    pub fn error_of(&self, job_id: &str, attempts: u64) -> String {
        let job = self.outcome(job_id);
        assert_eq!(
            (&job["state"], &job["attempts"]),
            (&json!("failed"), &json!(attempts)),
            "{job}"
        );
        text(&job["error"])
    }

    pub fn model(&self, id: &str) -> Value {
        self.get(&format!("{MODELS}/{id}")).json()
    }

    pub fn save_exercise(&self, id: &str, text: &str) {
        let body = json!({ "text": text }).to_string();
        let response = self.request("PUT", &format!("/api/v1/exercises/{id}"), &body);
        assert_eq!(response.status, 204, "{}", response.body);
    }

    pub fn exercises_in(&self, session_id: &str) -> Vec<Value> {
        let listed = self.get(&format!("/api/v1/sessions/{session_id}/exercises")).json();
        listed.as_array().unwrap().clone()
    }

    /// The ids of those that can be done in a session.
    pub fn offered_in(&self, session_id: &str) -> Vec<String> {
        let sound = self.exercises_in(session_id).into_iter().filter(|at| at["problem"].is_null());
        sound.map(|listing| text(&listing["id"])).collect()
    }

    pub fn model_count(&self) -> usize {
        self.get(MODELS).json().as_array().unwrap().len()
    }

    pub fn start_session(&self, model_id: &str) -> String {
        let body = json!({ "model_id": model_id }).to_string();
        let response = self.request("POST", "/api/v1/sessions", &body);
        assert_eq!(response.status, 201, "{}", response.body);
        text(&response.json()["id"])
    }

    /// Waits until no upload and no draft of a model is left, and checks that all models are listed.
    pub fn until_tidy(&self) {
        wait_for(|| (self.entries("uploads") + self.entries("scratch") == 0).then_some(()));
        assert_eq!(self.entries("models"), self.model_count());
    }

    /// Waits for a child that has lowered its priority, and so has begun its own code.
    pub fn child(&self) -> Pid {
        let is_child = |pid: &Pid| {
            status(*pid).is_some_and(|fields| {
                let is_named = fs::read(format!("/proc/{pid}/cmdline"))
                    .is_ok_and(|line| line.starts_with(b"palpa\0task"));
                is_named && fields[1] == self.process.id().to_string() && fields[16] == "19"
            })
        };
        wait_for(|| {
            let names = fs::read_dir("/proc").unwrap().flatten().map(|entry| entry.file_name());
            names.filter_map(|name| Pid::from_raw(name.to_str()?.parse().ok()?)).find(is_child)
        })
    }
}

impl Deref for Site {
    type Target = Server;

    fn deref(&self) -> &Server {
        &self.server
    }
}

fn spawn_in(home: &Path, command: &mut Command) -> Server {
    let log = fs::File::options().create(true).append(true).open(home.join("log")).unwrap();
    command.args(["--data", "data"]).current_dir(home).env("PALPA_LOG", "debug").stderr(log);
    Server::spawn_as_it_is(command)
}

/// A living process's `stat`, from its state on.
fn status(pid: Pid) -> Option<Vec<String>> {
    let line = fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
    let fields: Vec<_> = line.rsplit_once(") ")?.1.split(' ').map(str::to_owned).collect();
    (fields[0] != "Z").then_some(fields)
}

pub fn is_alive(pid: Pid) -> bool {
    status(pid).is_some()
}

pub fn until_dead(pid: Pid) {
    wait_for(|| (!is_alive(pid)).then_some(()));
}

/// Turns a hang into a failure. It waits far longer than anything should take.
#[track_caller]
pub fn wait_for<T>(mut look: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(start.elapsed() < Duration::from_secs(240), "it never happened");
        thread::sleep(Duration::from_millis(10));
    }
}

pub fn warnings(of: &Value) -> Vec<String> {
    of["warnings"].as_array().unwrap().iter().map(text).collect()
}

pub fn text(value: &Value) -> String {
    value.as_str().unwrap_or_else(|| panic!("{value} is not a string")).to_owned()
}
