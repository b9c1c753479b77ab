//! What the fuzz targets share.

use std::sync::LazyLock;

use palpa_formats::{Access, Contents};
use tempfile::TempDir;

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

/// Stands between the files of one input.
const BREAK: &[u8] = b"<next file>";

/// Shares `data` among files of these names, reads the first, and uses what it holds.
pub fn read(names: &[&str], mut data: &[u8]) {
    for name in names {
        let end = data.windows(BREAK.len()).position(|bytes| bytes == BREAK).unwrap_or(data.len());
        std::fs::write(FOLDER.path().join(name), &data[..end]).unwrap();
        data = data.get(end + BREAK.len()..).unwrap_or_default();
    }
    let (path, access) = (FOLDER.path().join(names[0]), Access::within(FOLDER.path()));
    let objects = palpa_formats::read_objects(&path, &access).unwrap_or_default();
    assert!(objects.iter().all(|(_, solid)| !solid.triangles.is_empty()));
    match palpa_formats::read(&path, &access) {
        Ok(Contents::Mesh(file)) => {
            let tets = file.mesh.tets.len();
            assert!(tets > 0 && (0..tets).all(|tet| file.mesh.volume(tet).is_finite()));
            assert!(file.cell_arrays.iter().all(|array| array.values.len() == tets));
            assert!(
                file.regions
                    .iter()
                    .flat_map(|region| &region.tets)
                    .all(|&tet| (tet as usize) < tets)
            );
            assert!(file.labels(None).is_ok() || file.own_labels.is_none());
        }
        Ok(Contents::Surface(file)) => {
            assert!(
                file.triangles
                    .iter()
                    .flatten()
                    .all(|&at| file.points[at as usize].norm().is_finite())
            );
        }
        Ok(Contents::Image(image)) => {
            assert_eq!(image.labels().count(), image.grid.voxel_count() * image.layers);
            assert!(image.grid.centre(image.grid.dims).norm().is_finite());
            if let Some((labels, _)) = image.recovered_labels() {
                assert!(labels.labels().all(|label| label.is_some()));
            }
            assert!(image.segments.iter().all(|segment| segment.layer < image.layers));
        }
        Err(_) => {}
    }
}

/// Reads `data` as a label table of each kind.
pub fn read_table(data: &[u8]) {
    for path in ["a.ctbl", "a.csv", "a.json"].map(|name| FOLDER.path().join(name)) {
        std::fs::write(&path, data).unwrap();
        if let Ok(Some(table)) = palpa_formats::read_label_table(&path, &Access::anywhere()) {
            assert!(table.is_sorted_by(|a, b| a.label < b.label));
        }
    }
}
