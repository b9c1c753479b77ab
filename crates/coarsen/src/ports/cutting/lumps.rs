//! Parts the tets of the cut cells into new cells: their connected lumps, with small ones merged.

use std::collections::BTreeMap;

use palpa_fem::DisjointSets;
use palpa_mesh::Body;

/// A face between two new cells, with a free node on it.
pub struct SharedFace {
    pub cells: [usize; 2],
    pub tets: [u32; 2],
    pub nodes: [u32; 3],
}

pub struct Lumps {
    pub tets: Vec<Vec<u32>>,
    pub faces: Vec<SharedFace>,
}

/// Each tet comes with a label, which its lump shares. A lump under `small_m3` joins the one that it shares most faces with.
pub fn find(body: &Body, tets: &[(u32, u32)], small_m3: f64) -> Lumps {
    let mut sides = Vec::with_capacity(4 * tets.len());
    for (place, &(tet, _)) in (0_u32..).zip(tets) {
        for corner in 0..4 {
            let mut nodes = body.mesh.face(tet as usize, corner);
            nodes.sort_unstable();
            sides.push((nodes, place));
        }
    }
    sides.sort_unstable();
    let has_free = |nodes: &[u32; 3]| nodes.iter().any(|&node| !body.fixed[node as usize]);
    let inner = sides.windows(2).filter(|pair| pair[0].0 == pair[1].0 && has_free(&pair[0].0));
    let (mut sets, mut between) = (DisjointSets::new(tets.len()), Vec::new());
    for (nodes, places @ [a, b]) in inner.map(|pair| (pair[0].0, [pair[0].1, pair[1].1])) {
        match tets[a as usize].1 == tets[b as usize].1 {
            true => _ = sets.join(a, b),
            false => between.push((nodes, places)),
        }
    }

    let mut volumes: BTreeMap<u32, f64> = BTreeMap::new();
    for (place, &(tet, _)) in (0..).zip(tets) {
        *volumes.entry(sets.root(place)).or_default() += body.mesh.volume(tet as usize);
    }
    let mut smallest: Vec<u32> = volumes.keys().copied().collect();
    smallest.sort_by(|a, b| volumes[a].total_cmp(&volumes[b]));
    for lump in smallest {
        let lump = sets.root(lump);
        if volumes[&lump] >= small_m3 {
            continue;
        }
        let mut faces: BTreeMap<u32, usize> = BTreeMap::new();
        for [a, b] in between.iter().map(|(_, places)| places.map(|place| sets.root(place))) {
            if (a == lump) != (b == lump) {
                *faces.entry(if a == lump { b } else { a }).or_default() += 1;
            }
        }
        if let Some((other, _)) = faces.into_iter().max_by_key(|&(_, count)| count) {
            sets.join(lump, other);
            volumes.insert(lump.min(other), volumes[&lump] + volumes[&other]);
        }
    }

    let (mut lumps, mut numbers) =
        (Lumps { tets: Vec::new(), faces: Vec::new() }, vec![0; tets.len()]);
    for (place, &(tet, _)) in tets.iter().enumerate() {
        let root = sets.root(place as u32) as usize;
        if root == place {
            numbers[root] = lumps.tets.len();
            lumps.tets.push(Vec::new());
        }
        numbers[place] = numbers[root];
        lumps.tets[numbers[place]].push(tet);
    }
    for (nodes, places) in between {
        let [a, b] = places.map(|place| numbers[place as usize]);
        if a != b {
            let tets = places.map(|place| tets[place as usize].0);
            lumps.faces.push(SharedFace { cells: [a.min(b), a.max(b)], tets, nodes });
        }
    }
    lumps
}
