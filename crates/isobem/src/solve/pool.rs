//! Running a solve among rayon's threads, and keeping them awake.
//!
//! A small solve is hundreds of parallel steps of a fraction of a millisecond each. Waking a thread takes about as long,
//! above all on a virtual machine, and a caller outside the pool needs that twice a step.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::Team;

/// After so long without work, a thread may sleep.
const PATIENCE: Duration = Duration::from_millis(5);

/// Runs `work` on a thread of the current pool, while the others watch for jobs.
pub(crate) fn attended<R: Send>(team: &dyn Team, work: impl FnOnce() -> R + Send) -> R {
    // A caller inside the pool may keep it busy with jobs of its own, and members that wait for each other could block it.
    if rayon::current_thread_index().is_some() || team.size() > 1 {
        return work();
    }
    rayon::scope(|_| {
        let (is_done, leader) = (Arc::new(AtomicBool::new(false)), rayon::current_thread_index());
        let flag = Arc::clone(&is_done);
        rayon::spawn_broadcast(move |context| {
            let mut since = Instant::now();
            while Some(context.index()) != leader && !flag.load(Relaxed) && since.elapsed() < PATIENCE {
                match rayon::yield_now() {
                    Some(rayon::Yield::Executed) => since = Instant::now(),
                    _ => std::thread::yield_now(),
                }
            }
        });
        let result = work();
        is_done.store(true, Relaxed);
        result
    })
}
