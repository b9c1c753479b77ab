//! A `palpa serve` of one small model, which lives as long as its test.

use std::ffi::OsStr;
use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;

use palpa_client::{Client, Transport};
use palpa_coarsen::{Options, coarsen};
use palpa_mesh::{Body, TetMesh, Tissue, Vec3};
use palpa_proto::Join;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::patiently;

/// A bar of 60 by 30 by 30 mm, held at x = 0.
pub fn bar() -> Body {
    let mesh = TetMesh::block([12, 6, 6], 0.005);
    let tissue = Tissue {
        name: "gel".into(),
        young_pa: 2e4,
        poisson: 0.4,
        density_kg_m3: 1000.0,
        fixed: false,
        law: Default::default(),
        colour: [0x12, 0x34, 0x56],
    };
    let tet_tissues = vec![0; mesh.tets.len()];
    let mut body = Body::new("Test bar", mesh, vec![tissue], tet_tissues);
    body.anchor(Vec3::repeat(-1.0), Vec3::new(0.0, 1.0, 1.0));
    body
}

static MODEL_FILE: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let options = Options { unknowns: 300, ..Options::default() };
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("bar.palpa");
    coarsen(bar(), &options, &|_| {}).unwrap().save(&path).unwrap();
    fs::read(path).unwrap()
});

pub fn palpa(arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_palpa"));
    command.args(arguments).env("PALPA_LOG", "error").stdin(Stdio::null());
    command.env("XDG_DATA_HOME", env!("CARGO_TARGET_TMPDIR")).env_remove("PALPA_SECRET");
    command
}

pub struct Server {
    pub url: String,
    pub process: Child,
    _data: Option<TempDir>,
    /// The node that steps, if this one only relays.
    behind: Option<Box<Server>>,
}

pub struct Response {
    pub status: u16,
    /// In lower case.
    pub head: String,
    pub body: String,
    pub bytes: Vec<u8>,
}

impl Server {
    pub fn start() -> Self {
        Self::start_with(&[])
    }

    /// It runs in a folder that holds `bar.palpa`, and serves that first.
    pub fn start_with(arguments: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("bar.palpa"), &*MODEL_FILE).unwrap();
        Self::spawn(palpa(["serve", "bar.palpa"]).args(arguments).current_dir(folder.path()))
    }

    /// Runs a command that serves, on a free port and with a data folder of its own.
    pub fn spawn(command: &mut Command) -> Self {
        let data = tempfile::tempdir().unwrap();
        let mut server = Self::spawn_as_it_is(command.arg("--data").arg(data.path()));
        server._data = Some(data);
        server
    }

    pub fn spawn_as_it_is(command: &mut Command) -> Self {
        let Some(mut relay) = super::backend::configure(command) else {
            return Self::listen(command);
        };
        let behind = Self::listen(command);
        let mut server = Self::listen(&mut relay);
        server.behind = Some(behind.into());
        server
    }

    fn listen(command: &mut Command) -> Self {
        if command.get_args().all(|word| word != "--listen") {
            command.args(["--listen", "127.0.0.1:0"]);
        }
        command.arg("--json").stdout(Stdio::piped());
        let mut server = Self {
            url: String::new(),
            process: command.spawn().unwrap(),
            _data: None,
            behind: None,
        };
        let line = BufReader::new(server.process.stdout.take().unwrap()).lines().next();
        let printed: Value =
            serde_json::from_str(&line.expect("it did not start").unwrap()).unwrap();
        server.url = printed["url"].as_str().unwrap().to_owned();
        server
    }

    pub fn address(&self) -> &str {
        self.url.trim_start_matches("http://")
    }

    pub async fn join(&self, transport: Transport) -> Client {
        self.join_with(transport, Join::default()).await
    }

    pub async fn join_with(&self, transport: Transport, join: Join) -> Client {
        patiently(Client::join(&self.url, transport, join)).await.unwrap()
    }

    pub fn get(&self, path: &str) -> Response {
        self.request("GET", path, "")
    }

    pub fn request(&self, method: &str, path: &str, json: &str) -> Response {
        self.request_with("", method, path, json)
    }

    /// Each of `headers` ends with CRLF.
    pub fn request_with(&self, headers: &str, method: &str, path: &str, json: &str) -> Response {
        let (host, length) = (self.address(), json.len());
        self.exchange(&format!(
            "{method} {path} HTTP/1.1\r\nHost: {host}\r\nContent-Type: application/json\r\n\
             {headers}Content-Length: {length}\r\n\r\n{json}"
        ))
    }

    /// Sends a request exactly as it is written.
    pub fn exchange(&self, request: &str) -> Response {
        Response::read(self.send(request.as_bytes()))
    }

    pub fn send(&self, bytes: &[u8]) -> TcpStream {
        let mut socket = TcpStream::connect(self.address()).unwrap();
        socket.write_all(bytes).unwrap();
        socket
    }

    pub fn metric(&self, name: &str) -> f64 {
        let report = self.get("/metrics").body;
        let value = report.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' '));
        let own: f64 = value.unwrap_or_else(|| panic!("no {name} in {report}")).parse().unwrap();
        own + self.behind.as_ref().map_or(0.0, |behind| behind.metric(name))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

impl Response {
    pub fn read(socket: TcpStream) -> Self {
        let mut reader = BufReader::new(socket);
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            assert_ne!(reader.read_line(&mut head).unwrap(), 0, "the response ended early: {head}");
        }
        head.make_ascii_lowercase();
        let length =
            head.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
        let mut bytes = Vec::new();
        reader.take(length.unwrap_or(0)).read_to_end(&mut bytes).unwrap();
        let body = String::from_utf8_lossy(&bytes).into_owned();
        Self { status: head[9..12].parse().unwrap(), head, body, bytes }
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap()
    }
}

#[track_caller]
pub fn assert_problem(response: &Response, status: u16, words: &str) {
    assert!(response.head.contains("content-type: application/problem+json"), "{}", response.head);
    let problem = response.json();
    assert_eq!((response.status, &problem["status"]), (status, &json!(status)), "{problem}");
    assert!(problem["detail"].as_str().unwrap().contains(words), "{problem}");
}
