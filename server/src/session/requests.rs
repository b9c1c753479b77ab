//! From a client's messages to commands. Nothing past here sees a value that is out of range.

use std::ops::RangeInclusive;

use nalgebra::{Isometry3, Quaternion, UnitQuaternion};
use palpa_mesh::{MaterialPoint, Vec3};
use palpa_proto::client_message::Kind;
use palpa_proto::{
    self as proto, Blade, ClientMessage, Instrument, Jaws, Join, Notice, StartAttempt, shape,
};
use palpa_sim::{Effector, Fitting, Shape};
use prost::Message;

use super::controls::{Command, ToolRequest};
use super::model::{Extent, ServedModel};
use super::seat::Seat;
use crate::access::{check_name, rules};
use crate::limits;
use crate::wire::{self, forbidden, invalid, over_limit, unavailable};

/// A few times as stiff as a liver is at a point.
const DEFAULT_STIFFNESS_N_M: f64 = 200.0;
/// A shaft must reach well out of its port's sleeve.
const LEAST_SHAFT_M: f64 = 0.05;

pub fn check_join(join: Join) -> Result<Join, Notice> {
    let is_long = join.name.chars().count() > limits::NAME_CHARACTERS;
    check_name(&join.name).map_err(|why| if is_long { over_limit(why) } else { invalid(why) })?;
    if join.visitor_key.len() > limits::NAME_CHARACTERS {
        let most = limits::NAME_CHARACTERS;
        return Err(over_limit(format!("`visitor_key` may have at most {most} bytes")));
    }
    if join.max_frames_per_second != 0.0 {
        within("max_frames_per_second", join.max_frames_per_second, 1.0..=1e6)?;
    }
    Ok(join)
}

pub fn decode(bytes: &[u8]) -> Result<ClientMessage, Notice> {
    ClientMessage::decode(bytes).map_err(|error| invalid(format!("not a ClientMessage: {error}")))
}

/// What is left of a message, once the session has done its part.
pub enum Remainder {
    Nothing,
    Pong,
    StartAttempt(StartAttempt),
}

pub async fn carry_out(
    seat: &Seat,
    sequence: u32,
    kind: Option<Kind>,
) -> Result<Remainder, Notice> {
    let (model, extent) = (&*seat.session.model, seat.session.model.extent);
    let kind = kind.ok_or_else(|| invalid("the message is of no kind that this server knows"))?;
    rules::message(&seat.grant, &kind).map_err(forbidden)?;
    let command = match kind {
        Kind::Join(_) => return Err(invalid("this stream has already joined a session")),
        Kind::Ping(_) => return Ok(Remainder::Pong),
        // These concern only the stream, which takes them itself.
        Kind::Acknowledge(_) | Kind::WatchScan(_) => return Ok(Remainder::Nothing),
        Kind::StartAttempt(start) => return Ok(Remainder::StartAttempt(start)),
        Kind::Step(proto::Step { ticks: ticks @ 1..=limits::TICKS_PER_STEP }) => {
            return seat.step(sequence, ticks).await.map(|()| Remainder::Nothing);
        }
        Kind::Step(_) => {
            return Err(over_limit(format!(
                "`ticks` must be from 1 to {}",
                limits::TICKS_PER_STEP
            )));
        }
        Kind::MoveTool(mut tool) => {
            // Or a tool that is let inside would trace their outlines.
            if !tool.hidden_tissues.is_empty() {
                tool.hidden_tissues.extend(
                    seat.session
                        .view(seat.grant.role)
                        .0
                        .concealed
                        .iter()
                        .map(|&tissue| u32::from(tissue)),
                );
            }
            Command::MoveTool { id: tool.tool_id, request: tool_request(tool, model)? }
        }
        Kind::RemoveTool(tool) => Command::RemoveTool { id: tool.tool_id },
        Kind::AttachSpring(spring) => attach_spring(spring, model)?,
        Kind::MoveSpring(spring) => Command::MoveSpring {
            id: spring.spring_id,
            target_m: point("target_m", spring.target_m, extent)?,
        },
        Kind::ReleaseSpring(spring) => Command::ReleaseSpring { id: spring.spring_id },
        Kind::Pause(pause) => Command::Pause(pause.paused),
        Kind::Reset(_) => Command::Reset,
        Kind::TakeOut(_) => Command::TakeOut,
        Kind::UndoCut(_) => Command::UndoCut,
        Kind::AllowTools(proto::AllowTools { client_id, allowed }) => {
            Command::AllowTools { client_id, allowed }
        }
        Kind::RemovePerson(person) => Command::RemovePerson { client_id: person.client_id },
        Kind::Guide(guidance) => {
            let mut points =
                guidance.camera.iter().flat_map(|camera| [camera.position_m, camera.target_m]);
            points.try_for_each(|at| point("camera", at, extent).map(drop))?;
            guidance.pointer_m.map(|at| point("pointer_m", Some(at), extent)).transpose()?;
            Command::Guide(guidance)
        }
        Kind::Mark(mark) => {
            let at = point("rest_point_m", mark.rest_point_m, extent)?;
            Command::Mark(on_tissue(model, at)?.interpolate(&model.body().mesh.nodes))
        }
        Kind::EndAttempt(_) => Command::EndAttempt,
    };
    seat.apply(sequence, command).map(|()| Remainder::Nothing)
}

