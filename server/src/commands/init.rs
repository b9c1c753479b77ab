//! `palpa init`: from a user's files to a scene that works.

use std::fmt::Write as _;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use palpa_formats::Access;
use palpa_scene::Draft;
use serde::Serialize;

use crate::output::{self, Output};

#[derive(clap::Args)]
pub struct Args {
    /// A label image, masks, a scan, a DICOM folder, surfaces or a mesh; or a folder or a zip archive of them
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The scene file to write, which must not exist
    #[arg(short, long, value_name = "SCENE", default_value = "scene.toml")]
    output: PathBuf,
    /// Of meshes and surfaces, which carry none: m, dm, cm, mm, um or in
    #[arg(long)]
    units: Option<String>,
}

#[derive(Serialize)]
struct Summary<'a> {
    scene: &'a Path,
    #[serde(flatten)]
    draft: &'a Draft,
}

pub fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let (scene, shown) = (&args.output, args.output.display());
    ensure!(scene.symlink_metadata().is_err(), "{shown}: this exists; name a new file with -o");
    output::check_destination(scene, &[])?;
    let mut draft = Draft::survey(&args.files, args.units.as_deref(), &Access::anywhere())?;
    let save = |draft: &mut Draft| {
        draft.move_to(scene.parent().unwrap_or(Path::new("")))?;
        let written = File::create_new(scene)?.write_all(draft.to_toml().as_bytes());
        written.inspect_err(|_| _ = std::fs::remove_file(scene))
    };
    save(&mut draft).with_context(|| format!("{shown}: cannot write it"))?;
    let lacks_units = draft.needs_units && draft.units.is_none();
    if lacks_units {
        let size = draft.size.into_iter().fold(0.0, f64::max) as f32;
        tracing::warn!("{shown}: fill in `units`; the body is {size} long, in units not stated");
    }
    let mut text = table(&draft)?;
    let first = if lacks_units { "fill in its `units`" } else { "check its presets" };
    write!(text, "Wrote {shown}: {first}, then run `palpa coarsen {shown} -o model.palpa`")?;
    output.print(&Summary { scene, draft: &draft }, text)
}

fn table(draft: &Draft) -> anyhow::Result<String> {
    let mut text = String::new();
    let width = draft.tissues.iter().map(|tissue| tissue.name.chars().count()).max().unwrap_or(0);
    for tissue in &draft.tissues {
        let volume = tissue.volume_ml.map_or(String::new(), |ml| format!("{ml:9.1} ml  "));
        let material = match (tissue.fixed, &tissue.preset, tissue.young_pa) {
            (false, Some(preset), Some(young_pa)) => format!("{preset}, {} kPa", young_pa / 1e3),
            _ => "fixed".to_owned(),
        };
        writeln!(text, "{:width$}  {volume}{material}", tissue.name)?;
    }
    if let Some(side) = &draft.anchor {
        writeln!(
            text,
            "No fixed tissue holds all of the body, so an anchor holds each piece's {side} side."
        )?;
    }
    draft.notes.iter().try_for_each(|note| writeln!(text, "{note}"))?;
    Ok(text)
}
