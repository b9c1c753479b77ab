/// Disjoint sets of the numbers from zero, each named by its lowest member.
pub struct Groups(Vec<u32>);

impl Groups {
    pub fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    pub fn of(&mut self, mut member: usize) -> usize {
        while self.0[member] as usize != member {
            self.0[member] = self.0[self.0[member] as usize];
            member = self.0[member] as usize;
        }
        member
    }

    /// Returns whether they were apart.
    pub fn join(&mut self, a: usize, b: usize) -> bool {
        let (a, b) = (self.of(a), self.of(b));
        self.0[a.max(b)] = a.min(b) as u32;
        a != b
    }

    pub fn join_all(&mut self, members: &[u32; 4]) {
        // Most are known to be together by then.
        let parents = members.map(|member| self.0[member as usize]);
        if parents != [parents[0]; 4] {
            let roots = members.map(|member| self.of(member as usize) as u32);
            let lowest = roots.into_iter().fold(u32::MAX, u32::min);
            roots.iter().chain(members).for_each(|&member| self.0[member as usize] = lowest);
        }
    }

    /// For each member, the sum of `weight` over its group.
    pub fn totals(&mut self, weight: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.0.len()];
        (0..sums.len()).for_each(|member| sums[self.of(member)] += weight(member));
        (0..sums.len()).map(|member| sums[self.of(member)]).collect()
    }
}
