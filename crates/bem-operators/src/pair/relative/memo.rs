//! Values that threads make on demand and share.

use std::hash::Hash;
use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use rustc_hash::FxHashMap;

type Slot<T> = Arc<OnceLock<Arc<T>>>;

/// Each value is made once, with no lock held on the others.
pub(super) struct Memo<K, T>(RwLock<FxHashMap<K, Slot<T>>>);

impl<K, T> Default for Memo<K, T> {
    fn default() -> Self {
        Self(RwLock::default())
    }
}

impl<K: Hash + Eq, T> Memo<K, T> {
    /// The key's slot, and whether it may be new.
    fn slot(&self, key: K) -> (Slot<T>, bool) {
        if let Some(slot) = self.0.read().unwrap_or_else(PoisonError::into_inner).get(&key) {
            return (Arc::clone(slot), false);
        }
        (Arc::clone(self.0.write().unwrap_or_else(PoisonError::into_inner).entry(key).or_default()), true)
    }

    /// The value, for which this waits if another thread is making it.
    pub(super) fn get(&self, key: K, make: impl FnOnce() -> T) -> Arc<T> {
        Arc::clone(self.slot(key).0.get_or_init(|| Arc::new(make())))
    }

    /// Makes the value, unless a thread has asked for it before.
    pub(super) fn start(&self, key: K, make: impl FnOnce() -> T) {
        if let (slot, true) = self.slot(key) {
            slot.get_or_init(|| Arc::new(make()));
        }
    }

    pub(super) fn clear(&self) {
        self.0.write().unwrap_or_else(PoisonError::into_inner).clear();
    }
}
