//! `palpa replay`: steps a model through a recording's inputs.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::bail;
use palpa_model::Model;
use serde_json::json;

use crate::output::Output;
use crate::training::recording::{self, Flaw, Steps};
use crate::training::steps::Player;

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
    let Steps { rate_hz, steps: recorded, flaw } = recording::read_steps(&args.recording)?;
    let (mut player, count) =
        (Player::new(Arc::new(Model::load(&args.model)?), rate_hz)?, recorded.len());
    let differing = (1..).zip(&recorded).find(|(_, step)| !player.repeat(step));
    match (differing, flaw) {
        (Some((number, _)), Some(flaw @ Flaw::Damaged)) => {
            bail!("{shown}: step {number} gives other bits; {flaw}")
        }
        (Some((number, _)), _) => bail!(
            "{shown}: step {number} gives other bits; the model, the build of Palpa or the kind of processor differs"
        ),
        (None, Some(flaw)) => {
            bail!("{shown}: {flaw}. The {count} steps that it has gave the same bits")
        }
        (None, None) => {}
    }
    output.print(
        &json!({ "steps": count, "same_bits": true }),
        format_args!("all {count} steps gave the same bits"),
    )
}
