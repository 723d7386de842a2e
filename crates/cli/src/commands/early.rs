//! Having an answer early. The first mesh aims at the tolerance, so for a tight one it may take most of the run. A rough
//! solve then goes before it, to be shown at once, and written if the run ends too soon for a better one.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use isobem::{Error, Numerics, Progress, Shortfall};

use super::Context;
use crate::results::Summary;

const ROUGH_TOLERANCE: f64 = 3e-2;
/// Below this tolerance, the rough solve adds little to the run.
const TIGHT_TOLERANCE: f64 = 1e-5;
/// Below this one, it is worth its time if time is limited.
const MODERATE_TOLERANCE: f64 = 1e-2;

/// One solve, by all ranks together.
pub(super) struct Attempt<'a> {
    pub(super) context: &'a Context,
    pub(super) numerics: Numerics,
    /// None at a fixed level.
    pub(super) tolerance: Option<f64>,
    /// From the start of the run.
    pub(super) time_limit: Option<Duration>,
}

impl Attempt<'_> {
    /// The summary gets the time of the rough solve, and a failure if that is the answer.
    pub(super) fn run<T>(
        self,
        summary: &mut Summary,
        solve: impl Fn(&Numerics) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let threshold = if self.time_limit.is_some() { MODERATE_TOLERANCE } else { TIGHT_TOLERANCE };
        // Ranks cannot give up a solve halfway.
        if self.tolerance.is_none_or(|tolerance| tolerance >= threshold)
            || self.context.cluster.team().size() > 1
        {
            return solve(&self.limited());
        }
        let start = Instant::now();
        let rough = match solve(&self.rough()) {
            Ok(rough) => rough,
            Err(Error::Stopped) => return Err(Error::Stopped),
            // The proper solve tells it in the user's terms, if it meets the same.
            Err(_) => return solve(&self.limited()),
        };
        let seconds = start.elapsed().as_secs_f64();
        let is_late = self.time_limit.is_some_and(|limit| self.context.start.elapsed() >= limit);
        let proper = if is_late || self.context.interrupt.poll() {
            Err(Error::Stopped)
        } else {
            solve(&self.abandonable())
        };
        if !matches!(proper, Err(Error::Stopped)) {
            summary.seconds.assembly += seconds;
            return proper;
        }
        summary.interrupted = self.context.interrupt.poll();
        summary.failure =
            Some(if summary.interrupted { Shortfall::Interrupted } else { Shortfall::Time }.to_string());
        Ok(rough)
    }

    fn limited(&self) -> Numerics {
        let numerics = self.context.shared(self.numerics.clone());
        match self.time_limit {
            Some(limit) => numerics.time_limit(limit.saturating_sub(self.context.start.elapsed())),
            None => numerics,
        }
    }

    /// One coarse mesh, whose warnings would be no news of the proper one.
    fn rough(&self) -> Numerics {
        let terminal = self.context.terminal.clone();
        self.limited().tolerance(ROUGH_TOLERANCE).time_limit(Duration::ZERO).monitor(move |progress| {
            if !matches!(progress, Progress::Warning(_)) {
                terminal.show(progress);
            }
            ControlFlow::Continue(())
        })
    }

    /// With the time limit holding for the first mesh too.
    fn abandonable(&self) -> Numerics {
        let (terminal, has_answer) = (self.context.terminal.clone(), AtomicBool::new(false));
        let deadline = self.time_limit.map(|limit| self.context.start + limit);
        self.limited().monitor(move |progress| {
            terminal.show(progress);
            has_answer.fetch_or(matches!(progress, Progress::Solved(_)), Relaxed);
            let is_late = deadline.is_some_and(|deadline| Instant::now() >= deadline);
            if is_late && !has_answer.load(Relaxed) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })
    }
}
