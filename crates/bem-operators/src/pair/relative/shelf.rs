//! Where bands and tables are kept: once for all threads, with a list of its own for each.
//!
//! A pair of flat panels takes a few dozen tables and little else. Locks and counts that all cores write to would slow it down.

use std::cell::RefCell;
use std::ops::Deref;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rustc_hash::FxHashMap;
use simd::Buffer;

use super::band::Band;
use super::memo::Memo;
use super::plan::Course;
use super::table::Table;

/// The bands that all threads of an assembly have made lately.
pub(crate) struct Bands {
    /// By the shear and both sides' knots.
    known: Memo<Vec<u64>, Band>,
    bytes: Arc<AtomicUsize>,
    most_bytes: usize,
    /// How often they have been dropped.
    generation: AtomicUsize,
    /// The decay of [`Orders`](crate::panel::Orders), and whether the splines' derivatives are needed.
    accuracy: (f64, bool),
}

impl Bands {
    pub(crate) fn new(most_bytes: usize, accuracy: (f64, bool)) -> Self {
        let (known, bytes, generation) = Default::default();
        Self { known, bytes, most_bytes, generation, accuracy }
    }

    /// The fraction of a span by which a knot can move with no effect at the tolerance.
    pub(super) fn slack(&self) -> f64 {
        1e-3 * (-self.accuracy.0).exp()
    }
}

/// The bands that one thread has used.
#[derive(Default)]
pub(super) struct Shelf {
    generation: usize,
    bands: FxHashMap<Vec<u64>, Rc<Held>>,
}

impl Shelf {
    /// The band with this key. If it is new, `make` is given the accuracy and the count of bytes.
    pub(super) fn band(
        &mut self,
        all: &Bands,
        key: Vec<u64>,
        make: impl FnOnce((f64, bool), Arc<AtomicUsize>) -> Band,
    ) -> Rc<Held> {
        if all.bytes.load(Relaxed) > all.most_bytes {
            all.bytes.store(0, Relaxed);
            all.known.clear();
            all.generation.fetch_add(1, Relaxed);
        }
        if self.generation != all.generation.load(Relaxed) {
            *self = Self { generation: all.generation.load(Relaxed), ..Self::default() };
        }
        let fetch = |key: &Vec<u64>| {
            let band = all.known.get(key.clone(), || make(all.accuracy, Arc::clone(&all.bytes)));
            Rc::new(Held { band, tables: RefCell::default() })
        };
        Rc::clone(self.bands.entry(key).or_insert_with_key(fetch))
    }
}

/// A table whose handle counts on one core alone.
pub(super) type HeldTable = Rc<Arc<Table>>;

/// The ends of a course's strip, its points, and those of its master.
type Key = ([u64; 2], [usize; 2], [usize; 2]);

fn key(course: &Course) -> Key {
    (course.strip.ends.map(f64::to_bits), course.points, course.master)
}

/// A band, with those of its tables that one thread has used.
pub(super) struct Held {
    band: Arc<Band>,
    tables: RefCell<FxHashMap<Key, HeldTable>>,
}

impl Deref for Held {
    type Target = Band;

    fn deref(&self) -> &Band {
        &self.band
    }
}

impl Held {
    /// The table of each course.
    pub(super) fn tables(&self, courses: &[Course], scratch: &mut Buffer) -> Vec<HeldTable> {
        let mut tables = self.tables.borrow_mut();
        for course in courses.iter().filter(|course| !tables.contains_key(&key(course))) {
            self.band.prepare(course.strip, course.master);
        }
        let table = |course: &Course| {
            let fetch = || Rc::new(self.band.table(course.strip, course.points, course.master, scratch));
            Rc::clone(tables.entry(key(course)).or_insert_with(fetch))
        };
        courses.iter().map(table).collect()
    }
}
