//! Round trips through the codec, damaged input, and the recorded stream.

mod damage;
mod fixture;
mod round_trip;

use std::f32::consts::TAU;

use palpa_codec::{Decoder, Encoder, Plan};

/// Points spread evenly over an ellipsoid of a liver's size.
fn organ(vertices: usize) -> Vec<[f32; 3]> {
    let point = |index: usize| {
        let z = 1.0 - (2 * index + 1) as f32 / vertices as f32;
        let (sin, cos) = (index as f32 * 2.399_963).sin_cos();
        let ring = (1.0 - z * z).sqrt();
        [0.11 * ring * cos, 0.08 * ring * sin, 0.06 * z]
    };
    (0..vertices).map(point).collect()
}

/// One end swings round a loop of 20 mm radius each second, while a dent 8 mm deep slides on top.
fn motion(rest: &[[f32; 3]], tick: usize) -> Vec<[f32; 3]> {
    let time_s = tick as f32 / 60.0;
    let (sin, cos) = (TAU * time_s).sin_cos();
    let displace = |&[x, y, z]: &[f32; 3]| {
        let swing = 0.02 * ((x + 0.11) / 0.22).powi(2);
        let from_probe = (x + 0.05 - 0.05 * time_s).hypot(y).hypot(z - 0.06);
        let dent = 0.008 / (from_probe / 0.005).hypot(1.0);
        [-swing * y * cos * 5.0, swing * cos, swing * sin - dent]
    };
    rest.iter().map(displace).collect()
}

fn codec(rest: &[[f32; 3]]) -> (Encoder, Decoder) {
    let plan = Plan::new(rest);
    let decoder = Decoder::new(&plan.to_bytes()).unwrap();
    (Encoder::new(plan.into()), decoder)
}
