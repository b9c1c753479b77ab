//! A command's result: on standard output, or in a file.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::path::Path;

use anyhow::{Context, ensure};
use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Output {
    Text,
    Json,
}

impl Output {
    /// Prints `value` as one line of JSON, or else `text`.
    pub fn print(self, value: &impl Serialize, text: impl Display) -> anyhow::Result<()> {
        let line = match self {
            Self::Text => text.to_string(),
            Self::Json => serde_json::to_string(value)?,
        };
        match writeln!(io::stdout(), "{}", line.trim_end()) {
            // A reader such as `head` has seen all that it wants.
            Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
            written => written.context("cannot write to standard output"),
        }
    }
}

/// Refuses, before the work is done, a result that could not be saved or would replace an input.
pub fn check_destination(path: &Path, inputs: &[&Path]) -> anyhow::Result<()> {
    let shown = path.display();
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    ensure!(folder.is_none_or(Path::is_dir), "{shown}: its folder does not exist; make it first");
    if let Ok(real) = path.canonicalize() {
        ensure!(real.is_file(), "{shown}: this is not a file; name a file to write");
        let is_input = inputs.iter().any(|input| input.canonicalize().is_ok_and(|at| at == real));
        ensure!(!is_input, "{shown}: this is an input, which would be lost; name another file");
    }
    Ok(())
}

/// To two or three significant digits.
pub fn rounded(value: f64) -> String {
    let decimals = if value >= 10.0 {
        0
    } else if value >= 1.0 {
        1
    } else {
        2
    };
    format!("{value:.decimals$}")
}
