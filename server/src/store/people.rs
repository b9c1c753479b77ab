//! The trainees of courses.

use sqlx::any::AnyRow;
use sqlx::{AnyConnection, Row};

use super::{Result, Store, query_among, storable};

#[derive(Clone)]
pub struct Person {
    pub id: String,
    pub name: String,
    /// In lower case.
    pub email: Option<String>,
    /// The attempts that are stored under this name are theirs too.
    pub earlier_name: Option<String>,
    /// The id of their link's token.
    pub link_id: String,
}

impl Store {
    pub async fn person(&self, id: &str) -> Result<Option<Person>> {
        let one = sqlx::query("SELECT * FROM people WHERE id = $1").bind(storable(id));
        Ok(one.try_map(read).fetch_optional(&self.pool).await?)
    }

    /// Those who have one of these as their id or their address.
    pub async fn people(&self, keys: &[&str]) -> Result<Vec<Person>> {
        let some = "SELECT * FROM people WHERE id IN ({list}) OR email IN ({list})";
        Ok(query_among(some, keys).try_map(read).fetch_all(&self.pool).await?)
    }

    /// Whatever their case.
    pub async fn people_named(&self, name: &str) -> Result<Vec<Person>> {
        let some = sqlx::query("SELECT * FROM people WHERE sort_name = $1");
        Ok(some.bind(storable(&name.to_lowercase())).try_map(read).fetch_all(&self.pool).await?)
    }

    pub async fn person_count(&self) -> Result<i64> {
        Ok(sqlx::query_scalar("SELECT COUNT(*) FROM people").fetch_one(&self.pool).await?)
    }

    /// All but their link.
    pub async fn change_person(&self, person: &Person) -> Result<()> {
        let change = "UPDATE people SET name = $2, sort_name = $3, email = $4, earlier_name = $5 WHERE id = $1";
        let change = sqlx::query(change).bind(&person.id).bind(&person.name);
        let change = change.bind(person.name.to_lowercase()).bind(&person.email);
        change.bind(&person.earlier_name).execute(&self.pool).await?;
        Ok(())
    }

    /// Revokes the link that it replaces.
    pub async fn replace_link(&self, person_id: &str, link_id: &str) -> Result<()> {
        let mut transaction = self.pool.begin().await?;
        // This locks the row, so that of two replacements at once, the later revokes the earlier.
        let lock = sqlx::query("UPDATE people SET link_id = link_id WHERE id = $1");
        lock.bind(person_id).execute(&mut *transaction).await?;
        let revoke = "INSERT INTO revoked_tokens (id) SELECT link_id FROM people WHERE id = $1 ON CONFLICT (id) DO NOTHING";
        sqlx::query(revoke).bind(person_id).execute(&mut *transaction).await?;
        let replace = sqlx::query("UPDATE people SET link_id = $2 WHERE id = $1");
        replace.bind(person_id).bind(link_id).execute(&mut *transaction).await?;
        Ok(transaction.commit().await?)
    }

    pub async fn delete_person(&self, id: &str) -> Result<()> {
        sqlx::query("DELETE FROM people WHERE id = $1").bind(id).execute(&self.pool).await?;
        Ok(())
    }
}

/// One who is there already gets this link, and keeps the rest.
pub(super) async fn add(transaction: &mut AnyConnection, person: &Person) -> Result<()> {
    let add = "INSERT INTO people (id, name, sort_name, email, link_id) VALUES ($1, $2, $3, $4, $5)
               ON CONFLICT (id) DO UPDATE SET link_id = $5";
    let add = sqlx::query(add).bind(&person.id).bind(&person.name).bind(person.name.to_lowercase());
    add.bind(&person.email).bind(&person.link_id).execute(transaction).await?;
    Ok(())
}

pub(super) fn read(row: AnyRow) -> sqlx::Result<Person> {
    Ok(Person {
        id: row.try_get("id")?,
        name: row.try_get("name")?,
        email: row.try_get("email")?,
        earlier_name: row.try_get("earlier_name")?,
        link_id: row.try_get("link_id")?,
    })
}
