//! The modality LUT, which a file may have in place of a slope and an intercept (PS3.3 C.11.1).

use dicom_dictionary_std::tags;

use super::dataset::{Dataset, Value};
use crate::error::Problem;
use crate::scalar::Scalar;

pub struct Lookup {
    /// The stored value that the first entry is for.
    first: f64,
    entries: Vec<f64>,
}

impl Lookup {
    pub fn of(dataset: &Dataset) -> Result<Option<Self>, Problem> {
        let is_signed = dataset.short(tags::PIXEL_REPRESENTATION) == Some(1);
        let read = |item| {
            Self::read(item, is_signed)
                .ok_or_else(|| Problem::damaged("its modality LUT does not fit its descriptor"))
        };
        dataset.items(tags::MODALITY_LUT_SEQUENCE).first().map(read).transpose()
    }

    fn read(item: &Dataset, is_signed: bool) -> Option<Self> {
        let words = |tag| match item.get(tag)? {
            &Value::Bytes(_, endian, bytes) => {
                Some(Vec::from_iter(Scalar::U16.values(bytes, endian).map(|word| word as u16)))
            }
            _ => None,
        };
        let [count, first, bits] = words(tags::LUT_DESCRIPTOR)?[..] else { return None };
        let count = if count == 0 { 1 << 16 } else { usize::from(count) };
        let entries = match words(tags::LUT_DATA)? {
            words if words.len() == count => words.into_iter().map(f64::from).collect(),
            words if bits <= 8 && words.len() == count.div_ceil(2) => {
                words.into_iter().flat_map(u16::to_le_bytes).take(count).map(f64::from).collect()
            }
            _ => return None,
        };
        Some(Self { first: if is_signed { (first as i16).into() } else { first.into() }, entries })
    }

    /// A value past either end takes that end's entry.
    pub fn apply(&self, stored: f64) -> f64 {
        self.entries[((stored - self.first) as usize).min(self.entries.len() - 1)]
    }
}
