//! What a server's child tells it, on standard output.

use std::env;
use std::fmt::{Debug, Write as _};
use std::io::{self, Write};
use std::path::MAIN_SEPARATOR;

use parking_lot::Mutex;
use tracing::field::Field;
use tracing::{Event, Subscriber};
use tracing_subscriber::filter::LevelFilter;
use tracing_subscriber::layer::Context;
use tracing_subscriber::prelude::*;

use crate::catalogue::jobs::task::Report;
use crate::limits;

const MORE: &str = "there were more warnings than these";

static WARNINGS: Mutex<Vec<String>> = Mutex::new(Vec::new());

struct Warnings;

/// From now on, whatever any thread logs as a warning goes to the server at once, and to no log.
pub fn pass_warnings_on() {
    tracing_subscriber::registry().with(Warnings).with(LevelFilter::WARN).init();
}

impl<S: Subscriber> tracing_subscriber::Layer<S> for Warnings {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut text = String::new();
        event.record(&mut |field: &Field, value: &dyn Debug| {
            if field.name() == "message" {
                _ = write!(text, "{value:?}");
            }
        });
        warn(&text);
    }
}

/// Each only once, and only so many.
fn warn(text: &str) {
    let text = as_its_sender_knows_it(text).replace(char::is_control, " ");
    let mut warning: String = text.chars().take(limits::WARNING_CHARACTERS).collect();
    if warning.len() < text.len() {
        warning.pop();
        warning.push('…');
    }
    let mut told = WARNINGS.lock();
    if told.len() < limits::WARNINGS && !told.contains(&warning) {
        told.push(warning.clone());
        let is_last = told.len() == limits::WARNINGS;
        tell(&Report::Warned(if is_last { MORE.to_owned() } else { warning }));
    }
}

pub fn has_warned_of(words: &str) -> bool {
    WARNINGS.lock().iter().any(|warning| warning.contains(words))
}

/// Without the server's part of each path.
pub fn as_its_sender_knows_it(message: &str) -> String {
    match env::current_dir() {
        Ok(folder) => message.replace(&format!("{}{MAIN_SEPARATOR}", folder.display()), ""),
        Err(_) => message.to_owned(),
    }
}

pub fn tell_progress(stage: &str, fraction: f64) {
    tell(&Report::Progress { stage: stage.to_owned(), fraction });
}

pub fn tell(report: &Report) {
    let line = serde_json::to_string(report).expect("a report is plain data");
    // With the server gone, this process is about to exit.
    _ = writeln!(io::stdout(), "{line}");
}
