//! Files in an S3-compatible store. Its address and credentials come from the `AWS_` variables.

use std::io::ErrorKind;
use std::path::Path;
use std::time::Duration;

use anyhow::Context;
use futures_util::TryStreamExt;
use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey};
use object_store::path::Path as Key;
use object_store::{ClientConfigKey, ObjectStore, ObjectStoreExt, RetryConfig, WriteMultipart};
use tokio::fs::File;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use url::Url;

use super::{Result, StoreError};

const PART_BYTES: usize = 8 << 20;
const PARTS_AT_ONCE: usize = 4;
/// A store that says nothing for so long has stalled.
const SILENCE: Duration = Duration::from_secs(30);
/// It says nothing while it is being sent something, so that gets the time of this slow a link.
const SLOWEST_BYTES_S: usize = 32 << 10;

pub struct Bucket {
    store: AmazonS3,
    prefix: Key,
}

impl Bucket {
    pub async fn open(url: &str) -> anyhow::Result<Self> {
        Self::open_with(url, AmazonS3Builder::from_env()).await
    }

    async fn open_with(url: &str, builder: AmazonS3Builder) -> anyhow::Result<Self> {
        let url = Url::parse(url).ok().filter(|url| url.scheme() == "s3" && url.has_host());
        let url = url.context("--objects should read like s3://bucket or s3://bucket/folder")?;
        // Callers try again in their own ways, and a request must not hang meanwhile.
        let retries = RetryConfig {
            max_retries: 3,
            retry_timeout: Duration::from_secs(5),
            ..Default::default()
        };
        // The client's own limit is on a whole transfer, however well that is going.
        let timeout = AmazonS3ConfigKey::Client(ClientConfigKey::Timeout);
        let builder = builder.with_url(url.as_str()).with_retry(retries).with_config(timeout, "7d");
        let endpoint = std::env::var("AWS_ENDPOINT_URL").unwrap_or_default();
        let has_key = builder.get_config_value(&AmazonS3ConfigKey::AccessKeyId).is_some();
        let has_role = [
            "AWS_WEB_IDENTITY_TOKEN_FILE",
            "AWS_CONTAINER_CREDENTIALS_FULL_URI",
            "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
            "AWS_METADATA_ENDPOINT",
        ]
        .iter()
        .any(|name| std::env::var_os(name).is_some());
        // Else it would ask a cloud's metadata service, which the user never named.
        anyhow::ensure!(
            has_key || has_role,
            "--objects needs AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
        );
        let store =
            if endpoint.starts_with("http://") { builder.with_allow_http(true) } else { builder }
                .build()?;
        let bucket = Self { store, prefix: Key::from_url_path(url.path())? };
        bucket
            .names("uploads")
            .await
            .context("--objects: check that the bucket exists, and AWS_ENDPOINT_URL")?;
        Ok(bucket)
    }

    pub async fn put(&self, name: &str, from: &Path) -> Result<()> {
        let mut file = File::open(from).await?;
        let mut next_part = async || {
            let mut part = Vec::with_capacity(PART_BYTES);
            (&mut file).take(PART_BYTES as u64).read_to_end(&mut part).await.map(|_| part)
        };
        let mut part = next_part().await?;
        if part.len() < PART_BYTES {
            return in_time(part.len(), self.store.put(&self.key(name), part.into()))
                .await
                .map(drop);
        }
        let upload = in_time(0, self.store.put_multipart(&self.key(name))).await?;
        let mut upload = WriteMultipart::new_with_chunk_size(upload, PART_BYTES);
        while !part.is_empty() {
            in_time(PARTS_AT_ONCE * PART_BYTES, upload.wait_for_capacity(PARTS_AT_ONCE)).await?;
            upload.put(part.into());
            part = next_part().await?;
        }
        in_time(PARTS_AT_ONCE * PART_BYTES, upload.finish()).await.map(drop)
    }

    pub async fn get(&self, name: &str, to: &Path) -> Result<()> {
        let mut pieces = in_time(0, self.store.get(&self.key(name))).await?.into_stream();
        let mut file = File::create(to).await?;
        while let Some(piece) = in_time(0, pieces.try_next()).await? {
            file.write_all(&piece).await?;
        }
        Ok(file.flush().await?)
    }

