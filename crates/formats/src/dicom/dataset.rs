//! The elements of one file, borrowed from its bytes.
//!
//! dicom-rs decodes each element's header. Its own readers allocate whatever a length claims, and
//! put values in their errors, so the walk is ours.

use dicom_core::header::{DataElementHeader, Length};
use dicom_core::{Tag, VR};
use dicom_dictionary_std::tags;
use dicom_encoding::decode::Decode;
use dicom_encoding::decode::explicit_be::ExplicitVRBigEndianDecoder;
use dicom_encoding::decode::explicit_le::ExplicitVRLittleEndianDecoder;
use dicom_encoding::decode::implicit_le::StandardImplicitVRLittleEndianDecoder;

use crate::error::{Problem, refuse};
use crate::scalar::{Endian, Scalar};
use crate::text;

const MAX_DEPTH: usize = 32;
const MAX_ELEMENTS: usize = 5_000_000;
const KEPT_GROUPS: [u16; 8] = [0x0008, 0x0018, 0x0020, 0x0028, 0x0062, 0x3006, 0x5200, 0x7fe0];
const ITEM: Tag = Tag(0xfffe, 0xe000);
const ITEM_END: Tag = Tag(0xfffe, 0xe00d);
const SEQUENCE_END: Tag = Tag(0xfffe, 0xe0dd);

#[derive(Clone, Copy, PartialEq)]
pub enum Syntax {
    Implicit,
    Explicit(Endian),
}

pub enum Value<'a> {
    Bytes(VR, Endian, &'a [u8]),
    Items(Vec<Dataset<'a>>),
    /// Of compressed pixels, after their table of offsets.
    Fragments(Vec<&'a [u8]>),
}

#[derive(Default)]
pub struct Dataset<'a>(Vec<(Tag, Value<'a>)>);

impl<'a> Dataset<'a> {
    pub fn get(&self, tag: Tag) -> Option<&Value<'a>> {
        self.0.iter().find(|element| element.0 == tag).map(|element| &element.1)
    }

    /// Empty if it is not there.
    pub fn text(&self, tag: Tag) -> &'a str {
        let Some(Value::Bytes(_, _, bytes)) = self.get(tag) else { return "" };
        str::from_utf8(bytes).unwrap_or_default().trim_matches([' ', '\0'])
    }

    /// Text in any character set, made fit to show. None if it is absent or empty.
    pub fn name(&self, tag: Tag) -> Option<String> {
        let Value::Bytes(_, _, bytes) = self.get(tag)? else { return None };
        Some(text::printable(&text::lenient(bytes))).filter(|name| !name.is_empty())
    }

    /// The numbers of an element that holds them as text, or none if it is absent or empty.
    pub fn decimals<const N: usize>(&self, tag: Tag) -> Result<Option<[f64; N]>, Problem> {
        let text = self.text(tag);
        let numbers: Option<Vec<f64>> = text.split('\\').take(N + 1).map(decimal).collect();
        match numbers.and_then(|numbers| numbers.try_into().ok()) {
            None if !text.is_empty() => {
                Err(Problem::damaged(format_args!("{tag} is not {N} number(s)")))
            }
            numbers => Ok(numbers),
        }
    }

    pub fn short(&self, tag: Tag) -> Option<usize> {
        let &Value::Bytes(_, endian, bytes) = self.get(tag)? else { return None };
        Scalar::U16.values(bytes, endian).next().map(|value| value as usize)
    }

    pub fn long(&self, tag: Tag) -> Option<i64> {
        let &Value::Bytes(_, endian, bytes) = self.get(tag)? else { return None };
        Scalar::U32.values(bytes, endian).next().map(|value| value as i64)
    }

    pub fn items(&self, tag: Tag) -> &[Dataset<'a>] {
        if let Some(Value::Items(items)) = self.get(tag) { items } else { &[] }
    }
}

/// Some scanners write their own language's decimal comma.
pub fn decimal(word: &str) -> Option<f64> {
    let number = word.trim().parse().or_else(|_| word.trim().replace(',', ".").parse());
    number.ok().filter(|value: &f64| value.is_finite())
}

pub struct Walker<'a> {
    pub rest: &'a [u8],
    elements: usize,
}

