//! `palpa coarsen`: from a scene to a model file.

use std::collections::BTreeMap;
use std::mem;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, ensure};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use palpa_coarsen::{Options, Progress};
use palpa_formats::Access;
use palpa_mesh::Body;
use palpa_model::{Model, Settings, is_model_file};
use palpa_scene::Loaded;
use parking_lot::Mutex;
use serde_json::json;

use super::choices::Coarsening;
use crate::building::{AccuracyReport, Measuring, build};
use crate::output::{self, Output};

const BAR_STEPS: u64 = 1000;

#[derive(clap::Args)]
pub struct Args {
    /// A scene file, which names a mesh or a label image and its tissues
    scene: PathBuf,
    /// The model file to write
    #[arg(short, long, value_name = "MODEL")]
    output: PathBuf,
    #[command(flatten)]
    coarsening: Coarsening,
    /// When to measure the model against its fine mesh
    #[arg(long, value_enum, default_value_t)]
    accuracy: Measuring,
}

pub fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let start = Instant::now();
    output::check_destination(&args.output, &[&args.scene])?;
    // It could be the scene's own mesh or image.
    let is_in_use = args.output.metadata().is_ok_and(|file| file.len() > 0);
    let is_model = is_model_file(&args.output) || args.output.extension() == Some("palpa".as_ref());
    let shown = args.output.display();
    ensure!(
        !is_in_use || is_model,
        "{shown}: this is not a model, and would be lost; name another file"
    );
    let options = args.coarsening.options(None)?;
    let Loaded { body, coarse_mesh, settings, .. } =
        palpa_scene::load_all(&args.scene, &Access::anywhere())?;
    let options = Options { coarse_mesh, ..options };
    let reading_s = start.elapsed().as_secs_f64();
    let (model, mut stage_s) = coarsen_in_stages(body, settings, &options, args.accuracy)
        .with_context(|| args.scene.display().to_string())?;
    model.save(&args.output)?;
    stage_s.insert("reading the scene", reading_s);

    let (tets, unknowns) = (model.body().mesh.tets.len(), model.unknowns());
    let (cells, seconds) = (model.cells().len(), start.elapsed().as_secs_f64());
    let accuracy = AccuracyReport::from(&model);
    let summary = json!({
        "method": model.method, "unknowns": unknowns, "cells": cells, "tets": tets, "seconds": seconds,
        "stage_s": stage_s, "accuracy": accuracy,
    });
    output.print(
        &summary,
        format_args!(
            "{shown}: {tets} tets became {cells} cells and {unknowns} unknowns in {seconds:.1} s\naccuracy: {}",
 accuracy.summary
        ),
    )
}

/// Shows the bar on standard error, if that is a terminal.
pub fn coarsen_with_bar(
    loaded: palpa_scene::Loaded,
    options: &Options,
    measuring: Measuring,
) -> anyhow::Result<Model> {
    Ok(coarsen_in_stages(loaded.body, loaded.settings, options, measuring)?.0)
}

type StageSeconds = BTreeMap<&'static str, f64>;

fn coarsen_in_stages(
    body: Body,
    settings: Settings,
    options: &Options,
    measuring: Measuring,
) -> anyhow::Result<(Model, StageSeconds)> {
    let style = ProgressStyle::with_template("{msg:18} {wide_bar} {percent:>3}% {elapsed}")?;
    let bar = ProgressBar::new(BAR_STEPS).with_style(style).with_finish(ProgressFinish::AndClear);
    let clock = Mutex::new((StageSeconds::new(), "", Instant::now()));
    let show = |Progress { stage, fraction }: Progress| {
        let (seconds, last_stage, since) = &mut *clock.lock();
        let lap = mem::replace(since, Instant::now()).elapsed().as_secs_f64();
        *seconds.entry(if last_stage.is_empty() { stage } else { last_stage }).or_default() += lap;
        *last_stage = stage;
        bar.set_message(stage);
        bar.set_position((fraction * BAR_STEPS as f64) as u64);
    };
    let model = build(body, settings, options, measuring, &show)?;
    bar.finish_and_clear();
    AccuracyReport::from(&model).warning.inspect(|warning| tracing::warn!("{warning}"));
    Ok((model, clock.into_inner().0))
}
