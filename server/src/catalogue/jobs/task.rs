//! What a child process is asked, and what it answers: each a line of JSON.

use std::path::PathBuf;

use palpa_scene::Draft;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Settings;
use super::casework::{CaseCheck, CheckWish, Layout, LayoutWish};
use crate::store::{ExerciseTexts, Source, Summary};

/// The hidden command that a child runs.
pub const COMMAND: &str = "task";
/// The stage of a job that cannot write.
pub const WAITING_FOR_ROOM: &str = "waiting for room on the server's full disk";

#[derive(Serialize, Deserialize)]
pub enum Task {
    /// `recipe` is a [`Recipe`] as JSON.
    Build {
        recipe: String,
        output: PathBuf,
        /// The stored ones, of which its scene may pick some.
        exercises: ExerciseTexts,
    },
    Survey(Survey),
    LayOut(LayoutWish),
    Check(CheckWish),
}

/// How to build a model from an upload's files.
#[derive(Serialize, Deserialize)]
pub struct Recipe {
    pub scene: Scene,
    pub settings: Settings,
}

#[derive(Serialize, Deserialize)]
pub enum Scene {
    /// The name of one of the files.
    File(String),
    /// A scene's text, written from a draft.
    Text(String),
    /// A case of a built-in one, which needs no file.
    Demo { name: String, seed: u64 },
    /// In place of a scene: the name of the only file, which is a case or a model.
    Built(String),
}

#[derive(Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Survey {
    /// Of meshes and surfaces, which carry none.
    #[schema(example = "mm")]
    pub units: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub enum Report {
    Progress {
        stage: String,
        fraction: f64,
    },
    Named(String),
    /// Any task may warn at any time. The server's `Child` gathers these.
    Warned(String),
    /// What came with an uploaded model. The exercises are new to the server, each with its id.
    Unpacked {
        source: Source,
        exercises: Vec<(String, String)>,
    },
    Built(Summary),
    Surveyed(Box<Draft>),
    LaidOut(Layout),
    Checked(CaseCheck),
    /// The input is at fault, so another try would not help.
    Refused(String),
}
