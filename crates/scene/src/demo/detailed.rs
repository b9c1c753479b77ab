//! Bodies with detail that their tets do not hold.

use palpa_mesh::{Body, Lame, Material, Tissue, TissueLaw, Vec3};

use super::examples::{AMBER, BLUE, carve, tissue};
use super::{MM, Part, veins};

const CAPSULE_ELEMENT_SIZE_M: f64 = 0.0075;

/// The demo liver, meshed too coarsely for its veins, which are rods. It stiffens with strain.
pub fn capsuled_liver() -> Body {
    let mut body = super::liver(
        "Liver with capsule and vessels",
        &[Part::Tumour, Part::VenaCava],
        CAPSULE_ELEMENT_SIZE_M,
    );
    body.tissues[0].law = TissueLaw::NeoHookean { stiffening: 1.0 };
    let (portal, hepatic) = veins::trees(&super::organ::TUMOUR);
    for (part, tubes) in [(Part::PortalVeins, portal), (Part::HepaticVeins, hepatic)] {
        let mut lines: Vec<Vec<Vec3>> = Vec::new();
        for tube in tubes.iter().filter(|tube| super::organ::distance(tube.1.centre) < 0.0) {
            let [start, end] = [tube.0.centre, tube.1.centre].map(|point| point * MM);
            match lines.iter_mut().find(|line| line.last() == Some(&start)) {
                Some(line) => line.push(end),
                None if super::organ::distance(tube.0.centre) < 0.0 => lines.push(vec![start, end]),
                None => {}
            }
        }
        let wall = Tissue { young_pa: 3e5, ..super::tissue(part) };
        body.add_rods(wall, &lines, 0.0012).expect("the veins are in the liver");
    }
    let capsule = tissue("capsule", 1e6, 0.45, [226, 214, 220]);
    body.add_shell(capsule, None, 5e-5, 1200).expect("the liver has a boundary");
    body
}

/// After Casafranca and Otaduy, figure 7. Slanting fibres near its two faces make it twist as it sags.
pub fn fibre_sheet() -> Body {
    let resin = vec![tissue("resin", 1.5e5, 0.4, AMBER)];
    let mut body = carve("Fibre sheet", ([30, 20, 3], 0.004), resin, |_| Some(0), |at| at.x <= 1.0);
    let fibre = |offset: f64, z: f64| {
        let (start, end) = ((-2.0 * offset).max(0.0), (2.0 * (20.0 - offset)).min(30.0));
        [start, end].map(|x| Vec3::new(x, offset + x / 2.0, z) * 0.004).to_vec()
    };
    let lines: Vec<_> =
        (-4..7).flat_map(|row| [0.4, 2.6].map(|z| fibre(2.75 * f64::from(row), z))).collect();
    body.add_rods(tissue("fibres", 2e7, 0.3, BLUE), &lines, 0.0006)
        .expect("the fibres are in the sheet");
    body
}

/// After Imai et al., figure 10: stiff at its foot, and ever softer toward its top.
pub fn graded_jelly() -> Body {
    let jelly = vec![tissue("jelly", 2e4, 0.35, [214, 70, 80])];
    let mut body =
        carve("Graded jelly", ([24, 24, 32], 0.0025), jelly, |_| Some(0), |at| at.z == 0.0);
    let material = |tet: usize| {
        let height = body.mesh.centroid(tet).z / 0.08;
        Material::isotropic(Lame::new(3e5 * 0.05_f64.powf(height), 0.35), 1e3)
    };
    body.tet_materials = (0..body.mesh.tets.len()).map(material).collect();
    body
}
