//! A case as a scene file.

use super::{Case, Part, Tumour, kinds};
use crate::draft::write::{comment, quoted};
use crate::{Draft, Selector};

/// A gallbladder that was segmented apart from its liver lies up to so far from it.
const BED_WITHIN_M: f64 = 0.005;

impl Case {
    /// No text of the case's can add a key to it.
    pub fn to_toml(&self) -> String {
        let is_catch_all =
            |part: &Part| matches!(part.tissue.selector, Selector::Hounsfield(_) | Selector::Rest);
        // What is left out before it would else be taken by it.
        let last_taker = self.parts.iter().rposition(|part| part.included && is_catch_all(part));
        let parts = self
            .parts
            .iter()
            .enumerate()
            .filter(|(at, part)| part.included || Some(*at) < last_taker);
        let parts = Vec::from_iter(parts.map(|(_, part)| part));
        let mut lines = Vec::from_iter(self.draft.notes.iter().flat_map(|note| comment(note)));
        lines.push(format!("name = {}", quoted(&self.draft.name)));
        if !self.exercises.is_empty() {
            let ids = Vec::from_iter(self.exercises.iter().map(|id| quoted(id)));
            lines.push(format!("exercises = [{}]", ids.join(", ")));
        }
        if self.laparoscopic {
            lines.push("down = [0, 1, 0]  # the patient lies on their back".to_owned());
        }
        lines.push(String::new());
        self.write_source(&parts, &mut lines);
        lines.push("# The first tissue that matches wins.".to_owned());
        self.tumours.iter().for_each(|tumour| self.write_tumour(tumour, &mut lines));
        parts.iter().for_each(|part| part.write(&mut lines));
        self.write_holds(&mut lines);
        for port in self.ports.iter().filter(|_| self.laparoscopic) {
            lines.push(format!("[[port]]\nrole = {}", quoted(&port.role)));
            lines.push(format!("at_m = {}\naim_m = {}\n", point(port.at_m), point(port.aim_m)));
        }
        lines.join("\n")
    }

    /// A scene in which each part is a plain tissue, in its own place.
    pub(super) fn all_parts_toml(&self) -> String {
        let mut lines = Vec::new();
        self.write_source(&Vec::from_iter(&self.parts), &mut lines);
        for part in &self.parts {
            lines.extend(["[[tissue]]", "name = \"part\"", "young_pa = 1e4"].map(str::to_owned));
            lines.extend(part.tissue.selector_line().into_iter().chain(part.fill_line()));
        }
        lines.join("\n")
    }

    /// A scene refuses a file or units that none of its tissues needs.
    fn write_source(&self, parts: &[&Part], lines: &mut Vec<String>) {
        let has =
            |test: fn(&Selector) -> bool| parts.iter().any(|part| test(&part.tissue.selector));
        let mut source = Draft { tissues: Vec::new(), ..self.draft.clone() };
        let needs_labels = |own: &Selector| {
            matches!(own, Selector::Labels(_) | Selector::Regions(_) | Selector::Rest)
        };
        if !has(needs_labels) {
            let is_scan = !self.parts.iter().any(|part| needs_labels(&part.tissue.selector));
            source.scan = source.scan.or(source.path.take().filter(|_| is_scan));
        }
        source.needs_units &= self.is_meshed() || has(|own| matches!(own, Selector::Surface(_)));
        source.write_source(lines);
        if self.turn_degrees != [0.0; 3] {
            lines.push(format!("turn_degrees = {:?}", self.turn_degrees));
        }
        lines.extend((self.scale != 1.0).then(|| format!("scale = {:?}", self.scale)));
        lines.push(String::new());
    }

    fn write_tumour(&self, tumour: &Tumour, lines: &mut Vec<String>) {
        let Tumour { name, site_m, outward, cover_m, radius_m, young_pa, host } = tumour;
        let centre_m =
            std::array::from_fn(|axis| site_m[axis] - outward[axis] * (cover_m + radius_m));
        lines.push(format!("[[tissue]]\nname = {}", quoted(name)));
        lines.push(format!("ball = {{ centre_m = {}, radius_m = {radius_m:?} }}", point(centre_m)));
        lines.push(format!("young_pa = {young_pa:?}"));
        let body = self.parts.get(*host).and_then(|host| host.body.as_ref());
        lines.extend(body.map(|body| format!("body = {}", quoted(body))));
        lines.push(String::new());
    }

    fn write_holds(&self, lines: &mut Vec<String>) {
        let solid = || self.parts.iter().filter(|part| part.included && !part.strand);
        let mut bodies =
            Vec::from_iter(solid().filter(|part| !part.tissue.fixed).map(|part| &part.body));
        bodies.sort();
        bodies.dedup();
        let is_there = |bed: &&String| solid().any(|part| part.body.as_ref() == Some(*bed));
        for body in bodies {
            let beds =
                solid().filter(|part| part.body == *body).filter_map(|part| part.bed.as_ref());
            match (
                body,
                beds.filter(|&bed| Some(bed) != body.as_ref()).find(is_there),
                &self.draft.anchor,
            ) {
                (Some(body), Some(bed), _) => lines.push(format!(
                    "[[adhesion]]\nname = {}\nbody = {}\nto_body = {}\nwithin_m = {BED_WITHIN_M}\n",
                    quoted(&format!("{body} bed")),
                    quoted(body),
                    quoted(bed)
                )),
                (_, _, Some(side)) => {
                    lines.push(format!(
                        "[[anchor]]\nside = {}\nshare = {:?}",
                        quoted(side),
                        self.held_share
                    ));
                    lines.extend(body.as_ref().map(|body| format!("body = {}", quoted(body))));
                    lines.push(String::new());
                }
                _ => {}
            }
        }
        if !self.painted_m.is_empty() {
            lines.push(format!("[[anchor]]\nwithin_m = {:?}\npoints_m = [", self.brush_radius_m));
            lines.extend(self.painted_m.iter().map(|&at| format!("  {},", point(at))));
            lines.push("]\n".to_owned());
        }
    }
}

impl Part {
    fn fill_line(&self) -> Option<String> {
        let is_surface = matches!(self.tissue.selector, Selector::Surface(_));
        (is_surface && kinds::is_hollow(&self.tissue.name)).then(|| "fill = true".to_owned())
    }

    fn write(&self, lines: &mut Vec<String>) {
        let mut tissue = self.tissue.clone();
        tissue.fixed &= !self.strand;
        tissue.write(lines);
        lines.extend(self.fill_line().filter(|_| self.included && !self.strand));
        match (self.included, self.strand, &self.body) {
            (false, ..) => lines.push("omit = true".to_owned()),
            (true, true, _) => lines.push("strand = true".to_owned()),
            (true, false, body) => {
                lines.extend(body.as_ref().map(|body| format!("body = {}", quoted(body))))
            }
        }
        lines.push(String::new());
    }
}

/// To a micrometre.
fn point(point_m: [f64; 3]) -> String {
    format!("{:?}", point_m.map(|metres| (metres * 1e6).round() / 1e6))
}
