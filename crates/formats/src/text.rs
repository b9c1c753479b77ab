//! Text as editors save it.

use std::borrow::Cow;
use std::path::Path;

use crate::error::{FileError, Problem, refuse};
use crate::file;

const MAX_NAME_CHARACTERS: usize = 200;

/// Reads UTF-8 or UTF-16 text, drops its byte-order mark, and ends its lines with `\n`.
pub fn read_text(path: &Path, max_bytes: u64) -> Result<String, FileError> {
    let text = file::read_bytes(path, max_bytes).and_then(|bytes| decode(&bytes));
    text.map_err(|problem| problem.in_file(path))
}

/// The bytes of a file that opens with text, and may go on as binary, without what an editor adds:
/// a byte-order mark, UTF-16, or lines that end with CR alone.
pub(crate) fn plain(mut bytes: Vec<u8>) -> Result<Vec<u8>, Problem> {
    match bytes[..] {
        [0xff, 0xfe, ..]
        | [0xfe, 0xff, ..]
        | [0, 0, 0xfe, 0xff, ..]
        | [1..=0x7f, 0, _, 0, ..]
        | [0, 1..=0x7f, 0, ..] => {
            return decode(&bytes).map(String::into_bytes);
        }
        [0xef, 0xbb, 0xbf, ..] => drop(bytes.drain(..3)),
        _ => {}
    }
    if !bytes.contains(&b'\n') && !bytes.contains(&0) {
        bytes.iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
    }
    Ok(bytes)
}

/// UTF-8, or else the code page of Western Windows, in which older programs write names.
pub(crate) fn lenient(bytes: &[u8]) -> Cow<'_, str> {
    let western = |_| encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0;
    str::from_utf8(bytes).map_or_else(western, Cow::from)
}

/// Some programs write every number in their user's language. A stray comma stays an error.
pub(crate) fn with_decimal_points(mut text: Vec<u8>) -> Vec<u8> {
    let is_within = |text: &[u8], at: usize, mark: u8| {
        text[at] == mark && text[at - 1].is_ascii_digit() && text[at + 1].is_ascii_digit()
    };
    let count = |text: &[u8], mark: u8| {
        (1..text.len().saturating_sub(1)).filter(|&at| is_within(text, at, mark)).count()
    };
    let has_several =
        text.contains(&b',') && text.split(|&byte| byte == b'\n').any(|line| count(line, b',') > 1);
    // A comment or a name may have a point.
    if has_several && count(&text, b',') > 4 * count(&text, b'.') {
        for at in 1..text.len() - 1 {
            if is_within(&text, at, b',') {
                text[at] = b'.';
            }
        }
    }
    text
}

/// A name from a file, made fit to show.
pub(crate) fn printable(name: &str) -> String {
    let letters = name.trim().chars().take(MAX_NAME_CHARACTERS);
    letters.map(|c| if c.is_control() { ' ' } else { c }).collect::<String>().trim().to_owned()
}

fn decode(bytes: &[u8]) -> Result<String, Problem> {
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            refuse!("the text is UTF-32: save it as UTF-8")
        }
        // Without a mark, the zero half of a first ASCII character tells the order.
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => utf8(bytes)?.to_owned(),
    };
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}

fn utf8(bytes: &[u8]) -> Result<&str, Problem> {
    str::from_utf8(bytes).or_else(|error| {
        let line = line_at(bytes, error.valid_up_to());
        refuse!("line {line}: the text is not UTF-8: save it as UTF-8")
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Problem> {
    let (pairs, rest) = bytes.as_chunks();
    match char::decode_utf16(pairs.iter().copied().map(unit)).collect() {
        Ok(text) if rest.is_empty() => Ok(text),
        _ => refuse!("the text is damaged UTF-16: save it as UTF-8"),
    }
}

pub(crate) fn line_at(bytes: &[u8], offset: usize) -> usize {
    1 + bytes.iter().take(offset).filter(|&&byte| byte == b'\n').count()
}
