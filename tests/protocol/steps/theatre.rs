//! A bar with a tumour, three strands and ports, and someone alone in a stepped session of it.

use std::fs;
use std::sync::LazyLock;

use palpa_client::{Client, Transport};
use palpa_coarsen::{Options, coarsen};
use palpa_mesh::{Body, TetMesh, Tissue, Vec3};
use palpa_model::{Mount, Strand, StrandNode, Trocar, TrocarRole};
use palpa_proto::client_message::Kind as Request;
use palpa_proto::server_message::Kind;
use palpa_proto::{
    AttemptState, EndAttempt, Frame, Join, MoveTool, Pose, RemoveTool, Shape, StartAttempt, Step,
    shape,
};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::*;

pub const RESECTION: &str = include_str!("../../stored/exercise-2.toml");
pub const TUMOUR: i64 = 1;
pub const SCOPE_PORT: [f64; 3] = [0.03, 0.015, 0.2];
pub const LEFT_PORT: [f64; 3] = [0.03, -0.08, 0.15];

/// The bar is 60 by 30 by 30 mm, and is held at x = 0. A patch lies on its underside, and a nerve
/// runs below that. An artery and a duct run along x above it, at y = 0 and at y = 30 mm.
static MODEL_FILE: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let mesh = TetMesh::block([16, 8, 8], 0.00375);
    let tissue = |tet| match mesh.centroid(tet) {
        at if at.metric_distance(&Vec3::new(0.045, 0.015, 0.018)) < 0.0065 => 1,
        at if (at - Vec3::new(0.04875, 0.015, 0.0)).amax() < 0.00375 => 2,
        _ => 0,
    };
    let tet_tissues = (0..mesh.tets.len()).map(tissue).collect();
    let names = ["gel", "Tumor 1", "patch", "artery", "duct", "nerve"];
    let mut body = Body::new(
        "Test organ",
        mesh,
        names.map(|name| Tissue::new(name, 2e4, 0.4)).into(),
        tet_tissues,
    );
    body.anchor(Vec3::repeat(-1.0), Vec3::new(0.0, 1.0, 1.0));
    body.add_tissue_interfaces();
    let mut model =
        coarsen(body, &Options { unknowns: 300, ..Options::default() }, &|_| {}).unwrap();
    let field = &mut model.settings.field;
    field.strands = vec![
        strand(3, [0.0, 0.0, 0.06], Vec3::x() * 0.06),
        strand(4, [0.0, 0.03, 0.06], Vec3::x() * 0.06),
        strand(5, [0.05, 0.005, -0.005], Vec3::y() * 0.02),
    ];
    let port = |role, at: [f64; 3]| Trocar::new(role, at.into(), Vec3::new(0.03, 0.015, 0.03));
    field.trocars = vec![port(TrocarRole::Scope, SCOPE_PORT), port(TrocarRole::Left, LEFT_PORT)];
    let folder = tempfile::tempdir().unwrap();
    model.save(&folder.path().join("organ")).unwrap();
    fs::read(folder.path().join("organ")).unwrap()
});

fn strand(tissue: u16, from: [f64; 3], along: Vec3) -> Strand {
    let node = |index: u32| {
        let mount = if index.is_multiple_of(12) { Mount::Pinned } else { Mount::Free };
        StrandNode::new(Vec3::from(from) + along * f64::from(index) / 12.0, 0.001, mount)
    };
    Strand::new(tissue, (0..=12).map(node).collect(), (0..12).map(|at| [at, at + 1]).collect())
}

pub struct Theatre {
    pub server: Server,
    pub folder: TempDir,
}

impl Theatre {
    /// With these exercises, by their ids.
    pub fn open(exercises: &[(&str, &str)]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::create_dir_all(folder.path().join("data/exercises")).unwrap();
        for (id, text) in exercises {
            fs::write(folder.path().join(format!("data/exercises/{id}.toml")), text).unwrap();
        }
        fs::write(folder.path().join("organ.palpa"), &*MODEL_FILE).unwrap();
        Self { server: Self::serve(&folder), folder }
    }

    fn serve(folder: &TempDir) -> Server {
        Server::spawn_as_it_is(
            palpa(["serve", "organ.palpa", "--data", "data"]).current_dir(folder),
        )
    }

    pub fn kill_and_restart(&mut self) {
        self.server.process.kill().unwrap();
        self.server.process.wait().unwrap();
        self.server = Self::serve(&self.folder);
    }

