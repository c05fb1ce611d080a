//! Finds the [`Machine`] that this process runs on.

use crate::ir::machine::Machine;
use std::sync::LazyLock;

pub(super) fn machine(vector_bytes: usize) -> Machine {
    static REPORTED: LazyLock<[Option<usize>; 3]> = LazyLock::new(crate::system::cache_bytes);
    with_caches(typical(vector_bytes), *REPORTED)
}

/// A usual CPU of this architecture.
pub(super) fn typical(vector_bytes: usize) -> Machine {
    if cfg!(target_arch = "aarch64") { Machine::NEON } else { Machine::typical(vector_bytes) }
}

/// Takes each reported size only within what real CPUs have, as a virtual machine may report anything.
/// A last cache larger than the typical one is shared with many other cores, so the rest is ignored.
fn with_caches(typical: Machine, [first, second, last]: [Option<usize>; 3]) -> Machine {
    let first = first.unwrap_or(typical.first_cache_bytes).clamp(16 << 10, 128 << 10);
    let second = second.unwrap_or(typical.second_cache_bytes).clamp(256 << 10, 4 << 20);
    let last = last.unwrap_or(typical.last_cache_bytes).clamp(second, typical.last_cache_bytes);
    Machine {
        first_cache_bytes: first,
        second_cache_bytes: second,
        last_cache_bytes: last,
        ..typical
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reported_cache_sizes_count_only_as_far_as_they_are_plausible() {
        let caches = |reported| {
            let machine = with_caches(Machine::typical(32), reported);
            [machine.first_cache_bytes, machine.second_cache_bytes, machine.last_cache_bytes]
        };
        assert_eq!(caches([48 << 10, 1 << 20, 8 << 20].map(Some)), [48 << 10, 1 << 20, 8 << 20]);
        assert_eq!(caches([None; 3]), [32 << 10, 512 << 10, 32 << 20]);
        assert_eq!(caches([Some(1); 3]), [16 << 10, 256 << 10, 256 << 10]);
        assert_eq!(caches([Some(usize::MAX); 3]), [128 << 10, 4 << 20, 32 << 20]);
    }

    #[test]
    fn a_stated_target_has_the_same_machine_everywhere() {
        let (cpu, machine) = match cfg!(target_arch = "aarch64") {
            true => ("armv8-a", Machine::NEON),
            false => ("x86-64", Machine::typical(16)),
        };
        let engine = crate::Engine::builder().target_cpu(cpu).build().unwrap();
        assert_eq!(engine.0.resources.machine, machine);
    }
}
