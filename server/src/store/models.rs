//! The models that jobs have built.

use std::io;
use std::path::Path;

use palpa_model::{FileFault, Model};
use serde::{Deserialize, Serialize};
use sqlx::Row;
use sqlx::any::AnyRow;
use tokio::task::block_in_place;
use utoipa::ToSchema;

use super::{Fetched, Kind, Result, Store, now_ms, storable, to_json};
use crate::building::AccuracyReport;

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
    /// The names of its tissues.
    tissues: Vec<String>,
}

pub struct StoredModel {
    pub id: String,
    pub summary: Summary,
    pub created_ms: i64,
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
            tissues: body.tissues.iter().map(|tissue| tissue.name.clone()).collect(),
        }
    }
}

impl Store {
    /// Oldest first.
    pub async fn models(&self) -> Result<Vec<StoredModel>> {
        let all = "SELECT id, summary, created_ms FROM models ORDER BY created_ms, id";
        Ok(sqlx::query(all).try_map(read).fetch_all(&self.pool).await?)
    }

    pub async fn model(&self, id: &str) -> Result<Option<StoredModel>> {
        let one = "SELECT id, summary, created_ms FROM models WHERE id = $1";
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

    /// The file goes first, since on a full disk the database may need its room.
    pub async fn delete_model(&self, model: &StoredModel) -> Result<()> {
        self.remove(Kind::Model, &model.id).await?;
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
    Ok(StoredModel { id, summary, created_ms: row.try_get("created_ms").unwrap_or_default() })
}
