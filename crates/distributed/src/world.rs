//! `MPI_COMM_WORLD`, from its start to an orderly or a sudden end.

use std::fmt;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use h2_fmm::Team;
use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};

/// The most numbers in one message, which bounds the buffer and keeps the count within MPI's `int`.
const CHUNK: usize = 1 << 20;
/// How long a rank that has failed waits to hear the same of the others.
const GRACE: Duration = Duration::from_secs(3);

/// All ranks of the job.
///
/// ```no_run
/// use h2_fmm::Team;
///
/// let world = distributed::World::join()?;
/// let mut count = [1.0];
/// world.sum(&mut count);
/// assert_eq!(count[0], world.size() as f64);
/// world.finish();
/// # Ok::<(), distributed::JoinError>(())
/// ```
pub struct World {
    rank: usize,
    size: usize,
    /// The lock is held through each call, as `MPI_THREAD_SERIALIZED` demands.
    state: Mutex<State>,
}

struct State {
    /// None once MPI has been finalised.
    universe: Option<Universe>,
    buffer: Vec<f64>,
    traffic: Traffic,
}

/// What a rank has passed to [`Team::sum`] so far.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Traffic {
    /// The calls of `MPI_Allreduce`.
    pub messages: usize,
    /// The bytes of their vectors. A rank sends and receives up to twice as many.
    pub bytes: usize,
    /// The time in them, which includes waiting for slower ranks.
    pub seconds: f64,
}

/// Why MPI could not be started.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum JoinError {
    /// A process can start MPI only once.
    Started,
    /// The library takes calls from the main thread only.
    Threading,
}

impl fmt::Display for JoinError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Started => "MPI has been started before",
            Self::Threading => "the MPI library does not offer MPI_THREAD_SERIALIZED",
        })
    }
}

impl std::error::Error for JoinError {}

impl World {
    /// Starts MPI.
    ///
    /// # Errors
    ///
    /// If it has been started before, or cannot be called from more than one thread.
    pub fn join() -> Result<Self, JoinError> {
        let (universe, threading) =
            mpi::initialize_with_threading(Threading::Serialized).ok_or(JoinError::Started)?;
        if threading < Threading::Serialized {
            return Err(JoinError::Threading);
        }
        let world = universe.world();
        let state = State { universe: Some(universe), buffer: Vec::new(), traffic: Traffic::default() };
        Ok(Self { rank: world.rank() as usize, size: world.size() as usize, state: Mutex::new(state) })
    }

    /// What this rank has communicated.
    pub fn traffic(&self) -> Traffic {
        self.state().traffic
    }

    /// Waits for all ranks and ends MPI. No sum may follow.
    pub fn finish(&self) {
        if let Some(universe) = self.state().universe.take() {
            universe.world().barrier();
        }
    }

    /// Ends the job after a failure on this rank. Of all ranks that fail, one calls `report`.
    ///
    /// If every rank fails, as on bad input, MPI ends in good order and this returns. Otherwise the others may be
    /// waiting for this one in a sum, so the job is aborted with `status`.
    pub fn fail(&self, status: u8, report: impl FnOnce()) {
        let Some(universe) = self.state().universe.take() else { return report() };
        let world = universe.world();
        for other in (0..world.size()).filter(|&other| other != world.rank()) {
            world.process_at_rank(other).send(&status);
        }
        let (start, mut failed) = (Instant::now(), vec![world.rank()]);
        // The lowest rank that has failed speaks. The others wait longer, for its abort.
        let patience =
            |failed: &[i32]| if failed.iter().any(|&other| other < world.rank()) { 4 * GRACE } else { GRACE };
        while failed.len() < self.size {
            if let Some((message, note)) = world.any_process().immediate_matched_probe() {
                message.matched_receive::<u8>();
                failed.push(note.source_rank());
            } else if start.elapsed() > patience(&failed) {
                report();
                world.abort(status.into());
            } else {
                std::thread::sleep(Duration::from_millis(2));
            }
        }
        world.barrier();
        if self.rank == 0 {
            report();
        }
        // A launcher kills all ranks as soon as one exits with an error.
        world.barrier();
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Team for World {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn sum(&self, values: &mut [f64]) {
        let (start, State { universe, buffer, traffic }) = (Instant::now(), &mut *self.state());
        assert!(universe.is_some(), "a sum was asked of ranks that have finished");
        for chunk in values.chunks_mut(CHUNK) {
            buffer.clear();
            buffer.extend_from_slice(chunk);
            SimpleCommunicator::world().all_reduce_into(&buffer[..], chunk, SystemOperation::sum());
            traffic.messages += 1;
        }
        traffic.bytes += size_of_val(values);
        traffic.seconds += start.elapsed().as_secs_f64();
    }
}
