//! The browser client's files, embedded at build time.

use std::borrow::Cow;

/// Each file's path below the site's root, and its content.
static FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/files.rs"));

/// A file of the page, ready to serve.
pub struct Asset {
    /// The body of the response.
    pub bytes: Cow<'static, [u8]>,
    /// Its media type, for the `Content-Type` header.
    pub content_type: &'static str,
}

/// The file at a path such as `index.html`. Those below `assets/` are named after their content.
pub fn asset(path: &str) -> Option<Asset> {
    let (_, bytes) = FILES.iter().find(|(name, _)| *name == path)?;
    Some(Asset { bytes: Cow::Borrowed(bytes), content_type: content_type(path) })
}

fn content_type(path: &str) -> &'static str {
    match path.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        Some("jpg") => "image/jpeg",
        _ => "application/octet-stream",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_file_that_the_page_names_is_embedded_with_its_type() {
        let page = asset("index.html").unwrap();
        assert_eq!(page.content_type, "text/html; charset=utf-8");
        let html = std::str::from_utf8(&page.bytes).unwrap();
        let paths: Vec<_> = html
            .split('"')
            .filter_map(|value| value.strip_prefix('/')?.split('#').next())
            .filter(|path| path.contains('.') && !path.contains('>'))
            .collect();
        assert!(paths.iter().any(|path| path.ends_with(".js")), "{paths:?}");
        for path in paths {
            assert_ne!(asset(path).expect(path).content_type, "application/octet-stream");
        }
    }

    #[test]
    fn other_paths_are_not_found() {
        for path in ["", "assets", "../Cargo.toml", "package.json"] {
            assert!(asset(path).is_none(), "{path}");
        }
    }
}
