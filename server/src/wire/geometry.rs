//! Points, poses and planes, which all the other messages are made of.

use nalgebra::Isometry3;
use palpa_mesh::{Floor, Vec3};
use palpa_proto as proto;

pub fn from_vector(vector: Option<proto::Vector>) -> Vec3 {
    <[f64; 3]>::from(vector.unwrap_or_default()).into()
}

pub fn vector(vector: Vec3) -> Option<proto::Vector> {
    Some(proto::Vector { x: vector.x, y: vector.y, z: vector.z })
}

pub fn pose(pose: Isometry3<f64>) -> Option<proto::Pose> {
    let [x, y, z, w] = pose.rotation.coords.into();
    let rotation = Some(proto::Quaternion { x, y, z, w });
    Some(proto::Pose { position_m: vector(pose.translation.vector), rotation })
}

pub fn floor(floor: Floor) -> proto::Floor {
    proto::Floor { normal: vector(floor.normal), height_m: floor.height_m }
}
