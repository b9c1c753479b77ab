//! `palpa reproduce`: each paper's headline experiment, beside what the paper reports.

mod adaptive;
mod corners;
mod harmonic;
mod modal;
mod report;
mod setup;
mod voronoi;

use anyhow::Context;

use self::report::{Experiment, Report};
use super::choices;
use crate::output::Output;

static EXPERIMENTS: [Experiment; 5] = [
    harmonic::EXPERIMENT,
    corners::EXPERIMENT,
    modal::EXPERIMENT,
    adaptive::EXPERIMENT,
    voronoi::EXPERIMENT,
];

#[derive(clap::Args)]
pub struct Args {
    /// The papers, by their methods' names [default: all]
    #[arg(value_name = "PAPER", value_parser = choices::one_of(EXPERIMENTS.iter(), |one| (one.name, one.paper)))]
    papers: Vec<&'static Experiment>,
}

pub fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let is_wanted = |experiment: &&Experiment| {
        args.papers.is_empty() || args.papers.iter().any(|wanted| wanted.name == experiment.name)
    };
    let report = |experiment: &'static Experiment| {
        tracing::info!("reproducing {}", experiment.paper);
        Report::of(experiment).with_context(|| format!("`{}` failed", experiment.name))
    };
    let reports: Vec<Report> =
        EXPERIMENTS.iter().filter(is_wanted).map(report).collect::<Result<_, _>>()?;
    let texts: Vec<String> = reports.iter().map(Report::to_string).collect();
    output.print(&reports, texts.join("\n"))
}
