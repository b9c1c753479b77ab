//! Two vein trees: the trunks that anatomy names, and branches that share out the tissue.

use palpa_mesh::Vec3;

use super::organ::{self, VENA_CAVA};
use super::shapes::{Ball, Tube, ball};

/// The tissue to be served is sampled at this spacing.
const SITE_SPACING: f64 = 6.0;
/// A branch that serves fewer sites does not fork.
const TWIG_SITES: usize = 130;
const TWIG_RADIUS: f64 = 2.0;
/// The gap that a branch keeps from the capsule, the tumour and the other tree.
const CLEARANCE: f64 = 3.0;

/// The part below the liver.
const PORTAL_STEM: Tube = Tube(ball(6.0, 12.0, -30.0, 6.5), ball(-8.0, 0.0, 10.0, 6.5));

const PORTAL_TRUNKS: [&[Ball]; 3] = [
    // Right anterior, right posterior, and left with its umbilical part.
    &[PORTAL_STEM.1, ball(-30.0, 0.0, 14.0, 5.8), ball(-48.0, -8.0, 18.0, 4.8)],
    &[ball(-30.0, 0.0, 14.0, 5.0), ball(-50.0, 20.0, 14.0, 4.6), ball(-68.0, 26.0, 4.0, 4.0)],
    &[PORTAL_STEM.1, ball(16.0, -6.0, 23.0, 5.2), ball(26.0, -28.0, 18.0, 4.6)],
];

const HEPATIC_TRUNKS: [&[Ball]; 3] = [
    // Right, middle and left.
    &[
        ball(-11.0, 42.0, 54.0, 6.5),
        ball(-42.0, 30.0, 48.0, 5.6),
        ball(-70.0, 12.0, 26.0, 4.6),
        ball(-82.0, 2.0, -8.0, 3.6),
    ],
    &[
        ball(-8.0, 40.0, 54.0, 6.0),
        ball(-13.0, 12.0, 51.0, 5.2),
        ball(-12.0, -18.0, 36.0, 4.4),
        ball(-16.0, -42.0, 8.0, 3.4),
    ],
    &[
        ball(-6.0, 34.0, 52.0, 5.5),
        ball(12.0, 12.0, 50.0, 5.0),
        ball(36.0, -4.0, 47.0, 4.4),
        ball(62.0, -16.0, 43.0, 3.6),
    ],
];

/// The portal tree and the hepatic tree, which keep clear of a tumour.
pub fn trees(tumour: &[Tube]) -> (Vec<Tube>, Vec<Tube>) {
    let sites = sites(tumour);
    let [portal_trunks, hepatic_trunks] = [PORTAL_TRUNKS, HEPATIC_TRUNKS].map(tubes);
    let obstacles = |veins: &[Tube]| [tumour, &VENA_CAVA, veins].concat();
    let mut portal = Tree::grown(&portal_trunks, &sites, obstacles(&hepatic_trunks));
    portal.push(PORTAL_STEM);
    let hepatic = Tree::grown(&hepatic_trunks, &sites, obstacles(&portal));
    (portal, hepatic)
}

fn tubes(trunks: [&[Ball]; 3]) -> Vec<Tube> {
    trunks.iter().flat_map(|trunk| trunk.windows(2)).map(|pair| Tube(pair[0], pair[1])).collect()
}

fn sites(tumour: &[Tube]) -> Vec<Vec3> {
    let counts = (organ::BOUNDS.size() / SITE_SPACING).map(|count| count as usize);
    let steps = (0..counts.product()).map(|n| {
        Vec3::from(
            [n % counts.x, n / counts.x % counts.y, n / counts.x / counts.y].map(|at| at as f64),
        )
    });
    let is_served = |&site: &Vec3| {
        organ::distance(site) < -CLEARANCE
            && tumour.iter().all(|lump| lump.distance(site) > CLEARANCE)
    };
    steps.map(|steps| organ::BOUNDS.min + steps * SITE_SPACING).filter(is_served).collect()
}

fn mean(points: &[Vec3]) -> Vec3 {
    points.iter().sum::<Vec3>() / points.len() as f64
}

