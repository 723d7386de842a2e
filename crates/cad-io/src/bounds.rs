//! Axis-aligned boxes.

use nurbs_geom::Vec3;

/// The smallest box that holds some points; without any, a box that holds nothing.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds {
    pub low: [f64; 3],
    pub high: [f64; 3],
}

impl Bounds {
    pub(crate) fn of(points: impl IntoIterator<Item = Vec3>) -> Self {
        let mut bounds = Self { low: [f64::INFINITY; 3], high: [f64::NEG_INFINITY; 3] };
        for point in points {
            for axis in 0..3 {
                bounds.low[axis] = bounds.low[axis].min(point[axis]);
                bounds.high[axis] = bounds.high[axis].max(point[axis]);
            }
        }
        bounds
    }

    pub(crate) fn diagonal(&self) -> f64 {
        if self.low[0] <= self.high[0] { Vec3::from(self.low).distance(self.high.into()) } else { 0.0 }
    }

    pub(crate) fn centre(&self) -> Vec3 {
        0.5 * (Vec3::from(self.low) + Vec3::from(self.high))
    }

    pub(crate) fn grown(self, margin: f64) -> Self {
        Self { low: self.low.map(|x| x - margin), high: self.high.map(|x| x + margin) }
    }

    pub(crate) fn meets(&self, other: &Self) -> bool {
        (0..3).all(|axis| self.low[axis] <= other.high[axis] && other.low[axis] <= self.high[axis])
    }

    pub(crate) fn distance(&self, point: Vec3) -> f64 {
        (Vec3::from(self.low) - point).max(point - self.high.into()).max(Vec3::ZERO).norm()
    }

    pub(crate) fn corners(&self) -> [Vec3; 2] {
        [self.low.into(), self.high.into()]
    }

    pub(crate) fn contains(&self, point: Vec3) -> bool {
        (0..3).all(|axis| (self.low[axis]..=self.high[axis]).contains(&point[axis]))
    }
}

/// The pairs of boxes that meet, each in increasing order, and sorted.
pub(crate) fn meeting_pairs(boxes: &[Bounds]) -> Vec<[usize; 2]> {
    let mut order: Vec<usize> = (0..boxes.len()).collect();
    let mut pairs = Vec::new();
    if !order.is_empty() {
        let tree = Node::new(boxes, &mut order);
        for (index, bounds) in boxes.iter().enumerate() {
            tree.meeting(bounds, &mut |other| pairs.extend((index < other).then_some([index, other])));
        }
    }
    pairs.sort_unstable();
    pairs
}

/// A tree of boxes, split at the median of the longest axis.
enum Node {
    Leaf(Bounds, usize),
    Branch(Bounds, Box<[Node; 2]>),
}

impl Node {
    fn new(boxes: &[Bounds], items: &mut [usize]) -> Self {
        if let [item] = *items {
            return Self::Leaf(boxes[item], item);
        }
        let centres = Bounds::of(items.iter().map(|&item| boxes[item].centre()));
        let extent = |axis: usize| centres.high[axis] - centres.low[axis];
        let axis = (0..3).fold(0, |best, axis| if extent(axis) > extent(best) { axis } else { best });
        let half = items.len() / 2;
        items.select_nth_unstable_by(half, |&a, &b| {
            boxes[a].centre()[axis].total_cmp(&boxes[b].centre()[axis])
        });
        let bounds = Bounds::of(items.iter().flat_map(|&item| boxes[item].corners()));
        let (left, right) = items.split_at_mut(half);
        Self::Branch(bounds, Box::new([Self::new(boxes, left), Self::new(boxes, right)]))
    }

    fn meeting(&self, region: &Bounds, visit: &mut dyn FnMut(usize)) {
        match self {
            Self::Leaf(bounds, item) if bounds.meets(region) => visit(*item),
            Self::Branch(bounds, children) if bounds.meets(region) => {
                children.iter().for_each(|child| child.meeting(region, visit));
            }
            _ => {}
        }
    }
}
