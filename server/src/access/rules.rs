//! Every rule of access, for REST, WebSocket and gRPC alike. What has no rule here is refused.

use palpa_proto::client_message::Kind;
use palpa_proto::{GRPC_PATH, WEBSOCKET_PATH};

use self::Rule::{Anyone, Own, Server, Session};
use super::Role::{Admin, Instructor, Trainee, Viewer};
use super::{Grant, Role};

/// The least role, and what a token may do that is bound to a session, or is a trainee's own link.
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
    ("PATCH", "/api/v1/models/{id}", Server(Instructor)),
    ("GET", "/api/v1/models/{id}/file", Server(Instructor)),
    ("GET", "/api/v1/models/{id}/case", Server(Instructor)),
    ("POST", "/api/v1/cases", Server(Instructor)),
    ("GET", "/api/v1/models/{id}/source", Server(Instructor)),
    ("GET", "/api/v1/jobs", Server(Instructor)),
    ("POST", "/api/v1/jobs", Server(Instructor)),
    ("GET", "/api/v1/jobs/{id}", Server(Instructor)),
    ("DELETE", "/api/v1/jobs/{id}", Server(Instructor)),
    ("POST", "/api/v1/jobs/{id}/cancel", Server(Instructor)),
    ("GET", "/api/v1/jobs/{id}/source", Server(Instructor)),
    ("GET", "/api/v1/demos", Server(Instructor)),
    ("POST", "/api/v1/demos/{id}/jobs", Server(Instructor)),
    ("GET", "/api/v1/upload-limits", Server(Instructor)),
    ("GET", "/api/v1/presets", Server(Instructor)),
    ("POST", "/api/v1/uploads", Server(Instructor)),
    ("GET", "/api/v1/uploads/{id}", Server(Instructor)),
    ("DELETE", "/api/v1/uploads/{id}", Server(Instructor)),
    ("POST", "/api/v1/uploads/{id}/files", Server(Instructor)),
    ("POST", "/api/v1/uploads/{id}/survey", Server(Instructor)),
    ("POST", "/api/v1/uploads/{id}/layout", Server(Instructor)),
    ("POST", "/api/v1/uploads/{id}/check", Server(Instructor)),
    ("POST", "/api/v1/case-scene", Server(Instructor)),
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
    ("GET", "/api/v1/exercises", Own(Instructor)),
    ("GET", "/api/v1/exercises/{id}", Own(Instructor)),
    ("PUT", "/api/v1/exercises/{id}", Server(Instructor)),
    ("DELETE", "/api/v1/exercises/{id}", Server(Instructor)),
    ("GET", "/api/v1/attempts", Own(Trainee)),
    ("GET", "/api/v1/attempts/{id}", Own(Trainee)),
    ("DELETE", "/api/v1/attempts/{id}", Server(Admin)),
    ("GET", "/api/v1/attempts/{id}/recording", Own(Trainee)),
    ("PUT", "/api/v1/attempts/{id}/rating", Own(Instructor)),
    ("DELETE", "/api/v1/attempts/{id}/rating", Own(Instructor)),
    ("POST", "/api/v1/attempts/{id}/comments", Own(Instructor)),
    ("DELETE", "/api/v1/attempts/{id}/comments/{comment_id}", Own(Instructor)),
    ("GET", "/api/v1/courses", Server(Instructor)),
    ("POST", "/api/v1/courses", Server(Instructor)),
    ("GET", "/api/v1/courses/{id}", Server(Instructor)),
    ("PUT", "/api/v1/courses/{id}", Server(Instructor)),
    ("DELETE", "/api/v1/courses/{id}", Server(Instructor)),
    ("GET", "/api/v1/courses/{id}/grid", Server(Instructor)),
    ("GET", "/api/v1/courses/{id}/trainees", Server(Instructor)),
    ("POST", "/api/v1/courses/{id}/trainees", Server(Instructor)),
    ("DELETE", "/api/v1/courses/{id}/trainees/{person_id}", Server(Instructor)),
    ("POST", "/api/v1/courses/{id}/assignments", Server(Instructor)),
    ("PUT", "/api/v1/assignments/{id}", Server(Instructor)),
    ("DELETE", "/api/v1/assignments/{id}", Server(Instructor)),
    ("PUT", "/api/v1/assignments/{id}/calibration", Server(Instructor)),
    ("DELETE", "/api/v1/assignments/{id}/calibration", Server(Instructor)),
    ("GET", "/api/v1/people/{id}", Own(Trainee)),
    ("PUT", "/api/v1/people/{id}", Server(Instructor)),
    ("DELETE", "/api/v1/people/{id}", Server(Admin)),
    ("POST", "/api/v1/people/{id}/link", Server(Instructor)),
    ("DELETE", "/api/v1/people/{id}/link", Server(Instructor)),
    ("GET", "/api/v1/practice", Server(Instructor)),
    ("POST", "/api/v1/practice", Own(Trainee)),
    ("DELETE", "/api/v1/practice", Own(Trainee)),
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
        Server(_) if grant.person_id.is_some() => {
            Err("a trainee's own link is good only for their own work".to_owned())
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
        Kind::StartAttempt(_) if grant.person_id.is_some() => Trainee,
        Kind::Pause(_) | Kind::Reset(_) | Kind::Guide(_) | Kind::UndoCut(_) => Instructor,
        Kind::AllowTools(_) | Kind::RemovePerson(_) | Kind::StartAttempt(_) => Instructor,
    };
    at_least(grant.role, least)
}

pub fn session(grant: &Grant, id: &str) -> Verdict {
    let owner = crate::id::owner_of_session(id);
    match &grant.session {
        Some(own) if own == id => Ok(()),
        Some(_) => Err("this token is for another session".to_owned()),
        None if grant.role >= Instructor || grant.person_id.as_deref() == owner => Ok(()),
        None if owner.is_some() => Err("this is someone else's practice".to_owned()),
        None => Err("a trainee's own link is good only for their own practice".to_owned()),
    }
}

/// The only person whose attempts it may see, if it may not see all.
pub fn only_person(grant: &Grant) -> Option<String> {
    (grant.role < Instructor).then(|| grant.person("", &grant.visitor_key))
}

/// Whether it may see any trainee's page and link.
pub fn runs_courses(grant: &Grant) -> bool {
    route(grant, Server(Instructor), "").is_ok()
}

/// Between attempts, a trainee who practises alone could cut the organ open and see the answer.
pub fn plays_freely(grant: &Grant) -> bool {
    grant.person_id.is_none()
}

/// Whether it is sent the tissues that exercises hide.
pub fn sees_all_tissue(role: Role) -> bool {
    role >= Instructor
}

pub fn holds_tools(role: Role) -> bool {
    role >= Trainee
}

/// To end them, or to go on with them once the trainee's tools are taken.
pub fn steps_into_attempts(role: Role) -> bool {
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
