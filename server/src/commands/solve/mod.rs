//! `palpa solve`: static equilibrium under each of some loads.

pub mod loads;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, ensure};
use palpa_fem::{Equilibrium, FineError, FineSolver, MAX_FINE_NODES, Stepping};
use palpa_formats::Array;
use palpa_mesh::{Body, Vec3};
use palpa_model::Model;
use palpa_sim::Statics;
use serde::Serialize;

use self::loads::Case;
use crate::output::{self, Output};
use crate::stress;

#[derive(clap::Args)]
pub struct Args {
    /// A model file
    model: PathBuf,
    /// A JSON list of loads, each with a name, and with gravity, a pull or a press
    #[arg(long, value_name = "FILE")]
    loads: PathBuf,
    /// The mesh to write, with each load's displacements, strains and stresses
    #[arg(short, long, value_name = "OUT.vtu")]
    output: PathBuf,
    /// Solve the whole fine mesh, by the model's own law
    #[arg(long)]
    fine: bool,
}

#[derive(Serialize)]
struct Row<'a> {
    name: &'a str,
    force_n: [f64; 3],
    max_displacement_m: f64,
}

type Solver<'a> = Box<dyn FnMut(&Case) -> anyhow::Result<Equilibrium> + 'a>;

pub fn run(args: Args, output: Output) -> anyhow::Result<()> {
    output::check_destination(&args.output, &[&args.model, &args.loads])?;
    let (model, loads) = loads::read(&args.loads, Arc::new(Model::load(&args.model)?))?;
    let fine = args.fine.then(|| model.body().smeared());
    let mut settle =
        solver(&model, fine.as_deref()).with_context(|| args.model.display().to_string())?;
    let mut answers = Vec::new();
    for (name, load) in &loads {
        let place = || format!("{}: load {name:?}", args.loads.display());
        answers.push((name.as_str(), settle(load).with_context(place)?));
    }

    write(&args.output, &model.body().smeared(), &answers)?;
    let rows: Vec<Row> = (answers.iter())
        .map(|(name, answer)| Row {
            name,
            force_n: answer.force_n.into(),
            max_displacement_m: answer.displacements_m.iter().map(Vec3::norm).fold(0.0, f64::max),
        })
        .collect();
    let line = |Row { name, force_n: [x, y, z], max_displacement_m }: &Row| {
        let moved_mm = 1e3 * max_displacement_m;
        format!("{name}: moves up to {moved_mm:.3} mm, held by ({x:.4}, {y:.4}, {z:.4}) N\n")
    };
    output.print(&rows, rows.iter().map(line).collect::<String>())
}

fn write(path: &Path, body: &Body, answers: &[(&str, Equilibrium)]) -> anyhow::Result<()> {
    let names: Vec<_> = answers
        .iter()
        .map(|(name, _)| [format!("{name} strain"), format!("{name} stress_pa")])
        .collect();
    let tissues = body.tet_tissues.iter().map(|&tissue| tissue.into()).collect();
    let (mut points, mut cells) = (Vec::new(), vec![Array { name: "tissue", values: tissues }]);
    for ((name, Equilibrium { displacements_m, .. }), [strain, stress]) in
        answers.iter().zip(&names)
    {
        let (strains, stresses) = stress::strains_and_stresses(body, displacements_m);
        points.push(Array { name, values: displacements_m.iter().flatten().copied().collect() });
        cells.extend([
            Array { name: strain, values: strains },
            Array { name: stress, values: stresses },
        ]);
    }
    Ok(palpa_formats::write_vtu_arrays(path, &body.mesh, &points, &cells)?)
}

/// Refuses a model that the whole fine mesh cannot stand for.
pub fn check_fine(model: &Model) -> anyhow::Result<()> {
    let (nodes, field) = (model.body().mesh.nodes.len(), &model.settings.field);
    ensure!(nodes <= MAX_FINE_NODES, FineError::TooLarge(nodes));
    ensure!(
        field.holds.is_empty() && field.strands.is_empty(),
        "the fine mesh has no springy anchors, ligaments, adhesions or strands: leave out `--fine`"
    );
    Ok(())
}

/// With a fine body, each solver is made when a load first needs it.
pub fn solver<'a>(model: &Arc<Model>, fine: Option<&'a Body>) -> anyhow::Result<Solver<'a>> {
    let Some(body) = fine else {
        let mut coarse = Statics::new(model.clone())?;
        return Ok(Box::new(move |Case { load, press }| match press {
            Some(press) => Ok(coarse.press(load.gravity_m_s2, press)?),
            None => Ok(coarse.settle(load)?),
        }));
    };
    check_fine(model)?;
    let (model, mut plain, mut enriched) = (model.clone(), None, None);
    Ok(Box::new(move |Case { load, press }| {
        if let Some(press) = press {
            ensure!(body.floor.is_none(), "the fine mesh has no floor: leave out `--fine`");
            let solver = enriched.take().map_or_else(|| Statics::fine(model.clone()), Ok)?;
            return Ok(enriched.insert(solver).press(load.gravity_m_s2, press)?);
        }
        let new = || {
            FineSolver::new(body, Stepping::quasi_static())
                .map(|new| new.with_law(model.reduction().law))
        };
        let solver = plain.take().map_or_else(new, Ok)?;
        Ok(plain.insert(solver).settle(load)?)
    }))
}
