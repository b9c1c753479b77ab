//! `palpa replay`: steps a model through a recording's inputs.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::ensure;
use palpa_model::Model;
use palpa_sim::{Dynamics, Simulation};
use serde_json::json;

use crate::output::Output;
use crate::training::{recording, steps};

#[derive(clap::Args)]
pub struct Args {
    /// An attempt's MCAP file
    recording: PathBuf,
    /// The model that it was made on
    #[arg(long)]
    model: PathBuf,
}

pub fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let shown = args.recording.display();
    let (rate_hz, recorded) = recording::read_steps(&args.recording)?;
    let dynamics = Dynamics::new(Arc::new(Model::load(&args.model)?), rate_hz)?;
    let (mut simulation, mut count) = (Simulation::new(Arc::new(dynamics)), 0);
    for step in &recorded {
        // A step that was undone then is undone now.
        _ = simulation.step(&steps::inputs(step));
        count += 1;
        ensure!(
            steps::state_crc(simulation.displacements(), simulation.tools()) == step.state_crc,
            "{shown}: step {count} gives other bits; the model, the build of Palpa or the kind of processor differs"
        );
    }
    output.print(
        &json!({ "steps": count, "same_bits": true }),
        format_args!("all {count} steps gave the same bits"),
    )
}
