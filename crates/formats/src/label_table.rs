//! Tables that name an image's labels: 3D Slicer's, ITK-SNAP's and nnU-Net's.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::Value;

use crate::error::{FileError, Problem, quoted, refuse};
use crate::scalar::whole;
use crate::{Access, Segment, file, text};

const MAX_BYTES: u64 = 4 << 20;
const ENDINGS: [&str; 6] = ["ctbl", "txt", "label", "csv", "tsv", "json"];
/// A title may stand above a spreadsheet's header.
const MAX_TITLE_ROWS: usize = 20;
/// In order of trust, in lower case and with letters only.
const LABEL_COLUMNS: [&str; 7] = ["labelvalue", "labelid", "value", "index", "idx", "id", "label"];
const NAME_COLUMNS: [&str; 6] =
    ["name", "labelname", "typecodemeaning", "structure", "description", "label"];

type Table = Option<Vec<Segment>>;

/// The labels that a table names, in rising order. None for a file that is no such table.
pub fn read_label_table(path: &Path, access: &Access) -> Result<Table, FileError> {
    read(path, access).map_err(|problem| problem.in_file(path))
}

fn read(path: &Path, access: &Access) -> Result<Table, Problem> {
    let (path, _) = &access.locate(path)?;
    let ending = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let is_long = path.metadata().is_ok_and(|file| file.len() > MAX_BYTES);
    if !ENDINGS.contains(&&*ending) || is_long && ending != "ctbl" {
        return Ok(None);
    }
    let Ok(bytes) = text::plain(file::read_bytes(path, MAX_BYTES)?) else { return Ok(None) };
    let text = text::lenient(&bytes);
    let table = match &*ending {
        "json" => dataset(&text)?,
        _ => match spreadsheet(&text)? {
            None => lines(&text, ending == "ctbl")?,
            table => table,
        },
    };
    table.map(unique).transpose()
}

fn unique(mut entries: Vec<Segment>) -> Result<Vec<Segment>, Problem> {
    entries.retain(|entry| !entry.name.is_empty());
    entries.sort_by_key(|entry| entry.label);
    entries.dedup_by(|a, b| (a.label, &a.name) == (b.label, &b.name));
    if let Some([a, b]) = entries.array_windows().find(|[a, b]| a.label == b.label) {
        refuse!(
            "label {} is both {} and {}: remove one",
            a.label,
            quoted(&a.name),
            quoted(&b.name)
        );
    }
    Ok(entries)
}

fn entry(label: i64, name: &str, colour: Option<[u8; 3]>) -> Segment {
    Segment { name: text::printable(&name.replace('_', " ")), label, layer: 0, colour }
}

/// Spreadsheets may write 1 as 1.0 or 1,0, but 1.000 may be a thousand.
fn number(word: &str) -> Option<i64> {
    let word = word.trim().replace(',', ".");
    let is_grouped = word.split_once('.').is_some_and(|(_, decimals)| decimals.len() == 3);
    whole(word.parse().ok()?).filter(|_| !is_grouped)
}

fn colour(words: &[&str]) -> Option<[u8; 3]> {
    let part = |at: usize| u8::try_from(number(words.get(at)?)?).ok();
    Some([part(0)?, part(1)?, part(2)?])
}

/// Any text file may lie among a user's, so only one that opens as a table is held to be one.
fn lines(text: &str, is_certain: bool) -> Result<Table, Problem> {
    let filled = (1..).zip(text.lines().map(str::trim));
    let filled = filled.filter(|(_, line)| !line.is_empty() && !line.starts_with(['#', '\x1a']));
    let entries = Vec::from_iter(filled.map(|(number, text)| (number, line(text))));
    let has_colour =
        |entry: &(_, Option<Segment>)| entry.1.as_ref().is_some_and(|e| e.colour.is_some());
    match entries.iter().find(|entry| entry.1.is_none()) {
        Some((number, _)) if is_certain || entries.first().is_some_and(has_colour) => refuse!(
            "line {number}: write a label as `5 liver 221 130 101 255`, or open a comment with #"
        ),
        None if !entries.is_empty() => Ok(entries.into_iter().map(|entry| entry.1).collect()),
        _ => Ok(None),
    }
}

