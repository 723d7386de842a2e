//! How much memory a computation may take: the least that the machine, the process's limits and its control groups leave.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

/// The rest is for the system, and for what the estimates leave out.
const SHARE: f64 = 0.9;
/// The bytes assumed on a system that does not tell: those of a small laptop.
const ASSUMED_BYTES: u64 = 8_000_000_000;
/// glibc maps each thread's heap in steps of this size.
const HEAP_BYTES: u64 = 64 << 20;
/// A usual third-level cache, for a system that does not tell.
const ASSUMED_CACHE_BYTES: u64 = 32 << 20;

static FREE: LazyLock<u64> = LazyLock::new(|| {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let of_machine = free_in_machine(system.total_memory(), system.used_memory(), system.available_memory());
    // Systems other than Linux have none of these files.
    let read = |path: &Path| fs::read_to_string(path).unwrap_or_default();
    let of_process = free_in_process(&read).map(|free| less_mappings(free, &read));
    [of_process, free_in_groups(&read)].into_iter().flatten().fold(of_machine, u64::min)
});

/// Nine tenths of the bytes that were free when this was first called: in the machine and, on Linux, under `ulimit -v`,
/// `ulimit -d` and the limits of all control groups that hold the process, such as a container's or a Slurm job's.
pub fn default_memory_limit() -> f64 {
    SHARE * *FREE as f64
}

/// Gives the text of a file, which is empty if there is none.
type Reader<'a> = &'a dyn Fn(&Path) -> String;

fn free_in_machine(total: u64, used: u64, available: u64) -> u64 {
    // On macOS, compressed pages are taken off what is available, which is then often zero.
    if total == 0 { ASSUMED_BYTES } else { available.max(total.saturating_sub(used)) }
}

/// What `ulimit -v` and `ulimit -d` leave, if either is set.
fn free_in_process(read: Reader<'_>) -> Option<u64> {
    let (limits, status) = (read(Path::new("/proc/self/limits")), read(Path::new("/proc/self/status")));
    let free = |(limit, use_in_kibibytes): (&str, &str)| {
        let used = 1024 * number_after(&status, use_in_kibibytes).unwrap_or(0);
        Some(number_after(&limits, limit)?.saturating_sub(used))
    };
    [("Max address space", "VmSize:"), ("Max data size", "VmData:")].into_iter().filter_map(free).min()
}

/// The limits of a process also count what its threads map and hardly touch: a heap each, and twice the third-level cache
/// for faer's products.
fn less_mappings(free: u64, read: Reader<'_>) -> u64 {
    let cache = read(Path::new("/sys/devices/system/cpu/cpu0/cache/index3/size"));
    let cache = cache
        .trim()
        .trim_end_matches('K')
        .parse()
        .map_or(ASSUMED_CACHE_BYTES, |kibibytes: u64| 1024 * kibibytes);
    let mapped = (HEAP_BYTES + 2 * cache) * rayon::current_num_threads() as u64;
    // A quarter always stays: a small job keeps few threads busy, and must not be refused on a machine with many.
    free.saturating_sub(mapped).max(free / 4)
}

/// The names that one version of control groups gives to things.
struct Version {
    file_system: &'static str,
    /// In the lists of the process's groups and of a mount's options. Version 2 has one hierarchy, and names none.
    controller: Option<&'static str>,
    limit_files: &'static [&'static str],
    /// The keys of `memory.stat` for what cannot be reclaimed, as the file cache can.
    held: [&'static str; 2],
}

const VERSIONS: [Version; 2] = [
    Version {
        file_system: "cgroup",
        controller: Some("memory"),
        limit_files: &["memory.limit_in_bytes"],
        held: ["total_rss", "total_shmem"],
    },
    // Above `memory.high` a process is not killed, but slowed to a crawl.
    Version {
        file_system: "cgroup2",
        controller: None,
        limit_files: &["memory.max", "memory.high"],
        held: ["anon", "shmem"],
    },
];

/// The least that the process's control group or any above it leaves. Slurm limits the job, several groups up.
fn free_in_groups(read: Reader<'_>) -> Option<u64> {
    let (groups, mounts) = (read(Path::new("/proc/self/cgroup")), read(Path::new("/proc/self/mountinfo")));
    let mut free = Vec::new();
    for version in &VERSIONS {
        let Some(group) = version.own_group(&groups) else { continue };
        for mount in mounts.lines().filter_map(|line| version.mount(line)) {
            // A container may see only the top of its own part of the hierarchy.
            let below = group.strip_prefix(mount.top).unwrap_or(Path::new(""));
            free.extend(below.ancestors().filter_map(|group| version.free(&mount.at.join(group), read)));
        }
    }
    free.into_iter().min()
}

/// The group `top`, and all below it, are the folder `at`.
struct Mount<'a> {
    top: &'a Path,
    at: &'a Path,
}

