//! Where the tables are kept: once for all threads, by the pattern of knots, with an index of its own for each thread.
//!
//! A pair of flat panels takes a few dozen tables and little else. Locks and counts that all cores write to would slow it down.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rustc_hash::FxHashMap;

use super::memo::Memo;
use super::moments::{self, TableBuffers};
use super::products::{SplineProducts, TableAccuracy};
use super::strip::{GridSize, StripKey, StripRule};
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
    resampled: Memo<RuleKey, MomentTable>,
    /// That of [`SharedTables`].
    bytes: Arc<AtomicUsize>,
}

impl SharedPattern {
    fn new(products: SplineProducts, bytes: &Arc<AtomicUsize>) -> Self {
        bytes.fetch_add(products.bytes(), Relaxed);
        Self { products, sources: Memo::default(), resampled: Memo::default(), bytes: Arc::clone(bytes) }
    }

    fn table(&self, rule: &StripRule, buffers: &mut TableBuffers) -> Arc<MomentTable> {
        let source =
            self.sources.get((rule.strip.key(), rule.source_points), || self.make_source(rule, buffers));
        if rule.points == rule.source_points && !self.products.is_mirrored {
            return source;
        }
        self.resampled.get(RuleKey::of(rule), || {
            let scratch = &mut buffers.for_resampling;
            self.counted(source.resampled(rule.strip, rule.points, self.products.is_mirrored, scratch))
        })
    }

    /// Makes a source now, unless another thread has begun to. Threads that start a list first thus share its work.
    fn start_source(&self, rule: &StripRule, buffers: &mut TableBuffers) {
        self.sources.start((rule.strip.key(), rule.source_points), || self.make_source(rule, buffers));
    }

    fn make_source(&self, rule: &StripRule, buffers: &mut TableBuffers) -> MomentTable {
        self.counted(moments::integrate(&self.products, rule.strip, rule.source_points, buffers))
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
    pub(super) fn of_rules(&self, rules: &[StripRule], buffers: &mut TableBuffers) -> Vec<TableHandle> {
        let mut used = self.used.borrow_mut();
        for rule in rules.iter().filter(|rule| !used.contains_key(&RuleKey::of(rule))) {
            self.shared.start_source(rule, buffers);
        }
        let table = |rule: &StripRule| {
            Rc::clone(
                used.entry(RuleKey::of(rule)).or_insert_with(|| Rc::new(self.shared.table(rule, buffers))),
            )
        };
        rules.iter().map(table).collect()
    }
}