    pub async fn remove(&self, name: &str) -> Result<()> {
        match in_time(0, self.store.delete(&self.key(name))).await {
            Err(StoreError::Files(error)) if error.kind() == ErrorKind::NotFound => Ok(()),
            outcome => outcome,
        }
    }

    /// Each with the time at which it was written.
    pub async fn names(&self, folder: &str) -> Result<Vec<(String, i64)>> {
        let named = |object: object_store::ObjectMeta| {
            (
                object.location.filename().unwrap_or_default().to_owned(),
                object.last_modified.timestamp_millis(),
            )
        };
        in_time(0, self.store.list(Some(&self.key(folder))).map_ok(named).try_collect()).await
    }

    fn key(&self, name: &str) -> Key {
        self.prefix.parts().chain(Key::from(name).parts()).collect()
    }
}

async fn in_time<T>(
    sent_bytes: usize,
    request: impl Future<Output = object_store::Result<T>>,
) -> Result<T> {
    let time = SILENCE + Duration::from_secs((sent_bytes / SLOWEST_BYTES_S) as u64);
    let source = format!("it gave no answer for {} s", time.as_secs()).into();
    let stalled = Err(object_store::Error::Generic { store: "S3", source });
    Ok(tokio::time::timeout(time, request).await.unwrap_or(stalled)?)
}

impl From<object_store::Error> for StoreError {
    fn from(error: object_store::Error) -> Self {
        match error {
            object_store::Error::NotFound { .. } => Self::Files(ErrorKind::NotFound.into()),
            error => Self::Bucket(error),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::convert::Infallible;

    use axum::body::Body;
    use axum::routing::get;
    use futures_util::{StreamExt, stream};
    use hyper_util::rt::TokioIo;
    use hyper_util::service::TowerToHyperService;
    use tokio::time::sleep;

    use super::*;

    /// A store whose transfers take longer than the client's own limit, and never pause for long.
    async fn slow_store() -> String {
        let pause = SILENCE.mul_f64(0.35);
        let headers = [
            ("etag", "a"),
            ("last-modified", "Thu, 01 Jan 2026 00:00:00 GMT"),
            ("content-length", "3"),
        ];
        let drip = move |piece| async move {
            sleep(pause).await;
            Ok::<_, Infallible>(piece)
        };
        let send =
            async move || (headers, Body::from_stream(stream::iter(["a", "b", "c"]).then(drip)));
        let take = async move |_: bytes::Bytes| {
            sleep(3 * pause).await;
            [("etag", "a")]
        };
        let routes = axum::Router::new()
            .route("/school", get("<ListBucketResult/>"))
            .route("/school/slow", get(send).put(take))
            .route("/school/stalled", get(std::future::pending::<()>));
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        tokio::spawn(async move {
            while let Ok((socket, _)) = listener.accept().await {
                let (builder, service) = (
                    hyper::server::conn::http1::Builder::new(),
                    TowerToHyperService::new(routes.clone()),
                );
                tokio::spawn(builder.serve_connection(TokioIo::new(socket), service));
            }
        });
        url
    }

    #[tokio::test]
    async fn a_slow_transfer_goes_through_and_a_stalled_one_does_not() {
        #[allow(deprecated, reason = "it is the one that the server uses")]
        let _ = tokio_rustls::rustls::crypto::ring::default_provider().install_default();
        let builder =
            AmazonS3Builder::new().with_endpoint(slow_store().await).with_allow_http(true);
        let builder = builder.with_access_key_id("a").with_secret_access_key("b");
        let (bucket, folder) = (
            Bucket::open_with("s3://school", builder).await.unwrap(),
            tempfile::tempdir().unwrap(),
        );
        let [sent, got, never] = ["sent", "got", "never"].map(|name| folder.path().join(name));
        std::fs::write(&sent, vec![0; 1 << 20]).unwrap();
        let outcomes = tokio::join!(
            bucket.put("slow", &sent),
            bucket.get("slow", &got),
            bucket.get("stalled", &never)
        );
        assert!(matches!(outcomes, (Ok(()), Ok(()), Err(StoreError::Bucket(_)))), "{outcomes:?}");
        assert_eq!(std::fs::read(got).unwrap(), b"abc");
    }
}
