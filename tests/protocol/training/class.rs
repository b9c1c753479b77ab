//! A course on the school's server, and what its trainees do.

use palpa_client::Client;
use palpa_proto::client_message::Kind as Request;
use palpa_proto::{Jaws, Mark, StartAttempt};
use serde_json::{Value, json};

use super::school::*;
use crate::support::*;

/// The lump is under the first, and not under the second.
pub const HIT_M: f64 = 0.035;
pub const MISS_M: f64 = 0.055;

pub struct Class {
    pub school: School,
    pub instructor: String,
    pub id: String,
}

#[derive(Clone)]
pub struct Trainee {
    pub id: String,
    pub token: String,
}

pub fn text(value: &Value) -> String {
    value.as_str().unwrap_or_else(|| panic!("{value} is no text")).to_owned()
}

impl From<&Value> for Trainee {
    fn from(listed: &Value) -> Self {
        let token = text(&listed["page"]).strip_prefix("/course#token=").unwrap().to_owned();
        Self { id: text(&listed["id"]), token }
    }
}

impl Class {
    pub fn start(options: &[&str]) -> Self {
        let instructor = token("instructor", &["--name", "Tutor"]);
        let mut class = Self { school: School::start_with(options), instructor, id: String::new() };
        class.id = text(&class.call("POST", "courses", json!({ "name": "Basics" })).json()["id"]);
        class
    }

    pub fn call(&self, method: &str, path: &str, body: Value) -> Response {
        self.call_as(&self.instructor, method, path, body)
    }

    pub fn call_as(&self, token: &str, method: &str, path: &str, body: Value) -> Response {
        self.school.request(Some(token), method, &format!("/api/v1/{path}"), &body.to_string())
    }

    pub fn get(&self, path: &str) -> Value {
        self.school.get(&self.instructor, path).json()
    }

    pub fn send_list(&self, query: &str, list: &str) -> Response {
        let (host, Self { id, instructor, .. }) = (self.school.server.address(), self);
        self.school.server.exchange(&format!(
            "POST /api/v1/courses/{id}/trainees{query} HTTP/1.1\r\nHost: {host}\r\nContent-Type: text/csv\r\n\
             Authorization: Bearer {instructor}\r\nContent-Length: {}\r\n\r\n{list}",
            list.len()
        ))
    }

    pub fn enrol<const N: usize>(&self, names: [&str; N]) -> [Trainee; N] {
        let added = self.send_list("", &names.join("\n")).json();
        std::array::from_fn(|at| (&added["trainees"][at]).into())
    }

    /// `terms` add to those of one case of `find`.
    pub fn assign(&self, mut terms: Value) -> String {
        for (key, usual) in [("exercise_id", json!("find")), ("model_ids", json!(["bar"]))] {
            terms.as_object_mut().unwrap().entry(key).or_insert(usual);
        }
        let answer = self.call("POST", &format!("courses/{}/assignments", self.id), terms);
        assert_eq!(answer.status, 201, "{}", answer.body);
        text(&answer.json()["id"])
    }

    pub fn ask(&self, trainee: &Trainee, assignment: &str) -> Response {
        self.call_as(&trainee.token, "POST", "practice", json!({ "assignment_id": assignment }))
    }

    /// Gives them in their session, with their attempt's id.
    pub async fn begin(&self, trainee: &Trainee, assignment: &str) -> (Client, String) {
        let admission = self.ask(trainee, assignment);
        assert_eq!(admission.status, 200, "{}", admission.body);
        let mut client = self.school.join(&trainee.token).await;
        let start = start(&client, &text(&admission.json()["exercise_id"]));
        assert_eq!(refusal(&mut client, start).await, None);
        let attempt = frame_where(&mut client, |frame, _| frame.attempt.is_some()).await.attempt;
        (client, attempt.unwrap().attempt_id)
    }

    /// Gives the attempt's id.
    pub async fn practise(&self, trainee: &Trainee, assignment: &str, mark_m: f64) -> String {
        let (mut client, id) = self.begin(trainee, assignment).await;
        feel_and_mark(&mut client, mark_m).await;
        id
    }

    pub fn standing(&self, trainee: &Trainee, place: usize) -> Value {
        let page = self.school.get(&trainee.token, &format!("people/{}", trainee.id)).json();
        page["courses"][0]["assignments"][place]["standing"].clone()
    }
}

pub fn start(client: &Client, exercise_id: &str) -> Request {
    Request::StartAttempt(StartAttempt {
        exercise_id: exercise_id.into(),
        client_id: client.welcome().client_id,
    })
}

pub fn press() -> Request {
    Request::MoveTool(tool(0.002, Jaws::Open))
}

pub fn mark(x_m: f64) -> Request {
    Request::Mark(Mark { rest_point_m: Some([x_m, 0.015, 0.03].into()) })
}

pub async fn feel(client: &mut Client) {
    client.send(press()).await.unwrap();
    frame_where(client, |frame, client| {
        let mut own =
            frame.tools.iter().filter(|tool| tool.client_id == client.welcome().client_id);
        own.any(|tool| tool.force_n.is_some_and(|force| force.z > 0.02))
    })
    .await;
}

pub async fn feel_and_mark(client: &mut Client, x_m: f64) {
    feel(client).await;
    client.send(mark(x_m)).await.unwrap();
    until_saved(client).await;
}

pub fn rows(table: &Response) -> Vec<std::collections::BTreeMap<String, String>> {
    csv::Reader::from_reader(&table.bytes[..]).deserialize().map(Result::unwrap).collect()
}