pub(super) fn tool_request(
    tool: proto::MoveTool,
    model: &ServedModel,
) -> Result<ToolRequest, Notice> {
    let (extent, count) = (model.extent, model.model.body().tissues.len());
    let tissue = |&index: &u32| {
        let known = u8::try_from(index).ok().filter(|&index| usize::from(index) < count);
        known.ok_or_else(|| {
            invalid(format!("`hidden_tissues` has {index}, and there are {count} tissues"))
        })
    };
    let hand = required("hand", tool.hand)?;
    let position_m = point("hand.position_m", hand.position_m, extent)?;
    let rotation = hand.rotation.map_or(Ok(UnitQuaternion::identity()), rotation)?;
    let instrument = Instrument::try_from(tool.instrument)
        .map_err(|_| invalid(format!("`instrument` cannot be {}", tool.instrument)))?;
    let mut fitting = Fitting::default();
    fitting.port_m = tool.port_m.map(|at| point("port_m", Some(at), extent)).transpose()?;
    fitting.opening =
        tool.opening.map(|opening| within("opening", opening, 0.0..=1.0)).transpose()?;
    fitting.dissects = instrument == Instrument::Dissector;
    (fitting.effector, fitting.is_active) = (wire::effector(instrument), tool.active);
    let jaws = match (Jaws::try_from(tool.jaws), fitting.opening) {
        (Err(_), _) => return Err(invalid(format!("`jaws` cannot be {}", tool.jaws))),
        (Ok(jaws), None) => jaws,
        (Ok(Jaws::Unspecified), Some(opening)) if opening < Fitting::SHUT_OPENING => Jaws::Shut,
        (Ok(Jaws::Unspecified), Some(_)) => Jaws::Open,
        (Ok(_), Some(_)) => return Err(invalid("give `jaws` or `opening`, not both")),
    };
    let request = ToolRequest {
        shape: tool_shape(required("shape", tool.shape)?, extent)?,
        world_from_hand: Isometry3::from_parts(position_m.into(), rotation),
        jaws,
        instrument,
        fitting,
        lifted: tool.lifted,
        hidden: tool.hidden_tissues.iter().map(tissue).collect::<Result<_, _>>()?,
        blade: Blade::try_from(tool.blade)
            .map_err(|_| invalid(format!("`blade` cannot be {}", tool.blade)))?,
        is_cutting: tool.cutting,
    };
    check_fitting(&request)?;
    if request.is_cutting && matches!(request.blade, Blade::Scalpel | Blade::Scissors) {
        return Err(invalid("`cutting` is for a wire or a hook: a scalpel and scissors need none"));
    }
    if request.live_blade().is_some() {
        model.cuttable.as_ref().map_err(unavailable)?;
        if !matches!(request.shape, Shape::Capsule { length_m, .. } if length_m > 0.0) {
            return Err(invalid("a tool that cuts must be a capsule with some length"));
        }
    }
    Ok(request)
}

