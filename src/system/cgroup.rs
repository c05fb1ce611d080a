//! The limit that control groups put on this process's memory.

use std::fs;
use std::path::{Path, PathBuf};

/// The least limit of the process's groups and of all above them, in either version. `root` is the
/// root of the file system.
pub(super) fn memory_limit(root: &Path) -> Option<u64> {
    let (groups, mounts) =
        ["cgroup", "mountinfo"].map(|n| read(root.join("proc/self").join(n))).into();
    let has_memory = |list: &str| list.split(',').any(|name| name == "memory");
    let group = |is_v2: bool| {
        let mut lines = groups.lines().filter_map(|line| line.split_once(':')?.1.split_once(':'));
        let own = lines.find(|(list, _)| if is_v2 { list.is_empty() } else { has_memory(list) });
        own.map_or("/", |(_, path)| path)
    };
    let limit = |mount: &str| {
        let (place, kind) = mount.split_once(" - ")?;
        let is_v2 = match kind.split(' ').collect::<Vec<_>>()[..] {
            ["cgroup2", ..] => true,
            ["cgroup", _, options] if has_memory(options) => false,
            _ => return None,
        };
        let mut paths = place.split(' ').skip(3).map(unescaped);
        let (top, folder) = (paths.next()?, paths.next()?);
        let below = Path::new(group(is_v2)).strip_prefix(top).ok()?;
        least_limit(&root.join(folder.trim_start_matches('/')), below)
    };
    // A sandbox may show the usual folders without saying how they are mounted.
    let usual =
        [("sys/fs/cgroup", true), ("sys/fs/cgroup/memory", false)].map(|(folder, is_v2)| {
            least_limit(&root.join(folder), Path::new(group(is_v2).trim_start_matches('/')))
        });
    mounts.lines().filter_map(limit).min().or(usual.into_iter().flatten().min())
}

/// Of a group and of those above it, as far as the top of what is mounted.
fn least_limit(mount: &Path, group: &Path) -> Option<u64> {
    let limits = group.ancestors().flat_map(|group| {
        let file = |name| read(mount.join(group).join(name));
        // Version 1 also gives the limit of the groups above the mount.
        let statistics = file("memory.stat");
        let inherited =
            statistics.lines().find_map(|l| l.strip_prefix("hierarchical_memory_limit"));
        [&file("memory.max"), &file("memory.limit_in_bytes"), inherited.unwrap_or_default()]
            .map(|bytes| bytes.trim().parse().ok())
    });
    limits.flatten().min()
}

/// Empty if it cannot be read.
fn read(file: PathBuf) -> String {
    String::from_utf8_lossy(&fs::read(file).unwrap_or_default()).into_owned()
}

/// The table of mounts writes these four in octal. systemd's names often have backslashes.
fn unescaped(path: &str) -> String {
    let escapes = [("\\040", " "), ("\\011", "\t"), ("\\012", "\n"), ("\\134", "\\")];
    escapes.into_iter().fold(path.into(), |path, (escape, plain)| path.replace(escape, plain))
}

#[cfg(test)]
mod tests {
    use super::*;

    const V2: &str = "30 24 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw\n";
    const V1: &str = "31 24 0:27 / /cg/cpu rw - cgroup cgroup rw,cpu\n\
        32 24 0:28 / /cg/mem rw - cgroup cgroup rw,cpuset,memory\n\
        33 24 0:29 / /cg/unified rw - cgroup2 cgroup2 rw\n";

    fn limit(groups: &str, mounts: &str, files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        let tables = [("proc/self/cgroup", groups), ("proc/self/mountinfo", mounts)];
        for (name, text) in tables.iter().chain(files) {
            let file = root.path().join(name);
            fs::create_dir_all(file.parent().unwrap()).unwrap();
            fs::write(file, text).unwrap();
        }
        memory_limit(root.path())
    }

    #[test]
    fn nested_group_of_version_2_has_the_least_limit_above_it() {
        let files = [
            ("sys/fs/cgroup/jobs/memory.max", "9000\n"),
            ("sys/fs/cgroup/jobs/a:1/memory.max", "5000\n"),
            ("sys/fs/cgroup/jobs/a:1/nest/memory.max", "max\n"),
            ("sys/fs/cgroup/jobs/other/memory.max", "10\n"),
        ];
        for mounts in [V2, ""] {
            assert_eq!(limit("0::/jobs/a:1/nest\n", mounts, &files), Some(5000));
            assert_eq!(limit("0::/jobs\n", mounts, &files), Some(9000));
            assert_eq!(limit("0::/\n", mounts, &files), None);
        }
    }

    #[test]
    fn version_1_follows_the_memory_controller_wherever_it_is_mounted() {
        let groups = "5:cpu:/other\n4:cpuset,memory:/slurm/job\n0::/\n";
        let files = [
            ("cg/cpu/other/memory.limit_in_bytes", "10\n"),
            ("cg/mem/other/memory.limit_in_bytes", "10\n"),
            ("cg/mem/slurm/memory.limit_in_bytes", "7000\n"),
            ("cg/mem/slurm/job/memory.limit_in_bytes", "9223372036854771712\n"),
        ];
        assert_eq!(limit(groups, V1, &files), Some(7000));
    }

    #[test]
    fn container_sees_only_its_own_part_of_the_tree() {
        let mounts = "32 24 0:28 /pods/a\\134x2db /my\\040cg ro - cgroup cgroup rw,memory\n";
        let groups = "4:memory:/pods/a\\x2db/app\n";
        let own = ("my cg/app/memory.limit_in_bytes", "4000\n");
        assert_eq!(limit(groups, mounts, &[own]), Some(4000));
        let above = ("my cg/app/memory.stat", "rss 1\nhierarchical_memory_limit 3000\n");
        assert_eq!(limit(groups, mounts, &[own, above]), Some(3000));
        assert_eq!(limit("0::/\n", V2, &[("sys/fs/cgroup/memory.max", "2000\n")]), Some(2000));
    }

    #[test]
    fn missing_or_garbled_files_set_no_limit() {
        assert_eq!(limit("", "", &[]), None);
        assert_eq!(limit("::\n0", " - cgroup2\n-", &[("sys/fs/cgroup/memory.max", "-1")]), None);
    }
}
