//! Ending a computation early with its best answer: on Ctrl-C, on SIGTERM, or when a sweep's time is up.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use isobem::Progress;

use crate::terminal::Terminal;

#[derive(Default)]
pub(crate) struct Interrupt {
    flag: Arc<AtomicBool>,
    deadline: OnceLock<Instant>,
    has_answer: AtomicBool,
}

impl Interrupt {
    /// For the library, which heeds it.
    pub(crate) fn flag(&self) -> Arc<AtomicBool> {
        self.flag.clone()
    }

    /// The flag rises at this moment, though not before there is an answer.
    pub(crate) fn set_deadline(&self, deadline: Instant) {
        self.deadline.get_or_init(|| deadline);
    }

    pub(crate) fn is_late(&self) -> bool {
        self.deadline.get().is_some_and(|&deadline| Instant::now() >= deadline)
    }

    pub(crate) fn observe(&self, progress: &Progress<'_>) {
        if matches!(progress, Progress::Solved(_)) {
            self.has_answer.store(true, Relaxed);
        }
        self.poll();
    }

    /// Whether it is time to end.
    pub(crate) fn poll(&self) -> bool {
        if self.has_answer.load(Relaxed) && self.is_late() {
            self.flag.store(true, Relaxed);
        }
        self.flag.load(Relaxed)
    }

    /// From now on a signal raises the flag, and only a second Ctrl-C ends the process.
    #[cfg(unix)]
    pub(crate) fn listen(&self, terminal: &Arc<Terminal>) {
        use signal_hook::consts::{SIGINT, SIGTERM};
        use signal_hook::{iterator::Signals, low_level::emulate_default_handler};

        /// `timeout` signals a process and then its group. No finger is this quick.
        const ECHO: std::time::Duration = std::time::Duration::from_millis(20);

        // Without a handler a signal ends the process, which leaves earlier results whole.
        let Ok(mut signals) = Signals::new([SIGINT, SIGTERM]) else { return };
        let (flag, terminal) = (self.flag(), terminal.clone());
        std::thread::spawn(move || {
            let mut first: Option<Instant> = None;
            for signal in signals.forever() {
                match first {
                    None => {
                        first = Some(Instant::now());
                        flag.store(true, Relaxed);
                        terminal
                            .note("interrupted: writing the best answer so far; Ctrl-C again stops at once");
                    }
                    Some(first) if signal == SIGINT && first.elapsed() > ECHO => {
                        _ = emulate_default_handler(SIGINT)
                    }
                    Some(_) => {}
                }
            }
        });
    }

    /// Here Ctrl-C ends the process, which leaves earlier results whole.
    #[cfg(not(unix))]
    pub(crate) fn listen(&self, _: &Arc<Terminal>) {}
}
