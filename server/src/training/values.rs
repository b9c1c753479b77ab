//! The numbers of an exercise's file. Each is checked as it is read, so that an error has its line.

use serde::Deserialize;

macro_rules! bounded {
    ($name:ident, $range:expr, $problem:literal) => {
        #[derive(Clone, Copy, Deserialize)]
        #[serde(try_from = "f64")]
        pub struct $name(pub f64);

        impl TryFrom<f64> for $name {
            type Error = &'static str;

            fn try_from(value: f64) -> Result<Self, Self::Error> {
                $range.contains(&value).then_some(Self(value)).ok_or($problem)
            }
        }

        impl From<$name> for f64 {
            fn from(value: $name) -> Self {
                value.0
            }
        }
    };
}

bounded!(Metres, 0.0..=0.5, "a distance must be from 0 to 0.5, in metres");
bounded!(Seconds, 0.0..=600.0, "a time must be from 0 to 600, in seconds");
bounded!(Share, 0.01..=1.0, "a share must be from 0.01 to 1");
bounded!(Degrees, 1.0..=360.0, "an angle must be from 1 to 360, in degrees");
bounded!(Amount, 0.0..=1e6, "an amount must be from 0 to a million");

#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "i64")]
pub struct Count(pub usize);

impl TryFrom<i64> for Count {
    type Error = &'static str;

    fn try_from(value: i64) -> Result<Self, Self::Error> {
        (1..=32)
            .contains(&value)
            .then_some(Self(value as usize))
            .ok_or("a count must be from 1 to 32")
    }
}

/// Of metres, or of shares.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "Vec<f64>")]
pub struct Span(pub f64, pub f64);

impl TryFrom<Vec<f64>> for Span {
    type Error = &'static str;

    fn try_from(numbers: Vec<f64>) -> Result<Self, Self::Error> {
        match numbers[..] {
            [least, most] if 0.0 <= least && least < most && most <= 1.0 => Ok(Self(least, most)),
            _ => Err("a range needs two rising numbers from 0 to 1, with a point for decimals"),
        }
    }
}

impl Span {
    pub fn contains(self, value: f64) -> bool {
        (self.0..=self.1).contains(&value)
    }
}

/// Exactly three numbers. An array would pass over a fourth, as from a decimal comma.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "Vec<f64>")]
pub struct Point(pub palpa_mesh::Vec3);

impl TryFrom<Vec<f64>> for Point {
    type Error = &'static str;

    fn try_from(numbers: Vec<f64>) -> Result<Self, Self::Error> {
        let point =
            <[f64; 3]>::try_from(numbers).ok().filter(|all| all.iter().all(|at| at.abs() <= 1e3));
        point
            .map(|point| Self(point.into()))
            .ok_or("a point needs three numbers, in metres, with a point for decimals")
    }
}

#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "Vec<f64>")]
pub struct Threshold(pub [f64; 2]);

impl TryFrom<Vec<f64>> for Threshold {
    type Error = &'static str;

    fn try_from(numbers: Vec<f64>) -> Result<Self, Self::Error> {
        let pair =
            <[f64; 2]>::try_from(numbers).ok().filter(|[good, poor]| (good - poor).is_normal());
        pair.map(Self)
            .ok_or("a threshold needs two different numbers: for full marks, and for none")
    }
}
