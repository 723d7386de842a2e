//! Gauss rules, and rules for singular and nearly singular pairs of squares
