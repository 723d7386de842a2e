//! Gauss's rule, B-splines and random numbers, from their textbook definitions.

/// The nodes and weights on `[0, 1]`, by Newton's method on the Legendre polynomial.
pub(crate) fn gauss(points: usize) -> Vec<(f64, f64)> {
    let n = points as f64;
    let node = |i: usize| {
        let (mut x, mut slope) = ((std::f64::consts::PI * (i as f64 + 0.75) / (n + 0.5)).cos(), 0.0);
        for _ in 0..10 {
            let (mut lower, mut value) = (1.0, x);
            for k in (2..=points).map(|k| k as f64) {
                (lower, value) = (value, ((2.0 * k - 1.0) * x * value - (k - 1.0) * lower) / k);
            }
            slope = n * (x * value - lower) / (x * x - 1.0);
            x -= value / slope;
        }
        (0.5 * (1.0 - x), 1.0 / ((1.0 - x * x) * slope * slope))
    };
    (0..points).map(node).collect()
}

/// The values and the derivatives at `x` of the splines of one span, from number `first` on, by Cox and de Boor's recursion.
pub(crate) fn splines(knots: &[f64], degree: usize, first: usize, x: f64) -> [Vec<f64>; 2] {
    let t = &knots[first..];
    let (mut values, mut slopes) = (vec![0.0; degree + 2], vec![0.0; degree + 1]);
    values[degree] = 1.0;
    for q in 1..=degree {
        for i in degree - q..=degree {
            let ratio = |j: usize| if values[j] == 0.0 { 0.0 } else { values[j] / (t[j + q] - t[j]) };
            let (left, right) = (ratio(i), ratio(i + 1));
            values[i] = (x - t[i]) * left + (t[i + q + 1] - x) * right;
            slopes[i] = q as f64 * (left - right);
        }
    }
    values.pop();
    [values, slopes]
}

/// Knuth's linear congruential generator.
pub(crate) struct Random(pub(crate) u64);

impl Random {
    pub(crate) fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        low + (high - low) * (self.0 >> 11) as f64 / (1_u64 << 53) as f64
    }

    pub(crate) fn coin(&mut self) -> bool {
        self.between(0.0, 1.0) < 0.5
    }
}
