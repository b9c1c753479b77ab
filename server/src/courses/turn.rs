//! What a trainee may practise next, and whether they may do so in the session that they have.

use super::error::CourseError;
use super::standing::{Stage, standings};
use crate::catalogue::{Catalogue, CatalogueError};
use crate::limits;
use crate::store::{Assignment, Booking, Store, now_ms};

const TURN_IS_OVER: &str =
    "others are waiting, and you have had your turn: queue again from your own page";

/// The assignment, and the id of the model on which their next try at it is due.
pub async fn next_case(
    catalogue: &Catalogue,
    person_id: &str,
    assignment_id: &str,
) -> Result<(Assignment, String), CourseError> {
    let (store, missing) =
        (catalogue.store()?, || CourseError::missing("assignment", assignment_id));
    let assignment = store.assignment(assignment_id).await?.ok_or_else(missing)?;
    let own_courses = store.courses_of(person_id).await?;
    own_courses.iter().find(|course| course.id == assignment.course_id).ok_or_else(missing)?;
    let all = store.assignments(&assignment.course_id).await?;
    let tries = store.tries(&assignment.course_id, person_id).await?;
    let mut stages = all.iter().zip(standings(&all, &tries, now_ms()));
    let tried = tries.iter().filter(|one| one.assignment_id == assignment.id).count();
    let refuse = |why: &str| Err(CourseError::Conflict(why.to_owned()));
    if stages.any(|(own, standing)| own.id == assignment.id && standing.stage == Stage::Locked) {
        return refuse(
            "this is locked until you have reached the level of the assignment before it",
        );
    } else if tried >= limits::TRIES_PER_ASSIGNMENT {
        return refuse(&format!(
            "a trainee has at most {} attempts at an assignment",
            limits::TRIES_PER_ASSIGNMENT
        ));
    }
    // Classmates begin at different cases, so that one cannot tell another the answer.
    let (cases, first) =
        (&assignment.terms.model_ids, crc32fast::hash(person_id.as_bytes()) as usize % 1024);
    for model_id in
        cases.iter().cycle().skip((first + tried) % cases.len().max(1)).take(cases.len())
    {
        match catalogue.find(model_id).await {
            Err(CatalogueError::Missing(_)) => {}
            found => return Ok(found.map(|_| (assignment.clone(), model_id.clone()))?),
        }
    }
    refuse("the server has none of this assignment's cases: tell your instructor")
}

/// Whether they must now go behind the others. `all` holds their own booking too.
pub fn has_had_turn(own: &Booking, all: &[Booking]) -> bool {
    let is_waiting =
        |other: &Booking| other.session_id.is_none() && other.person_id != own.person_id;
    let has_had_ms = if own.admitted_ms > 0 { now_ms() - own.admitted_ms } else { 0 };
    has_had_ms > limits::TURN_TIME.as_millis() as i64 && all.iter().any(is_waiting)
}

pub async fn check_turn(store: &Store, person_id: &str) -> Result<(), CourseError> {
    let all = store.bookings().await?;
    match all.iter().any(|own| own.person_id == person_id && has_had_turn(own, &all)) {
        true => Err(CourseError::Conflict(TURN_IS_OVER.to_owned())),
        false => Ok(()),
    }
}

/// The assignment for which an attempt at this exercise would count, here and now.
pub async fn practised(
    catalogue: &Catalogue,
    person_id: &str,
    session_id: &str,
    exercise_id: &str,
) -> Result<Assignment, CourseError> {
    let refuse = |why: &str| Err(CourseError::Conflict(why.to_owned()));
    let all = catalogue.store()?.bookings().await?;
    let is_own =
        |at: &&Booking| at.person_id == person_id && at.session_id.as_deref() == Some(session_id);
    let Some(own) = all.iter().find(is_own) else {
        return refuse("this is not your practice session: start one from your own page");
    };
    let (assignment, model_id) = next_case(catalogue, person_id, &own.assignment_id).await?;
    if assignment.terms.exercise_id != exercise_id {
        refuse("this session is for another exercise: start this one from your own page")
    } else if model_id != own.model_id {
        refuse("your next attempt is on another case: start it from your own page")
    } else if has_had_turn(own, &all) {
        refuse(TURN_IS_OVER)
    } else {
        Ok(assignment)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_turn_ends_only_after_its_time_and_only_while_another_waits() {
        let booking = |person_id: &str, minutes: Option<i64>| Booking {
            person_id: person_id.to_owned(),
            assignment_id: String::new(),
            model_id: String::new(),
            session_id: minutes.map(|_| String::new()),
            asked_ms: 0,
            admitted_ms: minutes.map_or(0, |minutes| now_ms() - 60_000 * minutes),
            busy_ms: 0,
            expires_ms: 0,
        };
        for (own, other, is_over) in [
            (Some(11), None, true),
            (Some(9), None, false),
            (Some(11), Some(1), false),
            (None, None, false),
        ] {
            let all = [booking("own", own), booking("other", other)];
            assert_eq!(has_had_turn(&all[0], &all), is_over, "{own:?} {other:?}");
        }
    }
}
