//! The self-energy `∫∫ 1/|x − y|` of ever thinner strips: the error stays put, and the cost grows like a logarithm.

use quadrature::{Cell, PairGeometry, Planner, Relation};

struct Strip {
    width: f64,
}

impl PairGeometry for Strip {
    fn sample(&self, x: [f64; 2], y: [f64; 2]) -> ([f64; 3], f64) {
        ([x[0] - y[0], self.width * (x[1] - y[1]), 0.0], self.width * self.width)
    }
}

fn main() -> Result<(), quadrature::Error> {
    let planner = Planner::new(1e-9)?;
    for w in [1.0_f64, 1e-1, 1e-2, 1e-3] {
        let rule = planner.plan(&Cell::touching([Relation::Along; 2]), &Strip { width: w });
        let energy = rule.integrate(|x, y| w * w / (x[0] - y[0]).hypot(w * (x[1] - y[1])));
        let cubes = w.powi(3) - (1.5 * (w * w).ln_1p()).exp_m1();
        let exact = 2.0 * w * (w.asinh() + w * w.recip().asinh()) + 2.0 / 3.0 * cubes;
        let points: usize = rule.cells().iter().map(|cell| cell.points.iter().product::<usize>()).sum();
        let error = (energy / exact - 1.0).abs();
        println!("width {w:5}: {points:5} points, error {error:.1e}");
        assert!(error < 1e-9);
    }
    Ok(())
}
