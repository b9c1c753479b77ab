//! The discrete centroidal Voronoi tessellation, and its filter (sections 4.1 to 4.3).

use palpa_mesh::Vec3;

const MAX_LLOYD_ROUNDS: usize = 100;
const NONE: u32 = u32::MAX;

/// The enrichments' nodes, grouped into Voronoi regions.
#[derive(Debug)]
pub struct Regions {
    of_node: Vec<u32>,
    /// One over each region's number of nodes.
    shares: Vec<f64>,
    /// At rest. Only with coarse nodes there does rigid motion stay rigid.
    pub centroids: Vec<Vec3>,
}

impl Regions {
    /// Lloyd's method. A node may only join a neighbour's region, so that rods which merely lie
    /// close keep regions of their own. `spacings_m` has one for each node.
    pub(crate) fn new(nodes: &[Vec3], neighbours: &[Vec<u32>], spacings_m: &[f64]) -> Self {
        let mut regions = Self::of(nodes, seeded(nodes, neighbours, spacings_m));
        for _ in 0..MAX_LLOYD_ROUNDS {
            let nearest = |(node, place): (usize, &Vec3)| {
                let distance =
                    |region: u32| (regions.centroids[region as usize] - place).norm_squared();
                let offered = neighbours[node].iter().map(|&other| regions.of_node[other as usize]);
                offered.fold(regions.of_node[node], |best, next| {
                    if distance(next) < (1.0 - 1e-9) * distance(best) { next } else { best }
                })
            };
            let next: Vec<u32> = nodes.iter().enumerate().map(nearest).collect();
            if next == regions.of_node {
                break;
            }
            regions = Self::of(nodes, next);
        }
        regions
    }

    /// Regions that have lost all their nodes go.
    fn of(nodes: &[Vec3], mut of_node: Vec<u32>) -> Self {
        let (mut numbers, mut counts) = (vec![NONE; nodes.len()], Vec::<f64>::new());
        for region in &mut of_node {
            if numbers[*region as usize] == NONE {
                numbers[*region as usize] = counts.len() as u32;
                counts.push(0.0);
            }
            *region = numbers[*region as usize];
            counts[*region as usize] += 1.0;
        }
        let shares = counts.iter().map(|count| count.recip()).collect();
        let regions = Self { of_node, shares, centroids: Vec::new() };
        Self { centroids: regions.means(nodes), ..regions }
    }

    /// Each node's region.
    pub fn of_nodes(&self) -> &[u32] {
        &self.of_node
    }

    /// Each region's nodes.
    pub fn members(&self) -> Vec<Vec<u32>> {
        let mut members = vec![Vec::new(); self.shares.len()];
        (0..).zip(&self.of_node).for_each(|(node, &region)| members[region as usize].push(node));
        members
    }

    /// For each region, the sum over its nodes of a vector at each node.
    pub fn sums(&self, field: &[Vec3]) -> Vec<Vec3> {
        let mut sums = vec![Vec3::zeros(); self.shares.len()];
        field.iter().zip(&self.of_node).for_each(|(value, &region)| sums[region as usize] += value);
        sums
    }

    /// For each region, the mean over its nodes of a vector at each node.
    pub fn means(&self, field: &[Vec3]) -> Vec<Vec3> {
        let mut means = self.sums(field);
        means.iter_mut().zip(&self.shares).for_each(|(mean, share)| *mean *= *share);
        means
    }

    /// Adds so much of its region's value to each node.
    pub fn spread(&self, factor: f64, values: &[Vec3], field: &mut [Vec3]) {
        for (sum, &region) in field.iter_mut().zip(&self.of_node) {
            *sum += values[region as usize] * factor;
        }
    }

    /// Takes each region's mean from its nodes.
    pub fn filter(&self, field: &mut [Vec3]) {
        self.spread(-1.0, &self.means(field), field);
    }
}

/// Each node that is still loose takes the loose ones that it can reach within its spacing.
fn seeded(nodes: &[Vec3], neighbours: &[Vec<u32>], spacings_m: &[f64]) -> Vec<u32> {
    let mut of_node = vec![NONE; nodes.len()];
    for seed in 0..nodes.len() {
        let mut reached = vec![seed];
        while let Some(node) = reached.pop() {
            if of_node[node] == NONE
                && nodes[node].metric_distance(&nodes[seed]) < 0.9 * spacings_m[seed]
            {
                of_node[node] = seed as u32;
                reached.extend(neighbours[node].iter().map(|&next| next as usize));
            }
        }
    }
    of_node
}
