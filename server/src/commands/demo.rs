//! `palpa demo`: serves a built-in body, which is coarsened once and then cached.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, ensure};
use palpa_coarsen::Options;
use palpa_model::Model;
use palpa_scene::{DEMOS, Demo};

use super::choices::{self, Coarsening};
use super::{coarsen, serve};
use crate::building::Measuring;
use crate::output::Output;

const CACHE_PREFIX: &str = "demo-";

#[derive(clap::Args)]
pub struct Args {
    /// The body
    #[arg(value_name = "NAME", default_value = DEMOS[0].name, value_parser = choices::demo())]
    demo: &'static Demo,
    /// The case of an operation [default: a fresh one]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    #[command(flatten)]
    coarsening: Coarsening,
    #[command(flatten)]
    options: serve::Options,
}

pub fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let (demo, options) = (args.demo, args.coarsening.options(Some(args.demo))?);
    let seed = match (args.seed, demo.is_operation()) {
        (None, true) => crate::id::seed()?,
        (seed, _) => checked_seed(demo, seed)?,
    };
    // A session that was stored with another case must not be taken up with this one.
    let id =
        if demo.is_operation() { format!("{}-{seed}", demo.name) } else { demo.name.to_owned() };
    args.options.serve(output, async |_| Ok(vec![(id, model(demo, seed, &options)?)]))
}

/// With none given, it is that of the textbook case.
pub fn checked_seed(demo: &Demo, seed: Option<u64>) -> anyhow::Result<u64> {
    let varied: Vec<_> = Demo::operations().map(|demo| demo.name).collect();
    ensure!(
        seed.is_none() || demo.is_operation(),
        "--seed varies only these: {}",
        varied.join(", ")
    );
    Ok(seed.unwrap_or(0))
}

/// The cache only saves time, so no trouble with it stops the demo.
pub fn model(demo: &Demo, seed: u64, options: &Options) -> anyhow::Result<Model> {
    let cache =
        cache_path(demo, seed, options).inspect_err(|error| tracing::warn!("{error:#}")).ok();
    if let Some(path) = cache.as_ref().filter(|path| path.exists()) {
        match Model::load(path) {
            Ok(model) => return Ok(model),
            Err(error) => tracing::warn!("the cached model is of no use: {error}"),
        }
    }
    let (name, measuring) =
        (demo.name, if demo.is_operation() { Measuring::Never } else { Measuring::Auto });
    match demo.is_operation() {
        true => tracing::info!("building the {name}; `--seed {seed}` gives this case again"),
        false => tracing::info!("building the {name}; the next start will find it cached"),
    }
    let model = coarsen::coarsen_with_bar(demo.load_seeded(seed), options, measuring)?;
    if let Some(Err(error)) = cache.map(|path| replace_cache(&model, &path, demo)) {
        tracing::warn!("cannot cache the model: {error:#}");
    }
    Ok(model)
}

/// This program, the seed and the options decide the model, so a name taken from them never goes stale.
fn cache_path(demo: &Demo, seed: u64, options: &Options) -> anyhow::Result<PathBuf> {
    let folder = dirs::cache_dir().context("there is no cache folder; set HOME to have one")?;
    let program = env::current_exe().and_then(fs::read).context("cannot name the cached model")?;
    let mut hasher = DefaultHasher::new();
    hasher.write(&program);
    (options.method.name, options.unknowns, options.integrator.name()).hash(&mut hasher);
    (options.tolerance.to_bits(), options.max_front, seed).hash(&mut hasher);
    let name = format!("{CACHE_PREFIX}{:016x}-{}.palpa", hasher.finish(), demo.name);
    Ok(folder.join("palpa").join(name))
}

fn replace_cache(model: &Model, path: &Path, demo: &Demo) -> anyhow::Result<()> {
    let folder = path.parent().context("the cache has no folder")?;
    fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
    model.save(path)?;
    for entry in fs::read_dir(folder)?.flatten().filter(|entry| entry.path() != path) {
        let name = entry.file_name();
        let hashed =
            name.to_str().and_then(|name| name.strip_prefix(CACHE_PREFIX)?.split_once('-'));
        if hashed.is_some_and(|(_, own)| own == format!("{}.palpa", demo.name)) {
            // An older model of this body, which a second demo may have just removed too.
            _ = fs::remove_file(entry.path());
        }
    }
    Ok(())
}
