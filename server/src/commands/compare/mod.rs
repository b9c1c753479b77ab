//! `palpa compare`: every method, at one budget, against the fine mesh.

mod measure;
mod page;
mod picture;
mod table;

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, ensure};
use palpa_coarsen::{MAX_UNKNOWNS, METHODS, Method, Options};
use palpa_formats::Access;
use palpa_scene::{Demo, Loaded};

use super::choices;
use crate::output::{self, Output};

#[derive(clap::Args)]
pub struct Args {
    /// A scene file
    #[arg(required_unless_present = "demo", conflicts_with = "demo")]
    scene: Option<PathBuf>,
    /// A built-in body, in place of a scene
    #[arg(long, value_name = "NAME", value_parser = choices::demo())]
    demo: Option<&'static Demo>,
    /// The most scalar unknowns that each model may have [default: 6000, or what suits a demo]
    #[arg(long, value_name = "N")]
    unknowns: Option<usize>,
    /// Only these, with commas between [default: all]
    #[arg(long, value_delimiter = ',', value_parser = choices::method())]
    method: Vec<&'static Method>,
    /// How many nodes to pull
    #[arg(long, value_name = "N", default_value_t = 24, value_parser = clap::value_parser!(u16).range(1..=200))]
    pulls: u16,
    /// Also write a page with plots and error maps
    #[arg(short, long, value_name = "OUT.html")]
    output: Option<PathBuf>,
}

pub fn run(args: Args, output: Output) -> anyhow::Result<()> {
    if let Some(path) = &args.output {
        output::check_destination(path, args.scene.as_deref().as_slice())?;
        // Any other could be the scene's own mesh or image.
        let is_page = path
            .extension()
            .is_some_and(|end| ["html", "htm"].iter().any(|own| end.eq_ignore_ascii_case(own)));
        ensure!(is_page, "{}: this is a web page; end its name with .html", path.display());
    }
    let usual = args.demo.map_or(Options::default().unknowns, |demo| demo.unknowns);
    let unknowns = args.unknowns.unwrap_or(usual);
    ensure!(unknowns <= MAX_UNKNOWNS, palpa_coarsen::CoarsenError::TooManyUnknowns(unknowns));
    let Loaded { body, coarse_mesh, settings, .. } = match args.demo {
        Some(demo) => (demo.body)().into(),
        None => palpa_scene::load_all(&args.scene.unwrap_or_default(), &Access::anywhere())?,
    };
    let is_wanted = |method: &&Method| {
        args.method.is_empty() || args.method.iter().any(|wanted| wanted.name == method.name)
    };
    let options = Options { unknowns, coarse_mesh, ..Options::default() };
    let methods = METHODS.iter().filter(is_wanted);
    let comparison = measure::compare(&body, &settings, methods, &options, args.pulls.into())
        .with_context(|| format!("{:?} cannot be compared", body.name))?;
    output.print(&comparison, &comparison)?;
    if let Some(path) = &args.output {
        fs::write(path, page::write(&comparison, &body)?)
            .with_context(|| format!("{}: cannot write it", path.display()))?;
    }
    ensure!(comparison.methods.iter().any(|row| row.figures.is_some()), "no method gave a model");
    Ok(())
}
