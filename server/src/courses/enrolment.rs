//! Who of a class list is new, and who is known already.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use utoipa::ToSchema;

use super::class_list::Listed;
use super::error::CourseError;
use crate::access::Keys;
use crate::limits;
use crate::store::{Person, Store, Window};

#[derive(Clone, Copy, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    New,
    /// New, and the course has someone else of this name.
    Namesake,
    /// By their address or their id. They keep their name and their history.
    Known,
    /// Nothing changes for them.
    Enrolled,
}

/// What a list would do to a course.
pub struct Enrolment {
    course_id: String,
    pub entries: Vec<(Person, Status)>,
}

impl Enrolment {
    pub async fn plan(
        store: &Store,
        keys: &Keys,
        course_id: &str,
        list: Vec<Listed>,
    ) -> Result<Self, CourseError> {
        let present = store.trainees(course_id, Window::ALL).await?;
        let mut names: BTreeSet<_> =
            present.iter().map(|person| person.name.to_lowercase()).collect();
        let mut enrolled: BTreeSet<_> = present.into_iter().map(|person| person.id).collect();
        let asked: Vec<&str> = list
            .iter()
            .flat_map(|one| [&one.id, &one.email])
            .flatten()
            .map(String::as_str)
            .collect();
        let mut known = BTreeMap::new();
        for person in store.people(&asked).await? {
            known.extend(
                person.email.iter().chain([&person.id]).map(|key| (key.clone(), person.clone())),
            );
        }
        let mut entries = Vec::new();
        for Listed { name, email, id } in list {
            let found = [&id, &email].into_iter().flatten().find_map(|key| known.get(key).cloned());
            let is_new = found.is_none();
            let mut person = match found {
                Some(person) => person,
                None => Person {
                    id: crate::id::random()?,
                    name,
                    email,
                    earlier_name: None,
                    link_id: crate::id::random()?,
                },
            };
            let status = match (
                enrolled.insert(person.id.clone()),
                names.insert(person.name.to_lowercase()),
            ) {
                (false, _) => Status::Enrolled,
                _ if !is_new => Status::Known,
                (_, true) => Status::New,
                (_, false) => Status::Namesake,
            };
            if status == Status::Known && keys.is_revoked(&person.link_id) {
                person.link_id = crate::id::random()?;
            }
            known.extend(person.email.clone().map(|email| (email, person.clone())));
            entries.push((person, status));
        }
        let new = entries
            .iter()
            .filter(|entry| matches!(entry.1, Status::New | Status::Namesake))
            .count();
        if enrolled.len() > limits::TRAINEES_PER_COURSE {
            Err(CourseError::Conflict(format!(
                "a course has at most {} trainees",
                limits::TRAINEES_PER_COURSE
            )))
        } else if store.person_count().await? + new as i64 > limits::PEOPLE {
            Err(CourseError::Conflict(format!(
                "the server keeps at most {} people; have an admin delete some",
                limits::PEOPLE
            )))
        } else {
            Ok(Self { course_id: course_id.to_owned(), entries })
        }
    }

    pub async fn carry_out(&self, store: &Store) -> Result<(), CourseError> {
        let joining = self.entries.iter().filter(|entry| entry.1 != Status::Enrolled);
        Ok(store
            .enrol(&self.course_id, &joining.map(|entry| entry.0.clone()).collect::<Vec<_>>())
            .await?)
    }
}
