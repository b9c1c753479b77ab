//! The server's side of a child process, which does one [`Task`].

use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;
use std::{env, io};

use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader, Lines, Take};
use tokio::process::{ChildStderr, ChildStdin, ChildStdout, Command};
use tokio::task::JoinHandle;
use tokio::time::{Instant, timeout_at};

use super::task::{self, Report, Task};
use crate::limits;

const REPORT_BYTES: u64 = 64 << 20;
const LAST_WORDS_BYTES: u64 = 1024;
/// What Rust, faer and a thread that gets no stack say when memory is refused.
const NO_MEMORY: [&str; 5] =
    ["memory allocation of", "AllocError", "OutOfMemory", "out of memory", "WouldBlock"];

/// Killed when it is dropped.
pub struct Child {
    process: tokio::process::Child,
    /// The child exits when this closes, as it does however the server dies.
    _lifeline: ChildStdin,
    reports: Lines<BufReader<Take<ChildStdout>>>,
    last_words: JoinHandle<String>,
    memory_mib: u32,
    time: Duration,
    deadline: Instant,
    /// All that it has warned of so far. They may quote its files, and so are never logged.
    pub warnings: Vec<String>,
}

/// Why a child gave no result. The texts may quote its files, and so are never logged.
#[derive(Debug, thiserror::Error)]
pub enum Stop {
    #[error("{0}")]
    Refused(String),
    #[error(
        "the work took longer than the limit of {} s: use larger elements or smaller files, or \
         start the server with a higher --job-time",
        .0.as_secs()
    )]
    OutOfTime(Duration),
    #[error(
        "the work needs more memory than the limit of {0} MiB: use larger elements or smaller \
         files, or start the server with a higher --job-memory"
    )]
    OutOfMemory(u32),
    #[error("the uploaded model takes {0} to read and try, and so cannot be served here")]
    TooHeavy(String),
    #[error("the work crashed: {0}")]
    Crashed(String),
}

impl Stop {
    /// The usual cures are for one who builds a model.
    pub fn of_a_trial(self) -> Self {
        match self {
            Self::OutOfTime(time) => {
                Self::TooHeavy(format!("longer than the limit of {} s", time.as_secs()))
            }
            Self::OutOfMemory(mib) => {
                Self::TooHeavy(format!("more than the {mib} MiB of --job-memory"))
            }
            stop => stop,
        }
    }
}

impl Child {
    /// The child may read only what is in `folder`.
    pub async fn start(
        folder: &Path,
        task: Task,
        memory_mib: u32,
        time: Duration,
    ) -> Result<Self, Stop> {
        let deadline = Instant::now() + time;
        let started = async {
            let mut process = command(folder, memory_mib)?.spawn()?;
            let pipes = (process.stdin.take(), process.stdout.take(), process.stderr.take());
            let (Some(mut stdin), Some(stdout), Some(stderr)) = pipes else {
                unreachable!("all three are piped")
            };
            let line = serde_json::to_string(&task)? + "\n";
            // If it is dead or stuck already, `next` says so.
            _ = timeout_at(deadline, stdin.write_all(line.as_bytes())).await;
            io::Result::Ok(Self {
                process,
                _lifeline: stdin,
                reports: BufReader::new(stdout.take(REPORT_BYTES)).lines(),
                last_words: tokio::spawn(beginning_of(stderr)),
                memory_mib,
                time,
                deadline,
                warnings: Vec::new(),
            })
        };
        started.await.map_err(|error| Stop::Crashed(format!("its process cannot start: {error}")))
    }

    /// Its next report that is no warning. Loses nothing if it is dropped midway.
    pub async fn next(&mut self) -> Result<Report, Stop> {
        loop {
            let line = timeout_at(self.deadline, self.reports.next_line()).await;
            let line = line.or(Err(Stop::OutOfTime(self.time)))?.ok().flatten();
            match line.and_then(|line| serde_json::from_str(&line).ok()) {
                Some(Report::Warned(_)) if self.warnings.len() >= limits::WARNINGS => {}
                Some(Report::Warned(warning)) => self.warnings.push(warning),
                Some(Report::Refused(message)) => return Err(Stop::Refused(message)),
                Some(report) => return Ok(report),
                None => return Err(self.cause_of_death().await),
            }
        }
    }

    async fn cause_of_death(&mut self) -> Stop {
        // Its pipes close a moment before it can be waited for.
        let status = match timeout_at(self.deadline, self.process.wait()).await {
            Ok(Ok(status)) => status,
            Ok(Err(error)) => return Stop::Crashed(error.to_string()),
            Err(_) => return Stop::OutOfTime(self.time),
        };
        let words = (&mut self.last_words).await.unwrap_or_default();
        if NO_MEMORY.iter().any(|sign| words.contains(sign)) {
            return Stop::OutOfMemory(self.memory_mib);
        }
        let words = words.lines().filter(|line| !line.is_empty() && !line.starts_with("note:"));
        let status = format!("its process ended with {status}");
        Stop::Crashed(words.fold(status, |text, line| format!("{text}; {line}")))
    }
}

fn command(folder: &Path, memory_mib: u32) -> io::Result<Command> {
    // This stays the running build, even after an upgrade has replaced its file.
    let this_build = Some(PathBuf::from("/proc/self/exe")).filter(|path| path.exists());
    let mut command = Command::new(this_build.map_or_else(env::current_exe, Ok)?);
    command
        .args([task::COMMAND, "--memory", &memory_mib.to_string()])
        .current_dir(folder)
        .env("RUST_BACKTRACE", "0")
        // The allocator would reserve a gibibyte at a time, and all of it would count.
        .env("MIMALLOC_ARENA_RESERVE", "32MiB")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .kill_on_drop(true);
    // In the server's group, Ctrl-C would reach it too, and pass for a crash.
    #[cfg(unix)]
    command.arg0("palpa").process_group(0);
    Ok(command)
}

async fn beginning_of(mut stderr: ChildStderr) -> String {
    let mut bytes = Vec::new();
    _ = (&mut stderr).take(LAST_WORDS_BYTES).read_to_end(&mut bytes).await;
    _ = tokio::io::copy(&mut stderr, &mut tokio::io::sink()).await;
    String::from_utf8_lossy(&bytes).into_owned()
}
