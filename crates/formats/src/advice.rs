//! What to do with a file of a format that Palpa does not read.

const READ: &str = "Palpa reads meshes (.msh, .vtk, .vtu, .node, .mesh, .inp, .veg), surfaces \
    (.stl, .obj, .ply, .gltf, .glb, .vtk, .vtp), images (.nii, .nii.gz, .hdr, .nrrd, .nhdr, .mha, \
    .mhd, DICOM) and .zip archives of them";

/// By extension. A program is named only for the formats that it reads.
const ADVICE: [(&str, &str); 16] = [
    ("dcm dicom ima", "not a DICOM file, by its first bytes: export it again"),
    ("zip", "it is an archive within an archive: unpack the outer one first"),
    ("gz tgz tar 7z rar bz2 xz zst iso", "it is packed: unpack it first, or pack it as a .zip"),
    ("raw zraw", "it holds only voxels: give it with its .mhd or .nhdr header"),
    ("bin", "it holds only data: give it with the .gltf file or the header that names it"),
    ("mtl", "it holds only materials: give the .obj file"),
    ("ctbl label", "it only names labels: give it with its label image"),
    ("mrb mrml", "it is a scene of 3D Slicer: save its segmentation there as .seg.nrrd"),
    (
        "mgz mgh mnc gipl vti mrc lsm",
        "Palpa does not read this image: save it from 3D Slicer as .nrrd",
    ),
    (
        "png jpg jpeg bmp gif tif tiff",
        "a picture does not say where it lies in the patient: give the scan as DICOM, NIfTI or NRRD",
    ),
    (
        "step stp iges igs brep",
        "it is a CAD model: export it as .stl, or mesh it with Gmsh and give the .msh file",
    ),
    (
        "sldprt sldasm ipt iam catpart x_t x_b sat f3d 3dm 3mf amf wrl x3d max ma mb ztl",
        "Palpa does not read this model: export it as .stl from the program that made it",
    ),
    (
        "blend fbx abc usd usda usdc usdz",
        "Palpa does not read this scene: export it from Blender as .glb",
    ),
    (
        "bdf fem nas xdmf xmf exo e ex2 med cgns h5m su2 ugrid vol mdpa f3grid avs",
        "Palpa does not read this mesh: convert it to .vtu with meshio",
    ),
    ("off", "Palpa does not read this surface: convert it to .stl with meshio"),
    (
        "odb cae cdb feb k pvtu vtm",
        "Palpa does not read this mesh: export it as one .inp or .vtu file",
    ),
];

pub fn for_extension(extension: &str) -> &'static str {
    let advice = ADVICE.iter().find(|(endings, _)| endings.split(' ').any(|end| end == extension));
    advice.map_or(READ, |(_, advice)| advice)
}
