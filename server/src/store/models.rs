//! The models that jobs have built.

use std::io;
use std::path::Path;

use palpa_model::{FileFault, Model};
use serde::{Deserialize, Serialize};
use sqlx::Row;
use sqlx::any::AnyRow;
use tokio::task::block_in_place;
use utoipa::ToSchema;

use super::{Fetched, Kind, Result, Store, now_ms, storable, texts_in, to_json};
use crate::building::{AccuracyReport, has_scan, tissue_names};

/// What can be said of a model without loading it.
#[derive(Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct Summary {
    pub name: String,
    /// How it was coarsened.
    method: String,
    accuracy: AccuracyReport,
    /// Scalar unknowns of the coarse model.
    unknowns: usize,
    /// Tetrahedra of the fine mesh.
    tets: usize,
    surface_vertices: usize,
    /// The names of its tissues, without any of which it has nothing.
    tissues: Vec<String>,
    /// Whether it holds a scanner's intensities. Null if an earlier Palpa stored it.
    #[serde(default)]
    pub has_scan: Option<bool>,
    /// The ids that its scene picked.
    #[serde(default)]
    pub exercises: Vec<String>,
}

pub struct StoredModel {
    pub id: String,
    pub summary: Summary,
    pub created_ms: i64,
    pub warnings: Vec<String>,
    pub has_form: bool,
    /// Once it is renamed, and its file has another name than its summary.
    pub former_names: Option<Vec<String>>,
}

impl StoredModel {
    /// Its name, and then those that exercises may still know it by.
    pub fn names(&self) -> Vec<String> {
        [&self.summary.name]
            .into_iter()
            .chain(self.former_names.iter().flatten())
            .cloned()
            .collect()
    }
}

impl From<&Model> for Summary {
    fn from(model: &Model) -> Self {
        let body = model.body();
        Self {
            name: body.name.clone(),
            method: model.method.clone(),
            accuracy: model.into(),
            unknowns: model.unknowns(),
            tets: body.mesh.tets.len(),
            surface_vertices: body.surface.rest_positions.len(),
            tissues: tissue_names(model, true),
            has_scan: Some(has_scan(body)),
            exercises: model.settings.exercises.clone(),
        }
    }
}

macro_rules! select {
    ($rest:literal) => {
        concat!(
            "SELECT models.*, (SELECT COUNT(form) FROM sources WHERE sources.id = models.id) AS forms FROM models ",
            $rest
        )
    };
}

impl Store {
    /// Oldest first.
    pub async fn models(&self) -> Result<Vec<StoredModel>> {
        let all = select!("ORDER BY created_ms, id");
        Ok(sqlx::query(all).try_map(read).fetch_all(&self.pool).await?)
    }

    pub async fn model(&self, id: &str) -> Result<Option<StoredModel>> {
        let one = select!("WHERE id = $1");
        Ok(sqlx::query(one).bind(storable(id)).try_map(read).fetch_optional(&self.pool).await?)
    }

    pub async fn model_count(&self) -> Result<i64> {
        Ok(sqlx::query_scalar("SELECT COUNT(*) FROM models").fetch_one(&self.pool).await?)
    }

    pub async fn model_file(&self, model: &StoredModel) -> Result<Fetched> {
        self.fetch(Kind::Model, &model.id).await
    }

    /// Stores one that no job built, unless its id is taken. Says whether that id now gives this model.
    pub async fn adopt_model(&self, id: &str, model: &Model) -> Result<bool> {
        let scratch = self.scratch()?;
        let file = scratch.path().join("model.palpa");
        block_in_place(|| save_model(model, &file))?;
        if let Some(stored) = self.model(id).await? {
            let stored = self.model_file(&stored).await?;
            return Ok(tokio::fs::read(&stored.path).await? == tokio::fs::read(file).await?);
        }
        self.put(Kind::Model, id, &file).await?;
        let list = "INSERT INTO models (id, summary, created_ms) VALUES ($1, $2, $3) ON CONFLICT (id) DO UPDATE SET summary = $2";
        sqlx::query(list)
            .bind(id)
            .bind(to_json(&Summary::from(model))?)
            .bind(now_ms())
            .execute(&self.pool)
            .await?;
        Ok(true)
    }

    /// Its file stays as it is.
    pub async fn rename_model(
        &self,
        model: &StoredModel,
        name: &str,
        former_names: &[String],
    ) -> Result<()> {
        let summary = Summary { name: name.to_owned(), ..model.summary.clone() };
        let mut transaction = self.pool.begin().await?;
        let rename = sqlx::query("UPDATE models SET summary = $2, former_names = $3 WHERE id = $1");
        let rename = rename.bind(&model.id).bind(to_json(&summary)?).bind(to_json(&former_names)?);
        rename.execute(&mut *transaction).await?;
        let follow = sqlx::query("UPDATE jobs SET name = $2 WHERE id = $1");
        follow.bind(&model.id).bind(name).execute(&mut *transaction).await?;
        Ok(transaction.commit().await?)
    }

    /// The file goes first, since on a full disk the database may need its room.
    pub async fn delete_model(&self, model: &StoredModel) -> Result<()> {
        self.remove(Kind::Model, &model.id).await?;
        self.discard_source(&model.id).await?;
        sqlx::query("DELETE FROM models WHERE id = $1").bind(&model.id).execute(&self.pool).await?;
        Ok(())
    }
}

/// Gives only the kind of an error, since the rest holds the server's paths.
pub fn save_model(model: &Model, path: &Path) -> io::Result<()> {
    model.save(path).map_err(|error| match error.fault {
        FileFault::Unwritable(error) => error.kind().into(),
        fault => io::Error::other(fault),
    })
}

/// A damaged summary costs only itself: the model can still be used and deleted.
fn read(row: AnyRow) -> sqlx::Result<StoredModel> {
    let (id, text): (String, String) =
        (row.try_get("id")?, row.try_get("summary").unwrap_or_default());
    let damaged =
        |_| Summary { name: format!("{id} (its description is damaged)"), ..Summary::default() };
    let summary = serde_json::from_str(&text).unwrap_or_else(damaged);
    Ok(StoredModel {
        id,
        summary,
        created_ms: row.try_get("created_ms").unwrap_or_default(),
        warnings: texts_in(&row, "warnings").unwrap_or_default(),
        has_form: row.try_get::<i64, _>("forms")? > 0,
        former_names: texts_in(&row, "former_names"),
    })
}
