//! The memory limit is the least that any process has.

use std::sync::Arc;

use isobem::{Condition, Error, Faces, Numerics, Problem, Team, shapes};

#[test]
#[cfg(target_os = "linux")]
fn a_job_beyond_the_limits_of_the_shell_is_refused_before_it_starts() {
    let sandbox = crate::Sandbox::new("ulimit");
    sandbox.write("case.toml", crate::CHARGED);
    for limit in ["-v", "-d"] {
        // 0.6 GB, for a matrix of 2.6 GB.
        let script = format!("ulimit {limit} 600000; exec \"$0\" solve case.toml --threads 2 \"$@\"");
        let run = |options: &str| {
            let mut shell = std::process::Command::new("sh");
            shell.args(["-c", &script, env!("CARGO_BIN_EXE_isobem")]).args(options.split(' '));
            shell.current_dir(&sandbox.0).output().unwrap()
        };
        let large = run("--level 6 --storage dense");
        let log = String::from_utf8_lossy(&large.stderr);
        assert!(large.status.code().is_some() && log.contains("but the limit is 0."), "{log}");
        assert!(run("--level 1").status.success());
    }
}

/// The first of two members, whose partner has a kilobyte.
struct BesidePoorPartner;

impl Team for BesidePoorPartner {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        2
    }

    fn sum(&self, values: &mut [f64]) {
        *values.last_mut().unwrap() += 1e3;
    }
}

#[test]
fn ranks_agree_on_the_least_limit() {
    let problem = Problem::laplace(&shapes::sphere()).condition(Faces::All, Condition::dirichlet(1.0));
    for numerics in [Numerics::new(), Numerics::new().memory_limit(1e12)] {
        let outcome = problem.preview(&numerics.level(0).team(Arc::new(BesidePoorPartner)));
        assert!(matches!(outcome, Err(Error::Memory { limit: 1e3, .. })));
    }
}
