//! What part a tissue plays in an operation, as its name says.

use crate::words::{self, Words};

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Tumour,
    /// The vena cava or the aorta, which stay where they are.
    GreatVessel,
    Artery,
    Vein,
    Duct,
    /// By its usual name.
    Organ(&'static str),
    /// A lobe or a segment of an organ that is not named.
    Lobe,
    Other,
}

pub const LIVER: Kind = Kind::Organ("liver");
pub const GALLBLADDER: Kind = Kind::Organ("gallbladder");
pub const PANCREAS: Kind = Kind::Organ("pancreas");

/// The first row with a word of the name wins.
const BY_WORD: [(&[&str], Kind); 15] = [
    (&[words::TUMOUR, words::CYST], Kind::Tumour),
    (&[words::CAVA, "aorta"], Kind::GreatVessel),
    (&[words::ARTERY], Kind::Artery),
    (&[words::VEIN, "portal"], Kind::Vein),
    (&["duct ampulla ureter"], Kind::Duct),
    (&[words::TENDON, words::FAT, words::OTHER_PARTS, words::LUNG, "bed"], Kind::Other),
    (&[words::LIVER, "hepatis caudate quadrate"], LIVER),
    (&[words::BILE], GALLBLADDER),
    (&[words::KIDNEY], Kind::Organ("kidney")),
    (&[words::SPLEEN], Kind::Organ("spleen")),
    (&[words::PANCREAS], PANCREAS),
    (&[words::STOMACH], Kind::Organ("stomach")),
    (&[words::BOWEL], Kind::Organ("bowel")),
    (&["bladder prostate uterus thyroid breast"], Kind::Organ("")),
    (&["lobe segment parenchyma"], Kind::Lobe),
];

impl Kind {
    pub fn of(name: &str) -> Self {
        let words = Words::of(name);
        // A coronary ligament is no artery.
        if words.has(&[words::TENDON]) {
            return Self::Other;
        }
        BY_WORD.iter().find(|(lists, _)| words.has(lists)).map_or(Self::Other, |row| row.1)
    }
}

/// Whether it belongs to the gallbladder alone.
pub fn is_cystic(name: &str) -> bool {
    Words::of(name).has(&["cystic"])
}

/// Whether a file of surfaces may give only its wall.
pub fn is_hollow(name: &str) -> bool {
    let kind = Kind::of(name);
    matches!(
        kind,
        Kind::Artery
            | Kind::Vein
            | Kind::Duct
            | Kind::GreatVessel
            | GALLBLADDER
            | Kind::Organ("stomach")
    )
}

/// Writes `_` as a space, and drops a code that all the names begin with, such as an atlas's `VH_F_`.
pub fn tidy_names(mut names: Vec<&mut String>) {
    for name in names.iter_mut().filter(|name| name.contains(char::is_alphanumeric)) {
        **name = name.replace('_', " ").trim().to_owned();
    }
    let is_code = |word: &&str| {
        (1..=3).contains(&word.len()) && word.chars().all(|letter| letter.is_ascii_uppercase())
    };
    while let Some(code) = names.first().and_then(|name| name.split(' ').next().filter(is_code)) {
        let prefix = format!("{code} ");
        let has_it = |name: &&mut String| {
            name.strip_prefix(&prefix).is_some_and(|rest| rest.starts_with(char::is_alphabetic))
        };
        if names.len() < 2 || !names.iter().all(has_it) {
            break;
        }
        names.iter_mut().for_each(|name| _ = name.drain(..prefix.len()));
    }
}
