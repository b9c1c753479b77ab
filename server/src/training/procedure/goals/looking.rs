//! Goals of seeing anatomy, and of marking it out.

use std::f64::consts::TAU;

use palpa_mesh::Vec3;
use palpa_model::TrocarRole;

use super::{Check, Reading, percent};
use crate::training::anatomy::{Anatomy, Lump, Part, mean};
use crate::training::procedure::sight::seen_share;
use crate::training::tasks::check_near;
use crate::training::values::Span;
use crate::wire;

/// Burns that are nearer to each other are one mark.
const MARK_SPACING_M: f64 = 0.004;

pub fn expose(
    anatomy: &Anatomy,
    part: Part,
    share: f64,
    eye_m: Option<Vec3>,
) -> Result<Check, String> {
    if eye_m.is_none() && anatomy.port(TrocarRole::Scope).is_none() {
        return Err("the model has no port for a scope, so `expose` needs `eye_m`".to_owned());
    }
    eye_m.into_iter().try_for_each(|eye_m| check_near("eye_m", eye_m, anatomy.body()))?;
    let sites = part.open_sites();
    Ok(Box::new(move |scene| {
        let seen = match (eye_m, scene.scope) {
            (Some(eye_m), _) => seen_share(scene.skin, &sites, eye_m, |_| true),
            (_, Some(scope)) => seen_share(scene.skin, &sites, scope.eye_m, |at| scope.frames(at)),
            _ => 0.0,
        };
        Reading::met_if(seen >= share, || {
            format!(
                "{}% of the {} is in sight, and {}% must be",
                percent(seen),
                part.name,
                percent(share)
            )
        })
    }))
}

pub fn view(
    anatomy: &Anatomy,
    part: Part,
    within_degrees: f64,
    distance_m: Option<Span>,
) -> Result<Check, String> {
    anatomy
        .port(TrocarRole::Scope)
        .ok_or("the model has no port for a scope, which `view` needs")?;
    let (sites, Span(nearest_m, furthest_m)) =
        (part.open_sites(), distance_m.unwrap_or(Span(0.0, f64::MAX)));
    Ok(Box::new(move |scene| {
        let (centre, name) = (scene.posed.centre(&sites), &part.name);
        let Some(scope) = scene.scope.filter(|scope| scope.frames(centre)) else {
            return Reading::Open(format!("The {name} is out of the picture"));
        };
        let seen = || seen_share(scene.skin, &sites, scope.eye_m, |at| scope.frames(at));
        Reading::Open(match scope.eye_m.metric_distance(&centre) {
            _ if scope.degrees_off(centre) > within_degrees => format!("Centre the {name}"),
            away_m if away_m > furthest_m => "Go nearer".to_owned(),
            away_m if away_m < nearest_m => "Draw back".to_owned(),
            _ if seen() < 0.5 => format!("Something hides the {name}"),
            _ => return Reading::Met,
        })
    }))
}

pub fn mark(
    anatomy: &Anatomy,
    part: &Part,
    margin_m: Span,
    count: usize,
    gap_degrees: f64,
) -> Check {
    let lump = Lump::of(anatomy.body(), &part.tissues);
    let centre = lump.centre();
    let (mut judged, mut marks) = (0, Vec::<Vec3>::new());
    let mut last = "";
    Box::new(move |scene| {
        let fresh =
            scene.care.burns.iter().skip(std::mem::replace(&mut judged, scene.care.burns.len()));
        for burn in fresh.map(|burn| wire::from_vector(burn.rest_point_m)) {
            last = match lump.distance(burn, f64::MAX) {
                away_m if away_m < margin_m.0 => ". The last was too near",
                away_m if away_m > margin_m.1 => ". The last was too far out",
                _ if marks.iter().any(|mark| mark.metric_distance(&burn) < MARK_SPACING_M) => "",
                _ => {
                    marks.push(burn);
                    ""
                }
            };
        }
        match marks.len() < count {
            true => Reading::Open(format!("{} of {count} marks{last}", marks.len())),
            false => Reading::met_if(widest_gap_degrees(&marks, centre) <= gap_degrees, || {
                format!("The ring of marks has a gap{last}")
            }),
        }
    })
}

/// As seen across the plane that fits the marks best.
fn widest_gap_degrees(marks: &[Vec3], centre: Vec3) -> f64 {
    let middle = mean(marks.iter().copied());
    let spread: palpa_mesh::Mat3 =
        marks.iter().map(|at| (at - middle) * (at - middle).transpose()).sum();
    let axes = spread.symmetric_eigen();
    let [across, along] =
        [1, 2].map(|next| axes.eigenvectors.column((axes.eigenvalues.imin() + next) % 3));
    let mut angles: Vec<f64> = marks
        .iter()
        .map(|at| across.dot(&(at - centre)).atan2(along.dot(&(at - centre))))
        .collect();
    angles.sort_by(f64::total_cmp);
    angles.extend(angles.first().map(|first| first + TAU));
    angles.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max).to_degrees()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_on_one_side_leave_a_wide_gap() {
        let ring = |degrees: &[f64]| {
            let at = |angle: f64| Vec3::new(0.01, 0.02 * angle.cos(), 0.02 * angle.sin());
            let marks: Vec<_> = degrees.iter().map(|angle| at(angle.to_radians())).collect();
            widest_gap_degrees(&marks, Vec3::zeros())
        };
        assert!((ring(&[0.0, 100.0, 180.0, 270.0]) - 100.0).abs() < 1e-6);
        assert!((ring(&[0.0, 30.0, 60.0, 90.0]) - 270.0).abs() < 1e-6);
    }
}
