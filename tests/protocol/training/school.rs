//! A server with a secret, a bar with a lump in it, and exercises for that.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use palpa_client::{Client, Transport};
use palpa_coarsen::{Options, coarsen};
use palpa_mesh::{Body, Mat3, Scan, ScanKind, TetMesh, Tissue, Vec3, VoxelGrid};
use palpa_proto::client_message::Kind as Request;
use palpa_proto::server_message::Kind;
use palpa_proto::{Join, Notice, Ping, StartAttempt};
use serde_json::Value;
use tempfile::TempDir;

use crate::support::*;

pub const SECRET: &str = "0123456789abcdef0123456789abcdef";
pub const ROLES: [&str; 4] = ["viewer", "trainee", "instructor", "admin"];

pub const FIND: &str = r#"
title = "Find it"
find = { tissue = "lump", within_m = 0.003 }
"#;

/// No motion of the script earns all of a mark or none, so every metric moves the score.
const TOUCH: &str = r#"
title = "Touch them"
force_limit_n = 0.3
[touch]
radius_m = 0.003
targets_m = [[0.05, 0.015, 0.03], [0.035, 0.015, 0.03], [0.02, 0.015, 0.03]]
[thresholds]
time_s = [1, 10]
path_m = [0, 0.3]
smoothness = [-1, -10]
peak_force_n = [0, 1]
force_integral_ns = [0, 1]
force_rate_n_s = [0, 1]
over_limit_s = [0, 1]
"#;

const EXPOSE: &str = r#"
title = "Bend it away"
expose = { target_m = [0.055, 0.05, 0.028], radius_m = 0.0005, eye_m = [0.055, -0.5, 0.028], hold_s = 0.5 }
"#;

/// The lump fills x from 30 to 40 mm, and the middle 10 mm of y and z.
static MODEL_FILE: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let mesh = TetMesh::block([12, 6, 6], 0.005);
    let tissue = |name: &str, young_pa| Tissue {
        name: name.into(),
        young_pa,
        poisson: 0.4,
        density_kg_m3: 1000.0,
        fixed: false,
        law: Default::default(),
        colour: [0x12, 0x34, 0x56],
    };
    let is_lump = |tet: &[u32; 4]| {
        let centre = tet.iter().map(|&node| mesh.nodes[node as usize]).sum::<Vec3>() / 4.0;
        (centre - Vec3::new(0.035, 0.015, 0.015)).amax() < 0.005
    };
    let tet_tissues = mesh.tets.iter().map(|tet| is_lump(tet).into()).collect();
    let tissues = vec![tissue("gel", 2e4), tissue("lump", 2e5)];
    let mut body = Body::new("Test bar", mesh, tissues, tet_tissues);
    body.anchor(Vec3::repeat(-1.0), Vec3::new(0.0, 1.0, 1.0));
    body.add_tissue_interfaces();
    let grid =
        VoxelGrid { dims: [8; 3], origin_m: Vec3::zeros(), steps_m: Mat3::identity() * 0.01 };
    body.scans.push(Scan::new(grid, ScanKind::Measured, || (0..512).map(f64::from)).into());
    let folder = tempfile::tempdir().unwrap();
    let (path, options) =
        (folder.path().join("bar"), Options { unknowns: 300, ..Options::default() });
    coarsen(body, &options, &|_| {}).unwrap().save(&path).unwrap();
    fs::read(path).unwrap()
});

pub struct School {
    pub server: Server,
    pub admin: String,
    folder: TempDir,
}

pub fn token(role: &str, options: &[&str]) -> String {
    let mut command = palpa(["token", "--json", "--role", role]);
    let output = command.args(options).env("PALPA_SECRET", SECRET).output().unwrap();
    serde_json::from_slice::<Value>(&output.stdout).unwrap()["token"].as_str().unwrap().to_owned()
}

impl School {
    pub fn start() -> Self {
        Self::start_with(&[])
    }

    pub fn start_with(options: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let exercises = folder.path().join("data/exercises");
        fs::create_dir_all(&exercises).unwrap();
        for (name, text) in [("find.toml", FIND), ("touch.toml", TOUCH), ("expose.toml", EXPOSE)] {
            fs::write(exercises.join(name), text).unwrap();
        }
        fs::write(folder.path().join("bar.palpa"), &*MODEL_FILE).unwrap();
        Self { server: serve(folder.path(), options), admin: token("admin", &[]), folder }
    }

