//! Which coarse nodes stand for the fixed fine ones.

use std::collections::BTreeMap;

use palpa_mesh::{Body, Locator, Vec3, Weights, freedoms};

use super::Overlay;

/// At least this share of a fixed fine node's weights is on held nodes. Its heaviest has so much.
const LEAST_HELD_SHARE: f64 = 0.25;
const ROUNDING: f64 = 1e-6;

/// A fixed fine node, in the coarse tet that it is deepest in.
struct Place {
    at: Vec3,
    corners: [usize; 4],
    weights: Weights,
}

impl Overlay {
    /// For each coarse node, whether it is held. Those in fixed tissue are, and others only where a
    /// fixed node would else be carried along. To hold the nearest to every fixed node would widen
    /// each anchor by half a tet, and so stiffen the whole body.
    pub fn held_nodes(&self, body: &Body) -> Vec<bool> {
        let mut places = self.fixed_places(body);
        if places.is_empty() {
            return vec![false; self.mesh.nodes.len()];
        }
        let mut held = self.nodes_in_fixed_tissue(body, &places);
        places.sort_by(|a, b| b.weights.max().total_cmp(&a.weights.max()));
        for Place { corners, weights, .. } in &places {
            let held_weights = corners.iter().zip(weights).filter(|(at, _)| held[**at]);
            if held_weights.map(|(_, weight)| weight).sum::<f64>() < LEAST_HELD_SHARE {
                held[corners[weights.imax()]] = true;
            }
        }
        self.stop_turning(&places, &mut held);
        held
    }

    fn fixed_places(&self, body: &Body) -> Vec<Place> {
        let mut places: BTreeMap<u32, Place> = BTreeMap::new();
        for (tet, corners) in self.mesh.tets.iter().enumerate() {
            let nodes = self.fine_nodes(body, tet).into_iter();
            for node in nodes.filter(|&node| body.fixed[node as usize]) {
                let at = body.mesh.nodes[node as usize];
                let weights = self.mesh.barycentric(tet).weights(&at);
                if places.get(&node).is_none_or(|known| weights.min() > known.weights.min()) {
                    let corners = corners.map(|corner| corner as usize);
                    places.insert(node, Place { at, corners, weights });
                }
            }
        }
        places.into_values().collect()
    }

    /// A loose piece may have a node of its own at the same spot, and that one stays free.
    fn nodes_in_fixed_tissue(&self, body: &Body, places: &[Place]) -> Vec<bool> {
        let mut is_near = vec![false; self.mesh.nodes.len()];
        places.iter().flat_map(|place| place.corners).for_each(|node| is_near[node] = true);
        let (locator, reach_m) = (Locator::new(&body.mesh), ROUNDING * body.mesh.element_size());
        let is_fixed = |at: Vec3| {
            locator.nearest(&body.mesh, at, reach_m).is_some_and(|(tet, weights)| {
                let mut terms = body.mesh.tets[tet].into_iter().zip(weights);
                terms.all(|(node, weight)| body.fixed[node as usize] || weight < ROUNDING)
            })
        };
        self.mesh.nodes.iter().zip(is_near).map(|(&at, is_near)| is_near && is_fixed(at)).collect()
    }

    /// If a piece could turn in a way that its fixed nodes forbid, holds the next heaviest too.
    fn stop_turning(&self, places: &[Place], held: &mut [bool]) {
        let (mut burdens, roots) = (vec![0.0; held.len()], self.mesh.pieces());
        let mut pieces = BTreeMap::<u32, Vec<Vec3>>::new();
        for Place { at, corners, weights } in places {
            for (&corner, weight) in corners.iter().zip(weights) {
                burdens[corner] += weight.max(0.0) + 1e-9;
            }
            pieces.entry(roots[corners[0]]).or_default().push(*at);
        }
        let mut burdened: Vec<usize> = (0..held.len()).filter(|&at| burdens[at] > 0.0).collect();
        burdened.sort_by(|&a, &b| held[b].cmp(&held[a]).then(burdens[b].total_cmp(&burdens[a])));
        for (root, fixed) in pieces {
            let mut holding = Vec::new();
            for &node in burdened.iter().filter(|&&node| roots[node] == root) {
                if !held[node] && freedoms(&holding) <= freedoms(&fixed) {
                    break;
                }
                held[node] = true;
                holding.push(self.mesh.nodes[node]);
            }
        }
    }
}
