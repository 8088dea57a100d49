//! Memory limits, on made-up files of `/proc` and `/sys`.

use std::fs;

use crate::runner::cgroup::memory_limit_bytes;

const DISK: &str = "22 1 8:1 / / rw,relatime shared:1 - ext4 /dev/sda1 rw";
const UNIFIED: &str = "30 22 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw";
/// What version 1 shows for no limit.
const UNLIMITED: &str = "9223372036854771712\n";

/// The files are under `/sys/fs/cgroup`.
fn limit(groups: &[&str], mounts: &[&str], files: &[(&str, &str)]) -> Option<u64> {
    let root = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| {
        let path = root.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    };
    write("proc/self/cgroup", &groups.join("\n"));
    write("proc/self/mountinfo", &mounts.join("\n"));
    for (name, text) in files {
        write(&format!("sys/fs/cgroup/{name}"), text);
    }
    memory_limit_bytes(root.path())
}

#[test]
fn the_least_limit_of_the_own_group_and_those_around_it_holds() {
    let in_job = |own| {
        let files = [
            ("slurm/memory.max", "9000\n"),
            ("slurm/job_7/memory.max", "4000\n"),
            ("slurm/job_7/step_0/memory.max", own),
            ("slurm/job_8/memory.max", "10\n"),
        ];
        limit(&["0::/slurm/job_7/step_0"], &[DISK, UNIFIED], &files)
    };
    assert_eq!(in_job("max\n"), Some(4000));
    assert_eq!(in_job("3000\n"), Some(3000));
}

#[test]
fn version_1_is_read_from_the_memory_controller_alone() {
    let groups = ["5:cpu,cpuacct:/other", "4:memory:/job_7/step_0", "0::/"];
    let mounts = [
        "31 22 0:27 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw",
        "32 22 0:28 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu,cpuacct",
        r"33 22 0:29 / /sys/fs/cgroup/m\040m rw shared:9 - cgroup cgroup rw,memory",
    ];
    let files = [
        ("m m/memory.limit_in_bytes", UNLIMITED),
        ("m m/job_7/memory.limit_in_bytes", "5000\n"),
        ("m m/job_7/step_0/memory.limit_in_bytes", UNLIMITED),
        ("m m/other/memory.limit_in_bytes", "10\n"),
        ("cpu/job_7/memory.limit_in_bytes", "20\n"),
    ];
    assert_eq!(limit(&groups, &mounts, &files), Some(5000));
}

#[test]
fn a_container_sees_its_own_group_at_the_mount_point() {
    let mount = "33 22 0:29 /docker/ab /sys/fs/cgroup/memory ro - cgroup cgroup rw,memory";
    let files = [("memory/memory.limit_in_bytes", "7000\n")];
    let found = limit(&["4:memory:/docker/ab"], &[mount], &files);
    assert_eq!(found, Some(7000));
    let found = limit(&["0::/"], &[UNIFIED], &[("memory.max", "6000\n")]);
    assert_eq!(found, Some(6000));
}

#[test]
fn no_limit_is_known_without_one() {
    let files = [("user/memory.max", "max\n")];
    assert_eq!(limit(&["0::/user"], &[UNIFIED], &files), None);
    assert_eq!(limit(&["nonsense"], &[DISK, " - "], &[]), None);
}
