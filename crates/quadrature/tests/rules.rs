//! Rules against closed forms.

use quadrature::Relation::{Along, Apart, Meet};
use quadrature::{Cell, CellRule, Error, GaussRule, PairGeometry, Planner, Relation};

#[test]
fn gauss_rules_are_exact_to_their_degree_and_no_further() {
    for n in (1..=64).chain([100, GaussRule::MAX_POINTS]) {
        let error = |k: usize| {
            GaussRule::new(n).unwrap().integrate([0.0, 1.0], |x| x.powi(k as i32)) * (k + 1) as f64 - 1.0
        };
        assert!((0..2 * n).all(|k| error(k).abs() < 1e-13), "{n} points");
        assert!(n > 8 || error(2 * n).abs() > 1e-10);
    }
    assert_eq!(GaussRule::new(0).err(), Some(Error::Points(0)));
    assert_eq!(Planner::new(2.0).err(), Some(Error::Tolerance(2.0)));
}

#[test]
fn cells_tile_the_product_of_the_squares() {
    for relations in
        [[Along, Along], [Along, Meet], [Meet, Along], [Meet, Meet], [Apart, Along], [Apart, Apart]]
    {
        for cells in [Cell::touching(relations), Cell::near(relations)] {
            let mut sum = 0.0;
            for cell in cells {
                CellRule { cell, points: [7; 4] }
                    .for_each(|x, y, w| sum += w * x[0] * x[1].powi(2) * y[0].powi(3) * (1.0 + y[1]));
            }
            assert!((sum - 1.0 / 16.0).abs() < 1e-15, "{relations:?}");
        }
    }
}

/// Two rectangles in parallel planes, each as the ends of its sides.
struct Rectangles {
    x: [[f64; 2]; 2],
    y: [[f64; 2]; 2],
    height: f64,
}

impl PairGeometry for Rectangles {
    fn sample(&self, x: [f64; 2], y: [f64; 2]) -> ([f64; 3], f64) {
        let at = |[a, b]: [f64; 2], t: f64| a + t * (b - a);
        let along = |k: usize| at(self.x[k], x[k]) - at(self.y[k], y[k]);
        (
            [along(0), along(1), self.height],
            self.x.iter().chain(&self.y).map(|[a, b]| (b - a).abs()).product(),
        )
    }
}

impl Rectangles {
    /// From the fourfold antiderivative of `1/r`.
    fn exact(&self) -> f64 {
        let h = self.height;
        let antiderivative = |a: f64, b: f64| {
            let r = (a * a + b * b + h * h).sqrt();
            let term = |a: f64, b: f64| {
                if b.hypot(h) == 0.0 { 0.0 } else { 0.5 * (b * b - h * h) * a * (a / b.hypot(h)).asinh() }
            };
            term(a, b) + term(b, a)
                - r * (a * a + b * b - 2.0 * h * h) / 6.0
                - a * b * h * (a * b).atan2(h * r)
        };
        let signed = |k: usize| {
            let sign = ((self.x[k][1] - self.x[k][0]) * (self.y[k][1] - self.y[k][0])).signum();
            [(0, 0, -sign), (0, 1, sign), (1, 0, sign), (1, 1, -sign)]
                .map(|(i, j, s)| (self.x[k][i] - self.y[k][j], s))
        };
        signed(0).iter().flat_map(|&(a, s)| signed(1).map(|(b, t)| s * t * antiderivative(a, b))).sum()
    }

    /// Holds the rule to each tolerance, and returns the points that the last one took.
    fn check(&self, cells: fn([Relation; 2]) -> Vec<Cell>, relations: [Relation; 2]) -> usize {
        let mut points = 0;
        for tolerance in [1e-3, 1e-5, 1e-7, 1e-9] {
            let rule = Planner::new(tolerance).unwrap().plan(&cells(relations), self);
            let found = rule.integrate(|x, y| {
                let (d, measure) = self.sample(x, y);
                measure / d[0].hypot(d[1]).hypot(d[2])
            });
            let error = (found / self.exact() - 1.0).abs();
            assert!(
                rule.is_resolved() && error < tolerance,
                "{relations:?} {:?}: {error:e} at {tolerance:e}",
                self.y
            );
            points = rule.cells().iter().map(|cell| cell.points.iter().product::<usize>()).sum();
        }
        points
    }
}

#[test]
fn touching_rectangles_of_any_aspect_meet_the_tolerance_at_logarithmic_cost() {
    let cost = |w: f64| {
        let x = [[0.0, 1.0], [0.0, w]];
        let pairs = [
            (x, [Along, Along]),
            ([[0.0, 1.0], [0.0, -2.0 * w]], [Along, Meet]),
            ([[0.0, -0.3], [0.0, w]], [Meet, Along]),
            ([[0.0, -1.0], [0.0, -w]], [Meet, Meet]),
        ];
        pairs
            .map(|(y, relations)| Rectangles { x, y, height: 0.0 }.check(Cell::touching, relations))
            .iter()
            .sum::<usize>()
    };
    let costs = [1.0, 0.1, 0.01, 0.001].map(cost);
    assert!(costs[3] < 8 * costs[0], "{costs:?}");
}

#[test]
fn narrow_gaps_meet_the_tolerance() {
    for gap in [0.3, 0.02, 0.001] {
        let unit = [[0.0, 1.0]; 2];
        assert!(Rectangles { x: unit, y: unit, height: gap }.check(Cell::near, [Along, Along]) < 200_000);
        let strips =
            Rectangles { x: [[0.0, 1.0], [0.0, gap]], y: [[0.0, 1.0], [2.0 * gap, 3.0 * gap]], height: 0.0 };
        assert!(strips.check(Cell::near, [Along, Apart]) < 50_000);
        Rectangles { x: unit, y: [[0.4, 0.4 + gap]; 2], height: gap }.check(Cell::near, [Apart, Apart]);
    }
}

#[test]
fn squares_that_overlap_unannounced_are_reported() {
    let unit = Rectangles { x: [[0.0, 1.0]; 2], y: [[0.0, 1.0]; 2], height: 0.0 };
    assert!(!Planner::new(1e-8).unwrap().plan(&Cell::near([Apart; 2]), &unit).is_resolved());
}

#[test]
fn a_very_long_wave_needs_no_higher_degree_than_a_shorter_one() {
    let degree =
        |phase: f64| quadrature::Smoothness::within_ellipse(f64::INFINITY).oscillating(phase).degree(20.0);
    let degrees: Vec<f64> = (0..16).map(|n| degree(0.1_f64.powi(n))).collect();
    assert!(degrees.is_sorted_by(|a, b| a >= b), "{degrees:?}");
}
