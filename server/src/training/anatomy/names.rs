//! The names that an exercise gives to anatomy.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;

use super::Anatomy;
use super::part::Part;
use crate::limits;
use crate::training::values::{Metres, Span};

/// All of these that a model has. A `*` in one stands for any letters.
#[derive(Clone, Deserialize)]
#[serde(try_from = "toml::Value")]
pub struct Name(Vec<String>);

/// An exercise's `[names]`.
#[derive(Default, Deserialize)]
pub struct Glossary(BTreeMap<String, Definition>);

#[derive(Deserialize)]
#[serde(try_from = "toml::Value")]
enum Definition {
    List(Name),
    Zone(Zone),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Zone {
    of: Name,
    from: Name,
    within_m: Option<Metres>,
    part: Option<Span>,
}

/// Why a name stands for nothing.
#[derive(Debug, thiserror::Error)]
pub enum Unresolved {
    #[error("the model has no {0:?}, but {1:?}")]
    Missing(String, BTreeSet<String>),
    #[error("{0}")]
    Unfit(String),
}

impl From<&str> for Name {
    fn from(name: &str) -> Self {
        Self(vec![name.trim().to_owned()])
    }
}

impl TryFrom<toml::Value> for Name {
    type Error = String;

    fn try_from(value: toml::Value) -> Result<Self, String> {
        let values = value.as_array().map_or(std::slice::from_ref(&value), Vec::as_slice);
        let sound = |value: &toml::Value| {
            let name = value.as_str()?.trim();
            (1..=100).contains(&name.chars().count()).then(|| name.to_owned())
        };
        let (names, most) = (values.iter().map(sound).collect(), limits::NAMES_IN_A_LIST);
        Option::filter(names, |names: &Vec<_>| (1..=most).contains(&names.len())).map(Self).ok_or(
            format!("give a name of 1 to 100 characters in quotes, or a list of up to {most}"),
        )
    }
}

impl TryFrom<toml::Value> for Definition {
    type Error = String;

    fn try_from(value: toml::Value) -> Result<Self, String> {
        if !value.is_table() {
            return value.try_into().map(Self::List).map_err(|error| error.message().to_owned());
        }
        let zone: Zone = value.try_into().map_err(|error| error.message().to_owned())?;
        let has_one = zone.within_m.is_some() != zone.part.is_some();
        has_one
            .then_some(Self::Zone(zone))
            .ok_or("a part needs `within_m` or `part`, not both".into())
    }
}

impl Glossary {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn resolve(&self, anatomy: &Anatomy, name: &Name) -> Result<Part, Unresolved> {
        let [only] = &name.0[..] else { return self.whole(anatomy, name) };
        let Some(Definition::Zone(zone)) = self.get(only) else { return self.whole(anatomy, name) };
        let mut part = self.whole(anatomy, &zone.of)?;
        part.name.clone_from(only);
        part.narrow(&self.whole(anatomy, &zone.from)?, |least_m, most_m| {
            let at = |share: f64| match share {
                0.0 => 0.0,
                1.0 => f64::MAX,
                _ => least_m + share * (most_m - least_m),
            };
            let near = Span(0.0, zone.within_m.map_or(0.0, f64::from));
            zone.part.map_or(near, |Span(from, to)| Span(at(from), at(to)))
        });
        let nothing = || Unresolved::Unfit(format!("nothing lies in the part {only:?}"));
        Some(part).filter(|part| !part.is_empty()).ok_or_else(nothing)
    }

    fn whole(&self, anatomy: &Anatomy, Name(names): &Name) -> Result<Part, Unresolved> {
        let mut patterns = Vec::new();
        for name in names {
            match self.get(name) {
                Some(Definition::List(list)) => patterns.extend(&list.0),
                Some(Definition::Zone(_)) => {
                    let problem =
                        format!("the part {name:?} cannot be in a list or in another part");
                    return Err(Unresolved::Unfit(problem));
                }
                None => patterns.push(name),
            }
        }
        let has = |own: &str| patterns.iter().any(|pattern| matches(pattern, own));
        let part = Part::new(anatomy, names.join(" or ").replace('*', "").trim().to_owned(), has);
        if part.is_empty() {
            let tissues = anatomy.body().tissues.iter().map(|tissue| &tissue.name);
            let known = tissues.chain(anatomy.bundles.iter().map(|bundle| &bundle.name));
            return Err(Unresolved::Missing(names.join(" or "), known.cloned().collect()));
        }
        Ok(part)
    }

    fn get(&self, name: &str) -> Option<&Definition> {
        let is_it = |own: &str| own.trim().to_lowercase() == name.to_lowercase();
        self.0.iter().find(|(own, _)| is_it(own)).map(|(_, definition)| definition)
    }
}

fn matches(pattern: &str, name: &str) -> bool {
    let (pattern, name) = (pattern.to_lowercase(), name.to_lowercase());
    let mut pieces = pattern.split('*');
    let (first, last) = (pieces.next().unwrap_or_default(), pieces.next_back());
    let after = |rest: &'_ str, piece: &str| Some(rest.len() - rest.find(piece)? - piece.len());
    let Some(mut rest) = name.strip_prefix(first) else { return false };
    for piece in pieces {
        let Some(left) = after(rest, piece) else { return false };
        rest = &rest[rest.len() - left..];
    }
    last.map_or(rest.is_empty(), |last| rest.ends_with(last))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_star_stands_for_any_letters() {
        for (pattern, name, is_match) in [
            ("liver", "Liver", true),
            ("liver", "liver tumour", false),
            ("*tumo*r*", "Liver_Tumor 2", true),
            ("*duct", "duct wall", false),
            ("a*a", "a", false),
            ("*", "Ösophagus", true),
        ] {
            assert_eq!(super::matches(pattern, name), is_match, "{pattern} and {name}");
        }
    }
}
