use bytes::Bytes;
use palpa_mesh::{Body, MaterialPoint, TetMesh, Tissue, Vec3};
use palpa_proto::ServerMessage;
use palpa_proto::notice::Code;
use palpa_proto::server_message::Kind;
use prost::Message;

use super::controls::Command;
use super::framer::Framer;
use super::ticker::{Stepped, Ticker};
use super::*;
use crate::access::Grant;

fn cube() -> Arc<ServedModel> {
    let mesh = TetMesh::block([3; 3], 0.01);
    let gel = Tissue::new("gel", 1e4, 0.3);
    let tet_tissues = vec![0; mesh.tets.len()];
    let mut body = Body::new("cube", mesh, vec![gel], tet_tissues);
    body.gravity_m_s2 = -Vec3::z();
    let model = palpa_coarsen::coarsen(body, &Default::default(), &|_| {}).unwrap();
    Arc::new(ServedModel::new("cube".into(), model, 100.0).unwrap())
}

fn join(session: &Arc<Session>, seat_key: &str) -> Seat {
    let (grant, seat_key, name, visitor_key) = (Grant::OPEN, seat_key.into(), "".into(), "".into());
    Seat::take(session.clone(), Applicant { grant, name, seat_key, visitor_key }).unwrap()
}

#[test]
fn viewers_with_the_same_base_share_one_encoded_message() {
    let model = cube();
    let (mut ticker, mut stepped) = (Ticker { operation: model.operation() }, Stepped::default());
    let mut framer = Framer::new(model.dynamics.clone(), &model.first_epoch(Vec::new()));
    let [first, second, third] = [0, 1, 2].map(|number| {
        ticker.tick(number, &mut stepped);
        framer.frame(&mut stepped, None).whole
    });
    let address = |base| third.frame.message_after(base).as_ptr();
    assert_eq!(address(Some(&second.frame)), third.message.as_ptr());
    assert_eq!(address(Some(&first.frame)), address(Some(&first.frame)));
    assert_ne!(address(Some(&first.frame)), third.message.as_ptr());
}

#[tokio::test]
async fn failing_steps_are_reported_and_end_in_a_reset() {
    let (metrics, broadcast) =
        (Arc::<Metrics>::default(), Broadcast::new("a".into(), cube(), Clock::Live, Vec::new()));
    let session = Session::new(broadcast, Origin::default(), metrics.clone());
    let (mut bulletins, mut frames) =
        (session.bulletins(), session.channel(Channel::Whole).subscribe());
    let seat = join(&session, "");
    let (point, target_m) = (MaterialPoint::at_node(0), Vec3::repeat(f64::NAN));
    seat.apply(1, Command::AttachSpring { id: 0, point, target_m, stiffness_n_m: 1.0 }).unwrap();

    let tells_of_reset = |message: &Bytes| match ServerMessage::decode(&message[..]).unwrap().kind {
        Some(Kind::Notice(notice)) => {
            notice.code() == Code::RolledBack && notice.text.contains("reset")
        }
        _ => false,
    };
    while !tells_of_reset(&bulletins.next().await) {}
    for _ in 0..3 {
        frames.changed().await.unwrap();
    }
    assert_eq!(metrics.rollbacks.get(), 30);
    session.end(Code::SessionEnded);
}

#[tokio::test]
async fn a_session_is_stepped_only_under_its_lease_and_resumes_as_it_was() {
    let start = |checkpoint, lease| {
        let origin = Origin { age: Duration::from_secs(10), checkpoint, lease };
        Session::new(
            Broadcast::new("a".into(), cube(), Clock::Live, Vec::new()),
            origin,
            Arc::default(),
        )
    };
    let session = start(None, Some(Instant::now()));
    let mut frames = session.channel(Channel::Whole).subscribe();
    for _ in 0..3 {
        assert!(session.tissue().await.unwrap().1.iter().all(|moved| moved.norm() == 0.0));
    }
    assert!(frames.borrow().is_none());
    session.extend_lease(Instant::now() + Duration::from_secs(3600));
    let seat = join(&session, "");
    drop(frames.wait_for(|frame| frame.as_ref().is_some_and(|frame| frame.revision > 20)).await);
    seat.apply(1, Command::Pause(true)).unwrap();
    drop(frames.wait_for(|frame| frame.as_ref().unwrap().state.paused).await);
    assert!(frames.borrow().as_ref().unwrap().tick > 1020);

    let saved = Checkpoint::read(&session.checkpoint().await.unwrap().write()).unwrap();
    let resumed = start(Some(saved), None);
    let [before, after] = [session.tissue().await.unwrap().1, resumed.tissue().await.unwrap().1];
    assert!(before[0].z < -0.01 && (before[0] - after[0]).norm() < 1e-6 && resumed.is_paused());
    assert_eq!(join(&resumed, &seat.welcome().seat_key).client_id, 1);
    [session, resumed].iter().for_each(|session| session.end(Code::SessionEnded));
}
