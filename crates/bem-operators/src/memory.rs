//! How much memory a computation may take.

use std::sync::LazyLock;

static FREE: LazyLock<f64> = LazyLock::new(|| {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let of_container =
        system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory.saturating_sub(limits.rss));
    Some(system.available_memory().min(of_container))
        .filter(|&bytes| bytes > 0)
        .map_or(8e9, |bytes| bytes as f64)
});

/// Nine tenths of the bytes that were free, in the machine or its container, when this was first called.
pub fn default_memory_limit() -> f64 {
    0.9 * *FREE
}
