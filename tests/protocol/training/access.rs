//! Every role against every route and message. What is expected is written out here a second time.

use std::collections::BTreeSet;
use std::fs;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use jsonwebtoken::{EncodingKey, Header};
use palpa_client::{Client, ClientError};
use palpa_proto::client_message::Kind as Request;
use palpa_proto::notice::Code;
use palpa_proto::{ClientMessage, Join};
use prost::Message;
use prost::encoding::{WireType, encode_key};
use serde_json::json;

use super::class::Class;
use super::school::*;
use crate::support::*;

/// The least role, and whether a token that is bound to a session will do. The last ends the session.
const ROUTES: &[(&str, &str, bool)] = &[
    ("GET /metrics", "viewer", false),
    ("GET /api/v1/openapi.json", "viewer", true),
    ("GET /api/v1/me", "viewer", true),
    ("POST /api/v1/revocations", "instructor", true),
    ("GET /api/v1/models", "viewer", false),
    ("GET /api/v1/models/{id}", "viewer", false),
    ("GET /api/v1/models/{id}/file", "instructor", false),
    ("GET /api/v1/models/{id}/case", "instructor", false),
    ("POST /api/v1/cases", "instructor", false),
    ("GET /api/v1/models/{id}/source", "instructor", false),
    ("PATCH /api/v1/models/{id}", "instructor", false),
    ("DELETE /api/v1/models/{id}", "admin", false),
    ("GET /api/v1/jobs", "instructor", false),
    ("POST /api/v1/jobs", "instructor", false),
    ("GET /api/v1/jobs/{id}", "instructor", false),
    ("DELETE /api/v1/jobs/{id}", "instructor", false),
    ("POST /api/v1/jobs/{id}/cancel", "instructor", false),
    ("GET /api/v1/jobs/{id}/source", "instructor", false),
    ("GET /api/v1/demos", "instructor", false),
    ("POST /api/v1/demos/{id}/jobs", "instructor", false),
    ("GET /api/v1/upload-limits", "instructor", false),
    ("GET /api/v1/presets", "instructor", false),
    ("POST /api/v1/uploads", "instructor", false),
    ("GET /api/v1/uploads/{id}", "instructor", false),
    ("POST /api/v1/uploads/{id}/files", "instructor", false),
    ("DELETE /api/v1/uploads/{id}", "instructor", false),
    ("POST /api/v1/uploads/{id}/survey", "instructor", false),
    ("POST /api/v1/uploads/{id}/layout", "instructor", false),
    ("POST /api/v1/uploads/{id}/check", "instructor", false),
    ("POST /api/v1/case-scene", "instructor", false),
    ("POST /api/v1/uploads/{id}/job", "instructor", false),
    ("GET /api/v1/exercises", "instructor", true),
    ("GET /api/v1/exercises/{id}", "instructor", true),
    ("PUT /api/v1/exercises/{id}", "instructor", false),
    ("DELETE /api/v1/exercises/{id}", "instructor", false),
    ("GET /api/v1/attempts", "trainee", true),
    ("GET /api/v1/attempts/{id}", "trainee", true),
    ("GET /api/v1/attempts/{id}/recording", "trainee", true),
    ("DELETE /api/v1/attempts/{id}", "admin", false),
    ("PUT /api/v1/attempts/{id}/rating", "instructor", true),
    ("DELETE /api/v1/attempts/{id}/rating", "instructor", true),
    ("POST /api/v1/attempts/{id}/comments", "instructor", true),
    ("DELETE /api/v1/attempts/{id}/comments/{comment_id}", "instructor", true),
    ("GET /api/v1/courses", "instructor", false),
    ("POST /api/v1/courses", "instructor", false),
    ("GET /api/v1/courses/{id}", "instructor", false),
    ("PUT /api/v1/courses/{id}", "instructor", false),
    ("DELETE /api/v1/courses/{id}", "instructor", false),
    ("GET /api/v1/courses/{id}/grid", "instructor", false),
    ("GET /api/v1/courses/{id}/trainees", "instructor", false),
    ("POST /api/v1/courses/{id}/trainees", "instructor", false),
    ("DELETE /api/v1/courses/{id}/trainees/{person_id}", "instructor", false),
    ("POST /api/v1/courses/{id}/assignments", "instructor", false),
    ("PUT /api/v1/assignments/{id}", "instructor", false),
    ("DELETE /api/v1/assignments/{id}", "instructor", false),
    ("PUT /api/v1/assignments/{id}/calibration", "instructor", false),
    ("DELETE /api/v1/assignments/{id}/calibration", "instructor", false),
    ("PUT /api/v1/people/{id}", "instructor", false),
    ("POST /api/v1/people/{id}/link", "instructor", false),
    ("DELETE /api/v1/people/{id}/link", "instructor", false),
    ("GET /api/v1/practice", "instructor", false),
    ("GET /api/v1/people/{id}", "trainee", true),
    ("DELETE /api/v1/people/{id}", "admin", false),
    ("POST /api/v1/practice", "trainee", true),
    ("DELETE /api/v1/practice", "trainee", true),
    ("GET /api/v1/sessions", "viewer", true),
    ("POST /api/v1/sessions", "instructor", false),
    ("GET /api/v1/sessions/{id}", "viewer", true),
    ("POST /api/v1/sessions/{id}/invites", "instructor", true),
    ("GET /api/v1/sessions/{id}/exercises", "trainee", true),
    ("POST /api/v1/sessions/{id}/demonstrations", "trainee", true),
    ("DELETE /api/v1/sessions/{id}/demonstrations", "trainee", true),
    ("GET /api/v1/sessions/{id}/attempts", "trainee", true),
    ("GET /api/v1/sessions/{id}/mesh", "instructor", true),
    ("GET /api/v1/sessions/{id}/scan", "instructor", true),
    // It would show the lump that an exercise hides.
    ("GET /api/v1/sessions/{id}/scan/view", "instructor", true),
    ("DELETE /api/v1/sessions/{id}", "instructor", true),
];

