//! Files that a browser saves, and what it calls them.

use std::path::Path;

use axum::body::Body;
use axum::http::{HeaderName, header};
use axum::response::{IntoResponse, Response};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use tokio_util::io::ReaderStream;

use crate::http::problem::Problem;
use crate::store::StoreError;

pub const BYTES: &str = "application/octet-stream";
const CHUNK_BYTES: usize = 256 * 1024;
const STEM_CHARACTERS: usize = 64;
/// With its ending, a name must stay within a file system's 255.
const STEM_BYTES: usize = 200;
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.');

/// The file may be deleted once this has returned.
pub async fn download(path: &Path, name: &str, ending: &str) -> Result<Response, Problem> {
    let file = tokio::fs::File::open(path).await.map_err(StoreError::from)?;
    let length = [(header::CONTENT_LENGTH, file.metadata().await.map_err(StoreError::from)?.len())];
    let body = Body::from_stream(ReaderStream::with_capacity(file, CHUNK_BYTES));
    Ok((attachment(BYTES, name, ending), length, body).into_response())
}

/// The headers of RFC 6266: a name in ASCII for old programs, and one with all its letters.
pub fn attachment(kind: &str, name: &str, ending: &str) -> [(HeaderName, String); 2] {
    let plain = stem(name, |letter| letter.is_ascii_alphanumeric());
    let mut disposition = format!("attachment; filename=\"{plain}{ending}\"");
    let whole = stem(name, is_safe);
    if whole != plain {
        let whole = utf8_percent_encode(&whole, ESCAPED);
        disposition += &format!("; filename*=UTF-8''{whole}{ending}");
    }
    [(header::CONTENT_TYPE, kind.to_owned()), (header::CONTENT_DISPOSITION, disposition)]
}

/// Beyond ASCII, accents and signs count too. Marks that reorder text could disguise the ending.
fn is_safe(letter: char) -> bool {
    let reorders = matches!(letter, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    letter.is_ascii_alphanumeric()
        || !(letter.is_ascii() || letter.is_whitespace() || letter.is_control() || reorders)
}

fn stem(name: &str, is_kept: fn(char) -> bool) -> String {
    let name: String = name.chars().take(STEM_CHARACTERS).collect();
    let words = name[..name.floor_char_boundary(STEM_BYTES)].split(|letter| !is_kept(letter));
    let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    if words.is_empty() { "model".to_owned() } else { words.join("-") }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_name_keeps_its_letters_and_nothing_that_could_mislead() {
        for (name, expected) in [
            ("../a \"b\"\r\n", "\"a-b.palpa\""),
            ("Zoe\u{308} 1", "\"Zoe-1.palpa\"; filename*=UTF-8''Zoe%CC%88-1.palpa"),
            ("肝\u{202e}", "\"model.palpa\"; filename*=UTF-8''%E8%82%9D.palpa"),
        ] {
            let [_, (_, disposition)] = super::attachment("", name, ".palpa");
            assert_eq!(disposition, format!("attachment; filename={expected}"));
        }
    }
}
