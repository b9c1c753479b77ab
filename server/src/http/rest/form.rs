//! Writes an upload's files to disk as they arrive, and looks at nothing but their names.

use std::io::{self, ErrorKind};
use std::path::{Component, Path};

use axum::extract::Request;
use axum::http::StatusCode;
use multer::Field;
use tokio::fs;
use tokio::io::{AsyncWriteExt, BufWriter};

use super::parts::Parts;
use crate::catalogue::jobs::{Jobs, Settings};
use crate::http::problem::Problem;
use crate::limits;
use crate::store::{Scratch, StoreError};

const WRITE_BYTES: usize = 256 * 1024;

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose<'a> {
    Job,
    /// A job that takes in one file, which is a case or a model.
    Case,
    Staging,
    /// More files for the staged upload of this id.
    Adding(&'a str),
}

pub struct Form {
    pub files: Scratch,
    /// The name of the scene among the files, or of the case.
    pub scene: Option<String>,
    pub settings: Settings,
}

pub async fn receive(jobs: &Jobs, request: Request, purpose: Purpose<'_>) -> Result<Form, Problem> {
    let mut parts = Parts::new(request, jobs.upload_bytes, limits::UPLOAD_PACE)?;
    match purpose {
        Purpose::Job | Purpose::Case => jobs.check_room_for_job().await?,
        Purpose::Staging => jobs.check_room_to_stage().await?,
        Purpose::Adding(id) => _ = jobs.renew(id).await?,
    }
    let arrival = jobs.expect_upload(parts.stated_bytes())?;
    let (mut scene, mut settings, mut file_count) = (None, Settings::default(), 0);
    while let Some(mut part) = parts.next().await? {
        let name = match (part.name().unwrap_or_default(), purpose) {
            ("files", Purpose::Case) if file_count > 0 => {
                return Err(unusable("send one case or model at a time"));
            }
            ("files", _) => {
                file_count += 1;
                let nameless = || unusable("each `files` part needs a `filename`, in UTF-8");
                clean_name(part.file_name().ok_or_else(nameless)?)?
            }
            ("scene", Purpose::Job) if scene.is_none() => {
                scene.insert(clean_name(part.file_name().unwrap_or("scene.toml"))?).clone()
            }
            (name, Purpose::Job) if Settings::NAMES.contains(&name) => {
                let name = name.to_owned();
                settings.set(&name, &read_text(&mut parts, &mut part).await?).map_err(unusable)?;
                continue;
            }
            (other, _) => return Err(unexpected(other, purpose)),
        };
        if purpose == Purpose::Case {
            scene = Some(name.clone());
        }
        if file_count > limits::UPLOAD_FILES {
            let detail = format!("an upload may have at most {} files", limits::UPLOAD_FILES);
            return Err(Problem::new(StatusCode::PAYLOAD_TOO_LARGE, detail));
        }
        let mut file = create(arrival.files.path(), &name).await?;
        while let Some(chunk) = parts.chunk(&mut part).await? {
            file.write_all(&chunk).await.map_err(StoreError::from)?;
        }
        file.flush().await.map_err(StoreError::from)?;
    }
    if file_count == 0 {
        let cure = match purpose {
            Purpose::Case => "send the case or the model as one",
            _ => "send one for each mesh or image file",
        };
        return Err(unusable(format!("the form has no `files` part; {cure}")));
    }
    Ok(Form { files: arrival.files, scene, settings })
}

/// A path that stays inside the upload's folder, with `/` between its parts.
fn clean_name(name: &str) -> Result<String, Problem> {
    let (most_bytes, most_parts) = (limits::UPLOAD_NAME_BYTES, limits::UPLOAD_NAME_DEPTH);
    let parts: Vec<_> = name.split(['/', '\\']).filter(|&part| part != ".").collect();
    if name.len() > most_bytes || parts.len() > most_parts {
        return Err(unusable(format!(
            "a file's name may have at most {most_bytes} bytes, and be {most_parts} levels deep"
        )));
    }
    let is_plain = |part: &&str| {
        let is_drive =
            matches!(part.as_bytes(), [letter, b':', ..] if letter.is_ascii_alphabetic());
        let is_normal = matches!(Path::new(part).components().next(), Some(Component::Normal(_)));
        is_normal && !is_drive && !part.contains(char::is_control)
    };
    if parts.is_empty() || !parts.iter().all(is_plain) {
        return Err(unusable(format!(
            "{name:?} cannot name a file inside the upload; give a name such as \"liver.nrrd\" or \
             \"ct/001.dcm\", with no `..`, root, drive or control character"
        )));
    }
    Ok(parts.join("/"))
}

async fn create(folder: &Path, name: &str) -> Result<BufWriter<fs::File>, Problem> {
    let path = folder.join(name);
    let file = async {
        fs::create_dir_all(path.parent().unwrap_or(folder)).await?;
        fs::File::create_new(&path).await
    };
    let file = file.await.map_err(|error: io::Error| match error.kind() {
        ErrorKind::AlreadyExists | ErrorKind::NotADirectory => unusable(format!(
            "{name:?} clashes with another file's name; send each once, with its folder in its name"
        )),
        ErrorKind::InvalidFilename => unusable(format!("{name:?} is too long a name; shorten it")),
        _ => StoreError::from(error).into(),
    })?;
    Ok(BufWriter::with_capacity(WRITE_BYTES, file))
}

async fn read_text(parts: &mut Parts, part: &mut Field<'static>) -> Result<String, Problem> {
    let mut text = Vec::new();
    while let Some(chunk) = parts.chunk(part).await? {
        text.extend(chunk);
        if text.len() > limits::MESSAGE_BYTES {
            return Err(unusable(format!(
                "a setting may have at most {} bytes",
                limits::MESSAGE_BYTES
            )));
        }
    }
    Ok(String::from_utf8_lossy(&text).trim().to_owned())
}

fn unexpected(name: &str, purpose: Purpose) -> Problem {
    let name: String = name.chars().take(limits::NAME_CHARACTERS).collect();
    let parts = match purpose {
        Purpose::Job => {
            "one `scene`, any `files`, and `unknowns`, `method`, `integrator` and `accuracy`"
        }
        Purpose::Case | Purpose::Staging | Purpose::Adding(_) => "only `files`",
    };
    unusable(format!("the part {name:?} does not belong in this form, which takes {parts}"))
}

pub fn unusable(detail: impl Into<String>) -> Problem {
    Problem::new(StatusCode::UNPROCESSABLE_ENTITY, detail)
}