impl<'a> Walker<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes, elements: 0 }
    }

    /// Reads the group that opens a file and says how the rest is written.
    pub fn read_meta(&mut self) -> Result<Dataset<'a>, Problem> {
        let (mut meta, syntax) = (Dataset::default(), Syntax::Explicit(Endian::Little));
        while self.rest.starts_with(&[2, 0]) {
            let header = self.header(syntax)?;
            meta.0.push((header.tag, self.value(header, syntax, 0)?));
        }
        Ok(meta)
    }

    /// Reads up to the pixels and no further. What came before a fault stays in `dataset`.
    pub fn read(
        &mut self,
        dataset: &mut Dataset<'a>,
        syntax: Syntax,
        depth: usize,
    ) -> Result<(), Problem> {
        while !self.rest.is_empty() {
            let header = self.header(syntax)?;
            if header.tag == ITEM_END {
                break;
            }
            let value = self.value(header, syntax, depth)?;
            // The patient's own group is never kept.
            if KEPT_GROUPS.contains(&header.tag.0) {
                dataset.0.push((header.tag, value));
            }
            if depth == 0 && header.tag == tags::PIXEL_DATA {
                break;
            }
        }
        Ok(())
    }

    fn header(&mut self, syntax: Syntax) -> Result<DataElementHeader, Problem> {
        self.elements += 1;
        if self.elements > MAX_ELEMENTS {
            refuse!("more than the limit of {MAX_ELEMENTS} elements: convert the series to NIfTI");
        }
        let source = &mut self.rest;
        let header = match syntax {
            Syntax::Implicit => {
                StandardImplicitVRLittleEndianDecoder::default().decode_header(source)
            }
            Syntax::Explicit(Endian::Little) => {
                ExplicitVRLittleEndianDecoder::default().decode_header(source)
            }
            Syntax::Explicit(Endian::Big) => {
                ExplicitVRBigEndianDecoder::default().decode_header(source)
            }
        };
        header.map(|(header, _)| header).map_err(|_| Problem::cut_short())
    }

    fn take(&mut self, length: Length) -> Result<&'a [u8], Problem> {
        self.rest.split_off(..length.0 as usize).ok_or_else(Problem::cut_short)
    }

    /// Runs `read` on the next `length` bytes, or on all that are left if that is undefined.
    fn within(
        &mut self,
        length: Length,
        read: impl FnOnce(&mut Self) -> Result<(), Problem>,
    ) -> Result<(), Problem> {
        if length.is_undefined() {
            return read(self);
        }
        let inside = self.take(length)?;
        let after = std::mem::replace(&mut self.rest, inside);
        read(self)?;
        self.rest = after;
        Ok(())
    }

    fn value(
        &mut self,
        header: DataElementHeader,
        syntax: Syntax,
        depth: usize,
    ) -> Result<Value<'a>, Problem> {
        let DataElementHeader { tag, vr, len: length } = header;
        if vr != VR::SQ && length.is_defined() {
            let endian =
                if let Syntax::Explicit(endian) = syntax { endian } else { Endian::Little };
            return Ok(Value::Bytes(vr, endian, self.take(length)?));
        }
        if depth == MAX_DEPTH {
            refuse!("sequences nest deeper than the limit of {MAX_DEPTH}");
        }
        // A sequence whose type the writer did not know is implicit inside.
        let syntax = if vr == VR::UN { Syntax::Implicit } else { syntax };
        let (mut items, mut fragments) = (Vec::new(), Vec::new());
        self.within(length, |walker| {
            while length.is_undefined() || !walker.rest.is_empty() {
                let item = walker.header(syntax)?;
                match item.tag {
                    SEQUENCE_END => break,
                    ITEM if tag == tags::PIXEL_DATA => fragments.push(walker.take(item.len)?),
                    ITEM => {
                        let mut dataset = Dataset::default();
                        walker.within(item.len, |walker| {
                            walker.read(&mut dataset, syntax, depth + 1)
                        })?;
                        items.push(dataset);
                    }
                    _ => {
                        return Err(Problem::damaged(format_args!(
                            "{tag} holds what is not an item"
                        )));
                    }
                }
            }
            Ok(())
        })?;
        Ok(if fragments.is_empty() {
            Value::Items(items)
        } else {
            Value::Fragments(fragments.split_off(1))
        })
    }
}
