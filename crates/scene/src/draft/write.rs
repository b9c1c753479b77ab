//! A draft as a scene file.

use super::{Draft, DraftTissue};
use crate::{Preset, Selector, presets, units};

impl Draft {
    /// The scene, with comments. No text of the draft's can add a key to it.
    pub fn to_toml(&self) -> String {
        let mut lines: Vec<String> = self.notes.iter().flat_map(|note| comment(note)).collect();
        lines.push(format!("name = {}", quoted(&self.name)));
        lines
            .push("# gravity_m_s2 = [0, 9.81, 0]  # a scan already shows an organ's weight".into());
        lines.push(String::new());
        self.write_source(&mut lines);
        let turn = |turn| format!("turn_degrees = {turn:?}  # glTF has y up, and a patient z");
        lines.extend(self.turn_degrees().map(turn));
        lines.push(String::new());
        let names: Vec<&str> = presets().iter().map(|preset| preset.name).collect();
        lines.extend(comment(&format!(
            "The first tissue that matches wins. Each preset is guessed from the tissue's name, so \
             check it, or give `young_pa`. The presets are {}. `fixed = true` holds a tissue still.",
            names.join(", ")
        )));
        for tissue in &self.tissues {
            tissue.write(&mut lines);
            lines.push(String::new());
        }
        match &self.anchor {
            Some(side) => lines.extend([
                "# Holds a tenth of the body on this side. In a scan, +y is the back.".to_owned(),
                "[[anchor]]".to_owned(),
                format!("side = {}", quoted(side)),
            ]),
            None => lines.extend(["# [[anchor]]".to_owned(), "# side = \"+y\"".to_owned()]),
        }
        lines.push("# box_m = [[-1, -1, -1], [0, 1, 1]]  # in place of `side`".to_owned());
        lines.join("\n") + "\n"
    }

    pub(crate) fn write_source(&self, lines: &mut Vec<String>) {
        lines.push("[source]".to_owned());
        for (key, value) in
            [("path", &self.path), ("scan", &self.scan), ("region_field", &self.region_field)]
        {
            lines.extend(value.as_ref().map(|value| format!("{key} = {}", quoted(value))));
        }
        let [x, y, z] = self.size.map(rounded);
        match (&self.units, self.needs_units) {
            (Some(units), true) => {
                lines.push(format!("units = {}  # the body is {x} x {y} x {z}", quoted(units)));
            }
            (None, true) => lines.extend([
                format!("# The body is {x} x {y} x {z} in units that its file does not state."),
                format!("units = \"\"  # FILL IN: {}", units::CHOICES),
            ]),
            (_, false) => lines.push(format!("# The body is {x} x {y} x {z} mm.")),
        }
        let size =
            |size| format!("element_size_m = {size:?}  # half as large takes 8 times the tets");
        lines.extend(self.element_size_m.map(size));
    }
}

impl DraftTissue {
    pub(crate) fn selector_line(&self) -> Option<String> {
        let texts = |key: &str, texts: &[String]| match texts {
            [only] => format!("{key} = {}", quoted(only)),
            _ => format!(
                "{key} = [{}]",
                texts.iter().map(|t| quoted(t)).collect::<Vec<_>>().join(", ")
            ),
        };
        match &self.selector {
            Selector::Labels(labels) => Some(format!("labels = {labels:?}")),
            Selector::Regions(names) => Some(texts("regions", names)),
            Selector::Hounsfield(range) => Some(format!("hounsfield = {range:?}")),
            Selector::Mask(files) => Some(texts("mask", files)),
            Selector::Surface(files) => Some(texts("surface", files)),
            Selector::Rest => None,
        }
    }

    pub(crate) fn write(&self, lines: &mut Vec<String>) {
        lines.push("[[tissue]]".to_owned());
        let volume = self.volume_ml.map_or(String::new(), |ml| format!("  # {} ml", rounded(ml)));
        lines.push(format!("name = {}{volume}", quoted(&self.name)));
        lines.extend(self.selector_line());
        let preset_pa =
            self.preset.as_deref().and_then(Preset::named).map(|preset| preset.young_pa);
        let own_pa = self.young_pa.filter(|&young_pa| Some(young_pa) != preset_pa);
        let shown_pa = preset_pa.filter(|_| own_pa.is_none() && !self.fixed);
        let remark = shown_pa.map_or(String::new(), |pa| format!("  # young_pa = {pa}"));
        lines.extend(self.preset.as_ref().map(|name| format!("preset = {}{remark}", quoted(name))));
        lines.extend(own_pa.map(|young_pa| format!("young_pa = {young_pa:?}")));
        lines.extend(self.fixed.then(|| "fixed = true".to_owned()));
        lines.extend(self.colour.as_ref().map(|colour| format!("colour = {}", quoted(colour))));
    }
}

/// Numeric escapes are the ones that mean the same in a path as in any other string.
pub fn quoted(text: &str) -> String {
    let escaped = text.chars().map(|letter| match letter {
        _ if letter.is_control() || "\"\\".contains(letter) => format!("\\u{:04X}", letter as u32),
        _ => letter.to_string(),
    });
    format!("\"{}\"", escaped.collect::<String>())
}

pub fn comment(text: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(|c: char| c.is_whitespace() || c.is_control()) {
        match lines.last_mut().filter(|line| line.len() + word.len() < 100) {
            Some(line) => line.extend([" ", word]),
            None => lines.push(format!("# {word}")),
        }
    }
    lines
}

/// To three digits.
fn rounded(value: f64) -> f32 {
    format!("{value:.2e}").parse().unwrap_or(value as f32)
}