fn check_fitting(request: &ToolRequest) -> Result<(), Notice> {
    let is_shaft =
        matches!(request.shape, Shape::Capsule { length_m, .. } if length_m >= LEAST_SHAFT_M);
    let has_parts = request.jaws != Jaws::Unspecified || request.live_blade().is_some();
    let Fitting { port_m, effector, is_active, .. } = request.fitting;
    match port_m {
        Some(_) if !is_shaft => Err(invalid(format!(
            "a tool in a port must be a capsule of at least {LEAST_SHAFT_M} m"
        ))),
        Some(_) if request.blade == Blade::Scalpel => {
            Err(invalid("a scalpel does not go through a port: use scissors or a hook"))
        }
        None if request.is_scope() => Err(invalid("a scope needs a `port_m`")),
        _ if request.is_scope() && has_parts => Err(invalid("a scope has no jaws and no blade")),
        _ if effector.is_some() && (request.blade != Blade::Unspecified || request.is_cutting) => {
            Err(invalid(format!("{} has no blade", request.instrument.as_str_name())))
        }
        _ if is_active && !matches!(effector, Some(Effector::Suction | Effector::Coagulator)) => {
            Err(invalid("`active` is for suction or a coagulator: a hook takes `cutting`"))
        }
        _ => Ok(()),
    }
}

fn tool_shape(shape: proto::Shape, Extent { diagonal_m, .. }: Extent) -> Result<Shape, Notice> {
    let radius_m = within("shape.radius_m", shape.radius_m, 1e-4 * diagonal_m..=0.5 * diagonal_m)?;
    let length_from = |least_m| {
        within("shape.length_m", shape.length_m, least_m..=limits::REACH_IN_DIAGONALS * diagonal_m)
    };
    match shape.kind() {
        shape::Kind::Sphere => length_from(0.0).map(|_| Shape::Sphere { radius_m }),
        shape::Kind::Capsule => {
            length_from(0.0).map(|length_m| Shape::Capsule { radius_m, length_m })
        }
        shape::Kind::Cylinder => {
            length_from(1e-4 * diagonal_m).map(|length_m| Shape::Cylinder { radius_m, length_m })
        }
        shape::Kind::Unspecified => {
            Err(invalid("`shape.kind` must be a sphere, a capsule or a cylinder"))
        }
    }
}

fn attach_spring(spring: proto::AttachSpring, model: &ServedModel) -> Result<Command, Notice> {
    let target_m = point("target_m", spring.target_m, model.extent)?;
    let stiffness_n_m = match spring.stiffness_n_m {
        0.0 => DEFAULT_STIFFNESS_N_M,
        given => within("stiffness_n_m", given, 1e-3..=limits::STIFFNESS_N_M)?,
    };
    let point = on_tissue(model, point("rest_point_m", spring.rest_point_m, model.extent)?)?;
    Ok(Command::AttachSpring { id: spring.spring_id, point, target_m, stiffness_n_m })
}

fn on_tissue(model: &ServedModel, rest_point_m: Vec3) -> Result<MaterialPoint, Notice> {
    model
        .locate(rest_point_m)
        .ok_or_else(|| invalid("`rest_point_m` is not on or in the tissue at rest"))
}

fn point(field: &str, vector: Option<proto::Vector>, extent: Extent) -> Result<Vec3, Notice> {
    let point = Vec3::from(<[f64; 3]>::from(required(field, vector)?));
    let reach_m = limits::REACH_IN_DIAGONALS * extent.diagonal_m;
    if !point.iter().all(|coordinate| coordinate.is_finite()) {
        Err(invalid(format!("`{field}` must be finite")))
    } else if (point - extent.centre_m).norm() > reach_m {
        Err(over_limit(format!("`{field}` must be within {reach_m:.3} m of the tissue's centre")))
    } else {
        Ok(point)
    }
}

fn rotation(
    proto::Quaternion { x, y, z, w }: proto::Quaternion,
) -> Result<UnitQuaternion<f64>, Notice> {
    let quaternion = Quaternion::new(w, x, y, z);
    if !(0.99..=1.01).contains(&quaternion.norm()) {
        return Err(invalid("`hand.rotation` must be a finite quaternion of length 1"));
    }
    Ok(UnitQuaternion::new_normalize(quaternion))
}

fn required<T>(field: &str, value: Option<T>) -> Result<T, Notice> {
    value.ok_or_else(|| invalid(format!("`{field}` is missing")))
}

fn within(field: &str, value: f64, range: RangeInclusive<f64>) -> Result<f64, Notice> {
    if !value.is_finite() {
        Err(invalid(format!("`{field}` must be finite")))
    } else if !range.contains(&value) {
        let (least, most) = range.into_inner();
        Err(over_limit(format!("`{field}` must be from {least:.2e} to {most:.2e}, not {value:e}")))
    } else {
        Ok(value)
    }
}