/// Probes along each axis, since the organ's distance is rough beside a fissure's steep wall.
fn nears_capsule(ball: Ball) -> bool {
    let reach = ball.radius + CLEARANCE;
    let probes = (0..3).flat_map(|axis| [-reach, reach].map(|step| Vec3::ith(axis, step)));
    probes.map(|probe| organ::distance(ball.centre + probe)).any(|distance| distance > 0.0)
}

struct Tree {
    tubes: Vec<Tube>,
    obstacles: Vec<Tube>,
}

impl Tree {
    /// Branches leave the trunks at their joints, for the sites that are nearest to each.
    fn grown(trunks: &[Tube], sites: &[Vec3], obstacles: Vec<Tube>) -> Vec<Tube> {
        let mut territories = vec![Vec::new(); trunks.len()];
        for &site in sites {
            let distance = |trunk: &usize| (trunks[*trunk].1.centre - site).norm();
            let nearest = (0..trunks.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
            territories[nearest.unwrap_or(0)].push(site);
        }
        let mut tree = Self { tubes: trunks.to_vec(), obstacles };
        for (trunk, territory) in trunks.iter().zip(territories) {
            tree.fork(trunk.1, (trunk.1.centre - trunk.0.centre).normalize(), territory);
        }
        tree.tubes
    }

    /// Halves the sites across their widest spread as seen from the fork, and serves each half.
    fn fork(&mut self, from: Ball, heading: Vec3, sites: Vec<Vec3>) {
        if sites.len() < TWIG_SITES {
            return;
        }
        let bearings: Vec<Vec3> =
            sites.iter().map(|site| (site - from.centre).normalize()).collect();
        let middle = mean(&bearings);
        let mut across = Vec3::new(1.0, 2.0, 3.0);
        // Power iteration, for the principal axis.
        for _ in 0..20 {
            let offsets = bearings.iter().map(|bearing| bearing - middle);
            across = offsets.map(|offset| offset * offset.dot(&across)).sum::<Vec3>().normalize();
        }
        let is_first = |site: &Vec3| ((site - from.centre).normalize() - middle).dot(&across) > 0.0;
        let (first, second) = sites.into_iter().partition(is_first);
        self.branch(from, heading, first);
        self.branch(from, heading, second);
    }

    fn branch(&mut self, from: Ball, mut heading: Vec3, sites: Vec<Vec3>) {
        const STEP: f64 = 3.0;
        let is_twig = sites.len() < TWIG_SITES;
        // Murray's law, with the exponent eased so that twigs stay wider than a voxel.
        let flow = sites.len() as f64 / TWIG_SITES as f64;
        let radius = (TWIG_RADIUS * flow.max(1.0).powf(0.28)).min(from.radius);
        let target = mean(&sites);
        let length = (target - from.centre).norm() * if is_twig { 1.2 } else { 0.42 };
        let mut tip = Ball { centre: from.centre, radius: (radius + from.radius) / 2.0 };
        for _ in 0..(length / STEP).round() as usize {
            let pull = (target - from.centre).normalize();
            heading = (heading + 0.7 * pull + self.repulsion(tip)).normalize();
            let next =
                Ball { centre: tip.centre + heading * STEP, radius: (radius + tip.radius) / 2.0 };
            if nears_capsule(next) {
                break;
            }
            self.tubes.push(Tube(tip, next));
            tip = next;
        }
        self.fork(tip, heading, sites);
    }

    /// A push away from the nearest obstacle and from the capsule, which grows as they come close.
    fn repulsion(&self, tip: Ball) -> Vec3 {
        let push = |distance: &dyn Fn(Vec3) -> f64| {
            let gap = distance(tip.centre);
            let away = Vec3::from_fn(|axis, _| distance(tip.centre + Vec3::ith(axis, 0.1)) - gap);
            away * 10.0 * (2.0 - (gap - tip.radius) / CLEARANCE).max(0.0)
        };
        push(&|at| self.obstacles.iter().map(|tube| tube.distance(at)).fold(f64::MAX, f64::min))
            + push(&|at| -organ::distance(at))
    }
}
