//! Counts of the work in the two assembly loops, for benchmarks that hold them against the machine's peak; and a
//! record of the quadrature rules, for tests that must know which they have reached.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

/// The work of one loop.
#[derive(Clone, Copy, Debug, Default)]
pub struct Loop {
    /// Summed over the threads.
    pub seconds: f64,

    /// Multiplications, fused or not, that the formulas need. Idle lanes and plain additions do not count.
    pub multiply_adds: f64,
}

static IS_ON: AtomicBool = AtomicBool::new(false);
static TOTALS: Mutex<Option<[Loop; 2]>> = Mutex::new(None);

/// The work of the regular and of the singular loop, in the whole process, while `run` runs.
pub fn measure(run: impl FnOnce()) -> [Loop; 2] {
    IS_ON.store(true, Relaxed);
    run();
    IS_ON.store(false, Relaxed);
    TOTALS.lock().unwrap_or_else(PoisonError::into_inner).take().unwrap_or_default()
}

#[derive(Clone, Copy)]
pub(crate) enum Kind {
    Regular,
    Singular,
}

/// Counts from its start until it is dropped.
pub(crate) struct Meter {
    kind: Kind,
    start: Option<Instant>,
    products: usize,
}

impl Meter {
    #[inline]
    pub(crate) fn start(kind: Kind) -> Self {
        Self { kind, start: IS_ON.load(Relaxed).then(Instant::now), products: 0 }
    }

    /// Kernel values that take `cost` multiplications each.
    #[inline]
    pub(crate) fn add(&mut self, values: usize, cost: usize) {
        self.products += values * cost;
    }

    #[inline]
    pub(crate) fn add_products(&mut self, products: usize) {
        self.products += products;
    }
}

impl Drop for Meter {
    #[inline]
    fn drop(&mut self) {
        if let Some(seconds) = self.start.map(|start| start.elapsed().as_secs_f64()) {
            let mut totals = TOTALS.lock().unwrap_or_else(PoisonError::into_inner);
            let total = &mut totals.get_or_insert_default()[self.kind as usize];
            total.seconds += seconds;

            total.multiply_adds += self.products as f64;
        }
    }
}

/// A way in which a pair of panels is integrated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rule {
    /// The tensor rule, on panels that are apart.
    Tensor,
    /// The tensor rule, on the smooth imaginary part of a close pair.
    SmoothPart,
    /// A tensor rule with the wave as a polynomial.
    ShortWave,
    /// Relative coordinates, on panels that touch.
    RelativeTouching,
    /// Relative coordinates, on panels that do not.
    RelativeNear,
    /// Relative coordinates, with a folded table.
    FoldedTable,
    /// Relative coordinates, with a logarithmic strip.
    LogarithmicStrip,
    /// Sauter and Schwab's rule, on an element with itself.
    IdenticalElements,
    /// Sauter and Schwab's rule, on elements with a common edge.
    CommonEdge,
    /// Sauter and Schwab's rule, on elements with a common vertex.
    CommonVertex,
    /// Cells without Duffy's substitution, on elements that nearly touch or meet in a pole.
    NearElements,
}

/// A rule that was taken, with the two patches of its panels.
pub type RuleTaken = (Rule, [usize; 2]);

thread_local! {
    static RULES: RefCell<Option<Vec<RuleTaken>>> = const { RefCell::new(None) };
}

/// The rules that the calling thread takes while `run` runs, each once.
pub fn rules_taken(run: impl FnOnce()) -> Vec<RuleTaken> {
    RULES.set(Some(Vec::new()));
    run();
    RULES.take().unwrap_or_default()
}

pub(crate) fn note(rule: Rule, patches: [usize; 2]) {
    RULES.with_borrow_mut(|rules| {
        if let Some(rules) = rules.as_mut().filter(|rules| !rules.contains(&(rule, patches))) {
            rules.push((rule, patches));
        }
    });
}