fn least_role(request: &Request) -> &'static str {
    use Request::*;
    match request {
        Join(_) | Ping(_) | Acknowledge(_) | WatchScan(_) => "viewer",
        MoveTool(_) | RemoveTool(_) | AttachSpring(_) | MoveSpring(_) | ReleaseSpring(_) => {
            "trainee"
        }
        Mark(_) | EndAttempt(_) | Step(_) | TakeOut(_) => "trainee",
        Pause(_) | Reset(_) | AllowTools(_) | RemovePerson(_) | Guide(_) => "instructor",
        StartAttempt(_) | UndoCut(_) => "instructor",
    }
}

fn reaches(role: &str, least: &str) -> bool {
    ROLES.iter().skip_while(|own| **own != least).any(|own| *own == role)
}

fn status(school: &School, token: Option<&str>, route: &str, session: &str) -> u16 {
    let (method, path) = route.split_once(' ').unwrap();
    let id = if path.contains("/sessions/") { session } else { "none" };
    school.request(token, method, &path.replace("{id}", id).replace(['{', '}'], ""), "{}").status
}

/// None, an expired one, one of another secret, an unsigned one, a viewer's made into an admin's, and junk.
fn bad_tokens() -> [Option<String>; 6] {
    let claims = |exp: u64| json!({ "role": "admin", "jti": "1", "exp": exp });
    let sign = |secret: &str, exp| {
        let key = EncodingKey::from_secret(secret.as_bytes());
        jsonwebtoken::encode(&Header::default(), &claims(exp), &key).unwrap()
    };
    let encode = |value: serde_json::Value| BASE64_URL_SAFE_NO_PAD.encode(value.to_string());
    let (viewer, admin) = (token("viewer", &[]), encode(claims(1 << 40)));
    let parts: Vec<_> = viewer.split('.').collect();
    [
        None,
        Some(sign(SECRET, 1_000_000)),
        Some(sign("another secret", 1 << 40)),
        Some(format!("{}.{admin}.", encode(json!({ "alg": "none" })))),
        Some(format!("{}.{admin}.{}", parts[0], parts[2])),
        Some("junk".to_owned()),
    ]
}

fn assert_no_token_is_logged(school: &School) {
    let log = fs::read_to_string(school.path("log")).unwrap();
    // Every token starts so, as its header is JSON.
    assert!(!log.is_empty() && !log.contains("eyJ") && !log.contains(SECRET));
}

#[test]
fn every_documented_route_is_listed_here() {
    let school = School::start();
    let document = school.get(&school.admin, "openapi.json").json();
    let mut routes = BTreeSet::from(["GET /metrics", "GET /api/v1/openapi.json"].map(String::from));
    for (path, methods) in document["paths"].as_object().unwrap() {
        let methods = methods.as_object().unwrap().keys();
        routes.extend(methods.map(|method| format!("{} {path}", method.to_uppercase())));
    }
    assert_eq!(routes, ROUTES.iter().map(|route| route.0.to_owned()).collect());
}

