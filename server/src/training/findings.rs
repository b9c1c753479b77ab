//! What is found of an attempt with steps as it goes on. Its recording keeps each finding, so that
//! the report can be made from that file alone, and the attempt can go on after a restart.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::metrics::Metric;

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Finding {
    Event(Event),
    /// Each of these takes the place of the last.
    Standing(Standing),
    Specimen(Specimen),
}

#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct Event {
    /// From the recording's first frame.
    pub at_s: f64,
    kind: EventKind,
    pub text: String,
}

#[derive(Clone, Copy, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum EventKind {
    Step,
    Missed,
    Error,
    Critical,
    Note,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Standing {
    pub steps: Vec<StepResult>,
    pub outcomes: BTreeMap<Metric, f64>,
    /// For each of the exercise's errors, how many cases of it are known.
    pub cases: Vec<usize>,
    /// By name.
    pub injured: BTreeSet<String>,
    /// At the present step.
    pub wrong_marks: usize,
    /// Where the trainee has found what was hidden, at rest.
    pub found_m: Option<[f64; 3]>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct StepResult {
    pub title: String,
    pub state: StepState,
    pub optional: bool,
    /// Why it was missed.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub reason: String,
    /// When it was done or missed, from the recording's first frame.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at_s: Option<f64>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum StepState {
    Open,
    Done,
    Missed,
}

/// The surface of what was cut free with the tumour in it, at rest.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct Specimen {
    /// x, y and z of each vertex.
    pub positions_m: Vec<f32>,
    /// Three vertices each, counter-clockwise from outside.
    pub triangles: Vec<u32>,
    /// From each vertex to the tumour.
    pub margins_mm: Vec<f32>,
    /// For each triangle, 1 if it is a cut face, and 0 if it is the organ's own surface.
    pub is_cut: Vec<u32>,
    /// Where the cut faces are nearest to the tumour.
    pub least_at_m: [f32; 3],
}

/// All of them so far.
#[derive(Default)]
pub struct Findings {
    pub standing: Standing,
    pub events: Vec<Event>,
    pub specimen: Option<Specimen>,
}

impl Finding {
    /// It gets its time as it is recorded.
    pub fn event(kind: EventKind, text: String) -> Self {
        Self::Event(Event { at_s: 0.0, kind, text })
    }
}

impl Findings {
    pub fn add(&mut self, finding: Finding, at_s: f64) {
        match finding {
            Finding::Event(event) => self.events.push(Event { at_s, ..event }),
            Finding::Specimen(specimen) => self.specimen = Some(specimen),
            Finding::Standing(mut standing) => {
                let mut times = self.standing.steps.iter().map(|step| step.at_s);
                for step in &mut standing.steps {
                    let now = (step.state != StepState::Open).then_some(at_s);
                    step.at_s = times.next().flatten().or(now);
                }
                self.standing = standing;
            }
        }
    }
}
