//! Counts of the work in the two assembly loops, for benchmarks that hold them against the machine's peak.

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
