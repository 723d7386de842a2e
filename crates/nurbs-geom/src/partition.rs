//! Disjoint sets whose members each carry a parity, for connectivity and orientation at once.

pub(crate) struct Partition {
    /// The parent of each member, and whether their parities differ.
    parents: Vec<(usize, bool)>,
}

impl Partition {
    pub(crate) fn new(count: usize) -> Self {
        Self { parents: (0..count).map(|member| (member, false)).collect() }
    }

    /// The smallest member of the set, and the parity relative to it.
    pub(crate) fn find(&mut self, mut member: usize) -> (usize, bool) {
        let mut parity = false;
        while self.parents[member].0 != member {
            let (parent, step) = self.parents[member];
            let (grandparent, next) = self.parents[parent];
            self.parents[member] = (grandparent, step ^ next);
            parity ^= step ^ next;
            member = grandparent;
        }
        (member, parity)
    }

    /// Joins two sets. Returns false if they are one already, with the other relative parity.
    pub(crate) fn join(&mut self, a: usize, b: usize, differ: bool) -> bool {
        let ((a, parity_a), (b, parity_b)) = (self.find(a), self.find(b));
        let differ = differ ^ parity_a ^ parity_b;
        if a != b {
            self.parents[a.max(b)] = (a.min(b), differ);
        }
        a != b || !differ
    }
}
