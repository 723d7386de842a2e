//! Sharing a list of tasks among threads that each keep their own panels, and among processes.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use h2_fmm::Team;
use rayon::prelude::*;

use crate::Error;

/// Runs `work` once on each thread. Its argument yields that thread's share of `0..count`, and ends early if another fails.
pub(crate) fn among_threads<R: Send>(
    count: usize,
    work: impl Fn(&mut dyn Iterator<Item = usize>) -> Result<R, Error> + Sync,
) -> Result<Vec<R>, Error> {
    let threads = rayon::current_num_threads().min(count).max(1);
    let (next, failed) = (AtomicUsize::new(0), AtomicBool::new(false));
    // Long runs keep a thread among the panels that it has made; they shrink so that all end together.
    let claim = || {
        let run = |start: usize| ((count - start) / (4 * threads)).max(1);
        let start =
            next.fetch_update(Relaxed, Relaxed, |start| (start < count).then(|| start + run(start))).ok()?;
        Some(start..start + run(start))
    };
    let of_thread = |_| {
        let mut tasks = std::iter::from_fn(claim).flatten().take_while(|_| !failed.load(Relaxed));
        work(&mut tasks).inspect_err(|_| failed.store(true, Relaxed))
    };
    (0..threads).into_par_iter().with_max_len(1).map(of_thread).collect()
}

/// A member's outcome, or a stop if another has failed: no member may go on to wait for one that has given up.
pub(crate) fn unless_any_failed<R>(team: &dyn Team, outcome: Result<R, Error>) -> Result<R, Error> {
    let mut failures = [f64::from(outcome.is_err())];
    team.sum(&mut failures);
    outcome.and_then(|outcome| if failures[0] > 0.0 { Err(Error::Stopped) } else { Ok(outcome) })
}
