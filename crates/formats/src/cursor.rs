//! Words, lines and numbers, from files that mix text with binary data.

use std::borrow::Cow;

use palpa_mesh::Vec3;

use crate::error::{Problem, quoted, refuse};
use crate::mesh_file::MAX_VALUES;
use crate::scalar::{Endian, Scalar, whole};
use crate::text::{lenient, line_at};

#[derive(Clone, Default)]
pub struct Cursor<'a> {
    bytes: &'a [u8],
    offset: usize,
    /// Where the last thing that was read began.
    last: usize,
    /// How numbers are stored, when they are not text.
    pub binary: Option<Endian>,
    /// What opens a comment that runs to the line's end.
    pub comment: Option<u8>,
    is_one_line: bool,
}

impl<'a> Cursor<'a> {
    /// Runs `parse` over a whole file, and says where it stopped if it fails.
    pub fn run<T>(
        bytes: &'a [u8],
        parse: impl FnOnce(&mut Self) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        let mut cursor = Self { bytes, ..Self::default() };
        parse(&mut cursor).map_err(|problem| match cursor.binary {
            Some(_) => problem.at(format_args!("byte {}", cursor.last)),
            None => problem.at(format_args!("line {}", line_at(bytes, cursor.last))),
        })
    }

    /// The fields of one line, between spaces or commas and before any `#`.
    pub fn fields(line: &'a str) -> Self {
        Self { bytes: line.as_bytes(), comment: Some(b'#'), is_one_line: true, ..Self::default() }
    }

    pub fn binary(bytes: &'a [u8], endian: Endian) -> Self {
        Self { bytes, binary: Some(endian), ..Self::default() }
    }

    pub fn offset(&self) -> usize {
        self.offset
    }

    pub fn rest(&self) -> &'a [u8] {
        &self.bytes[self.offset..]
    }

    pub fn take(&mut self, size: usize) -> Result<&'a [u8], Problem> {
        self.last = self.offset;
        let bytes = self.rest().get(..size).ok_or_else(Problem::cut_short)?;
        self.offset += size;
        Ok(bytes)
    }

    fn take_while(&mut self, keep: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = self.rest();
        let size = rest.iter().position(|&byte| !keep(byte)).unwrap_or(rest.len());
        self.offset += size;
        &rest[..size]
    }

    /// The rest of the line, trimmed.
    pub fn line(&mut self) -> Option<Cow<'a, str>> {
        self.rest().first()?;
        self.last = self.offset;
        let line = self.take_while(|byte| byte != b'\n');
        self.offset = self.bytes.len().min(self.offset + 1);
        Some(lenient(line.trim_ascii()))
    }

    /// The next line that holds more than a comment.
    pub fn filled_line(&mut self) -> Option<Cow<'a, str>> {
        self.skip_blanks();
        self.line()
    }

    fn skip_blanks(&mut self) {
        let is_one_line = self.is_one_line;
        loop {
            self.take_while(|byte| is_blank(byte) || (is_one_line && byte == b','));
            if self.comment.is_none() || self.rest().first() != self.comment.as_ref() {
                return;
            }
            self.take_while(|byte| byte != b'\n');
        }
    }

    pub fn word(&mut self) -> Option<&'a str> {
        self.skip_blanks();
        self.rest().first()?;
        self.last = self.offset;
        let (is_one_line, comment) = (self.is_one_line, self.comment);
        let ends = |byte| is_blank(byte) || (is_one_line && byte == b',') || Some(byte) == comment;
        Some(str::from_utf8(self.take_while(|byte| !ends(byte))).unwrap_or("\u{fffd}"))
    }

    pub fn peek(&self) -> Option<&'a str> {
        self.clone().word()
    }

    pub fn required_word(&mut self) -> Result<&'a str, Problem> {
        match self.word() {
            Some(word) => Ok(word),
            None if self.is_one_line => refuse!("the line has too few values: complete it"),
            None => Err(Problem::cut_short()),
        }
    }

    /// Passes `word`, in any case, if it comes next.
    pub fn accept(&mut self, word: &str) -> bool {
        self.peek().is_some_and(|next| next.eq_ignore_ascii_case(word)) && self.word().is_some()
    }

    pub fn expect(&mut self, word: &str) -> Result<(), Problem> {
        let found = self.required_word()?;
        if !found.eq_ignore_ascii_case(word) {
            refuse!("{} stands where {word} should: export the file again", quoted(found));
        }
        Ok(())
    }

    pub fn number(&mut self, scalar: Scalar) -> Result<f64, Problem> {
        match self.binary {
            Some(endian) => Ok(scalar.value(self.take(scalar.bytes())?, endian)),
            None => scalar.parse(self.required_word()?.trim_end_matches(',')),
        }
    }

    pub fn integer(&mut self, scalar: Scalar) -> Result<i64, Problem> {
        integer(self.number(scalar)?)
    }

    /// A count of things that follow, so that each takes at least a bit of what is left.
    pub fn count(&mut self, scalar: Scalar) -> Result<usize, Problem> {
        let count = self.number(scalar)?;
        self.as_count(count)
    }

    /// A count that is text, even in a binary file.
    pub fn text_count(&mut self) -> Result<usize, Problem> {
        let count = Scalar::I64.parse(self.required_word()?.trim_end_matches(','))?;
        self.as_count(count)
    }

    fn as_count(&self, value: f64) -> Result<usize, Problem> {
        match usize::try_from(integer(value)?) {
            Ok(count) if self.is_one_line || count / 8 <= self.rest().len() => Ok(count),
            Ok(_) => Err(Problem::cut_short()),
            Err(_) => Err(Problem::damaged(format_args!("a count is {value}"))),
        }
    }

    pub fn point(&mut self, scalar: Scalar) -> Result<Vec3, Problem> {
        Ok(Vec3::new(self.number(scalar)?, self.number(scalar)?, self.number(scalar)?))
    }

    pub fn numbers(&mut self, scalar: Scalar, count: usize) -> Result<Vec<f64>, Problem> {
        (0..within_limit(count)?).map(|_| self.number(scalar)).collect()
    }

    pub fn integers(&mut self, scalar: Scalar, count: usize) -> Result<Vec<i64>, Problem> {
        (0..within_limit(count)?).map(|_| self.integer(scalar)).collect()
    }

    pub fn skip(&mut self, scalar: Scalar, count: usize) -> Result<(), Problem> {
        match self.binary {
            Some(_) => self.take(count.saturating_mul(scalar.bytes())).map(drop),
            None => (0..count).try_for_each(|_| self.required_word().map(drop)),
        }
    }
}

/// The last is the mark with which DOS ends a file.
fn is_blank(byte: u8) -> bool {
    byte.is_ascii_whitespace() || byte == 0x1a
}

fn within_limit(count: usize) -> Result<usize, Problem> {
    if count > MAX_VALUES {
        refuse!("an array has {count} values, over the limit of {MAX_VALUES}: use a coarser mesh");
    }
    Ok(count)
}

pub fn integer(value: f64) -> Result<i64, Problem> {
    whole(value).ok_or_else(|| Problem::damaged(format_args!("{value:e} cannot count or name")))
}
