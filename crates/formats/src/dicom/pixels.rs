//! A file's stored values, a frame at a time.

use std::borrow::Cow;
use std::ops::Range;

use dicom_core::VR;
use dicom_dictionary_std::tags;

use super::codecs;
use super::dataset::Value;
use super::instance::Instance;
use crate::error::{Problem, refuse};
use crate::scalar::{Endian, Scalar};

/// How each value is stored.
#[derive(Clone, Copy, PartialEq)]
pub struct Format {
    /// Of the values that [`Pixels::frame`] gives, little-endian.
    pub scalar: Scalar,
    is_signed: bool,
    bits: usize,
    high_bit: usize,
    /// The lowest and the highest stored value that mark a pixel as outside the field of view.
    padding: Option<[i64; 2]>,
}

#[derive(Clone, Default)]
pub struct Plane {
    pub bytes: Vec<u8>,
    /// Runs of pixels.
    pub padded: Vec<Range<usize>>,
}

impl Format {
    pub fn of(instance: &Instance) -> Result<Self, Problem> {
        let short = |tag| instance.dataset.short(tag);
        let allocated = short(tags::BITS_ALLOCATED).unwrap_or(0);
        let is_signed = short(tags::PIXEL_REPRESENTATION) == Some(1);
        let scalar = Scalar::named(&format!("{}int{allocated}", if is_signed { "" } else { "u" }));
        let bits = short(tags::BITS_STORED).unwrap_or(allocated);
        let high_bit = short(tags::HIGH_BIT).unwrap_or(0).max(bits.saturating_sub(1));
        let stored =
            |tag| short(tag).map(|word| if is_signed { (word as i16).into() } else { word as i64 });
        let padding = stored(tags::PIXEL_PADDING_VALUE).map(|value| {
            let limit = stored(tags::PIXEL_PADDING_RANGE_LIMIT).unwrap_or(value);
            [value.min(limit), value.max(limit)]
        });
        match scalar {
            Some(scalar) if bits > 0 && high_bit < allocated && allocated <= 32 => {
                Ok(Self { scalar, is_signed, bits, high_bit, padding })
            }
            _ => refuse!(
                "Palpa does not read pixels of {bits} bits in {allocated}: convert the series to NIfTI"
            ),
        }
    }

    /// The other bits of a word may hold an overlay.
    fn store(self, words: impl Iterator<Item = u32>) -> Plane {
        let mut bytes = Vec::with_capacity(words.size_hint().0 * self.scalar.bytes());
        let mut padded: Vec<Range<usize>> = Vec::new();
        for (pixel, word) in words.enumerate() {
            let (top, spare) = (word << (31 - self.high_bit), 32 - self.bits);
            let value = if self.is_signed { (top as i32 >> spare) as u32 } else { top >> spare };
            bytes.extend(value.to_le_bytes().into_iter().take(self.scalar.bytes()));
            // Some scanners pad with more bits than they say they store.
            if self.is_padding(value) || self.is_padding(word) {
                match padded.last_mut().filter(|run| run.end == pixel) {
                    Some(run) => run.end += 1,
                    None => padded.push(pixel..pixel + 1),
                }
            }
        }
        Plane { bytes, padded }
    }

    fn is_padding(self, word: u32) -> bool {
        let value = if self.is_signed { (word as i32).into() } else { word.into() };
        self.padding.is_some_and(|[low, high]| (low..=high).contains(&value))
    }
}

pub struct Pixels<'a> {
    instance: &'a Instance<'a>,
    pub format: Format,
    frames: Vec<Cow<'a, [u8]>>,
    /// None for frames that are compressed.
    endian: Option<Endian>,
}

impl<'a> Pixels<'a> {
    pub fn of(instance: &'a Instance<'a>, count: usize) -> Result<Self, Problem> {
        let (format, [columns, rows]) = (Format::of(instance)?, instance.size());
        let size = columns * rows * format.scalar.bytes();
        let (frames, endian): (Vec<_>, _) = match instance.dataset.get(tags::PIXEL_DATA) {
            Some(Value::Bytes(VR::OW, Endian::Big, _)) if format.scalar.bytes() != 2 => {
                refuse!("Palpa reads big-endian words of 16 bits only: convert the series to NIfTI")
            }
            // A byte pads an odd length.
            Some(&Value::Bytes(_, endian, bytes))
                if size > 0 && bytes.len().div_ceil(2) == (size * count).div_ceil(2) =>
            {
                (bytes.chunks_exact(size).take(count).map(Cow::from).collect(), Some(endian))
            }
            Some(Value::Fragments(fragments)) if size > 0 => (join(fragments, count), None),
            _ => Default::default(),
        };
        if frames.len() != count {
            return Err(Problem::damaged(format_args!(
                "its pixels are not {count} frame(s) of {columns} x {rows}"
            )));
        }
        Ok(Self { instance, format, frames, endian })
    }

    pub fn frame(&self, index: usize) -> Result<Plane, Problem> {
        let (bytes, format) = (self.frames.get(index).ok_or_else(Problem::cut_short)?, self.format);
        let Instance { transfer_syntax, .. } = self.instance;
        Ok(match self.endian {
            Some(endian) => {
                format.store(format.scalar.values(bytes, endian).map(|value| value as i64 as u32))
            }
            None => format
                .store(codecs::decode(transfer_syntax, bytes, self.instance.size())?.into_iter()),
        })
    }
}

/// A frame may take several fragments. Then it is of the JPEG family, and opens with a marker.
fn join<'a>(fragments: &[&'a [u8]], count: usize) -> Vec<Cow<'a, [u8]>> {
    let mut frames: Vec<Cow<[u8]>> = Vec::new();
    for &fragment in fragments {
        let has_marker =
            matches!(fragment, [0xff, 0xd8 | 0x4f, 0xff, ..] | [0, 0, 0, 12, b'j', b'P', ..]);
        let opens_frame = count > 1 && (fragments.len() == count || has_marker);
        match frames.last_mut() {
            Some(frame) if !opens_frame => frame.to_mut().extend(fragment),
            _ => frames.push(fragment.into()),
        }
    }
    frames
}
