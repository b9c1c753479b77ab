//! `palpa enhance`: rods, shells and finer tets on a recorded motion, as a series for ParaView.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, ensure};
use palpa_enrich::Follower;
use palpa_fem::Stepping;
use palpa_formats::{Access, Cells};
use palpa_mesh::{Body, Form, Vec3};
use palpa_model::Model;
use palpa_sim::AllNodes;
use serde_json::json;

use crate::output::{self, Output};
use crate::training::recording::{self, Flaw, Steps};
use crate::training::steps;

#[derive(clap::Args)]
pub struct Args {
    /// An attempt's MCAP file
    recording: PathBuf,
    /// The model that it was made on
    #[arg(long)]
    model: PathBuf,
    /// A file with a scene's [[rod]], [[shell]] or [[finer]] tables
    #[arg(long, value_name = "FILE")]
    detail: PathBuf,
    /// The series to write. Its frames go in a new folder of the same name
    #[arg(short, long, value_name = "OUT.pvd")]
    output: PathBuf,
    /// Write one frame in so many ticks
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = clap::value_parser!(u32).range(1..))]
    every: u32,
}

pub fn run(args: Args, output: Output) -> anyhow::Result<()> {
    output::check_destination(&args.output, &[&args.recording, &args.model, &args.detail])?;
    ensure!(args.output.extension() == Some("pvd".as_ref()), "the output's name must end in .pvd");
    let Steps { rate_hz, steps: recorded, flaw } = recording::read_steps(&args.recording)?;
    if let Some(flaw) = flaw {
        let text = format!("{}: {flaw}", args.recording.display());
        ensure!(flaw == Flaw::CutShort, text);
        tracing::warn!("{text}");
    }
    let model = Arc::new(Model::load(&args.model)?);
    let mut body = Body { enrichments: Vec::new(), ..model.body().clone() };
    palpa_scene::enrich(&args.detail, &Access::anywhere(), &mut body)?;
    ensure!(
        !body.enrichments.is_empty(),
        "{}: it has no [[rod]], [[shell]] or [[finer]]",
        args.detail.display()
    );

    let has_blade =
        |step: &palpa_proto::RecordedStep| step.tools.iter().any(|tool| tool.blade != 0);
    ensure!(
        !recorded.iter().any(has_blade),
        "{}: a blade is used in it, and detail cannot follow a cut",
        args.recording.display()
    );
    let mut player = steps::Player::new(model, rate_hz)?;
    let mut nodes = AllNodes::new(player.operation.world().dynamics().clone());
    let mut follower = Follower::new(&body, Stepping::new(rate_hz))?;
    let folder = args.output.with_extension("");
    fs::create_dir(&folder)
        .with_context(|| format!("cannot make the new folder {}", folder.display()))?;
    let (mut frames, mut is_exact, mut drift_m) = (Vec::new(), true, 0.0_f64);
    for (tick, step) in (0..).zip(&recorded) {
        is_exact &= player.repeat(step);
        follower.step(&nodes.displacements(&player.operation.world().posture()));
        let means = follower.fabric.regions.means(follower.detail.displacements());
        let drifts = means
            .iter()
            .zip(&follower.carriage.displacements)
            .map(|(own, coarse)| own.metric_distance(coarse));
        drift_m = drifts.fold(drift_m, f64::max);
        if tick % args.every == 0 {
            let path = folder.join(format!("{:06}.vtu", frames.len()));
            write_frame(&path, &body, &follower)?;
            frames.push((f64::from(tick + 1) / rate_hz, path));
        }
    }
    palpa_formats::write_series(&args.output, &frames)?;
    if !is_exact {
        tracing::warn!(
            "the motion differs from the recording's: is this its model, and the same build of Palpa?"
        );
    }
    let count = follower.fabric.nodes.len();
    output.print(
        &json!({ "frames": frames.len(), "nodes": count, "same_bits": is_exact, "coarse_drift_m": drift_m }),
        format_args!("{}: {} frames of {count} nodes", args.output.display(), frames.len()),
    )
}

fn write_frame(path: &Path, body: &Body, follower: &Follower) -> anyhow::Result<()> {
    let (mut cells, mut first) = (Cells::default(), 0);
    for enrichment in &body.enrichments {
        match &enrichment.form {
            Form::Rods { segments, .. } => cells.extend(segments, first),
            Form::Shell { triangles, .. } => cells.extend(triangles, first),
            Form::Tets { tets, .. } => cells.extend(tets, first),
        }
        first += enrichment.nodes.len() as u32;
    }
    let moved = follower.detail.displacements();
    let places: Vec<Vec3> =
        follower.fabric.nodes.iter().zip(moved).map(|(rest, moved)| rest + moved).collect();
    Ok(palpa_formats::write_vtu_cells(path, &places, &cells, &[("displacement_m", moved)])?)
}
