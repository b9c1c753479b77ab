//! Which of the script's tools work, and how.

use palpa_mesh::Vec3;
use palpa_model::Model;
use palpa_sim::{Blade, Handling, Inputs, MAX_TOOLS};

use super::RATE_HZ;
use crate::session::laparoscopy::Laparoscopy;
use crate::session::script::Script;

/// A retraction takes this long, and is then held.
const RETRACTION_S: f64 = 1.5;
const MAX_RETRACTION_M: f64 = 0.2;
/// Each further probe follows the one before so much later.
const PROBE_LAG_S: f64 = 0.002;

#[derive(clap::Args, Default)]
pub struct Hands {
    /// Use only the probe, or so many probes that slide together on one spot
    #[arg(long, value_name = "PROBES", num_args = 0..=1, require_equals = true, default_missing_value = "1", value_parser = clap::value_parser!(u8).range(1..=MAX_TOOLS as i64))]
    slide: Option<u8>,
    /// Use only the grasper, and draw it back by so many metres
    #[arg(long, value_name = "METRES", conflicts_with = "slide", value_parser = retraction_m)]
    retract: Option<f64>,
    /// Make the probe a cutting edge
    #[arg(long, conflicts_with_all = ["slide", "retract", "fine"])]
    cut: bool,
}

/// What the hands ask in each tick.
pub type Play<'a> = Box<dyn Fn(u32) -> (Inputs, Handling) + 'a>;

impl Hands {
    /// A model with ports is worked on through those, unless other hands are asked for.
    pub fn play(&self, model: &Model) -> anyhow::Result<Play<'_>> {
        let is_usual = self.slide.is_none() && self.retract.is_none() && !self.cut;
        if is_usual && !model.settings.field.trocars.is_empty() {
            let script = Laparoscopy::new(model)?;
            return Ok(Box::new(move |tick| script.orders(f64::from(tick) / RATE_HZ)));
        }
        let (script, mut handling) = (Script::new(model.body())?, Handling::default());
        handling.blades.extend(self.cut.then(|| (script.edge(0.0).id, Blade::Wire)));
        Ok(Box::new(move |tick| (self.inputs(&script, tick), handling.clone())))
    }

    pub fn inputs(&self, script: &Script, tick: u32) -> Inputs {
        let time_s = f64::from(tick) / RATE_HZ;
        let tools = match (self.slide, self.retract) {
            (Some(probes), _) => {
                let probe = |id: u8| {
                    let probe =
                        script.inputs((time_s - f64::from(id) * PROBE_LAG_S).max(0.0)).tools[1];
                    palpa_sim::ToolInput { id: id.into(), ..probe }
                };
                (0..probes).map(probe).collect()
            }
            (_, Some(length_m)) => {
                let drag = |moving_s: f64| {
                    let share = (moving_s / RETRACTION_S).min(1.0);
                    Vec3::z() * (length_m * share * share * (3.0 - 2.0 * share))
                };
                script.inputs_with(time_s, drag).tools[..1].to_vec()
            }
            _ if self.cut => vec![script.inputs(time_s).tools[0], script.edge(time_s)],
            _ => return script.inputs(time_s),
        };
        Inputs { tools, springs: Vec::new() }
    }
}

fn retraction_m(text: &str) -> Result<f64, String> {
    let length_m = text.parse().ok().filter(|length_m| (0.0..=MAX_RETRACTION_M).contains(length_m));
    length_m.ok_or(format!("give 0 to {MAX_RETRACTION_M}, in metres: 30 mm is 0.03"))
}
