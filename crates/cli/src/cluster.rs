//! The processes that run this command together: one, or the ranks that `mpirun` started.

use std::sync::Arc;

#[cfg(feature = "mpi")]
use distributed::World;
use isobem::Team;
use isobem::bem_operators::Solo;

use crate::failure::Result;
use crate::results::Communication;

pub(crate) struct Cluster {
    team: Arc<dyn Team>,
    #[cfg(feature = "mpi")]
    world: Option<Arc<World>>,
}

#[cfg(feature = "mpi")]
impl Cluster {
    /// Starts MPI only under a launcher, so that a plain run neither waits for it nor depends on it.
    pub(crate) fn join() -> Result<Self> {
        const MARKS: [&str; 5] =
            ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "MV2_COMM_WORLD_RANK", "PALS_RANKID"];
        if MARKS.iter().all(|name| std::env::var_os(name).is_none()) {
            return Ok(Self { team: Arc::new(Solo), world: None });
        }
        let world = Arc::new(World::join().map_err(crate::failure::Failure::computation)?);
        Ok(Self { team: world.clone(), world: Some(world) })
    }

    pub(crate) fn communication(&self) -> Option<Communication> {
        let traffic = self.world.as_ref()?.traffic();
        Some(Communication { messages: traffic.messages, bytes: traffic.bytes, seconds: traffic.seconds })
    }

    /// Waits for all ranks.
    pub(crate) fn finish(&self) {
        self.world.iter().for_each(|world| world.finish());
    }

    /// Ends all ranks after a failure of this one. Only one of those that fail calls `report`.
    pub(crate) fn fail(&self, status: u8, report: impl FnOnce()) {
        match &self.world {
            Some(world) => world.fail(status, report),
            None => report(),
        }
    }
}

#[cfg(not(feature = "mpi"))]
impl Cluster {
    /// Refuses to be one of several ranks, which would each do all the work and write the same files.
    pub(crate) fn join() -> Result<Self> {
        let is_several =
            |name: &str| std::env::var(name).is_ok_and(|size| size.parse().is_ok_and(|size: u32| size > 1));
        if is_several("OMPI_COMM_WORLD_SIZE") || is_several("PMI_SIZE") {
            let advice =
                "this isobem was built without MPI; build it with `--features mpi`, or run one process";
            return Err(crate::failure::Failure::input(advice));
        }
        Ok(Self { team: Arc::new(Solo) })
    }

    pub(crate) fn communication(&self) -> Option<Communication> {
        None
    }

    pub(crate) fn finish(&self) {}

    pub(crate) fn fail(&self, _status: u8, report: impl FnOnce()) {
        report();
    }
}

impl Cluster {
    pub(crate) fn team(&self) -> &Arc<dyn Team> {
        &self.team
    }

    /// Whether this is the process that writes and speaks for all.
    pub(crate) fn is_root(&self) -> bool {
        self.team.rank() == 0
    }

    /// Every rank's number, on every rank.
    pub(crate) fn gather_numbers(&self, number: usize) -> Vec<usize> {
        let mut numbers = vec![0.0; self.team.size()];
        numbers[self.team.rank()] = number as f64;
        self.team.sum(&mut numbers);
        numbers.into_iter().map(|number| number as usize).collect()
    }

    /// Every rank's text, on every rank.
    pub(crate) fn gather(&self, text: &str) -> Vec<String> {
        let lengths = self.gather_numbers(text.len());
        let start = |rank: usize| lengths[..rank].iter().sum::<usize>();
        let mut bytes = vec![0.0; start(lengths.len())];
        bytes[start(self.team.rank())..]
            .iter_mut()
            .zip(text.bytes())
            .for_each(|(slot, byte)| *slot = byte.into());
        self.team.sum(&mut bytes);
        let mut bytes = bytes.into_iter().map(|byte| byte as u8);
        let mut next =
            |length: usize| String::from_utf8_lossy(&bytes.by_ref().take(length).collect::<Vec<_>>()).into();
        lengths.iter().map(|&length| next(length)).collect()
    }
}