    pub fn kill_and_restart(&mut self) {
        self.kill();
        self.restart();
    }

    pub fn kill(&mut self) {
        self.server.process.kill().unwrap();
        self.server.process.wait().unwrap();
    }

    /// At the same address.
    pub fn restart(&mut self) {
        self.server = serve(self.folder.path(), &["--listen", self.server.address()]);
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn request(&self, token: Option<&str>, method: &str, path: &str, json: &str) -> Response {
        let bearer = token.map(|token| format!("Authorization: Bearer {token}\r\n"));
        self.server.request_with(&bearer.unwrap_or_default(), method, path, json)
    }

    pub fn get(&self, token: &str, path: &str) -> Response {
        self.request(Some(token), "GET", &format!("/api/v1/{path}"), "")
    }

    pub fn new_session(&self) -> String {
        let body = r#"{"model_id": "bar"}"#;
        let session = self.request(Some(&self.admin), "POST", "/api/v1/sessions", body).json();
        session["id"].as_str().unwrap().to_owned()
    }

    pub fn link(&self, token: &str) -> String {
        format!("{}/#token={token}", self.server.url)
    }

    pub async fn join(&self, token: &str) -> Client {
        enter(&self.link(token)).await
    }
}

/// It logs all that it can.
fn serve(folder: &Path, options: &[&str]) -> Server {
    let mut command = palpa(["serve", "bar.palpa", "--data", "data"]);
    command
        .args(options)
        .current_dir(folder)
        .envs([("PALPA_SECRET", SECRET), ("PALPA_LOG", "trace")]);
    Server::spawn_as_it_is(command.stderr(File::create(folder.join("log")).unwrap()))
}

pub async fn enter(link: &str) -> Client {
    patiently(Client::join(link, Transport::WebSocket, Join::default())).await.unwrap()
}

/// Sends a request, and gives the notice that refuses it, if one does.
pub async fn refusal(client: &mut Client, request: Request) -> Option<Notice> {
    let (sequence, mut refusal) = (client.send(request).await.unwrap(), None);
    client.send(Request::Ping(Ping {})).await.unwrap();
    until(client, |message, _| match message {
        Kind::Notice(notice) if notice.sequence == sequence => refusal.replace(notice).map(Some),
        Kind::Pong(pong) if pong.sequence > sequence => Some(refusal.take()),
        _ => None,
    })
    .await
}

/// Gives the attempt's id.
pub async fn begin(instructor: &mut Client, trainee: &mut Client, exercise: &str) -> String {
    let start =
        StartAttempt { exercise_id: exercise.into(), client_id: trainee.welcome().client_id };
    assert_eq!(refusal(instructor, Request::StartAttempt(start)).await, None);
    // One who has just joined may first see the attempt before, which has ended.
    let is_running = |attempt: &palpa_proto::AttemptState| attempt.outcome == 0;
    let frame = frame_where(trainee, |frame, _| frame.attempt.as_ref().is_some_and(is_running));
    frame.await.attempt.unwrap().attempt_id
}

pub async fn until_saved(client: &mut Client) {
    until(client, |message, _| matches!(message, Kind::AttemptSaved(_)).then_some(())).await;
}

/// The steps that gave the same bits, or what `replay` said instead.
pub fn replay(school: &School, recording: &[u8]) -> Result<u64, String> {
    fs::write(school.path("attempt.mcap"), recording).unwrap();
    let mut command = palpa(["replay", "attempt.mcap", "--model", "bar.palpa", "--json"]);
    let output = command.current_dir(school.path("")).output().unwrap();
    match output.status.code() {
        Some(0) => {
            Ok(serde_json::from_slice::<Value>(&output.stdout).unwrap()["steps"].as_u64().unwrap())
        }
        Some(1) => Err(String::from_utf8(output.stderr).unwrap()),
        code => panic!("it ended with {code:?}"),
    }
}

pub fn recording(school: &School, id: &str) -> Vec<u8> {
    school.get(&school.admin, &format!("attempts/{id}/recording")).bytes
}
