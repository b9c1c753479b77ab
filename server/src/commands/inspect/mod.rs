//! `palpa inspect`: what a file holds.

mod image;
mod mesh;
mod model;
mod regions;
mod surface;

use std::fmt::Display;
use std::path::PathBuf;

use palpa_formats::{Access, Contents};
use serde::Serialize;

use self::image::ImageReport;
use self::mesh::MeshReport;
use self::model::ModelReport;
use self::surface::SurfaceReport;
use crate::case_file::{self, CaseFile};
use crate::output::Output;

#[derive(clap::Args)]
pub struct Args {
    /// A mesh, a surface, an image, a DICOM folder, a zip of one of them, a model or a case
    file: PathBuf,
}

pub fn run(args: Args, output: Output) -> anyhow::Result<()> {
    if palpa_model::is_model_file(&args.file)
        || args.file.extension().is_some_and(|end| end == "palpa")
        || case_file::is_named_as_one(&args.file)
    {
        return print(ModelReport::of(&CaseFile::load(&args.file)?), output);
    }
    let access = Access::anywhere();
    match palpa_formats::read(&args.file, &access)? {
        Contents::Mesh(file) => print(MeshReport::of(&file), output),
        Contents::Surface(file) => {
            let objects = palpa_formats::read_objects(&args.file, &access)?;
            print(SurfaceReport::of(&file, objects.into_iter().map(|own| own.0).collect()), output)
        }
        Contents::Image(image) => print(ImageReport::of(&image), output),
    }
}

fn print(report: impl Serialize + Display, output: Output) -> anyhow::Result<()> {
    output.print(&report, &report)
}

/// To six significant digits.
fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    format!("{rounded:?}").trim_end_matches(".0").to_owned()
}

fn triple(values: [f64; 3]) -> String {
    format!("({})", values.map(short).join(", "))
}
