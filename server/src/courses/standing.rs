//! How a trainee stands with each assignment. It is worked out afresh from their tries, so a changed
//! level or a deleted attempt counts at once.

use serde::Serialize;
use utoipa::ToSchema;

use crate::store::{Assignment, Level, Try, TryResult};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Stage {
    Locked,
    #[default]
    NotStarted,
    Practising,
    Proficient,
}

#[derive(Default, Serialize, ToSchema)]
pub struct Standing {
    pub stage: Stage,
    /// It was due, and the level had not been reached by then.
    pub late: bool,
    /// Those that have ended.
    pub attempts: usize,
    /// Those that count toward the level now.
    pub passes: usize,
    /// These two leave out the attempts that an instructor took over.
    pub best_score: Option<f64>,
    pub last_score: Option<f64>,
    pub last_unix_ms: Option<i64>,
    /// When the attempt began that reached the level.
    pub proficient_unix_ms: Option<i64>,
    /// The one that an instructor last rated or commented on.
    pub reviewed_attempt_id: Option<String>,
}

impl Standing {
    fn of<'a>(level: Level, tries: impl Iterator<Item = &'a Try>) -> Self {
        let (mut standing, mut reviewed_ms) = (Self::default(), 0);
        for one in tries.filter(|one| one.result != TryResult::Going) {
            standing.attempts += 1;
            standing.last_unix_ms = Some(one.started_ms);
            if one.reviewed_ms > reviewed_ms {
                (reviewed_ms, standing.reviewed_attempt_id) =
                    (one.reviewed_ms, Some(one.attempt_id.clone()));
            }
            if one.result != TryResult::Assisted {
                standing.add(level, one);
            }
        }
        standing
    }

    fn add(&mut self, level: Level, one: &Try) {
        self.last_score = Some(one.score);
        self.best_score = Some(one.score.max(self.best_score.unwrap_or_default()));
        if self.proficient_unix_ms.is_some() {
            return;
        }
        // As the trainee was shown it.
        if one.result == TryResult::Passed && one.score.round() >= level.score.into() {
            self.passes += 1;
        } else if level.in_a_row {
            self.passes = 0;
        }
        self.proficient_unix_ms = (self.passes >= level.passes.into()).then_some(one.started_ms);
    }
}

/// One for each of a course's assignments. `tries` are one trainee's, oldest first.
pub fn standings(assignments: &[Assignment], tries: &[Try], now_ms: i64) -> Vec<Standing> {
    let mut is_previous_done = true;
    let standing = |Assignment { id, terms, .. }: &Assignment| {
        let mut standing =
            Standing::of(terms.level, tries.iter().filter(|one| one.assignment_id == *id));
        let reached_ms = standing.proficient_unix_ms;
        standing.stage = match standing.attempts {
            _ if reached_ms.is_some() => Stage::Proficient,
            _ if terms.after_previous && !is_previous_done => Stage::Locked,
            0 => Stage::NotStarted,
            _ => Stage::Practising,
        };
        standing.late =
            terms.due_unix_ms.is_some_and(|due_ms| due_ms < reached_ms.unwrap_or(now_ms));
        is_previous_done = reached_ms.is_some();
        standing
    };
    assignments.iter().map(standing).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Terms;

    fn assignment(id: &str, in_a_row: bool) -> Assignment {
        let terms = Terms {
            exercise_id: String::new(),
            model_ids: Vec::new(),
            due_unix_ms: Some(3),
            level: Level { score: 80, passes: 2, in_a_row },
            after_previous: true,
        };
        Assignment { id: id.into(), course_id: String::new(), terms, calibration: None }
    }

    /// A letter each: a pass, a low pass, a failure, an assisted one, and one that is going on.
    fn stand(letters: &str, in_a_row: bool) -> Vec<Standing> {
        let one = |(started_ms, letter)| {
            let (result, score) = match letter {
                'P' => (TryResult::Passed, 79.5),
                'l' => (TryResult::Passed, 79.4),
                'f' => (TryResult::Failed, 95.0),
                'a' => (TryResult::Assisted, 100.0),
                _ => (TryResult::Going, 0.0),
            };
            Try {
                attempt_id: String::new(),
                assignment_id: "first".into(),
                started_ms,
                result,
                score,
                reviewed_ms: 0,
            }
        };
        let tries: Vec<_> = (0..).zip(letters.chars()).map(one).collect();
        standings(&[assignment("first", in_a_row), assignment("second", true)], &tries, 10)
    }

    #[test]
    fn a_level_is_reached_once_and_unlocks_the_next() {
        for (letters, in_a_row, reached_ms, passes) in [
            ("", true, None, 0),
            ("PlP", true, None, 1),
            ("PfPg", true, None, 1),
            ("PlP", false, Some(2), 2),
            ("PaP", true, Some(2), 2),
            ("PPff", true, Some(1), 2),
            ("aaaa", true, None, 0),
        ] {
            let all = stand(letters, in_a_row);
            assert_eq!(
                (all[0].proficient_unix_ms, all[0].passes),
                (reached_ms, passes),
                "{letters}"
            );
            assert_eq!(all[1].stage == Stage::Locked, reached_ms.is_none(), "{letters}");
            assert_ne!(all[0].stage, Stage::Locked);
        }
    }

    #[test]
    fn it_is_late_unless_it_was_reached_in_time() {
        let late = |letters| stand(letters, true)[0].late;
        assert_eq!([late("f"), late("ffPP"), late("fffPP")], [true, false, true]);
    }
}
