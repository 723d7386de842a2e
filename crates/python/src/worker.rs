//! Long computations: they run without the interpreter's lock, and give way to Ctrl-C.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use isobem::Numerics;
use pyo3::prelude::*;

/// Tells a computation that nobody waits for it any more.
#[derive(Clone, Default)]
pub(crate) struct Stop(Arc<AtomicBool>);

impl Stop {
    pub(crate) fn check(&self) -> ControlFlow<()> {
        if self.0.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    pub(crate) fn watching(self, numerics: Numerics) -> Numerics {
        numerics.monitor(move |_| self.check())
    }
}

/// Runs `work` on a thread of its own, since only the calling thread can notice a signal. After one, this returns at once, and
/// the work ends at its next look at the [`Stop`].
pub(crate) fn run<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(Stop) -> PyResult<T> + Send + 'static,
) -> PyResult<T> {
    let stop = Stop::default();
    // Boundary data that itself uses isobem is called from the pool, whose threads must not all wait for it.
    if rayon::current_thread_index().is_some() {
        return py.detach(|| work(stop));
    }
    let ((done, waiting), flag) = (std::sync::mpsc::channel::<()>(), stop.clone());
    let worker = thread::Builder::new().stack_size(8 << 20).spawn(move || {
        let _hung_up_at_the_end = done;
        work(flag)
    })?;
    py.detach(move || {
        while waiting.recv_timeout(Duration::from_millis(50))
            == Err(std::sync::mpsc::RecvTimeoutError::Timeout)
        {
            Python::attach(|py| py.check_signals()).inspect_err(|_| stop.0.store(true, Ordering::Relaxed))?;
        }
        worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
