//! Plain HTTP: the API, the page, and who may ask.

use palpa_client::Transport;
use palpa_proto::Join;
use palpa_proto::notice::Code;
use serde_json::json;

use crate::support::*;

const SESSIONS: &str = "/api/v1/sessions";
const OF_BAR: &str = r#"{"model_id": "bar"}"#;

#[test]
fn each_model_is_listed_and_starts_with_a_session() {
    let server = Server::start_with(&["bar.palpa"]);
    let (models, sessions) = (server.get("/api/v1/models").json(), server.get(SESSIONS).json());
    for (index, id) in ["bar", "bar-2"].into_iter().enumerate() {
        assert_eq!((&models[index]["id"], &sessions[index]["model_id"]), (&json!(id), &json!(id)));
        assert_eq!(server.get(&format!("/api/v1/models/{id}")).json(), models[index]);
    }
    assert_eq!((&models[0]["name"], &models[0]["tets"]), (&json!("Test bar"), &json!(2592)));
}

#[tokio::test]
async fn a_session_is_started_joined_and_ended() {
    let server = Server::start();
    for transport in [Transport::Grpc, Transport::WebSocket] {
        let created = server.request("POST", SESSIONS, OF_BAR);
        let session_id = created.json()["id"].as_str().unwrap().to_owned();
        let path = format!("{SESSIONS}/{session_id}");
        assert!(created.status == 201 && created.head.contains(&format!("location: {path}")));

        let mut client = server.join_with(transport, Join { session_id, ..Join::default() }).await;
        assert_eq!(server.get(&path).json()["viewers"], 1);
        assert_eq!(server.request("DELETE", &path, "").status, 204);
        assert_eq!(dismissal(&mut client).await.code(), Code::SessionEnded);
        assert_problem(&server.get(&path), 404, "no session");
    }
}

#[test]
fn errors_are_problem_documents() {
    let server = Server::start();
    let too_long = format!(r#"{{"model_id": "{}"}}"#, "x".repeat(5000));
    for (method, path, body, status, words) in [
        ("GET", "/api/v1/models/spleen", "", 404, "no model \"spleen\""),
        ("GET", "/api/v1/models/%ff", "", 400, "UTF-8"),
        ("GET", "/../Cargo.toml", "", 404, "nothing at"),
        ("GET", "/api/v1/stream", "", 400, "WebSocket"),
        ("PUT", SESSIONS, "", 405, "method"),
        ("POST", "/", "", 405, "method"),
        ("POST", SESSIONS, "{", 400, "JSON"),
        ("POST", SESSIONS, r#"{"model": "bar"}"#, 422, "unknown field `model`"),
        ("POST", SESSIONS, r#"{"model_id": "spleen"}"#, 422, "no model"),
        ("POST", SESSIONS, &too_long, 413, "4096 bytes"),
    ] {
        assert_problem(&server.request(method, path, body), status, words);
    }
}

#[test]
fn sessions_are_limited_and_an_ended_one_makes_room() {
    let server = Server::start_with(&["--rate", "10"]);
    for _ in 1..64 {
        assert_eq!(server.request("POST", SESSIONS, OF_BAR).status, 201);
    }
    assert_problem(&server.request("POST", SESSIONS, OF_BAR), 409, "64 sessions");
    let oldest = server.get(SESSIONS).json()[0]["id"].as_str().unwrap().to_owned();
    server.request("DELETE", &format!("{SESSIONS}/{oldest}"), "");
    assert_eq!(server.request("POST", SESSIONS, OF_BAR).status, 201);
}

#[test]
fn the_page_the_probes_and_the_api_description_are_served() {
    let server = Server::start();
    let page = server.get(server.get(SESSIONS).json()[0]["page"].as_str().unwrap());
    assert!(page.body.contains("<title>") && page.head.contains("content-type: text/html"));
    assert!(page.head.contains("content-security-policy: default-src 'self'"));
    assert_eq!((server.get("/healthz").status, server.get("/readyz").status), (200, 200));

    let document = server.get("/api/v1/openapi.json").json();
    assert_eq!(document["paths"].as_object().unwrap().len(), 52);
    assert_eq!(document["paths"][SESSIONS]["post"]["operationId"], "create_session");
    assert!(document["components"]["schemas"]["Problem"].is_object());
}

#[test]
fn a_foreign_host_or_origin_is_refused_unless_it_is_allowed() {
    let server = Server::start_with(&["--allow-host", "lab.example"]);
    let open_stream = |host: &str, origin: &str| {
        server.exchange(&format!(
            "GET /api/v1/stream HTTP/1.1\r\nHost: {host}\r\nOrigin: {origin}\r\nConnection: upgrade\r\n\
             Upgrade: websocket\r\nSec-WebSocket-Version: 13\r\n\
             Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
        ))
    };
    assert_eq!(open_stream(server.address(), &server.url).status, 101);
    assert_eq!(open_stream("lab.example", "https://lab.example").status, 101);
    assert_problem(&open_stream(server.address(), "http://other.example"), 403, "Origin");
    assert_problem(&open_stream("other.example", "http://other.example"), 403, "--allow-host");
    assert_problem(&server.exchange("GET / HTTP/1.1\r\nHost: other.example\r\n\r\n"), 403, "Host");
}

#[test]
fn a_head_past_its_limit_is_refused_however_it_is_made_up() {
    let server = Server::start();
    let status =
        |path: &str, headers: String| server.request_with(&headers, "GET", path, "").status;
    let lines = |count, bytes| format!("X-Padding: {}\r\n", "a".repeat(bytes)).repeat(count);
    assert_eq!(status("/healthz", lines(1, 31_000)), 200);
    for (count, bytes) in [(1, 33_000), (1, 40_000), (40, 1000)] {
        assert_eq!(status("/healthz", lines(count, bytes)), 431);
    }
    assert_eq!(status(&format!("/?{}", "a".repeat(20_000)), lines(1, 20_000)), 431);
}