#[test]
fn each_role_gets_its_routes_and_no_others() {
    let school = School::start();
    for role in ROLES {
        for binding in ["none", "own", "other"] {
            let session = school.new_session();
            let token = match binding {
                "none" => token(role, &[]),
                "own" => token(role, &["--session", &session]),
                _ => token(role, &["--session", &school.new_session()]),
            };
            for &(route, least, takes_bound) in ROUTES {
                let is_foreign = binding == "other" && route.contains("/sessions/");
                let may = reaches(role, least) && (binding == "none" || takes_bound && !is_foreign);
                let status = status(&school, Some(&token), route, &session);
                let is_right =
                    if may { ![401, 403, 405, 500].contains(&status) } else { status == 403 };
                assert!(is_right, "{role} bound to {binding}: {route} gave {status}");
            }
        }
    }
    assert_no_token_is_logged(&school);
}

#[tokio::test]
async fn a_trainees_own_link_gets_what_a_bound_one_does_and_may_start_an_attempt() {
    let class = Class::start(&[]);
    let ([ana, bo], assignment) = (class.enrol(["Ana", "Bo"]), class.assign(json!({})));
    let own = class.ask(&ana, &assignment).json()["session_id"].as_str().unwrap().to_owned();
    for transport in TRANSPORTS {
        let link = class.school.link(&ana.token);
        let mut client = Client::join(&link, transport, Join::default()).await.unwrap();
        for request in all_requests() {
            let notice = refusal(&mut client, request.clone()).await;
            let may = reaches("trainee", least_role(&request))
                || matches!(request, Request::StartAttempt(_));
            assert_eq!(
                notice.is_none_or(|notice| !notice.text.contains("takes the role")),
                may,
                "{request:?}"
            );
        }
    }
    for (token, is_own) in [(&bo.token, false), (&ana.token, true)] {
        // Leaving would end the session that the later routes need.
        for &(route, least, takes_bound) in
            ROUTES.iter().filter(|route| route.0 != "DELETE /api/v1/practice")
        {
            let may = reaches("trainee", least)
                && takes_bound
                && (is_own || !route.contains("/sessions/"));
            let status = status(&class.school, Some(token), route, &own);
            assert_eq!(![401, 403, 405, 500].contains(&status), may, "{route} gave {status}");
        }
    }
    assert_no_token_is_logged(&class.school);
}

#[tokio::test]
async fn a_bad_token_gets_only_the_page_and_the_health_routes() {
    let school = School::start();
    let session = school.new_session();
    for token in bad_tokens() {
        for (route, ..) in ROUTES {
            assert_eq!(
                status(&school, token.as_deref(), route, &session),
                401,
                "{route}: {token:?}"
            );
        }
        for route in ["GET /", "GET /healthz", "GET /readyz"] {
            assert_eq!(status(&school, token.as_deref(), route, ""), 200);
        }
        for service in ["v1", "v1alpha"] {
            let route =
                format!("POST /grpc.reflection.{service}.ServerReflection/ServerReflectionInfo");
            assert_eq!(status(&school, token.as_deref(), &route, ""), 401);
        }
        let link = token.map_or(school.server.url.clone(), |token| school.link(&token));
        for transport in TRANSPORTS {
            match patiently(Client::join(&link, transport, Join::default())).await.err().unwrap() {
                ClientError::Grpc(status) => {
                    assert_eq!(status.code(), tonic::Code::Unauthenticated)
                }
                error => assert!(error.to_string().contains("401"), "{error}"),
            }
        }
    }
    assert_no_token_is_logged(&school);
}

fn all_requests() -> Vec<Request> {
    let empty = |tag| {
        let mut bytes = Vec::new();
        encode_key(tag, WireType::LengthDelimited, &mut bytes);
        bytes.push(0);
        ClientMessage::decode(&bytes[..]).ok()?.kind
    };
    (2..1000).filter_map(empty).collect()
}

#[tokio::test]
async fn each_role_gets_its_messages_and_no_others() {
    let (school, requests) = (School::start(), all_requests());
    assert!(requests.len() >= 16);
    for (role, transport) in ROLES.into_iter().flat_map(|role| TRANSPORTS.map(|way| (role, way))) {
        let link = school.link(&token(role, &[]));
        let mut client = Client::join(&link, transport, Join::default()).await.unwrap();
        for request in &requests {
            let code = refusal(&mut client, request.clone()).await.map(|notice| notice.code());
            let may = reaches(role, least_role(request));
            assert_eq!(code != Some(Code::Forbidden), may, "{role}, {transport:?}: {request:?}");
        }
    }
    assert_no_token_is_logged(&school);
}

