//! Tissue colours, in sRGB.

use crate::words::{self, Words};

pub type Colour = [u8; 3];

/// As anatomical atlases draw them. The first entry with a word of the name wins.
const BY_WORD: &[(&[&str], Colour)] = &[
    (&[words::TUMOUR, words::CYST], [0xe8, 0xd2, 0x7c]),
    (&[words::PORTAL], [0x93, 0x62, 0xc4]),
    (&[words::CAVA], [0x35, 0x55, 0x9e]),
    (&[words::ARTERY, "arterial"], [0xd0, 0x30, 0x30]),
    (&[words::VEIN, "venous"], [0x45, 0x7f, 0xd1]),
    (&[words::BILE], [0x55, 0x8f, 0x4c]),
    (&[words::MUSCLE], [0xb5, 0x4a, 0x48]),
    (&[words::BONE], [0xe9, 0xe2, 0xcf]),
    (&[words::KIDNEY], [0xa3, 0x4d, 0x3f]),
    (&[words::SPLEEN], [0x74, 0x39, 0x52]),
    (&[words::PANCREAS], [0xe0, 0xb0, 0x78]),
    (&[words::LUNG], [0xe2, 0xa4, 0xa8]),
    (&[words::STOMACH, words::BOWEL], [0xd8, 0x94, 0x7c]),
    (&[words::FAT], [0xe6, 0xc4, 0x6e]),
    (&[words::SKIN], [0xdb, 0xa5, 0x8b]),
    (&[words::LIVER, words::PARENCHYMA], [0x8c, 0x3a, 0x32]),
];

/// A colour of flesh, then ones that stand out inside it.
const BY_ORDER: [Colour; 6] = [
    [0xc4, 0x6f, 0x64],
    [0x4f, 0x8f, 0xc9],
    [0xe3, 0xc5, 0x6b],
    [0x5f, 0xa8, 0x7c],
    [0x9a, 0x6f, 0xc0],
    [0xdd, 0x8a, 0x45],
];

/// Hands out default colours: by name where that is known, and else in turn.
#[derive(Default)]
pub struct Palette {
    unknown_names: usize,
}

impl Palette {
    pub fn pick(&mut self, name: &str) -> Colour {
        if let Some(colour) = by_name(name) {
            return colour;
        }
        self.unknown_names += 1;
        BY_ORDER[(self.unknown_names - 1) % BY_ORDER.len()]
    }
}

pub fn by_name(name: &str) -> Option<Colour> {
    let words = Words::of(name);
    BY_WORD.iter().find(|(lists, _)| words.has(lists)).map(|row| row.1)
}

/// Reads `#rrggbb`.
pub fn parse(text: &str) -> Option<Colour> {
    let digits = text.strip_prefix('#')?;
    if digits.len() != 6 || !digits.bytes().all(|digit| digit.is_ascii_hexdigit()) {
        return None;
    }
    let [_, red, green, blue] = u32::from_str_radix(digits, 16).ok()?.to_be_bytes();
    Some([red, green, blue])
}

pub fn text([red, green, blue]: Colour) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}
