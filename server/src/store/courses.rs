//! Courses, and who is in them.

use serde::Serialize;
use sqlx::AnyConnection;
use utoipa::ToSchema;

use super::people::{self, Person};
use super::{Result, Store, now_ms, storable};

#[derive(Serialize, ToSchema)]
pub struct Course {
    pub id: String,
    pub name: String,
}

/// Some of a course's trainees, in the order of their names.
#[derive(Clone, Copy)]
pub struct Window<'a> {
    /// A part of the name, in any case.
    pub search: &'a str,
    pub offset: u32,
    pub limit: u32,
}

impl Window<'_> {
    pub const ALL: Self = Self { search: "", offset: 0, limit: u32::MAX };

    fn pattern(self) -> String {
        let plain = storable(&self.search.trim().to_lowercase());
        format!("%{}%", plain.replace('!', "!!").replace('%', "!%").replace('_', "!_"))
    }
}

macro_rules! of_trainees {
    ($columns:literal, $rest:literal) => {
        concat!(
            "SELECT ",
            $columns,
            " FROM enrolments JOIN people ON id = person_id WHERE course_id = $1 AND sort_name LIKE $2 ESCAPE '!' ",
            $rest
        )
    };
}

impl Store {
    /// Newest first.
    pub async fn courses(&self) -> Result<Vec<Course>> {
        let all = sqlx::query_as("SELECT id, name FROM courses ORDER BY created_ms DESC, id");
        Ok(all.fetch_all(&self.pool).await?.into_iter().map(read).collect())
    }

    /// Newest first.
    pub async fn courses_of(&self, person_id: &str) -> Result<Vec<Course>> {
        let own =
            "SELECT id, name FROM enrolments JOIN courses ON id = course_id WHERE person_id = $1
                   ORDER BY created_ms DESC, id";
        let own = sqlx::query_as(own).bind(person_id).fetch_all(&self.pool).await?;
        Ok(own.into_iter().map(read).collect())
    }

    pub async fn course(&self, id: &str) -> Result<Option<Course>> {
        let one = sqlx::query_as("SELECT id, name FROM courses WHERE id = $1").bind(storable(id));
        Ok(one.fetch_optional(&self.pool).await?.map(read))
    }

    /// Adds it, or renames it.
    pub async fn save_course(&self, course: &Course) -> Result<()> {
        let save = "INSERT INTO courses (id, name, created_ms) VALUES ($1, $2, $3) ON CONFLICT (id) DO UPDATE SET name = $2";
        let save = sqlx::query(save).bind(&course.id).bind(&course.name).bind(now_ms());
        save.execute(&self.pool).await?;
        Ok(())
    }

    /// Its trainees and their attempts stay.
    pub async fn delete_course(&self, id: &str) -> Result<()> {
        let mut transaction = self.pool.begin().await?;
        let delete = sqlx::query("DELETE FROM courses WHERE id = $1").bind(id);
        delete.execute(&mut *transaction).await?;
        revoke_idle_links(&mut transaction).await?;
        Ok(transaction.commit().await?)
    }

    pub async fn trainees(&self, course_id: &str, window: Window<'_>) -> Result<Vec<Person>> {
        let some =
            sqlx::query(of_trainees!("people.*", "ORDER BY sort_name, id LIMIT $3 OFFSET $4"));
        let some = some.bind(course_id).bind(window.pattern());
        let some = some.bind(i64::from(window.limit)).bind(i64::from(window.offset));
        Ok(some.try_map(people::read).fetch_all(&self.pool).await?)
    }

    /// Of all that the window's search finds.
    pub async fn trainee_count(&self, course_id: &str, window: Window<'_>) -> Result<i64> {
        let count = sqlx::query_scalar(of_trainees!("COUNT(*)", ""));
        Ok(count.bind(course_id).bind(window.pattern()).fetch_one(&self.pool).await?)
    }

    /// All of them, or none.
    pub async fn enrol(&self, course_id: &str, trainees: &[Person]) -> Result<()> {
        let mut transaction = self.pool.begin().await?;
        for person in trainees {
            people::add(&mut transaction, person).await?;
            let add = "INSERT INTO enrolments (course_id, person_id) VALUES ($1, $2) ON CONFLICT DO NOTHING";
            sqlx::query(add).bind(course_id).bind(&person.id).execute(&mut *transaction).await?;
        }
        Ok(transaction.commit().await?)
    }

    /// Says whether they were in it.
    pub async fn unenrol(&self, course_id: &str, person_id: &str) -> Result<bool> {
        let (mut transaction, person_id) = (self.pool.begin().await?, storable(person_id));
        let stop = "DELETE FROM bookings WHERE person_id = $2
                    AND assignment_id IN (SELECT id FROM assignments WHERE course_id = $1)";
        sqlx::query(stop).bind(course_id).bind(&person_id).execute(&mut *transaction).await?;
        let delete = sqlx::query("DELETE FROM enrolments WHERE course_id = $1 AND person_id = $2");
        let deleted = delete.bind(course_id).bind(&person_id).execute(&mut *transaction).await?;
        revoke_idle_links(&mut transaction).await?;
        transaction.commit().await?;
        Ok(deleted.rows_affected() == 1)
    }
}

/// No page lists someone who is in no course, so nobody would think of their link.
async fn revoke_idle_links(transaction: &mut AnyConnection) -> Result<()> {
    let revoke = "INSERT INTO revoked_tokens (id) SELECT link_id FROM people
                  WHERE NOT EXISTS (SELECT 1 FROM enrolments WHERE person_id = people.id)
                  ON CONFLICT (id) DO NOTHING";
    sqlx::query(revoke).execute(transaction).await?;
    Ok(())
}

fn read((id, name): (String, String)) -> Course {
    Course { id, name }
}