#[tokio::test]
async fn a_bound_token_joins_only_its_session_and_only_until_it_expires() {
    let school = School::start();
    let (own, other) = (school.new_session(), school.new_session());
    let link = school.link(&token("admin", &["--session", &own]));
    assert_eq!(enter(&link).await.welcome().session_id, own);
    for transport in TRANSPORTS {
        let join = Join { session_id: other.clone(), ..Join::default() };
        let error = Client::join(&link, transport, join).await.err().unwrap();
        assert!(
            matches!(error, ClientError::Dismissed(notice) if notice.code() == Code::Forbidden)
        );
    }
    let listed = school.get(&token("viewer", &["--session", &own]), "sessions").body;
    assert!(listed.contains(&own) && !listed.contains(&other));

    let mut client = school.join(&token("viewer", &["--hours", "0.001"])).await;
    assert_eq!(dismissal(&mut client).await.code(), Code::TokenExpired);
}

#[test]
fn an_invite_grants_no_more_than_its_maker_has() {
    let school = School::start();
    let (session, instructor) = (school.new_session(), token("instructor", &["--hours", "1"]));
    let path = format!("/api/v1/sessions/{session}/invites");
    let invite = |body: &str| school.request(Some(&instructor), "POST", &path, body);
    assert_problem(&invite(r#"{"role": "admin"}"#), 403, "takes the role admin");
    assert_problem(&invite(r#"{"role": "viewer", "hours": 0}"#), 422, "`hours`");

    let invite = invite(r#"{"role": "trainee", "name": "Ana", "hours": 100}"#).json();
    let now = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs();
    assert!(invite["expires_unix_s"].as_u64().unwrap() <= now + 3600);
    let me = school.get(invite["token"].as_str().unwrap(), "me").json();
    assert_eq!(
        me,
        json!({ "role": "trainee", "name": "Ana", "session_id": session, "open": false })
    );
}

#[test]
fn a_tokens_dates_may_have_fractions_and_its_start_is_honoured() {
    let (school, now) = (School::start(), std::time::UNIX_EPOCH.elapsed().unwrap().as_secs_f64());
    let status = |exp: f64, nbf| {
        let claims = json!({ "role": "viewer", "jti": "1", "exp": exp, "nbf": nbf });
        let key = EncodingKey::from_secret(SECRET.as_bytes());
        school.get(&jsonwebtoken::encode(&Header::default(), &claims, &key).unwrap(), "me").status
    };
    assert_eq!(status(now + 600.5, json!(now - 0.5)), 200);
    assert_eq!(status(now - 2.5, json!(0)), 401);
    for nbf in [json!(now + 300.5), json!(now as u64 + 300), json!("soon")] {
        assert_eq!(status(now + 600.5, nbf), 401);
    }
}

#[tokio::test]
async fn a_revoked_token_is_shut_out_at_once_and_for_good_and_no_other_is() {
    let mut school = School::start();
    let session = school.new_session();
    let [lost, other] =
        [(); 2].map(|()| token("trainee", &["--session", &session, "--name", "Ana"]));
    let mut client = school.join(&lost).await;
    let revoke = |by: &str, body: serde_json::Value| {
        school.request(Some(by), "POST", "/api/v1/revocations", &body.to_string())
    };
    let bound = token("instructor", &["--session", &session]);
    assert_problem(&revoke(&bound, json!({ "token": school.admin })), 403, "admin");
    assert_problem(
        &revoke(&bound, json!({ "token": token("viewer", &[]) })),
        403,
        "another session",
    );
    assert_problem(&revoke(&token("instructor", &[]), json!({ "token_id": "1" })), 403, "admin");
    assert_problem(&revoke(&school.admin, json!({ "token_id": "" })), 422, "1 to 256");
    assert_eq!(revoke(&bound, json!({ "token": school.link(&lost) })).status, 204);
    assert!(dismissal(&mut client).await.text.contains("revoked"));

    let path = format!("/api/v1/sessions/{session}/invites");
    let invite = school.request(Some(&bound), "POST", &path, r#"{"role": "viewer"}"#).json();
    assert_eq!(revoke(&school.admin, json!({ "token_id": invite["token_id"] })).status, 204);
    school.kill_and_restart();
    for token in [&lost, invite["token"].as_str().unwrap()] {
        assert_problem(&school.get(token, "me"), 401, "revoked");
    }
    assert_eq!(school.get(&other, "me").status, 200);
}

#[test]
fn with_no_secret_there_are_no_tokens_and_only_loopback() {
    for arguments in [["serve", "--listen", "0.0.0.0:0"], ["token", "--role", "admin"]] {
        let output = palpa(arguments).output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert!(String::from_utf8_lossy(&output.stderr).contains("PALPA_SECRET"));
    }
}