    pub fn new_session(&self, clock: &str) -> String {
        let body = json!({ "model_id": "organ", "clock": clock }).to_string();
        self.server.request("POST", "/api/v1/sessions", &body).json()["id"].as_str().unwrap().into()
    }

    pub fn get(&self, path: &str) -> Response {
        self.server.get(&format!("/api/v1/{path}"))
    }

    pub async fn trainee(&self) -> Trainee {
        self.seat(Join { session_id: self.new_session("stepped"), ..Join::default() }).await
    }

    pub async fn seat(&self, join: Join) -> Trainee {
        let join = Join { takes_surface_changes: true, ..join };
        let mut client = self.server.join_with(Transport::WebSocket, join).await;
        let frame = next_frame(&mut client).await;
        Trainee { client, frame, state: AttemptState::default(), is_saved: false }
    }
}

pub struct Trainee {
    pub client: Client,
    pub frame: Frame,
    /// As it was last seen.
    pub state: AttemptState,
    is_saved: bool,
}

pub fn capsule(radius_m: f64, length_m: f64) -> MoveTool {
    let shape = Some(Shape { kind: shape::Kind::Capsule.into(), radius_m, length_m });
    MoveTool { shape, ..MoveTool::default() }
}

pub fn placed(tool: &MoveTool, at: Vec3) -> MoveTool {
    let rotation = tool.hand.and_then(|hand| hand.rotation);
    let hand = Some(Pose { position_m: Some(<[f64; 3]>::from(at).into()), rotation });
    MoveTool { hand, ..tool.clone() }
}

impl Trainee {
    pub async fn send(&mut self, request: Request) {
        self.client.send(request).await.unwrap();
    }

    pub async fn begin(&mut self, exercise: &str) {
        let client_id = self.client.welcome().client_id;
        self.send(Request::StartAttempt(StartAttempt { exercise_id: exercise.into(), client_id }))
            .await;
        self.is_saved = false;
        self.step(1).await;
    }

    pub async fn step(&mut self, ticks: u32) {
        self.send(Request::Step(Step { ticks })).await;
        self.frame = until(&mut self.client, |message, _| match message {
            Kind::Frame(frame) => Some(frame),
            Kind::Notice(notice) => panic!("{notice:?}"),
            other => {
                self.is_saved |= matches!(other, Kind::AttemptSaved(_));
                None
            }
        })
        .await;
        self.state = self.frame.attempt.clone().unwrap_or(self.state.clone());
    }

    pub async fn glide(&mut self, tool: &MoveTool, [from, to]: [[f64; 3]; 2], ticks: u32) {
        for tick in 0..=ticks {
            let at = Vec3::from(from).lerp(&to.into(), f64::from(tick) / f64::from(ticks));
            self.send(Request::MoveTool(placed(tool, at))).await;
            self.step(1).await;
        }
    }

    /// With an upright hot wire, which it then puts away.
    pub async fn cut(&mut self, path: [[f64; 3]; 2]) {
        self.glide(&MoveTool { cutting: true, ..capsule(0.0005, 0.034) }, path, 30).await;
        self.send(Request::RemoveTool(RemoveTool::default())).await;
        self.step(20).await;
    }

    /// From one side of the bar to the other, between these two values of x.
    pub async fn cut_across(&mut self, [from_m, to_m]: [f64; 2]) {
        self.cut([[from_m, -0.005, -0.002], [to_m, 0.035, -0.002]]).await;
    }

    /// It stops the attempt, unless that has ended.
    pub async fn report(&mut self, theatre: &Theatre) -> Value {
        self.step(1).await;
        if self.frame.attempt.as_ref().is_some_and(|state| state.outcome == 0) {
            self.send(Request::EndAttempt(EndAttempt {})).await;
            self.step(1).await;
        }
        if !self.is_saved {
            until(&mut self.client, |message, _| {
                matches!(message, Kind::AttemptSaved(_)).then_some(())
            })
            .await;
        }
        theatre.get(&format!("attempts/{}", self.state.attempt_id)).json()
    }
}

/// One key of each of a report's steps or events.
pub fn column<'a>(list: &'a Value, key: &str) -> Vec<&'a str> {
    list.as_array().unwrap().iter().map(|row| row[key].as_str().unwrap()).collect()
}
