//! Convex bounds of clusters, and the distance between two of them.

type Point = [f64; 3];

pub(crate) fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

pub(crate) fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub(crate) fn distance(a: Point, b: Point) -> f64 {
    dot(minus(a, b), minus(a, b)).sqrt()
}

/// The convex hull of a few points that outline a set. Unlike a box, it is tight on a tilted piece of surface.
#[derive(Clone, Debug)]
pub struct Hull {
    points: Vec<Point>,
    centre: Point,
    radius: f64,
}

impl Hull {
    /// The hull of `points`; of many, only those that are extreme in one of 26 directions are kept.
    pub fn new(mut points: Vec<[f64; 3]>) -> Self {
        if points.len() > 26 {
            let directions =
                (0..27).filter(|&n| n != 13).map(|n| [n % 3, n / 3 % 3, n / 9].map(|c| f64::from(c - 1)));
            let mut extreme: Vec<usize> = directions.map(|d| support(&points, d)).collect();
            extreme.sort_unstable();
            extreme.dedup();
            points = extreme.into_iter().map(|index| points[index]).collect();
        }
        if points.is_empty() {
            points.push([0.0; 3]);
        }
        let centre = std::array::from_fn(|c| {
            let values = || points.iter().map(|point| point[c]);
            0.5 * (values().fold(f64::INFINITY, f64::min) + values().fold(f64::NEG_INFINITY, f64::max))
        });
        let radius = points.iter().map(|&point| distance(point, centre)).fold(0.0, f64::max);
        Self { points, centre, radius }
    }

    pub(crate) fn around(a: &Self, b: &Self) -> Self {
        Self::new([&a.points[..], &b.points[..]].concat())
    }

    /// The centre of a ball that holds it.
    pub fn centre(&self) -> [f64; 3] {
        self.centre
    }

    /// The radius of that ball.
    pub fn radius(&self) -> f64 {
        self.radius
    }

    /// A lower bound of the distance to `other`, usually within a tenth of it; zero if they may touch.
    pub fn distance(&self, other: &Self) -> f64 {
        let between = distance(self.centre, other.centre);
        let of_balls = between - self.radius - other.radius;
        if of_balls > 0.8 * between {
            of_balls
        } else {
            self.separation(&other.points, other.centre).max(of_balls)
        }
    }

    /// Gilbert's iteration: every direction tried gives a separating slab, and the widest is the bound.
    fn separation(&self, other: &[Point], other_centre: Point) -> f64 {
        let mut gap = minus(other_centre, self.centre);
        let mut bound = 0.0_f64;
        for _ in 0..8 {
            let length = dot(gap, gap).sqrt();
            let nearest = other[support(other, gap.map(|c| -c))];
            let corner = minus(nearest, self.points[support(&self.points, gap)]);
            bound = bound.max(dot(corner, gap) / length);
            let step = minus(corner, gap);
            if bound >= 0.9 * length || dot(step, step) == 0.0 {
                break;
            }
            let fraction = (-dot(gap, step) / dot(step, step)).clamp(0.0, 1.0);
            gap = std::array::from_fn(|c| gap[c] + fraction * step[c]);
        }
        bound
    }
}

/// The index of the point that lies farthest in `direction`.
fn support(points: &[Point], direction: Point) -> usize {
    let mut best = (0, f64::NEG_INFINITY);
    for (index, &point) in points.iter().enumerate() {
        let reach = dot(point, direction);
        if reach > best.1 {
            best = (index, reach);
        }
    }
    best.0
}
