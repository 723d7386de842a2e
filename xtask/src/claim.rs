//! A measured figure beside its target.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::table::number;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Claim {
    pub(crate) what: String,
    pub(crate) measured: String,
    pub(crate) target: String,
    pub(crate) holds: bool,
}

impl Claim {
    pub(crate) fn at_most(what: impl Into<String>, measured: f64, limit: f64) -> Self {
        Self::new(what, number(measured), format!("≤ {}", number(limit)), measured <= limit)
    }

    pub(crate) fn at_least(what: impl Into<String>, measured: f64, limit: f64) -> Self {
        Self::new(what, number(measured), format!("≥ {}", number(limit)), measured >= limit)
    }

    pub(crate) fn equal<T: PartialEq + ToString>(what: impl Into<String>, measured: T, target: T) -> Self {
        Self::new(what, measured.to_string(), target.to_string(), measured == target)
    }

    pub(crate) fn new(what: impl Into<String>, measured: String, target: String, holds: bool) -> Self {
        Self { what: what.into(), measured, target, holds }
    }
}

impl fmt::Display for Claim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = if self.holds { "ok  " } else { "MISS" };
        write!(f, "{verdict} {}: {} (target {})", self.what, self.measured, self.target)
    }
}

/// Prints the misses and the count, and tells whether all held.
pub(crate) fn conclude(claims: &[Claim]) -> bool {
    let misses: Vec<_> = claims.iter().filter(|claim| !claim.holds).collect();
    println!("\n{} of {} checks hold", claims.len() - misses.len(), claims.len());
    misses.iter().for_each(|miss| println!("{miss}"));
    misses.is_empty()
}