impl Version {
    /// From lines such as `4:cpu,memory:/slurm/job_7`.
    fn own_group<'a>(&self, groups: &'a str) -> Option<&'a Path> {
        groups.lines().find_map(|line| {
            let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
            controllers.split(',').any(|name| name == self.controller.unwrap_or("")).then(|| Path::new(group))
        })
    }

    /// From a line such as `36 32 0:33 / /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory`.
    fn mount<'a>(&self, line: &'a str) -> Option<Mount<'a>> {
        let (place, kind) = line.split_once(" - ")?;
        let (mut place, mut kind) = (place.split(' ').skip(3).map(Path::new), kind.split(' '));
        let (file_system, options) = (kind.next()?, kind.nth(1)?);
        let has_memory = self.controller.is_none_or(|name| options.split(',').any(|option| option == name));
        (file_system == self.file_system && has_memory)
            .then_some(Mount { top: place.next()?, at: place.next()? })
    }

    /// What one group's limit leaves, if it has one.
    fn free(&self, folder: &Path, read: Reader<'_>) -> Option<u64> {
        let statistics = read(&folder.join("memory.stat"));
        let own = self.limit_files.iter().filter_map(|name| read(&folder.join(name)).trim().parse().ok());
        // Version 1 also tells the limit of parents that a container cannot see.
        let limit = own.chain(number_after(&statistics, "hierarchical_memory_limit")).min()?;
        Some(limit.saturating_sub(self.held.iter().filter_map(|key| number_after(&statistics, key)).sum()))
    }
}

/// The first number on the line that starts with `key`; none where that says `unlimited`.
fn number_after(text: &str, key: &str) -> Option<u64> {
    let mut rests = text.lines().filter_map(|line| line.strip_prefix(key));
    rests.find(|rest| rest.starts_with([' ', '\t']))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn system(files: &[(&str, &str)]) -> impl Fn(&Path) -> String {
        |path| files.iter().find(|file| Path::new(file.0) == path).map_or("", |file| file.1).into()
    }

    #[test]
    fn a_slurm_job_limits_its_tasks_in_both_versions() {
        let first = [
            ("/proc/self/cgroup", "5:cpu:/other\n4:memory:/slurm/job_7/step_0\n0::/\n"),
            (
                "/proc/self/mountinfo",
                "33 32 0:30 / /cg/cpu rw - cgroup cgroup rw,cpu\n36 32 0:33 / /cg/memory rw - cgroup cgroup rw,memory\n",
            ),
            ("/cg/cpu/slurm/memory.limit_in_bytes", "1\n"),
            ("/cg/memory/slurm/job_7/step_0/memory.limit_in_bytes", "9223372036854771712\n"),
            ("/cg/memory/slurm/job_7/memory.limit_in_bytes", "4000\n"),
            ("/cg/memory/slurm/job_7/memory.stat", "total_cache 3000\ntotal_rss_huge 9\ntotal_rss 500\n"),
        ];
        assert_eq!(free_in_groups(&system(&first)), Some(3500));
        let second = [
            ("/proc/self/cgroup", "0::/slurmstepd.scope/job_7/step_0/task_0\n"),
            ("/proc/self/mountinfo", "30 23 0:26 / /cg rw shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"),
            ("/cg/slurmstepd.scope/job_7/step_0/task_0/memory.max", "max\n"),
            ("/cg/slurmstepd.scope/job_7/step_0/memory.max", "3900\n"),
            ("/cg/slurmstepd.scope/job_7/memory.max", "4000\n"),
            ("/cg/slurmstepd.scope/job_7/memory.stat", "anon 500\nfile 3000\nshmem 100\n"),
        ];
        assert_eq!(free_in_groups(&system(&second)), Some(3400));
        assert_eq!(free_in_groups(&system(&second[..3])), None);
    }

    #[test]
    fn a_container_that_is_full_leaves_nothing() {
        let files = [
            ("/proc/self/cgroup", "4:memory:/docker/abc\n"),
            ("/proc/self/mountinfo", "36 32 0:33 /docker/abc /cg ro - cgroup cgroup rw,memory\n"),
            ("/cg/memory.limit_in_bytes", "9223372036854771712\n"),
            ("/cg/memory.stat", "hierarchical_memory_limit 400\ntotal_rss 500\n"),
        ];
        assert_eq!(free_in_groups(&system(&files)), Some(0));
    }

    #[test]
    fn the_soft_limits_of_the_process_count_less_what_it_has_mapped() {
        let free = |limits| {
            free_in_process(&system(&[
                ("/proc/self/limits", limits),
                ("/proc/self/status", "VmSize:\t   3 kB\nVmData:\t   1 kB\n"),
            ]))
        };
        assert_eq!(free("Max data size  unlimited  unlimited\nMax address space  8192  9000\n"), Some(5120));
        assert_eq!(free("Max data size  2048  unlimited\nMax address space  8192  9000\n"), Some(1024));
        assert_eq!(free("Max address space  unlimited  unlimited\n"), None);
    }

    #[test]
    fn a_machine_that_calls_nothing_available_still_has_what_is_unused() {
        assert_eq!(free_in_machine(16, 11, 0), 5);
        assert_eq!(free_in_machine(0, 0, 0), ASSUMED_BYTES);
    }
}
