//! A person's several tabs, and the many people on one link.

use palpa_client::{Client, ClientError, Transport};
use palpa_proto::client_message::Kind as Request;
use palpa_proto::notice::Code;
use palpa_proto::server_message::Kind;
use palpa_proto::{AllowTools, Guidance, Jaws, Join, RemovePerson, WatchScan};

use super::school::*;
use crate::support::*;

async fn tab(school: &School, token: &str, browser: &str) -> Result<Client, Code> {
    let join = Join { visitor_key: browser.to_owned(), ..Join::default() };
    Client::join(&school.link(token), Transport::WebSocket, join).await.map_err(|error| match error
    {
        ClientError::Dismissed(notice) => notice.code(),
        error => panic!("{error}"),
    })
}

fn press() -> Request {
    Request::MoveTool(tool(0.002, Jaws::Unspecified))
}

fn remove(client: &Client) -> Request {
    Request::RemovePerson(RemovePerson { client_id: client.welcome().client_id })
}

#[tokio::test]
async fn taking_tools_and_removing_reach_all_of_a_persons_tabs() {
    let school = School::start();
    let mut instructor = school.join(&token("instructor", &[])).await;
    let named = [(); 2].map(|()| token("trainee", &["--name", "Ana"]));
    let nameless = token("trainee", &[]);
    let mut bystander = school.join(&token("trainee", &["--name", "Bo"])).await;
    for tokens in [named, [nameless.clone(), nameless]] {
        let mut first = tab(&school, &tokens[0], "laptop").await.unwrap();
        let mut second = tab(&school, &tokens[1], "phone").await.unwrap();
        let (client_id, other) = (first.welcome().client_id, second.welcome().client_id);
        carry_out(&mut second, press()).await;
        for allowed in [false, true] {
            let request = Request::AllowTools(AllowTools { client_id, allowed });
            assert_eq!(refusal(&mut instructor, request).await, None);
            frame_where(&mut second, |frame, _| frame.tools.iter().all(|at| at.client_id != other))
                .await;
            let mut third = tab(&school, &tokens[1], "tablet").await.unwrap();
            for client in [&mut first, &mut second, &mut third] {
                assert_eq!(refusal(client, press()).await.is_none(), allowed);
            }
        }
        assert_eq!(refusal(&mut instructor, remove(&first)).await, None);
        for (client, token) in [&mut first, &mut second].into_iter().zip(&tokens) {
            assert_eq!(dismissal(client).await.code(), Code::Removed);
            assert_eq!(tab(&school, token, "new").await.err(), Some(Code::Removed));
        }
    }
    assert_eq!(refusal(&mut bystander, press()).await, None);
    assert!(tab(&school, &token("trainee", &["--name", "Ana"]), "laptop").await.is_ok());
}

#[tokio::test]
async fn removing_one_viewer_leaves_the_link_open_to_the_class() {
    let (school, link) = (School::start(), token("viewer", &[]));
    let mut instructor = school.join(&token("instructor", &[])).await;
    let mut tabs =
        [tab(&school, &link, "pest").await.unwrap(), tab(&school, &link, "pest").await.unwrap()];
    let (mut classmate, mut program) =
        (tab(&school, &link, "classmate").await.unwrap(), school.join(&link).await);
    for pest in [&tabs[0], &program] {
        assert_eq!(refusal(&mut instructor, remove(pest)).await, None);
    }
    for client in tabs.iter_mut().chain([&mut program]) {
        assert_eq!(dismissal(client).await.code(), Code::Removed);
    }
    assert_eq!(tab(&school, &link, "pest").await.err(), Some(Code::Removed));
    assert_eq!(refusal(&mut classmate, Request::WatchScan(WatchScan::default())).await, None);
    for browser in ["latecomer", ""] {
        assert!(tab(&school, &link, browser).await.is_ok());
    }
}

#[tokio::test]
async fn a_new_tab_gets_its_trainees_seat_and_attempt_and_a_classmate_does_not() {
    for (options, browser) in [(&["--name", "Ana"][..], "phone"), (&[], "laptop")] {
        let (school, link) = (School::start(), token("trainee", options));
        let mut old = tab(&school, &link, "laptop").await.unwrap();
        let id = begin(&mut school.join(&school.admin).await, &mut old, "find").await;
        let seat = old.welcome().client_id;
        if options.is_empty() {
            assert_ne!(tab(&school, &link, "classmate").await.unwrap().welcome().client_id, seat);
        }
        // While the old tab is still there, and then once it has gone.
        drop(tab(&school, &link, browser).await.unwrap());
        assert_eq!(dismissal(&mut old).await.code(), Code::SeatTaken);
        let mut new = tab(&school, &link, browser).await.unwrap();
        assert_eq!(new.welcome().client_id, seat);
        assert_eq!(carry_out(&mut new, press()).await.attempt.unwrap().attempt_id, id);
    }
}

#[tokio::test]
async fn scan_frames_stop_when_sharing_is_withdrawn_or_its_guide_leaves() {
    let school = School::start();
    let mut trainee = school.join(&token("trainee", &[])).await;
    let share = |shares_scan| Request::Guide(Guidance { shares_scan, ..Guidance::default() });
    let until_shared = async |trainee: &mut Client, shares_scan| {
        let is_it =
            |message| matches!(message, Kind::Guidance(now) if now.shares_scan == shares_scan);
        until(trainee, |message, _| is_it(message).then_some(())).await;
    };
    // Whether a scan frame comes while the tissue moves to and fro.
    let gets_scans = async |trainee: &mut Client| {
        let mut has_come = false;
        for height_m in [0.01, -0.01].repeat(4) {
            let sequence = trainee.send(Request::AttachSpring(spring(height_m))).await.unwrap();
            let mut frames = 0;
            until(trainee, |message, _| {
                has_come |= matches!(message, Kind::ScanFrame(_));
                let Kind::Frame(frame) = message else { return None };
                frames += usize::from(frame.applied_sequences.values().any(|&at| at == sequence));
                (frames == 8).then_some(())
            })
            .await;
        }
        has_come
    };
    for leaves in [false, true] {
        let mut instructor = school.join(&school.admin).await;
        instructor.send(share(true)).await.unwrap();
        until_shared(&mut trainee, true).await;
        trainee.send(Request::WatchScan(WatchScan { watching: true })).await.unwrap();
        assert!(gets_scans(&mut trainee).await);
        if leaves {
            drop(instructor)
        } else {
            _ = refusal(&mut instructor, share(false)).await
        }
        until_shared(&mut trainee, false).await;
        assert!(!gets_scans(&mut trainee).await);
    }
}
