//! Every rule of access, for REST, WebSocket and gRPC alike. What has no rule here is refused.

use palpa_proto::client_message::Kind;
use palpa_proto::{GRPC_PATH, WEBSOCKET_PATH};

use self::Rule::{Anyone, Own, Server, Session};
use super::Role::{Admin, Instructor, Trainee, Viewer};
use super::{Grant, Role};

/// The least role, and what a token that is bound to a session may do.
#[derive(Clone, Copy)]
pub enum Rule {
    Anyone,
    /// It may, and gets only what the functions below allow it.
    Own(Role),
    /// It may, if the path's `{id}` is its session.
    Session(Role),
    /// It may not.
    Server(Role),
}

pub const ROUTES: &[(&str, &str, Rule)] = &[
    ("GET", "/healthz", Anyone),
    ("GET", "/readyz", Anyone),
    ("POST", "/grpc.health.v1.Health/{method}", Anyone),
    ("POST", "/grpc.reflection.v1.ServerReflection/{method}", Own(Viewer)),
    ("POST", "/grpc.reflection.v1alpha.ServerReflection/{method}", Own(Viewer)),
    ("POST", GRPC_PATH, Own(Viewer)),
    ("GET", WEBSOCKET_PATH, Own(Viewer)),
    ("GET", "/metrics", Server(Viewer)),
    ("GET", "/api/v1/openapi.json", Own(Viewer)),
    ("GET", "/api/v1/me", Own(Viewer)),
    ("POST", "/api/v1/revocations", Own(Instructor)),
    ("GET", "/api/v1/models", Server(Viewer)),
    ("GET", "/api/v1/models/{id}", Server(Viewer)),
    ("DELETE", "/api/v1/models/{id}", Server(Admin)),
    ("GET", "/api/v1/models/{id}/file", Server(Instructor)),
    ("GET", "/api/v1/jobs", Server(Instructor)),
    ("POST", "/api/v1/jobs", Server(Instructor)),
    ("GET", "/api/v1/jobs/{id}", Server(Instructor)),
    ("DELETE", "/api/v1/jobs/{id}", Server(Instructor)),
    ("POST", "/api/v1/jobs/{id}/cancel", Server(Instructor)),
    ("GET", "/api/v1/demos", Server(Instructor)),
    ("POST", "/api/v1/demos/{id}/jobs", Server(Instructor)),
    ("GET", "/api/v1/upload-limits", Server(Instructor)),
    ("GET", "/api/v1/presets", Server(Instructor)),
    ("POST", "/api/v1/uploads", Server(Instructor)),
    ("DELETE", "/api/v1/uploads/{id}", Server(Instructor)),
    ("POST", "/api/v1/uploads/{id}/survey", Server(Instructor)),
    ("POST", "/api/v1/uploads/{id}/job", Server(Instructor)),
    ("GET", "/api/v1/sessions", Own(Viewer)),
    ("POST", "/api/v1/sessions", Server(Instructor)),
    ("GET", "/api/v1/sessions/{id}", Session(Viewer)),
    ("DELETE", "/api/v1/sessions/{id}", Session(Instructor)),
    ("POST", "/api/v1/sessions/{id}/invites", Session(Instructor)),
    ("GET", "/api/v1/sessions/{id}/exercises", Session(Trainee)),
    ("POST", "/api/v1/sessions/{id}/demonstrations", Session(Trainee)),
    ("DELETE", "/api/v1/sessions/{id}/demonstrations", Session(Trainee)),
    ("GET", "/api/v1/sessions/{id}/attempts", Session(Trainee)),
    ("GET", "/api/v1/sessions/{id}/mesh", Session(Instructor)),
    ("GET", "/api/v1/sessions/{id}/scan", Session(Instructor)),
    ("GET", "/api/v1/sessions/{id}/scan/view", Session(Viewer)),
    ("GET", "/api/v1/exercises/{id}", Own(Instructor)),
    ("PUT", "/api/v1/exercises/{id}", Server(Instructor)),
    ("DELETE", "/api/v1/exercises/{id}", Server(Instructor)),
    ("GET", "/api/v1/attempts", Own(Trainee)),
    ("GET", "/api/v1/attempts/{id}", Own(Trainee)),
    ("DELETE", "/api/v1/attempts/{id}", Server(Admin)),
    ("GET", "/api/v1/attempts/{id}/recording", Own(Trainee)),
];

/// The error says why not.
pub type Verdict = Result<(), String>;

/// `id` is the path's own.
pub fn route(grant: &Grant, rule: Rule, id: &str) -> Verdict {
    match rule {
        Anyone => Ok(()),
        Own(least) => at_least(grant.role, least),
        Session(least) => at_least(grant.role, least).and_then(|()| session(grant, id)),
        Server(_) if grant.session.is_some() => {
            Err("this token is good for only one session".to_owned())
        }
        Server(least) => at_least(grant.role, least),
    }
}

pub fn message(grant: &Grant, kind: &Kind) -> Verdict {
    let least = match kind {
        Kind::Join(_) | Kind::Ping(_) | Kind::Acknowledge(_) | Kind::WatchScan(_) => Viewer,
        Kind::MoveTool(_) | Kind::RemoveTool(_) => Trainee,
        Kind::AttachSpring(_) | Kind::MoveSpring(_) | Kind::ReleaseSpring(_) => Trainee,
        Kind::Mark(_) | Kind::EndAttempt(_) | Kind::Step(_) | Kind::TakeOut(_) => Trainee,
        Kind::Pause(_) | Kind::Reset(_) | Kind::Guide(_) | Kind::UndoCut(_) => Instructor,
        Kind::AllowTools(_) | Kind::RemovePerson(_) | Kind::StartAttempt(_) => Instructor,
    };
    at_least(grant.role, least)
}

pub fn session(grant: &Grant, id: &str) -> Verdict {
    match &grant.session {
        Some(own) if own != id => Err("this token is for another session".to_owned()),
        _ => Ok(()),
    }
}

/// The only person whose attempts it may see, if it may not see all.
pub fn only_person(grant: &Grant) -> Option<String> {
    (grant.role < Instructor).then(|| grant.person(""))
}

/// Whether it is sent the tissues that exercises hide.
pub fn sees_all_tissue(role: Role) -> bool {
    role >= Instructor
}

pub fn holds_tools(role: Role) -> bool {
    role >= Trainee
}

pub fn ends_others_attempts(role: Role) -> bool {
    role >= Instructor
}

/// To invite someone as `other`, or to remove one or take their tools.
pub fn over(role: Role, other: Role) -> Verdict {
    at_least(role, other)
}

/// To revoke a token. With only its id to go by, it could be anyone's.
pub fn revoking(own: &Grant, other: Option<&Grant>) -> Verdict {
    let Some(other) = other else { return route(own, Server(Admin), "") };
    over(own.role, other.role)?;
    session(own, other.session.as_deref().unwrap_or_default())
}

fn at_least(role: Role, least: Role) -> Verdict {
    (role >= least).then_some(()).ok_or_else(|| {
        format!("this takes the role {}, and yours is {}", least.name(), role.name())
    })
}
