//! The Bernstein polynomials Bᵢ,ₚ(x) = C(p, i) xⁱ (1 − x)ᵖ⁻ⁱ on \[0, 1\].
//!
//! The degree is always one less than the length of the slice.

/// Writes B₀,ₚ(x) … Bₚ,ₚ(x) to `values`.
#[inline]
pub fn basis(x: f64, values: &mut [f64]) {
    for k in 0..values.len() {
        let mut carried = if k == 0 { 1.0 } else { 0.0 };
        for value in &mut values[..k] {
            (*value, carried) = (carried + (1.0 - x) * *value, x * *value);
        }
        values[k] = carried;
    }
}

/// Writes the first derivatives B′ᵢ,ₚ(x) = p (Bᵢ₋₁,ₚ₋₁ − Bᵢ,ₚ₋₁) to `values`.
#[inline]
pub fn derivatives(x: f64, values: &mut [f64]) {
    let Some((last, lower)) = values.split_last_mut() else { return };
    basis(x, lower);
    let (p, mut carried) = (lower.len() as f64, 0.0);
    for value in lower {
        (*value, carried) = (carried - p * *value, p * *value);
    }
    *last = carried;
}

/// The coefficients of a polynomial on \[0, x\] and on \[x, 1\], by de Casteljau's algorithm.
pub fn subdivide(coefficients: &[f64], x: f64) -> [Vec<f64>; 2] {
    let (mut left, mut right) = (Vec::with_capacity(coefficients.len()), coefficients.to_vec());
    for k in (0..coefficients.len()).rev() {
        left.push(right[0]);
        for i in 0..k {
            right[i] = (1.0 - x) * right[i] + x * right[i + 1];
        }
    }
    [left, right]
}

/// The coefficients of the product of two polynomials, whose degrees add.
pub fn product(a: &[f64], b: &[f64]) -> Vec<f64> {
    if a.is_empty() || b.is_empty() {
        return Vec::new();
    }
    let mut result = vec![0.0; a.len() + b.len() - 1];
    for (i, (a, ca)) in a.iter().zip(binomials(a.len() - 1)).enumerate() {
        for (j, (b, cb)) in b.iter().zip(binomials(b.len() - 1)).enumerate() {
            result[i + j] += ca * a * cb * b;
        }
    }
    let degree = result.len() - 1;
    result.iter_mut().zip(binomials(degree)).for_each(|(r, c)| *r /= c);
    result
}

/// C(p, 0) … C(p, p).
fn binomials(p: usize) -> impl Iterator<Item = f64> {
    (0..=p).scan(1.0, move |c, i| Some(std::mem::replace(c, *c * (p - i) as f64 / (i + 1) as f64)))
}
