//! Bodies like those in the papers on coarsening, made of cubes. Lengths are in cubes, and z is up.

use palpa_mesh::{Body, TetMesh, Tissue, Vec3};

const GRAVITY_M_S2: f64 = 9.81;

pub const AMBER: [u8; 3] = [236, 190, 84];
pub const BLUE: [u8; 3] = [70, 130, 210];
const GREEN: [u8; 3] = [96, 190, 110];

pub fn tissue(name: &str, young_pa: f64, poisson: f64, colour: [u8; 3]) -> Tissue {
    Tissue { colour, ..Tissue::new(name, young_pa, poisson) }
}

/// `fill` gives the tissue at a cube's centre, if any, and `is_held` is asked of each node.
pub fn carve(
    name: &str,
    (cubes, cube_m): ([usize; 3], f64),
    tissues: Vec<Tissue>,
    fill: impl Fn(Vec3) -> Option<u16>,
    is_held: impl Fn(Vec3) -> bool,
) -> Body {
    let block = TetMesh::block(cubes, 1.0);
    let label =
        |tet: usize| Some((block.tets[tet], fill(block.centroid(tet).map(|at| at.floor() + 0.5))?));
    let (tets, labels) = (0..block.tets.len()).filter_map(label).unzip();
    let mesh = TetMesh { nodes: block.nodes.iter().map(|node| node * cube_m).collect(), tets };
    let mut body = Body::new(name, mesh, tissues, labels);
    body.fixed = block.nodes.into_iter().map(is_held).collect();
    body.gravity_m_s2 = Vec3::z() * -GRAVITY_M_S2;
    body.add_tissue_interfaces();
    body
}

fn layer(at: f64, thickness: f64) -> Option<u16> {
    Some((at / thickness) as u16 % 2)
}

/// After Kharevych et al. 2009, figures 2 and 5.
pub fn layered_cube() -> Body {
    let tissues = vec![tissue("stiff", 3e5, 0.3, BLUE), tissue("soft", 3e3, 0.3, AMBER)];
    carve("Layered cube", ([22; 3], 0.004), tissues, |at| layer(at.z, 2.0), |at| at.z == 22.0)
}

/// After their figure 4.
pub fn cracked_bar() -> Body {
    let tissues = vec![tissue("bar", 4e5, 0.3, BLUE), tissue("crack", 2e3, 0.3, GREEN)];
    let fill = |at: Vec3| Some(u16::from(at.x == 16.5 && at.z > 3.0));
    carve("Cracked bar", ([47, 11, 11], 0.004), tissues, fill, |at| at.x == 0.0)
}

/// After their figure 7.
pub fn cheese() -> Body {
    let hub = Vec3::new(19.0, 19.0, 5.5);
    let mut holes: Vec<(Vec3, f64)> = Vec::new();
    for number in 0..4000 {
        let draw = Vec3::new(0.8192, 0.6710, 0.5497).map(|step| (step * f64::from(number)).fract());
        let (at, radius) = (draw.component_mul(&hub) * 2.0, 4.2 - f64::from(number) * 6e-4);
        let is_clear =
            |&(other, size): &(Vec3, f64)| at.metric_distance(&other) > radius + size + 1.2;
        let from_hub = (at - hub).xy().norm();
        let is_buried = (4.0 + radius..17.8 - radius).contains(&from_hub)
            && (at.z - hub.z).abs() + radius < 4.9;
        if at.x > hub.x && is_buried && holes.iter().all(is_clear) {
            holes.push((at, radius));
        }
    }
    let fill = |at: Vec3| {
        let is_solid = holes.iter().all(|(centre, radius)| at.metric_distance(centre) > *radius);
        (is_solid && (at - hub).xy().norm() < hub.x).then_some(0)
    };
    let tissues = vec![tissue("cheese", 2e4, 0.3, AMBER)];
    carve("Cheese", ([38, 38, 11], 0.004), tissues, fill, |at| (at - hub).xy().norm() < 3.0)
}

/// After figure 3 of the paper on nonlinear homogenization, with about as many tets.
pub fn swinging_bar() -> Body {
    let tissues = vec![tissue("stiff", 3e6, 0.4, BLUE), tissue("soft", 3e5, 0.4, AMBER)];
    carve("Swinging bar", ([60, 6, 6], 0.005), tissues, |at| layer(at.x, 4.0), |at| at.x == 0.0)
}

/// After its figure 4. Both ends are held, and the paddle's weight twists and stretches the bar.
pub fn twisting_bar() -> Body {
    let paddle = Tissue { density_kg_m3: 1.1e4, ..tissue("paddle", 1e6, 0.3, GREEN) };
    let tissues = vec![tissue("stiff", 3e5, 0.4, BLUE), tissue("soft", 3e4, 0.4, AMBER), paddle];
    let fill = |at: Vec3| match at.y < 8.0 {
        true => layer(at.x, 4.0),
        false => (16.0..20.0).contains(&at.x).then_some(2),
    };
    carve("Twisting bar", ([36, 24, 8], 0.005), tissues, fill, |at| at.x % 36.0 == 0.0)
}

/// After Torres et al. 2016, figure 6.
pub fn jelly() -> Body {
    let tissues = vec![
        tissue("jelly", 1e4, 0.45, [214, 70, 80]),
        tissue("chocolate", 1e8, 0.3, [96, 58, 40]),
        tissue("hard sweet", 1e8, 0.3, BLUE),
        tissue("soft sweet", 1e2, 0.45, GREEN),
    ];
    let fill = |at: Vec3| {
        let at = at - Vec3::new(18.0, 18.0, 0.0);
        let ring = |centre: Vec3| ((at - centre).xz().norm() - 4.5).hypot((at - centre).y) < 2.1;
        let drops = [[-7.0, -4.0], [7.0, -4.0], [0.0, 8.0]].map(|[x, y]| Vec3::new(x, y, 18.0));
        match () {
            () if drops.iter().any(|drop| at.metric_distance(drop) < 3.6) => Some(1),
            () if ring(Vec3::new(-7.5, 1.0, 8.0)) => Some(2),
            () if ring(Vec3::new(7.5, 1.0, 8.0)) => Some(3),
            () => (at.z < 18.0 && at.xy().norm() < 18.0 - 0.25 * at.z).then_some(0),
        }
    };
    carve("Jelly", ([36, 36, 22], 0.003), tissues, fill, |at| at.z == 0.0)
}
