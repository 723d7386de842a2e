//! The memory limit is the least that any process has.

use std::sync::Arc;

use isobem::{Condition, Error, Faces, Numerics, Problem, Team, shapes};

/// Runs the program under `ulimit`, and returns its exit status and its messages. The limit is raised by the buffers that
/// faer maps, which depend on the processor.
#[cfg(target_os = "linux")]
fn limited(name: &str, option: &str, kibibytes: u64, line: &str) -> (Option<i32>, String) {
    let cache = std::fs::read_to_string("/sys/devices/system/cpu/cpu0/cache/index3/size").unwrap_or_default();
    let limit = kibibytes + 4 * cache.trim().trim_end_matches('K').parse().unwrap_or(32 << 10);
    let script = format!("ulimit {option} {limit}; exec \"$0\" {line} --threads 2");
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_isobem")]).current_dir(crate::Sandbox::new(name).0);
    let output = shell.output().unwrap();
    (output.status.code(), String::from_utf8_lossy(&output.stderr).into())
}

#[test]
#[cfg(target_os = "linux")]
fn a_job_beyond_the_limits_of_the_shell_is_refused_before_it_starts() {
    for option in ["-v", "-d"] {
        // The matrix has 2.6 GB.
        let (status, log) =
            limited("ulimit", option, 800_000, "capacitance cube --degree 1 --level 6 --storage dense");
        assert!(status.is_some() && log.contains("but the limit is 0."), "{log}");
        assert_eq!(limited("ulimit", option, 800_000, "capacitance cube --level 0").0, Some(0));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn refinement_ends_with_its_best_answer_before_the_address_space_does() {
    let (status, log) = limited("address-space", "-v", 370_000, "capacitance cube --tolerance 1e-10");
    assert!(status == Some(1) && log.contains("would exceed the memory limit"), "{log}");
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
