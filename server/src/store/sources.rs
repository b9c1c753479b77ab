//! What each job was asked, which its model keeps so that it can be built again with changes.

use serde::{Deserialize, Serialize};
use sqlx::AnyConnection;
use utoipa::ToSchema;

use super::{Result, Store, from_json, storable, to_json};

#[derive(Default, Serialize, Deserialize, ToSchema)]
pub struct Source {
    /// The scene's text. A demo has none, nor has a model that came as a plain file.
    pub scene: Option<String>,
    /// What its job was given as `form`.
    pub form: Option<serde_json::Value>,
    /// The upload that it was built from, while that is staged.
    pub upload_id: Option<String>,
}

impl Store {
    /// Of a job, or of its model.
    pub async fn source(&self, id: &str) -> Result<Source> {
        let one = "SELECT s.scene, s.form, u.id FROM sources s
                   LEFT JOIN staged_uploads u ON u.id = s.upload_id WHERE s.id = $1";
        let row = sqlx::query_as(one).bind(storable(id)).fetch_optional(&self.pool).await?;
        let (scene, form, upload_id): (_, Option<String>, _) = row.unwrap_or_default();
        Ok(Source { scene, form: form.and_then(|text| from_json(&text).ok()), upload_id })
    }

    /// And its upload, unless another job or model was built from that.
    pub(super) async fn discard_source(&self, id: &str) -> Result<()> {
        let unshared = "SELECT upload_id FROM sources WHERE id = $1 AND upload_id IS NOT NULL
            AND upload_id NOT IN (SELECT upload_id FROM sources WHERE id <> $1 AND upload_id IS NOT NULL)";
        let upload_id: Option<String> =
            sqlx::query_scalar(unshared).bind(id).fetch_optional(&self.pool).await?;
        if let Some(upload_id) = upload_id {
            self.discard_staged(&upload_id).await?;
        }
        sqlx::query("DELETE FROM sources WHERE id = $1").bind(id).execute(&self.pool).await?;
        Ok(())
    }

    /// Their uploads stay until they expire, as a page may be about to try again.
    pub(super) async fn forget_unused_sources(&self) -> Result<()> {
        let forget =
            "DELETE FROM sources WHERE id NOT IN (SELECT id FROM jobs UNION SELECT id FROM models)";
        sqlx::query(forget).execute(&self.pool).await?;
        Ok(())
    }
}

impl Source {
    pub(super) async fn save(&self, id: &str, transaction: &mut AnyConnection) -> Result<()> {
        let save = "INSERT INTO sources (id, scene, form, upload_id) VALUES ($1, $2, $3, $4)
                    ON CONFLICT (id) DO UPDATE SET scene = $2, form = $3, upload_id = $4";
        let save = sqlx::query(save).bind(id).bind(self.scene.as_deref().map(storable));
        let save = save.bind(self.form.as_ref().map(to_json).transpose()?);
        save.bind(self.upload_id.clone()).execute(transaction).await?;
        Ok(())
    }
}
