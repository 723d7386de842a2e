//! Where the tables are kept: once for all threads, by the pattern of knots, with an index of its own for each thread.
//!
//! A pair of flat panels takes a few dozen tables and little else. Locks and counts that all cores write to would slow it down.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rustc_hash::FxHashMap;
use simd::Buffer;

use super::memo::Memo;
use super::products::{SplineProducts, TableAccuracy};
use super::strip::{GridSize, Strip, StripKey, StripRule};
use super::table::MomentTable;

/// The relative coordinate and both sides' knots, rounded.
pub(super) type PatternKey = Vec<u64>;

/// A table whose handle counts on one core alone.
pub(super) type TableHandle = Rc<Arc<MomentTable>>;

#[derive(PartialEq, Eq, Hash)]
struct RuleKey {
    strip: StripKey,
    points: GridSize,
    source_points: GridSize,
}

impl RuleKey {
    fn of(rule: &StripRule) -> Self {
        Self { strip: rule.strip.key(), points: rule.points, source_points: rule.source_points }
    }
}

/// The tables that all threads of an assembly have made lately.
pub(in crate::pair) struct SharedTables {
    pub(super) accuracy: TableAccuracy,
    patterns: Memo<PatternKey, SharedPattern>,
    bytes: Arc<AtomicUsize>,
    most_bytes: usize,
    /// How often they have been dropped.
    generation: AtomicUsize,
}

impl SharedTables {
    pub(in crate::pair) fn new(most_bytes: usize, accuracy: TableAccuracy) -> Self {
        Self {
            accuracy,
            patterns: Memo::default(),
            bytes: Arc::default(),
            most_bytes,
            generation: AtomicUsize::new(0),
        }
    }

    /// Drops all tables if they take too much memory. Returns how often that has happened.
    fn keep_within_budget(&self) -> usize {
        if self.bytes.load(Relaxed) > self.most_bytes {
            self.bytes.store(0, Relaxed);
            self.patterns.clear();
            self.generation.fetch_add(1, Relaxed);
        }
        self.generation.load(Relaxed)
    }
}

/// The tables of one pattern of knots, for all threads.
struct SharedPattern {
    products: SplineProducts,
    /// The tables that are integrated, and those that are resampled from them.
    sources: Memo<(StripKey, GridSize), MomentTable>,
    /// On strips from `z = 0`, the part of the sources from the spans that are smooth there.
    smooth_parts: Memo<(StripKey, GridSize), MomentTable>,
    resampled: Memo<RuleKey, MomentTable>,
    /// That of [`SharedTables`].
    bytes: Arc<AtomicUsize>,
}

impl SharedPattern {
    fn new(products: SplineProducts, bytes: &Arc<AtomicUsize>) -> Self {
        bytes.fetch_add(products.bytes(), Relaxed);
        Self {
            products,
            sources: Memo::default(),
            smooth_parts: Memo::default(),
            resampled: Memo::default(),
            bytes: Arc::clone(bytes),
        }
    }

    fn table(&self, rule: &StripRule, scratch: &mut Buffer) -> Arc<MomentTable> {
        self.resampled.get(RuleKey::of(rule), || {
            let source = self.source(rule.strip, rule.source_points);
            self.counted(source.resampled(rule.points, self.products.is_mirrored, scratch))
        })
    }

    fn source(&self, strip: Strip, points: GridSize) -> Arc<MomentTable> {
        self.sources.get((strip.key(), points), || self.make_source(strip, points))
    }

    /// Makes a source now, unless another thread has begun to. Threads that start a list first thus share its work.
    fn start_source(&self, strip: Strip, points: GridSize) {
        self.sources.start((strip.key(), points), || self.make_source(strip, points));
    }

    fn make_source(&self, strip: Strip, points: GridSize) -> MomentTable {
        // Tiles shrink toward `z = 0`, so the halves of such a strip are needed anyway.
        if strip.is_innermost() && strip.far.abs() > self.products.polynomial_reach {
            let [near, far] = strip.halves().map(|half| self.source(half, points));
            return self.counted(MomentTable::join([&near, &far]));
        }
        let root = self.products.roots[strip.root];
        if !root.is_innermost() {
            return self.counted(self.products.integrate(strip, points, &|_| true));
        }
        let mut around = root;
        while around.halves()[0].far.abs() >= strip.far.abs() {
            around = around.halves()[0];
        }
        let rough = self
            .products
            .integrate(strip, points, &|spans| !self.products.is_smooth_on(spans, around, points));
        let part = [strip.near, strip.far].map(|z| z / around.far);
        self.counted(rough.plus_part(&self.smooth_part(around, points), part))
    }

    /// On a graded mesh, long spans would otherwise be integrated again on each of a dozen ever narrower strips.
    fn smooth_part(&self, strip: Strip, points: GridSize) -> Arc<MomentTable> {
        self.smooth_parts.get((strip.key(), points), || {
            let (products, wider) = (&self.products, Strip { far: 2.0 * strip.far, ..strip });
            let is_new = |spans: [&_; 2]| {
                products.is_smooth_on(spans, strip, points) && !products.is_smooth_on(spans, wider, points)
            };
            let new = products.integrate(strip, points, &is_new);
            let is_root = strip == products.roots[strip.root];
            self.counted(if is_root {
                new
            } else {
                new.plus_part(&self.smooth_part(wider, points), [0.0, 0.5])
            })
        })
    }

    fn counted(&self, table: MomentTable) -> MomentTable {
        self.bytes.fetch_add(table.bytes(), Relaxed);
        table
    }
}

/// One thread's index of the [`SharedTables`].
#[derive(Default)]
pub(super) struct ThreadTables {
    generation: usize,
    patterns: FxHashMap<PatternKey, Rc<PatternTables>>,
}

impl ThreadTables {
    /// The tables of the pattern with this key, whose `products` are made if no thread has them.
    pub(super) fn of_pattern(
        &mut self,
        shared: &SharedTables,
        key: PatternKey,
        products: impl FnOnce() -> SplineProducts,
    ) -> Rc<PatternTables> {
        let generation = shared.keep_within_budget();
        if self.generation != generation {
            *self = Self { generation, ..Self::default() };
        }
        let fetch = |key: &PatternKey| {
            let shared = shared.patterns.get(key.clone(), || SharedPattern::new(products(), &shared.bytes));
            Rc::new(PatternTables { shared, used: RefCell::default() })
        };
        Rc::clone(self.patterns.entry(key).or_insert_with_key(fetch))
    }
}

/// The tables of one pattern of knots, as one thread sees them.
pub(super) struct PatternTables {
    shared: Arc<SharedPattern>,
    used: RefCell<FxHashMap<RuleKey, TableHandle>>,
}

impl PatternTables {
    pub(super) fn products(&self) -> &SplineProducts {
        &self.shared.products
    }

    /// The table of each rule.
    pub(super) fn of_rules(&self, rules: &[StripRule], scratch: &mut Buffer) -> Vec<TableHandle> {
        let mut used = self.used.borrow_mut();
        for rule in rules.iter().filter(|rule| !used.contains_key(&RuleKey::of(rule))) {
            self.shared.start_source(rule.strip, rule.source_points);
        }
        let table = |rule: &StripRule| {
            Rc::clone(
                used.entry(RuleKey::of(rule)).or_insert_with(|| Rc::new(self.shared.table(rule, scratch))),
            )
        };
        rules.iter().map(table).collect()
    }
}
