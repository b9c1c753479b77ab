//! The lines of `field: value` that open the file.

use std::io::BufRead;

use crate::error::{Problem, quoted, refuse};
use crate::image_header::{Fields, Lines, is_list, key};

/// The format's fields, without their spaces: it allows both `byte skip` and `byteskip`.
const FIELDS: &str = "dimension type blocksize encoding endian content min max oldmin oldmax \
    datafile lineskip byteskip number sampleunits sizes spacings thicknesses axismins axismaxs \
    centers centerings labels units kinds space spacedimension spaceunits spaceorigin \
    spacedirections measurementframe";

#[derive(Default)]
pub struct Header {
    pub fields: Fields,
    /// The lines of `key:=value` that describe segments. Other keys may name the patient.
    pub segment_keys: Fields,
}

impl Header {
    /// Stops before the data, or before a list of data files.
    pub fn read(lines: &mut Lines<impl BufRead>) -> Result<Self, Problem> {
        check_magic(&lines.read()?.unwrap_or_default())?;
        let mut header = Self::default();
        while let Some(line) = lines.read()?.filter(|line| !line.is_empty()) {
            if !line.starts_with('#') {
                header.add(&line).map_err(|p| p.at(format_args!("line {}", lines.number)))?;
            }
            if header.fields.get("data file").is_some_and(is_list) {
                break;
            }
        }
        Ok(header)
    }

    fn add(&mut self, line: &str) -> Result<(), Problem> {
        let Some((name, value)) = line.split_once(':') else {
            refuse!("it is not `field: value`; an empty line must end the header");
        };
        let field = key(name);
        if value.starts_with('=') || !FIELDS.split(' ').any(|known| known == field) {
            match line.split_once(":=") {
                Some((key, value)) if key.starts_with("Segment") => {
                    drop(self.segment_keys.insert(key, value))
                }
                Some(_) => {}
                None => refuse!("{} is not a NRRD field: correct or remove it", quoted(name)),
            }
        } else if self.fields.insert(name, value).is_some_and(|first| first != value.trim()) {
            refuse!("{} comes twice, with different values: remove one", quoted(name));
        }
        Ok(())
    }
}

fn check_magic(line: &str) -> Result<(), Problem> {
    match line.strip_prefix("NRRD") {
        Some("00.01" | "0001" | "0002" | "0003" | "0004" | "0005") => Ok(()),
        Some(rest) if rest.contains('\r') => refuse!("its lines end with CR: save it with LF"),
        Some(_) => refuse!("{} is an unknown version: save it as NRRD0005", quoted(line)),
        None => refuse!("not a NRRD file, which opens with NRRD0004 or the like, in ASCII"),
    }
}
