//! Courses: who is in them, what is assigned, and how each trainee stands.

mod calibration;
mod class_list;
mod enrolment;
mod error;
mod standing;
mod terms;
mod turn;

pub use self::calibration::calibrate;
pub use self::class_list::{ClassList, check_email, check_person_name};
pub use self::enrolment::{Enrolment, Status};
pub use self::error::CourseError;
pub use self::standing::{Standing, standings};
pub use self::terms::check_terms;
pub use self::turn::{check_turn, has_had_turn, next_case, practised};
