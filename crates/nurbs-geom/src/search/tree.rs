//! A balanced binary tree of boxes, split at the median of the longest axis.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Aabb;
use crate::Vec3;

/// Nodes in depth-first order: the left child follows its parent.
#[derive(Clone, Debug)]
pub(crate) struct BoxTree {
    nodes: Vec<(Aabb, Node)>,
}

#[derive(Clone, Copy, Debug)]
enum Node {
    Leaf { item: usize },
    Branch { right: usize },
}

impl BoxTree {
    pub(crate) fn new(boxes: impl IntoIterator<Item = Aabb>) -> Self {
        let mut items: Vec<(usize, Aabb)> = boxes.into_iter().enumerate().collect();
        let mut tree = Self { nodes: Vec::with_capacity(2 * items.len()) };
        tree.grow(&mut items);
        tree
    }

    fn grow(&mut self, items: &mut [(usize, Aabb)]) {
        match *items {
            [] => {}
            [(item, aabb)] => self.nodes.push((aabb, Node::Leaf { item })),
            _ => {
                let centres = Aabb::around(items.iter().map(|(_, aabb)| aabb.centre()));
                let size = centres.max - centres.min;
                let axis = (0..3).fold(0, |best, k| if size[k] > size[best] { k } else { best });
                let half = items.len() / 2;
                items.select_nth_unstable_by(half, |a, b| a.1.centre()[axis].total_cmp(&b.1.centre()[axis]));
                let (index, right) = (self.nodes.len(), self.nodes.len() + 2 * half);
                self.nodes.push((Aabb::EMPTY, Node::Branch { right }));
                self.grow(&mut items[..half]);
                self.grow(&mut items[half..]);
                self.nodes[index].0 = self.nodes[index + 1].0.union(self.nodes[right].0);
            }
        }
    }

    /// The box round everything.
    pub(crate) fn bounds(&self) -> Aabb {
        self.nodes.first().map_or(Aabb::EMPTY, |root| root.0)
    }

    /// Visits the items whose boxes meet `region`.
    pub(crate) fn meeting(&self, region: &Aabb, mut visit: impl FnMut(usize)) {
        // One right child waits at each level, and no balanced tree that fits in memory has more levels.
        let mut stack = [0; 48];
        let mut waiting = usize::from(!self.nodes.is_empty());
        while waiting > 0 {
            waiting -= 1;
            let index = stack[waiting];
            match self.nodes[index] {
                (aabb, _) if !aabb.meets(region) => {}
                (_, Node::Leaf { item }) => visit(item),
                (_, Node::Branch { right }) => {
                    stack[waiting..waiting + 2].copy_from_slice(&[right, index + 1]);
                    waiting += 2;
                }
            }
        }
    }

    /// Calls `distance` on items in the order of their lower bounds, until none can be nearer than the best
    /// one or than `limit`. `bound` may sharpen what the box of an item says.
    pub(crate) fn nearest(
        &self,
        point: Vec3,
        mut limit: f64,
        bound: impl Fn(usize) -> f64,
        mut distance: impl FnMut(usize) -> f64,
    ) {
        // Non-negative floats sort as their bits do.
        let mut queue = BinaryHeap::with_capacity(32);
        if !self.nodes.is_empty() && point.is_finite() {
            queue.push(Reverse((0, 0)));
        }
        while let Some(Reverse((lower, index))) = queue.pop() {
            if f64::from_bits(lower) >= limit {
                break;
            }
            match self.nodes[index].1 {
                Node::Leaf { item } => limit = limit.min(distance(item)),
                Node::Branch { right } => {
                    for child in [index + 1, right] {
                        let (aabb, node) = &self.nodes[child];
                        let mut lower = aabb.distance_squared(point).sqrt();
                        if let Node::Leaf { item } = *node {
                            lower = lower.max(bound(item));
                        }
                        if lower < limit {
                            queue.push(Reverse((lower.to_bits(), child)));
                        }
                    }
                }
            }
        }
    }
}
