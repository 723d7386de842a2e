//! Square matrices that are known only by their product with a vector.

/// A linear map y = A x. It is called from one thread, and may use more inside.
pub trait LinearOperator<T> {
    /// The length of x and y, or 0 for an operator that takes any length.
    fn dimension(&self) -> usize;

    /// Overwrites `y` with A x.
    fn apply(&self, x: &[T], y: &mut [T]);
}

impl<T, A: LinearOperator<T> + ?Sized> LinearOperator<T> for &A {
    fn dimension(&self) -> usize {
        (**self).dimension()
    }

    fn apply(&self, x: &[T], y: &mut [T]) {
        (**self).apply(x, y);
    }
}

/// The identity of any dimension: no preconditioning.
#[derive(Clone, Copy, Debug, Default)]
pub struct Identity;

impl<T: Copy> LinearOperator<T> for Identity {
    fn dimension(&self) -> usize {
        0
    }

    fn apply(&self, x: &[T], y: &mut [T]) {
        y.copy_from_slice(x);
    }
}

/// The operator whose product is `apply(x, y)`, which overwrites `y`.
pub fn from_fn<T>(dimension: usize, apply: impl Fn(&[T], &mut [T])) -> impl LinearOperator<T> {
    FromFn { dimension, apply }
}

struct FromFn<F> {
    dimension: usize,
    apply: F,
}

impl<T, F: Fn(&[T], &mut [T])> LinearOperator<T> for FromFn<F> {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn apply(&self, x: &[T], y: &mut [T]) {
        (self.apply)(x, y);
    }
}
