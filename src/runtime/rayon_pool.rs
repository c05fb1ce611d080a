//! Whether rayon has threads to give. It panics if it is asked about a pool that failed to start.

use crate::system::is_only_thread;
use std::error::Error;
use std::sync::LazyLock;

/// The size of the current pool, or 0 if there is none.
pub(super) fn size() -> usize {
    static HAS_GLOBAL_POOL: LazyLock<bool> = LazyLock::new(start_global_pool);
    if rayon::current_thread_index().is_some() || *HAS_GLOBAL_POOL {
        rayon::current_num_threads()
    } else {
        0
    }
}

fn start_global_pool() -> bool {
    match rayon::ThreadPoolBuilder::new().build_global() {
        Ok(()) => true,
        Err(error) if error.source().is_some() => false,
        // Someone tried before, and only a panic tells that they failed. A lone thread is spared it.
        Err(_) => !is_only_thread() && std::panic::catch_unwind(rayon::current_num_threads).is_ok(),
    }
}