/// ITK-SNAP's `5 221 130 101 1 1 1 "liver"`, 3D Slicer's `5 liver 221 130 101 255`, or `5 liver`.
fn line(text: &str) -> Option<Segment> {
    let (before, quoted_name) = text.split_once('"').unwrap_or((text, ""));
    let words = Vec::from_iter(before.split_whitespace());
    if let ([label, rest @ ..], Some((name, _))) = (&words[..], quoted_name.rsplit_once('"'))
        && rest.len() == 6
    {
        return Some(entry(label.parse().ok()?, name, Some(colour(rest)?)));
    }
    let words = Vec::from_iter(text.split_whitespace());
    let (label, rest) = words.split_first()?;
    let figures = rest.iter().rev().take(4).take_while(|word| word.parse::<f64>().is_ok()).count();
    let (name, figures) = rest.split_at(rest.len() - if figures >= 3 { figures } else { 0 });
    let name = name.join(" ");
    let is_name = name.contains(char::is_alphabetic) || !name.is_empty() && figures.len() == 4;
    is_name.then_some(entry(label.parse().ok()?, name.trim_matches('"'), colour(figures)))
}

fn spreadsheet(text: &str) -> Result<Table, Problem> {
    for delimiter in *b",;\t|" {
        let mut builder = csv::ReaderBuilder::new();
        builder.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All);
        let mut rows = builder.from_reader(text.as_bytes()).into_records().map_while(Result::ok);
        let Some(columns) = rows.by_ref().take(MAX_TITLE_ROWS).find_map(|row| Columns::of(&row))
        else {
            continue;
        };
        let is_remark = |row: &csv::StringRecord| {
            row.iter().all(str::is_empty) || row.get(0).is_some_and(is_comment)
        };
        let entries = rows.filter(|row| !is_remark(row)).map(|row| columns.entry(&row));
        return entries.collect::<Result<_, _>>().map(Some);
    }
    Ok(None)
}

/// A spreadsheet's errors, such as `#N/A` and `#REF!`, open as comments do.
fn is_comment(cell: &str) -> bool {
    let is_error = cell == "#N/A" || cell.ends_with(['!', '?']) && !cell.contains(' ');
    cell.starts_with('#') && !is_error
}

struct Columns {
    label: usize,
    /// The first that is filled gives the name.
    names: Vec<usize>,
    colour: [Option<usize>; 3],
}

impl Columns {
    fn of(header: &csv::StringRecord) -> Option<Self> {
        let letters = |cell: &str| cell.to_lowercase().replace(|c: char| !c.is_alphabetic(), "");
        let titles = Vec::from_iter(header.iter().map(letters));
        let find = |title: &&str| titles.iter().position(|own| own == title);
        let label = LABEL_COLUMNS.iter().find_map(find)?;
        let names = Vec::from_iter(NAME_COLUMNS.iter().filter_map(find).filter(|&at| at != label));
        let colour = [["colorr", "r", "red"], ["colorg", "g", "green"], ["colorb", "b", "blue"]];
        let colour = colour.map(|titles| titles.iter().find_map(find));
        (!names.is_empty()).then_some(Self { label, names, colour })
    }

    fn entry(&self, row: &csv::StringRecord) -> Result<Segment, Problem> {
        let cell = |column: usize| row.get(column).unwrap_or_default();
        let Some(label) = number(cell(self.label)) else {
            let line = row.position().map_or(0, csv::Position::line);
            refuse!("line {line}: the label {} is not a whole number", quoted(cell(self.label)));
        };
        let name = self.names.iter().map(|&column| cell(column)).find(|name| !name.is_empty());
        let colour = colour(&self.colour.map(|column| column.map_or("", cell)));
        Ok(entry(label, name.unwrap_or_default(), colour))
    }
}

/// nnU-Net's `labels`: names by number in version 1, and numbers by name in version 2.
fn dataset(text: &str) -> Result<Table, Problem> {
    let document = match serde_json::from_str::<Value>(text) {
        Err(error) if text.contains("\"labels\"") => refuse!("it is not valid JSON: {error}"),
        document => document.unwrap_or_default(),
    };
    let Some(labels) = document["labels"].as_object() else { return Ok(None) };
    let label = |value: &Value| value.as_f64().map_or_else(|| number(value.as_str()?), whole);
    let mut names = BTreeMap::new();
    for (key, value) in labels {
        let (name, members) = match (number(key), value) {
            (Some(label), Value::String(name)) => (name, Some(vec![label])),
            (_, Value::Array(region)) => (key, region.iter().map(label).collect()),
            _ => (key, label(value).map(|label| vec![label])),
        };
        let Some(members) = members else {
            refuse!("{} in `labels` has no whole number: give it one", quoted(key));
        };
        // Regions nest, and the smallest that holds a label says most of it.
        for &label in &members {
            let known = names.entry(label).or_insert((members.len(), name));
            *known = (members.len(), name).min(*known);
        }
    }
    Ok(Some(names.into_iter().map(|(label, (_, name))| entry(label, name, None)).collect()))
}
