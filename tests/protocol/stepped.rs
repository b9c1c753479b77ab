//! Sessions that advance only on request, and the mesh as it is then.

use palpa_client::{Client, Transport};
use palpa_proto::client_message::Kind as Request;
use palpa_proto::notice::Code;
use palpa_proto::server_message::Kind;
use palpa_proto::{Frame, Jaws, Join, Reset, Step};

use crate::support::*;

async fn join_new(server: &Server, transport: Transport) -> Client {
    let body = r#"{"model_id": "bar", "clock": "stepped"}"#;
    let session = server.request("POST", "/api/v1/sessions", body).json();
    assert_eq!(session["clock"], "stepped");
    let join = Join { session_id: session["id"].as_str().unwrap().to_owned(), ..Join::default() };
    let mut client = server.join_with(transport, join).await;
    assert_eq!(next_frame(&mut client).await.tick, 0);
    client
}

async fn step(client: &mut Client, ticks: u32) -> Frame {
    client.send(Request::Step(Step { ticks })).await.unwrap();
    next_frame(client).await
}

/// It ends with the jaws shut on the tissue. Gives every force, and the last displacements.
async fn episode(
    client: &mut Client,
    sends_ahead: bool,
) -> (Vec<Option<palpa_proto::Vector>>, Vec<[f32; 3]>) {
    let moves = [
        (0.006, Jaws::Shut, 1),
        (0.001, Jaws::Shut, 5),
        (0.012, Jaws::Shut, 3),
        (0.015, Jaws::Shut, 1),
    ];
    let mut frames = Vec::new();
    client.send(Request::Reset(Reset {})).await.unwrap();
    for (height_m, jaws, ticks) in moves {
        client.send(Request::MoveTool(tool(height_m, jaws))).await.unwrap();
        client.send(Request::Step(Step { ticks })).await.unwrap();
        if !sends_ahead {
            frames.push(next_frame(client).await);
        }
    }
    while frames.len() < moves.len() {
        frames.push(next_frame(client).await);
    }
    assert_eq!(
        frames.windows(2).map(|pair| pair[1].tick - pair[0].tick).collect::<Vec<_>>(),
        [5, 3, 1]
    );
    assert!(frames[3].tools[0].holding);
    (frames.iter().map(|frame| frame.tools[0].force_n).collect(), client.displacements_m().to_vec())
}

#[tokio::test]
async fn the_same_requests_give_the_same_bits_however_they_are_timed() {
    let (server, mut results) = (Server::start(), Vec::new());
    for transport in TRANSPORTS {
        let mut client = join_new(&server, transport).await;
        for number in 0..50 {
            // Another node's frames are latest-wins on their way.
            results.push(episode(&mut client, number % 2 == 1 && !backend::is_shared()).await);
        }
    }
    assert!(
        results.iter().all(|result| *result == results[0]) && results[0].0[3].unwrap().z < -0.1
    );
}

#[tokio::test]
async fn a_step_is_refused_in_a_live_session_and_past_its_limits() {
    let server = Server::start();
    let (mut live, mut stepped) =
        (server.join(Transport::Grpc).await, join_new(&server, Transport::Grpc).await);
    let code =
        async |client: &mut Client, ticks| {
            client.send(Request::Step(Step { ticks })).await.unwrap();
            until(client, |message, _| {
                if let Kind::Notice(notice) = message { Some(notice.code()) } else { None }
            })
            .await
        };
    assert_eq!(code(&mut live, 1).await, Code::Unavailable);
    for ticks in [0, 3601] {
        assert_eq!(code(&mut stepped, ticks).await, Code::LimitExceeded);
    }
    assert_eq!(step(&mut stepped, 3600).await.tick, 3600);
    let slow =
        server.request("POST", "/api/v1/sessions", r#"{"model_id": "bar", "clock": "slow"}"#);
    assert_problem(&slow, 422, "stepped");
}
