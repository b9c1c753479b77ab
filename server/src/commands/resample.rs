//! `palpa resample`: a model's scan, deformed by a load.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, ensure};
use palpa_formats::{Picture, PictureFormat};
use palpa_mesh::Vec3;
use palpa_model::Model;
use palpa_scan::Warp;
use serde_json::json;

use super::solve::{self, loads};
use crate::output::{self, Output};
use crate::scans;

#[derive(clap::Args)]
pub struct Args {
    /// A model file
    model: PathBuf,
    /// A JSON list of loads, as for `solve`. The first one is taken
    #[arg(long, value_name = "FILE")]
    loads: PathBuf,
    /// The image to write, on the scan's own grid: .nii.gz, .nii or .nrrd
    #[arg(short, long, value_name = "OUT.nii.gz")]
    output: PathBuf,
    /// Deform the label image, and not the scan
    #[arg(long)]
    labels: bool,
    /// Also write the displacement field, for ITK and 3D Slicer
    #[arg(long, value_name = "FIELD.nii.gz")]
    field: Option<PathBuf>,
    /// Solve the whole fine mesh
    #[arg(long)]
    fine: bool,
}

pub fn run(args: Args, output: Output) -> anyhow::Result<()> {
    for path in [&args.output].into_iter().chain(&args.field) {
        PictureFormat::of(path)?;
        output::check_destination(path, &[&args.model, &args.loads])?;
    }
    ensure!(
        args.field.as_deref().is_none_or(|field| !is_same(field, &args.output)),
        "the image and the field need a file each"
    );
    let (model, place) = (Arc::new(Model::load(&args.model)?), || args.model.display().to_string());
    let scan = &scans::choose(model.body(), args.labels).with_context(place)?.clone();
    let (model, mut loads) = loads::read(&args.loads, model)?;
    let (name, load) = loads.swap_remove(0);
    let fine = args.fine.then(|| model.body().smeared());
    let answer = solve::solver(&model, fine.as_deref()).with_context(place)?(&load)
        .with_context(|| format!("{}: load {name:?}", args.loads.display()))?;

    let warp = Warp::new(scan, &model.body().mesh, &answer.displacements_m);
    Picture::Scan(&warp.image()).write(&args.output)?;
    if let Some(path) = &args.field {
        Picture::Field(&scan.grid, &warp.field_mm()).write(path)?;
    }
    let moved_m = answer.displacements_m.iter().map(Vec3::norm).fold(0.0, f64::max);
    let dims @ [x, y, z] = Picture::Scan(scan).grid_in(PictureFormat::of(&args.output)?).dims;
    output.print(
        &json!({ "name": name, "dims": dims, "force_n": <[f64; 3]>::from(answer.force_n), "max_displacement_m": moved_m }),
        format_args!("{}: {x} x {y} x {z} voxels, which {name:?} moves by up to {:.3} mm", args.output.display(), 1e3 * moved_m),
    )
}

/// Their folders exist, though they may not.
fn is_same(a: &Path, b: &Path) -> bool {
    let folder = |path: &Path| {
        Path::new(".").join(path).parent().and_then(|folder| folder.canonicalize().ok())
    };
    a.file_name() == b.file_name() && folder(a) == folder(b)
}
