//! Wavefront OBJ surfaces.

use crate::builder::Builder;
use crate::cursor::Cursor;
use crate::error::{Problem, quoted, refuse};
use crate::objects::Grouping;
use crate::scalar::Scalar;
use crate::text;

pub fn parse(bytes: Vec<u8>) -> Result<Builder, Problem> {
    let mut builder = Builder::default();
    Cursor::run(&text::with_decimal_points(text::plain(bytes)?), |cursor| {
        while let Some(mut line) = cursor.line() {
            if line.starts_with('#') {
                builder.read_comment(&line);
                continue;
            }
            while line.ends_with('\\') {
                line.to_mut().pop();
                line.to_mut().extend([" ", &cursor.line().unwrap_or_default()]);
            }
            read_statement(line.split('#').next().unwrap_or_default(), &mut builder)?;
        }
        Ok(())
    })?;
    Ok(builder)
}

fn read_statement(line: &str, builder: &mut Builder) -> Result<(), Problem> {
    let mut words = line.split_ascii_whitespace().map(|word| word.trim_end_matches(','));
    let defined = builder.node_count() as i64;
    match words.next() {
        Some("v") => {
            let mut number = || match words.next() {
                Some(word) => Scalar::F64.parse(word),
                None => refuse!("a vertex needs three coordinates"),
            };
            builder.add_node(defined + 1, [number()?, number()?, number()?].into())
        }
        Some("f" | "fo") => {
            let corner = |word: &str| match word.split('/').next().map(str::parse::<i32>) {
                Some(Ok(back @ ..0)) => Ok(defined + 1 + i64::from(back)),
                Some(Ok(number)) => Ok(number.into()),
                _ => refuse!("{} is not a vertex's number, such as 7 or 7/2/5", quoted(word)),
            };
            let corners: Vec<i64> = words.map(corner).collect::<Result<_, _>>()?;
            builder.add_polygon(&corners)
        }
        Some(keyword @ ("o" | "g" | "usemtl")) => {
            let grouping = match keyword {
                "o" => Grouping::Object,
                "g" => Grouping::Group,
                _ => Grouping::Material,
            };
            builder.begin_object(grouping, &Vec::from_iter(words).join(" "));
            Ok(())
        }
        Some("surf") => refuse!("Palpa does not read free-form surfaces: export them as polygons"),
        _ => Ok(()),
    }
}
