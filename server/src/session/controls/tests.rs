use nalgebra::Isometry3;
use palpa_proto::Jaws;
use palpa_sim::Shape;

use super::*;
use crate::access::{Grant, Role};

fn tool(id: u32, jaws: Jaws, lifted: bool) -> Command {
    let (shape, world_from_hand) = (Shape::Sphere { radius_m: 0.005 }, Isometry3::identity());
    Command::MoveTool {
        id,
        request: ToolRequest {
            shape,
            world_from_hand,
            jaws,
            lifted,
            hidden: Default::default(),
            blade: Default::default(),
            is_cutting: false,
            instrument: Default::default(),
            fitting: Default::default(),
        },
    }
}

fn spring(id: u32) -> Command {
    let point = MaterialPoint::at_node(0);
    Command::AttachSpring { id, point, target_m: Vec3::zeros(), stiffness_n_m: 1.0 }
}

fn join(controls: &mut Controls) -> Result<u32, Notice> {
    controls.join(applicant(&Grant::OPEN, "")).map(|(id, _)| id)
}

fn applicant(grant: &Grant, browser: &str) -> Applicant {
    let (name, seat_key) = Default::default();
    Applicant { grant: grant.clone(), name, seat_key, visitor_key: browser.to_owned() }
}

/// Controls whose clients have the ids from 1 to `clients`.
fn controls(clients: usize) -> Controls {
    let mut controls = Controls::default();
    (0..clients).for_each(|_| _ = join(&mut controls).unwrap());
    controls
}

/// The orders that follow from client 1's commands.
fn tick(controls: &mut Controls, commands: &[Command]) -> Orders {
    commands.iter().for_each(|&command| controls.apply(1, 0, command).unwrap());
    let mut orders = Orders::default();
    controls.gather(&mut orders);
    orders
}

#[test]
fn letting_go_between_two_ticks_is_not_lost() {
    let controls = &mut controls(1);
    let (hold, release) = (tool(0, Jaws::Shut, false), tool(0, Jaws::Open, true));
    let mut shut_and_lifted = |commands: &[Command]| {
        let input = tick(controls, commands).inputs.tools[0];
        (input.jaws_shut, input.lifted)
    };
    assert_eq!(shut_and_lifted(&[hold]), (true, false));
    assert_eq!(shut_and_lifted(&[release, hold]), (false, true));
    assert_eq!(shut_and_lifted(&[]), (true, false));
}

#[test]
fn what_is_made_anew_between_two_ticks_is_new_to_the_simulation() {
    let controls = &mut controls(1);
    let probe = tool(0, Jaws::Unspecified, false);
    let first = tick(controls, &[probe, spring(0)]).inputs;
    assert_eq!(tick(controls, &[probe]).inputs, first);
    let second = tick(controls, &[Command::RemoveTool { id: 0 }, probe, spring(0)]).inputs;
    assert_ne!(second.tools[0].id, first.tools[0].id);
    assert_ne!(second.springs[0].id, first.springs[0].id);
}

#[test]
fn a_reset_makes_jaws_and_springs_let_go() {
    let controls = &mut controls(1);
    let (hold, pull) =
        (tool(0, Jaws::Shut, false), Command::MoveSpring { id: 0, target_m: Vec3::x() });
    assert_eq!(controls.apply(1, 0, pull).unwrap_err().text, "spring 0 is not attached");

    let orders = tick(controls, &[hold, spring(0), Command::Reset, hold, pull]);
    assert!(orders.reset && orders.inputs.springs.is_empty() && !orders.inputs.tools[0].jaws_shut);
    let orders = tick(controls, &[hold]);
    assert!(!orders.reset && !orders.inputs.tools[0].jaws_shut);
    tick(controls, &[tool(0, Jaws::Open, false)]);
    assert!(tick(controls, &[hold]).inputs.tools[0].jaws_shut);
}

#[test]
fn tools_are_limited_for_each_client_and_for_the_session() {
    let mut controls = controls(5);
    let mut add =
        |client, id| controls.apply(client, 0, tool(id, Jaws::Open, true)).map_err(|no| no.text);
    for index in 0..MAX_TOOLS as u32 {
        add(1 + index / 4, index % 4).unwrap();
    }
    assert_eq!(add(1, 3), Ok(()));
    assert_eq!(add(1, 4).unwrap_err(), "a client may hold at most 4 tools");
    assert_eq!(add(5, 0).unwrap_err(), "a session takes at most 16 tools");
    controls.forget(2);
    assert_eq!(controls.apply(5, 0, tool(0, Jaws::Open, true)), Ok(()));
}

#[test]
fn a_full_session_refuses_a_client_until_one_leaves() {
    let mut controls = controls(limits::CLIENTS_PER_SESSION);
    assert!(join(&mut controls).is_err());
    controls.seats.leave(1);
    assert_eq!(join(&mut controls), Ok(limits::CLIENTS_PER_SESSION as u32 + 1));
}

#[test]
fn no_crowd_of_visitors_pushes_out_a_kept_seat() {
    let link = |role| Grant::new(role, None, None, 1.0).unwrap();
    let trainee = link(Role::Trainee);
    for (own, crowd) in [
        (&trainee, link(Role::Viewer)),
        (&trainee, link(Role::Trainee)),
        (&trainee, trainee.clone()),
        (&Grant::OPEN, Grant::OPEN),
    ] {
        let mut controls = Controls::default();
        controls.join(applicant(own, "home")).unwrap();
        controls.apply(1, 1, tool(0, Jaws::Open, true)).unwrap();
        controls.seats.leave(1);
        for visitor in 0..limits::CLIENTS_PER_SESSION + 100 {
            let (id, _) = controls.join(applicant(&crowd, &visitor.to_string())).unwrap();
            controls.seats.leave(id);
        }
        assert_eq!(controls.join(applicant(own, "home")).unwrap().0, 1);
    }
}
