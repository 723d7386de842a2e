//! The processes that run this command together: one, or the ranks that `mpirun` started.

use std::sync::Arc;

use isobem::Team;
use isobem::bem_operators::Solo;

pub(crate) struct Cluster {
    team: Arc<dyn Team>,
}

impl Cluster {
    pub(crate) fn join() -> Self {
        Self { team: Arc::new(Solo) }
    }

    pub(crate) fn team(&self) -> &Arc<dyn Team> {
        &self.team
    }

    /// Whether this is the process that writes and speaks for all.
    pub(crate) fn is_root(&self) -> bool {
        self.team.rank() == 0
    }

    /// Every rank's text, on every rank.
    pub(crate) fn gather(&self, text: String) -> Vec<String> {
        if self.team.size() == 1 {
            return vec![text];
        }
        let mut lengths = vec![0.0; self.team.size()];
        lengths[self.team.rank()] = text.len() as f64;
        self.team.sum(&mut lengths);
        let start = |rank: usize| lengths[..rank].iter().sum::<f64>() as usize;
        let mut bytes = vec![0.0; start(lengths.len())];
        bytes[start(self.team.rank())..]
            .iter_mut()
            .zip(text.bytes())
            .for_each(|(slot, byte)| *slot = byte.into());
        self.team.sum(&mut bytes);
        let bytes: Vec<u8> = bytes.into_iter().map(|byte| byte as u8).collect();
        (0..lengths.len())
            .map(|rank| String::from_utf8_lossy(&bytes[start(rank)..start(rank + 1)]).into())
            .collect()
    }

    pub(crate) fn finish(&self) {}

    /// Ends all ranks after a failure of this one. Only one of those that fail calls `report`.
    pub(crate) fn fail(&self, _status: u8, report: impl FnOnce()) {
        report();
    }
}
