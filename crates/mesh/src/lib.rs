//! Tetrahedral meshes, surfaces and images, and meshing.

mod bodies;
mod body;
mod bounds;
mod cell_shape;
mod cutting;
mod enriching;
mod enrichment;
mod groups;
mod indexing;
mod inner;
mod locator;
mod material;
mod mesher;
mod overlap;
mod scan;
mod solid;
mod subdivision;
mod submesh;
mod surface;
mod tet_mesh;
mod tissue;
mod validity;
mod voxel_grid;

pub use body::{Body, Floor};
pub use bounds::{Bounds, freedoms, wide_triangle};
pub use cell_shape::CellShape;
pub use cutting::{Incision, Mark, Sweep, Wounds};
pub use enriching::{EnrichmentError, MAX_ENRICHED_NODES};
pub use enrichment::{Enrichment, Form};
pub use locator::Locator;
pub use material::{Lame, Law, Material, Tensor, TissueLaw, symmetric_of, voigt};
pub use mesher::{CentreLines, MeshingError, TissueImage};
pub use overlap::{Barycentric, Weights};
pub use scan::{Scan, ScanKind, Voxels};
pub use solid::{SolidError, orient_triangles};
pub use submesh::Submesh;
pub use surface::{MaterialPoint, Surface};
pub use tet_mesh::{TET_FACES, TetMesh};
pub use tissue::Tissue;
pub use validity::MeshDefect;
pub use voxel_grid::VoxelGrid;

/// A point or a direction. Lengths are in metres, unless a name says otherwise.
pub type Vec3 = nalgebra::Vector3<f64>;
/// A rotation, a strain or another map of [`Vec3`].
pub type Mat3 = nalgebra::Matrix3<f64>;
