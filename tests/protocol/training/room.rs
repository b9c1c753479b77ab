//! Seats, and what an instructor does with them.

use palpa_client::{Client, ClientError, Transport};
use palpa_proto::client_message::Kind as Request;
use palpa_proto::notice::Code;
use palpa_proto::server_message::Kind;
use palpa_proto::{AllowTools, Guidance, Jaws, Join, RemovePerson, Role};

use super::school::*;
use crate::support::*;

fn press() -> Request {
    Request::MoveTool(tool(0.002, Jaws::Unspecified))
}

#[tokio::test]
async fn tools_are_taken_and_given_and_a_seat_is_kept() {
    let (school, ana) = (School::start(), token("trainee", &["--name", "Ana"]));
    let (mut instructor, mut trainee) =
        (school.join(&token("instructor", &[])).await, school.join(&ana).await);
    let (client_id, seat_key) = (trainee.welcome().client_id, trainee.welcome().seat_key.clone());
    let allow = |allowed| Request::AllowTools(AllowTools { client_id, allowed });
    carry_out(&mut trainee, press()).await;
    let listed = until(&mut instructor, |message, _| {
        let Kind::Roster(roster) = message else { return None };
        roster
            .members
            .into_iter()
            .find(|member| member.client_id == client_id && member.delay_ms > 0)
    });
    // A delay is known only from receipts, which a client sends as it reads on.
    let member = tokio::select! {
        member = listed => member,
        _ = frame_where(&mut trainee, |_, _| false) => unreachable!(),
    };
    assert_eq!(
        (member.name.as_str(), member.role(), member.has_tools),
        ("Ana", Role::Trainee, true)
    );

    assert_eq!(refusal(&mut instructor, allow(false)).await, None);
    frame_where(&mut trainee, |frame, _| frame.tools.is_empty()).await;
    let rejoin = async |token: &str| {
        let join = Join { seat_key: seat_key.clone(), ..Join::default() };
        Client::join(&school.link(token), Transport::Grpc, join).await.unwrap()
    };
    assert_ne!(rejoin(&token("trainee", &[])).await.welcome().client_id, client_id);
    let mut returned = rejoin(&ana).await;
    assert_eq!(returned.welcome().client_id, client_id);
    assert_eq!(dismissal(&mut trainee).await.code(), Code::SeatTaken);
    for client in [&mut returned, &mut school.join(&ana).await] {
        assert_eq!(refusal(client, press()).await.unwrap().code(), Code::Forbidden);
    }

    assert_eq!(refusal(&mut instructor, allow(true)).await, None);
    assert_eq!(carry_out(&mut returned, press()).await.tools.len(), 1);
}

#[tokio::test]
async fn someone_who_is_removed_stays_out() {
    let (school, pest) = (School::start(), token("trainee", &[]));
    let mut instructor = school.join(&token("instructor", &[])).await;
    let (mut trainee, admin) = (school.join(&pest).await, school.join(&school.admin).await);
    let remove = |client: &Client| {
        Request::RemovePerson(RemovePerson { client_id: client.welcome().client_id })
    };
    assert_eq!(refusal(&mut instructor, remove(&admin)).await.unwrap().code(), Code::Forbidden);
    assert_eq!(refusal(&mut instructor, remove(&trainee)).await, None);
    assert_eq!(dismissal(&mut trainee).await.code(), Code::Removed);

    let join = Join { seat_key: trainee.welcome().seat_key.clone(), ..Join::default() };
    let error = Client::join(&school.link(&pest), Transport::Grpc, join).await.err().unwrap();
    assert!(matches!(error, ClientError::Dismissed(notice) if notice.code() == Code::Removed));
}

#[tokio::test]
async fn guidance_reaches_a_late_joiner_and_ends_when_its_guide_leaves() {
    let school = School::start();
    let mut instructor = school.join(&token("instructor", &[])).await;
    let guidance = Guidance { pointer_m: above_tip(0.0), ..Guidance::default() };
    assert_eq!(refusal(&mut instructor, Request::Guide(guidance)).await, None);
    let mut viewer = school.join(&token("viewer", &[])).await;
    let mut until_pointer = async |pointer_m| {
        let is_it =
            |message| matches!(message, Kind::Guidance(shown) if shown.pointer_m == pointer_m);
        until(&mut viewer, |message, _| is_it(message).then_some(())).await;
    };
    until_pointer(above_tip(0.0)).await;
    drop(instructor);
    until_pointer(None).await;
}
