//! A touch of tissue on tissue, through one step.

use palpa_mesh::Vec3;

/// One that does not touch yet sticks as if it had sunk by this share of its onset.
const LEAST_ONSET: f64 = 0.1;

/// A node of one surface, on a triangle of another.
#[derive(Clone, Copy, Debug)]
pub struct Bearing {
    /// The node, and then the triangle's, with the share of the force that each gets.
    pub nodes: [u32; 4],
    pub weights: [f64; 4],
    pub normal: Vec3,
    /// As the step begins.
    pub depth_m: f64,
    /// It pushes with `k d^2 / (d + s) (1 + (d / D)^2)`, for this stiffness `k` and these depths `s` and `D`.
    pub stiffness_n_m: f64,
    pub onset_m: f64,
    pub doubling_m: f64,
    pub friction: f64,
    /// Whether a tool is so near that the force must go into its dent too.
    pub is_by_tool: bool,
    /// The patch that then solves it, and which of its nodes are in that.
    pub patch: Option<usize>,
    pub is_in_patch: [bool; 4],
    /// The weighted travel in this step of all its other nodes.
    pub travel: Vec3,
    pub last_force_n: Vec3,
    pub force_n: Vec3,
}

impl Bearing {
    pub fn push_n(&self, depth_m: f64) -> f64 {
        let depth_m = depth_m.max(0.0);
        self.stiffness_n_m * depth_m.powi(2) / (depth_m + self.onset_m)
            * (1.0 + (depth_m / self.doubling_m).powi(2))
    }

    /// Against sliding, while it sticks.
    pub fn shear_n_m(&self) -> f64 {
        let depth_m = self.depth_m.max(LEAST_ONSET * self.onset_m);
        self.stiffness_n_m * depth_m / (depth_m + self.onset_m)
    }

    /// The law as a line from where the step begins: its compliance, and the gap at which it would push with nothing.
    pub fn secant(&self) -> (f64, f64) {
        let (depth_m, further_m) = (self.depth_m.max(0.0), self.onset_m);
        let slope_n_m = (self.push_n(depth_m + further_m) - self.push_n(depth_m)) / further_m;
        (slope_n_m.recip(), depth_m - self.depth_m - self.push_n(depth_m) / slope_n_m)
    }
}
