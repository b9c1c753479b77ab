//! What a session keeps through a restart, and what it costs while nobody is in it.

use std::fs;
use std::time::Duration;

use palpa_client::{Client, Transport};
use palpa_proto::client_message::Kind as Request;
use palpa_proto::server_message::Kind;
use palpa_proto::{AllowTools, Jaws, Join, MoveTool, Pause, Pose};

use super::school::*;
use crate::support::*;

/// Lifts the tip, and pauses it there. Gives its rise.
async fn hold_up(client: &mut Client) -> f32 {
    client.send(Request::AttachSpring(spring(0.02))).await.unwrap();
    frame_where(client, |_, client| tip_rise_m(client) > 0.008).await;
    client.send(Request::Pause(Pause { paused: true })).await.unwrap();
    frame_where(client, |frame, _| frame.paused).await;
    tip_rise_m(client)
}

/// The dent under a spring goes with the spring, and the bend of the bar stays.
async fn assert_held_up(client: &mut Client, rise_m: f32) {
    assert!(next_frame(client).await.paused);
    assert!((0.7 * rise_m..1.01 * rise_m).contains(&tip_rise_m(client)), "{}", tip_rise_m(client));
}

#[tokio::test]
async fn a_link_made_before_kill_9_works_after_it_with_its_seat_and_the_tissue_as_they_were() {
    let mut school = School::start();
    let (session, ended) = (school.new_session(), school.new_session());
    school.request(Some(&school.admin), "DELETE", &format!("/api/v1/sessions/{ended}"), "");
    let link = token("trainee", &["--session", &session]);
    let mut instructor = school.join(&token("instructor", &["--session", &session])).await;
    let trainee = school.join(&link).await;
    let client_id = trainee.welcome().client_id;
    let take_tools = Request::AllowTools(AllowTools { client_id, allowed: false });
    assert_eq!(refusal(&mut instructor, take_tools).await, None);
    let rise_m = hold_up(&mut instructor).await;
    let file = school.path(&format!("data/sessions/{session}.json"));
    eventually(|| fs::read_to_string(&file).unwrap().contains(r#""paused":true"#)).await;
    let ids = |school: &School| {
        let listed = school.get(&school.admin, "sessions").json();
        listed.as_array().unwrap().iter().map(|one| one["id"].clone()).collect::<Vec<_>>()
    };
    let before = ids(&school);
    school.kill_and_restart();

    assert_eq!((ids(&school), before.len()), (before, 2));
    let mut trainee = school.join(&link).await;
    assert_eq!(trainee.welcome().client_id, client_id);
    assert_held_up(&mut trainee, rise_m).await;
    assert!(refusal(&mut trainee, Request::AttachSpring(spring(0.0))).await.is_some());
}

#[tokio::test]
async fn an_invite_to_a_server_with_no_secret_outlasts_it_too() {
    let (data, model) = (
        tempfile::tempdir().unwrap(),
        concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/stored/model-2.palpa"),
    );
    let start = || Server::spawn_as_it_is(palpa(["serve", model, "--data"]).arg(data.path()));
    let server = start();
    let session = server.get("/api/v1/sessions").json()[0]["id"].as_str().unwrap().to_owned();
    let invite = server
        .request("POST", &format!("/api/v1/sessions/{session}/invites"), r#"{"role": "viewer"}"#)
        .json();
    drop(server);
    let server = start();
    let client = enter(&format!("{}{}", server.url, invite["page"].as_str().unwrap())).await;
    assert_eq!(client.welcome().session_id, session);
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn an_idle_session_gives_up_its_threads_and_wakes_as_it_was() {
    let server = Server::start();
    let threads = || {
        let all = fs::read_dir(format!("/proc/{}/task", server.process.id())).unwrap();
        let names = all.filter_map(|task| fs::read_to_string(task.ok()?.path().join("comm")).ok());
        names.filter(|name| ["session", "framer"].contains(&name.trim())).count()
    };
    assert_eq!(threads(), 0);
    let mut client = server.join(Transport::Grpc).await;
    let (rise_m, tick) = (hold_up(&mut client).await, next_frame(&mut client).await.tick);
    assert_eq!(threads(), 2);
    drop(client);
    eventually(|| threads() == 0).await;
    let mut client = server.join(Transport::Grpc).await;
    assert_held_up(&mut client, rise_m).await;
    assert!(next_frame(&mut client).await.tick > tick);
}

#[cfg(unix)]
#[tokio::test]
async fn an_attempt_goes_on_after_a_restart_and_its_client_comes_back_by_itself() {
    use rustix::process::{Pid, Signal, kill_process};

    for (signal, transport) in [Signal::TERM, Signal::KILL].into_iter().zip(TRANSPORTS) {
        let (mut school, link) = (School::start(), token("trainee", &["--name", "Ana"]));
        let mut trainee =
            Client::join(&school.link(&link), transport, Join::default()).await.unwrap();
        trainee.reconnect_within(Duration::from_secs(60));
        let id = begin(&mut school.join(&school.admin).await, &mut trainee, "touch").await;
        let touch = |x: f64| {
            let hand = Pose { position_m: Some([x, 0.015, 0.032].into()), rotation: None };
            Request::MoveTool(MoveTool { hand: Some(hand), ..tool(0.0, Jaws::Unspecified) })
        };
        trainee.send(touch(0.05)).await.unwrap();
        frame_where(&mut trainee, |frame, _| frame.attempt.as_ref().unwrap().elapsed_s > 3.0).await;
        let file = school.path(&format!("data/sessions/{}.json", trainee.welcome().session_id));
        eventually(|| fs::read_to_string(&file).unwrap().contains(&id)).await;
        kill_process(Pid::from_child(&school.server.process), signal).unwrap();
        school.server.process.wait().unwrap();
        school.restart();

        until(&mut trainee, |message, _| matches!(message, Kind::Welcome(_)).then_some(())).await;
        let back = next_frame(&mut trainee).await.attempt.unwrap();
        assert_eq!(
            (&*back.attempt_id, &*back.status, back.started),
            (&*id, "1 of 3 touched", false)
        );
        assert!(back.elapsed_s > 1.0, "{back:?}");
        trainee.send(touch(0.035)).await.unwrap();
        frame_where(&mut trainee, |frame, _| frame.attempt.as_ref().unwrap().progress > 0.5).await;
        trainee.send(touch(0.02)).await.unwrap();
        until_saved(&mut trainee).await;
        let reports = school.get(&link, "attempts").json();
        assert!(
            reports.as_array().unwrap().len() == 1 && reports[0]["outcome"] == "passed",
            "{reports}"
        );
        assert!(replay(&school, &recording(&school, &id)).unwrap() > 60);
        assert_eq!(fs::read_dir(school.path("data/recordings")).unwrap().count(), 1);
    }
}
