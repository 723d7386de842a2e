//! Knot vectors, B-spline and Bernstein bases, refinement and Bézier extraction
