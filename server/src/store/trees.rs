//! Folders of files, taken as a whole.

use std::collections::BTreeMap;
use std::path::Path;
use std::{fs, io};

/// Each file's bytes, by its path from the folder, with `/` between the parts.
pub type Sizes = BTreeMap<String, u64>;

pub fn copy_tree(
    from: &Path,
    to: &Path,
    copy_file: fn(&Path, &Path) -> io::Result<()>,
) -> io::Result<()> {
    if !from.is_dir() {
        return copy_file(from, to);
    }
    fs::create_dir_all(to)?;
    fs::read_dir(from)?.try_for_each(|entry| {
        let entry = entry?;
        copy_tree(&entry.path(), &to.join(entry.file_name()), copy_file)
    })
}

/// For files that are replaced and never changed. A link takes no time and no room.
pub fn link_or_copy(from: &Path, to: &Path) -> io::Result<()> {
    fs::hard_link(from, to).or_else(|_| fs::copy(from, to).map(drop))
}

pub fn file_sizes(folder: &Path) -> io::Result<Sizes> {
    let mut sizes = Sizes::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let (name, about) = (entry.file_name().to_string_lossy().into_owned(), entry.metadata()?);
        if about.is_dir() {
            let inner = file_sizes(&entry.path())?.into_iter();
            sizes.extend(inner.map(|(rest, bytes)| (format!("{name}/{rest}"), bytes)));
        } else {
            sizes.insert(name, about.len());
        }
    }
    Ok(sizes)
}
