//! What NRRD's and MetaImage's headers share: named fields, and the names of data files.

use std::collections::HashMap;
use std::io::{BufRead, Read, Take};
use std::str::FromStr;

use crate::error::{Problem, quoted, refuse};
use crate::file::unreadable;

const MAX_HEADER_BYTES: u64 = 16 << 20;
const MAX_DATA_FILES: usize = 20_000;

/// A header's lines, trimmed, with nothing read past the last that was asked for.
pub struct Lines<R> {
    reader: Take<R>,
    pub number: usize,
}

impl<R: BufRead> Lines<R> {
    pub fn new(reader: R) -> Self {
        Self { reader: Read::take(reader, MAX_HEADER_BYTES), number: 0 }
    }

    pub fn read(&mut self) -> Result<Option<String>, Problem> {
        let mut line = Vec::new();
        self.reader.read_until(b'\n', &mut line).map_err(unreadable)?;
        if self.reader.limit() == 0 {
            refuse!("the header is longer than the limit of {MAX_HEADER_BYTES} bytes");
        }
        self.number += 1;
        let text = crate::text::lenient(&line);
        Ok((!line.is_empty()).then(|| text.trim_start_matches('\u{feff}').trim().to_owned()))
    }

    /// The files that a field names: one, those of the lines that follow a `LIST`, or those of a
    /// pattern such as `slice%03d.raw 1 40 1`.
    pub fn data_files(&mut self, field: &str, slices: usize) -> Result<Vec<String>, Problem> {
        let mut names = Vec::new();
        if is_list(field) {
            while let Some(line) = self.read()?.filter(|_| names.len() <= MAX_DATA_FILES) {
                names.extend((!line.is_empty()).then_some(line));
            }
        } else {
            names = numbered(field, slices).unwrap_or_else(|| vec![field.to_owned()]);
        }
        if names.len() > MAX_DATA_FILES {
            refuse!("more than the limit of {MAX_DATA_FILES} data files: save it as one file");
        }
        Ok(names)
    }
}

pub fn is_list(field: &str) -> bool {
    field.split_whitespace().next() == Some("LIST")
}

fn numbered(field: &str, slices: usize) -> Option<Vec<String>> {
    let (before, rest) = field.split_once('%').filter(|_| field.len() < 1000)?;
    let (width, rest) = rest.split_once(['d', 'i', 'u'])?;
    let is_zero_filled = width.starts_with(['0', '.']);
    let width =
        if width.is_empty() { 0 } else { width.trim_start_matches('.').parse::<u8>().ok()?.into() };
    let mut words = rest.split(' ');
    let mut after = words.next()?.to_owned();
    let mut numbers: Vec<i64> = Vec::new();
    for word in words.filter(|word| !word.is_empty()) {
        match word.parse::<i32>() {
            Ok(number) => numbers.push(number.into()),
            Err(_) => after.extend([" ", word]),
        }
    }
    let (first, step) = (*numbers.first().unwrap_or(&1), *numbers.get(2).unwrap_or(&1));
    let count = match numbers.get(1) {
        Some(last) => usize::try_from((last - first).checked_div(step)? + 1).ok()?,
        None => slices,
    };
    let name = |number: i64| match is_zero_filled {
        true => format!("{before}{number:0width$}{after}"),
        false => format!("{before}{number:width$}{after}"),
    };
    Some(
        (0..count.min(MAX_DATA_FILES + 1)).map(|index| name(first + step * index as i64)).collect(),
    )
}

/// Names match whatever their case and spaces.
#[derive(Default)]
pub struct Fields(HashMap<String, String>);

pub fn key(name: &str) -> String {
    name.to_lowercase().replace([' ', '\t'], "")
}

impl Fields {
    /// Gives the value that the field had.
    pub fn insert(&mut self, name: &str, value: &str) -> Option<String> {
        self.0.insert(key(name), value.trim().to_owned())
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(&key(name)).map(String::as_str)
    }

    pub fn require(&self, name: &str) -> Result<&str, Problem> {
        self.get(name).ok_or_else(|| Problem(format!("the header has no `{name}`: add it")))
    }

    /// Exactly `count` numbers, if the field is there.
    pub fn numbers<T: FromStr>(&self, name: &str, count: usize) -> Result<Option<Vec<T>>, Problem> {
        let Some(text) = self.get(name) else { return Ok(None) };
        match text.split_whitespace().map(str::parse).collect::<Result<Vec<T>, _>>() {
            Ok(numbers) if numbers.len() == count => Ok(Some(numbers)),
            _ => refuse!("`{name}` is {}, but should be {count} number(s)", quoted(text)),
        }
    }

    pub fn number<T: FromStr>(&self, name: &str) -> Result<Option<T>, Problem> {
        Ok(self.numbers(name, 1)?.and_then(|mut numbers| numbers.pop()))
    }
}
