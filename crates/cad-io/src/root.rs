//! Roots of functions of one variable.

/// A root of `f` between two arguments, by false position with the Illinois rule. If `f` has the same
/// sign at both, it is the one at which `f` is smaller.
pub(crate) fn between(f: impl Fn(f64) -> f64, [mut a, mut b]: [f64; 2]) -> f64 {
    let (mut fa, mut fb) = (f(a), f(b));
    if fa == 0.0 || fb == 0.0 || (fa < 0.0) == (fb < 0.0) {
        return if fa.abs() < fb.abs() { a } else { b };
    }
    let small = 1e-13 * (fa - fb).abs();
    for _ in 0..60 {
        let next = b - fb * (b - a) / (fb - fa);
        if !(a.min(b) < next && next < a.max(b)) {
            return if (next - a).abs() < (next - b).abs() { a } else { b };
        }
        let value = f(next);
        if (value < 0.0) == (fb < 0.0) {
            fa *= 0.5;
        } else {
            (a, fa) = (b, fb);
        }
        (b, fb) = (next, value);
        if value.abs() <= small {
            break;
        }
    }
    b
}
