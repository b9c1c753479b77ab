//! `palpa bench`: times the server's own tick, with two tools at work.

mod fine;
mod hands;
mod verify;

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use palpa_model::Model;
use palpa_sim::{Dynamics, Operation, Shape, StepReport, Takeover};
use serde::Serialize;

use self::fine::FineReport;
use self::hands::Hands;
use self::verify::{Errors, Verifier};
use crate::output::Output;
use crate::session::framer::{Framer, side_by_side};
use crate::session::script::{APPROACH_S, Script};
use crate::session::ticker::{StageTimes, Stepped, Ticker, stopwatch};
use crate::session::{Epoch, Observer, ServedModel, View};
use crate::training::Rehearsal;

const RATE_HZ: f64 = 60.0;
const APPROACH_TICKS: u32 = (APPROACH_S * RATE_HZ) as u32;

#[derive(clap::Args)]
pub struct Args {
    /// A model file
    model: PathBuf,
    /// How many ticks of 1/60 s to time
    #[arg(long, value_name = "N", default_value_t = 600, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    ticks: u32,
    /// Also measure the errors of the codec and of the solver, which slows the ticks
    #[arg(long)]
    verify: bool,
    /// Also play the script on the whole fine mesh, and give the live model's errors
    #[arg(long)]
    fine: bool,
    /// Time the ticks of a scored attempt that is being recorded, with a tissue hidden
    #[arg(long)]
    attempt: bool,
    #[command(flatten)]
    hands: Hands,
}

#[derive(Serialize)]
struct Report {
    ticks: u32,
    /// From one step to the next. The surface is drawn and encoded meanwhile.
    tick_ms: Spread,
    stage_ms: BTreeMap<&'static str, Spread>,
    /// The mean.
    frame_bytes: f64,
    surface_vertices: usize,
    unknowns: usize,
    /// The mean number of times that a tick evaluates the forces.
    iterations: f64,
    /// And those of a patch.
    patch_iterations: f64,
    /// The mean number of samples of the surface that touch tissue, or are about to.
    tissue_touches: f64,
    /// From one cut model to the next, each of which is made beside the ticks.
    #[serde(skip_serializing_if = "Option::is_none")]
    cut_ms: Option<Spread>,
    /// The steps that were solved again, since they gained energy.
    retries: usize,
    /// The mean bytes of matrices that a tick reads.
    matrix_bytes: f64,
    /// The share of the ticks in which every grasper held tissue and every probe pressed on it.
    touching: f64,
    #[serde(flatten)]
    errors: Option<Errors>,
    #[serde(skip_serializing_if = "Option::is_none")]
    fine: Option<FineReport>,
}

#[derive(Serialize)]
struct Spread {
    mean: f64,
    median: f64,
    p99: f64,
}

pub fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let loaded = Model::load(&args.model)?;
    let measure = || {
        let served = Arc::new(ServedModel::new(String::new(), loaded, RATE_HZ)?);
        let (model, recording) =
            (served.model.clone(), args.attempt.then(tempfile::NamedTempFile::new).transpose()?);
        let mut attempt = recording
            .as_ref()
            .map(|file| Rehearsal::start(served.clone(), file.path()))
            .transpose()?;
        let epoch = attempt
            .as_ref()
            .map_or_else(|| served.first_epoch(Vec::new()), |attempt| attempt.epoch.clone());
        let observer = attempt.as_mut().map(|attempt| &mut *attempt.observer as _);
        let mut report =
            measure((&served.dynamics, &epoch), observer, args.ticks, &args.hands, args.verify)?;
        attempt.map_or(Ok(()), Rehearsal::finish)?;
        if args.fine {
            super::solve::check_fine(&model)?;
            let script = Script::new(model.body())?;
            let ticks =
                (1..=APPROACH_TICKS + args.ticks).map(|tick| args.hands.inputs(&script, tick));
            report.fine = Some(fine::compare(model.clone(), ticks)?);
        }
        anyhow::Ok(report)
    };
    let report = measure().with_context(|| args.model.display().to_string())?;
    output.print(&report, &report)
}

pub fn median_tick_ms(model: Arc<Model>, ticks: u32) -> anyhow::Result<f64> {
    let whole = Arc::new(View::new(&model, Vec::new()));
    let epoch = Epoch { partial: whole.clone(), whole };
    let dynamics = Arc::new(Dynamics::new(model, RATE_HZ)?);
    Ok(measure((&dynamics, &epoch), None, ticks, &Hands::default(), false)?.tick_ms.median)
}

/// What one timed tick did.
struct Record {
    times: StageTimes,
    report: StepReport,
    frame_bytes: usize,
    surface_bytes: usize,
    is_touching: bool,
}

