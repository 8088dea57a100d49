//! The memory limit of this process's control group, which containers and Slurm set on Linux.
//!
//! A limit on a group also holds for the groups inside it. Slurm sets one on the job, and runs the
//! process some levels below that. So every group from the process's own to the top is read.

use std::fs;
use std::path::{Path, PathBuf};

/// What tells the two versions of control groups apart.
struct Hierarchy {
    file_system: &'static str,
    /// In version 1 it is among a mount's options and a group's controllers. Version 2 has none.
    controller: &'static str,
    limit_file: &'static str,
}

const HIERARCHIES: [Hierarchy; 2] = [
    Hierarchy {
        file_system: "cgroup",
        controller: "memory",
        limit_file: "memory.limit_in_bytes",
    },
    Hierarchy {
        file_system: "cgroup2",
        controller: "",
        limit_file: "memory.max",
    },
];

struct Mount {
    /// The group that is seen at the mount point. In a container it may not be the top one.
    group: PathBuf,
    point: PathBuf,
}

/// `mountinfo` writes the characters that would break its columns in octal.
fn unescape(path: &str) -> PathBuf {
    let mut path = path.to_owned();
    for (code, letter) in [("040", " "), ("011", "\t"), ("012", "\n"), ("134", "\\")] {
        path = path.replace(&format!("\\{code}"), letter);
    }
    path.into()
}

impl Hierarchy {
    fn is_among(&self, list: &str) -> bool {
        list.split(',').any(|name| name == self.controller)
    }

    /// The process's group, if this line of `/proc/self/cgroup` is of this hierarchy.
    fn group<'a>(&self, line: &'a str) -> Option<&'a Path> {
        let (_, rest) = line.split_once(':')?;
        let (controllers, group) = rest.split_once(':')?;
        self.is_among(controllers).then(|| Path::new(group))
    }

    /// The mount on a line of `/proc/self/mountinfo`, if it is of this hierarchy.
    fn mount(&self, line: &str) -> Option<Mount> {
        let (place, kind) = line.split_once(" - ")?;
        let [file_system, _, options] = kind.split(' ').collect::<Vec<_>>()[..] else {
            return None;
        };
        let has_controller = self.controller.is_empty() || self.is_among(options);
        if file_system != self.file_system || !has_controller {
            return None;
        }
        let [_, _, _, group, point, ..] = place.split(' ').collect::<Vec<_>>()[..] else {
            return None;
        };
        Some(Mount {
            group: unescape(group),
            point: unescape(point),
        })
    }

    /// The least limit of a group and of those around it that a mount shows.
    fn limit_bytes(&self, root: &Path, mount: &Mount, group: &Path) -> Option<u64> {
        let top = root.join(mount.point.strip_prefix("/").ok()?);
        let own = group.strip_prefix(&mount.group).ok()?;
        // A group without a limit has no such file, or has "max" or a huge number in it.
        let read = |group: &Path| {
            let text = fs::read_to_string(top.join(group).join(self.limit_file)).ok()?;
            text.trim().parse().ok()
        };
        own.ancestors().filter_map(read).min()
    }
}

/// `root` is the top of the file system. `None` if no limit is known.
pub fn memory_limit_bytes(root: &Path) -> Option<u64> {
    let groups = fs::read_to_string(root.join("proc/self/cgroup")).ok()?;
    let mounts = fs::read(root.join("proc/self/mountinfo")).ok()?;
    let mounts = String::from_utf8_lossy(&mounts);
    let mut limits = Vec::new();
    for hierarchy in HIERARCHIES {
        let Some(group) = groups.lines().find_map(|line| hierarchy.group(line)) else {
            continue;
        };
        for mount in mounts.lines().filter_map(|line| hierarchy.mount(line)) {
            limits.push(hierarchy.limit_bytes(root, &mount, group));
        }
    }
    limits.into_iter().flatten().min()
}
