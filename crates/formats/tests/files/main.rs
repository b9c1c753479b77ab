mod access;
mod edited;
mod habits;
mod nrrd;
mod samples;
mod tables;
mod text;
mod vtu;

use std::path::PathBuf;

use palpa_formats::{Access, Contents, FileError};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use tempfile::TempDir;

fn saved(name: &str, bytes: impl AsRef<[u8]>) -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    (folder, path)
}

fn read(name: &str, bytes: impl AsRef<[u8]>) -> Result<Contents, FileError> {
    palpa_formats::read(&saved(name, bytes).1, &Access::anywhere())
}

#[track_caller]
fn assert_refused(name: &str, bytes: impl AsRef<[u8]>, cause: &str) {
    let message = read(name, bytes).expect_err(cause).to_string();
    assert!(message.contains(name) && message.contains(cause), "{message}");
}

/// Changes single bytes, and expects most of the results to be refused and none to panic.
fn assert_damage_is_refused(name: &str, bytes: &[u8]) {
    let mut rng = SmallRng::seed_from_u64(3);
    let refused = (0..500).filter(|_| {
        let mut damaged = bytes.to_vec();
        damaged[rng.random_range(0..bytes.len())] = rng.random();
        read(name, damaged).is_err()
    });
    assert!(refused.count() > 350);
}

#[test]
fn an_unknown_format_is_told_which_ones_are_read() {
    assert_refused("liver.docx", "", ".vtu");
}