fn measure(
    (dynamics, epoch): (&Arc<Dynamics>, &Epoch),
    mut observer: Option<&mut dyn Observer>,
    ticks: u32,
    hands: &Hands,
    verify: bool,
) -> anyhow::Result<Report> {
    let (model, play) = (dynamics.model(), hands.play(dynamics.model())?);
    let operation = || Operation::new(dynamics.clone(), palpa_coarsen::cuttable(model.clone()));
    let mut verifier = verify.then(|| Verifier::new(operation(), &epoch.whole.plan)).transpose()?;
    let (mut ticker, mut framer) =
        (Ticker { operation: operation() }, Framer::new(dynamics.clone(), epoch));
    let (mut trouble, mut shown_epoch) = (None, Epoch::FIRST);
    let (mut cut_lap, mut cut_times) = (stopwatch(), Vec::new());
    let (mut numbers, mut lap, mut laps) = (1..=APPROACH_TICKS + ticks, stopwatch(), Vec::new());
    let step = |stepped: &mut Stepped| {
        let Some(number) = numbers.next() else { return false };
        (stepped.orders.inputs, stepped.orders.handling) = play(number);
        stepped.orders.handling.takeover = ticker.operation.timely_takeover();
        cut_times.extend((stepped.orders.handling.takeover == Takeover::Now).then(&mut cut_lap));
        ticker.tick(number.into(), stepped);
        laps.push(lap());
        trouble = ticker.operation.take_trouble();
        trouble.is_none()
    };
    let (mut records, mut outcome) = (Vec::new(), Ok(()));
    let frame = |stepped: &mut Stepped| {
        let tick = framer.frame(stepped, observer.as_mut().map(|at| (&mut **at as _, None)));
        let Stepped { number, orders, tools, report, failure, .. } = &*stepped;
        if outcome.is_ok() {
            outcome = match (failure, &mut verifier) {
                (Some(failure), _) => Err(*failure).with_context(|| format!("tick {number}")),
                (None, Some(verifier)) => {
                    verifier.check((&orders.inputs, &orders.handling), &framer, &tick.whole)
                }
                (None, None) => Ok(()),
            };
        }
        let changes = tick
            .whole
            .frame
            .view
            .iter()
            .flat_map(|view| view.messages_after(Some(shown_epoch), true));
        let frame_bytes =
            tick.whole.message.len() + changes.map(|message| message.len()).sum::<usize>();
        shown_epoch = tick.whole.frame.state.epoch;
        let mut pairs = orders.inputs.tools.iter().zip(tools);
        records.push(Record {
            times: tick.times,
            report: *report,
            frame_bytes,
            surface_bytes: framer.surface.bytes_read(),
            is_touching: pairs.all(|(input, tool)| {
                let is_probe = matches!(input.shape, Shape::Sphere { .. });
                if input.jaws_shut { tool.holding } else { !is_probe || tool.force_n.norm() > 0.0 }
            }),
        });
    };
    side_by_side(step, frame)?;
    trouble.map_or(outcome, |trouble| Err(trouble.into()))?;

    let records = &records[APPROACH_TICKS as usize..];
    let mean = |part: fn(&Record) -> usize| {
        records.iter().map(part).sum::<usize>() as f64 / f64::from(ticks)
    };
    let spread =
        |part: fn(&StageTimes) -> Duration| Spread::of(records.iter().map(|at| part(&at.times)));
    Ok(Report {
        ticks,
        tick_ms: Spread::of(laps.into_iter().skip(APPROACH_TICKS as usize)),
        stage_ms: BTreeMap::from([
            ("tools", spread(|times| times.tools)),
            ("balls", spread(|times| times.patches)),
            ("solve", spread(|times| times.solve)),
            ("surface", spread(|times| times.surface)),
            ("encode", spread(|times| times.encode)),
            ("attempt", spread(|times| times.observe)),
        ]),
        frame_bytes: mean(|at| at.frame_bytes),
        surface_vertices: model.body().surface.carriers.len(),
        unknowns: model.unknowns(),
        iterations: mean(|at| at.report.iterations),
        patch_iterations: mean(|at| at.report.patch_iterations),
        tissue_touches: mean(|at| at.report.tissue_touches),
        // The first also prepares the model for cutting.
        cut_ms: (cut_times.len() > 1).then(|| Spread::of(cut_times.into_iter().skip(1))),
        retries: records.iter().filter(|at| at.report.is_retried).count(),
        matrix_bytes: mean(|at| at.report.bytes_read + at.surface_bytes),
        touching: mean(|at| at.is_touching.into()),
        errors: verifier.map(|verifier| verifier.errors),
        fine: None,
    })
}

impl Spread {
    fn of(times: impl Iterator<Item = Duration>) -> Self {
        let mut ms: Vec<f64> = times.map(|time| 1e3 * time.as_secs_f64()).collect();
        ms.sort_by(f64::total_cmp);
        let at = |share: f64| ms[(share * ms.len() as f64).ceil() as usize - 1];
        Self { mean: ms.iter().sum::<f64>() / ms.len() as f64, median: at(0.5), p99: at(0.99) }
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let Self { ticks, unknowns, surface_vertices, frame_bytes, iterations, .. } = self;
        writeln!(f, "{ticks} ticks, {unknowns} unknowns, {surface_vertices} surface vertices")?;
        writeln!(f, "ms         mean  median     p99")?;
        for (name, Spread { mean, median, p99 }) in self
            .stage_ms
            .iter()
            .chain([(&"tick", &self.tick_ms)])
            .chain(self.cut_ms.iter().map(|at| (&"cut", at)))
        {
            writeln!(f, "{name:7} {mean:7.3} {median:7.3} {p99:7.3}")?;
        }
        let per_vertex = frame_bytes / *surface_vertices as f64;
        writeln!(f, "frames of {frame_bytes:.0} bytes, which is {per_vertex:.3} for each vertex")?;
        writeln!(
            f,
            "{iterations:.2} iterations in a tick, and {:.1} of patches; the tools touched in {:.1}%",
            self.patch_iterations,
            100.0 * self.touching
        )?;
        self.errors.iter().try_for_each(|errors| {
            let (codec, solver) = (1e3 * errors.codec_error_m, 1e3 * errors.solver_error_m);
            writeln!(
                f,
                "largest error of the codec {codec:.4} mm, and of the solver {solver:.4} mm"
            )
        })?;
        self.fine.iter().try_for_each(|fine| fine.fmt(f))
    }
}
