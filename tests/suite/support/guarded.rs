//! Arrays that touch a page which cannot be read or written, so that an overrun is a crash.

use std::cell::RefCell;

/// Owns the pages of the arrays that it hands out.
#[derive(Default)]
pub struct Arena {
    /// Whether an array starts just after a guard page, instead of ending just before one.
    guard_start: bool,
    mappings: RefCell<Vec<(*mut libc::c_void, usize)>>,
}

impl Arena {
    pub fn new(guard_start: bool) -> Self {
        Self { guard_start, mappings: RefCell::default() }
    }

    #[allow(clippy::mut_from_ref, reason = "each call maps pages of its own")]
    pub fn copy<T: Copy>(&self, items: &[T]) -> &mut [T] {
        // SAFETY: the array lies within the readable part of a new mapping, which lives as long as
        // the arena. It is aligned because a page, and its own size, are multiples of `T`'s.
        unsafe {
            let page = libc::sysconf(libc::_SC_PAGESIZE) as usize;
            let usable = size_of_val(items).next_multiple_of(page);
            let (total, flags) = (usable + 2 * page, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
            let base = libc::mmap(std::ptr::null_mut(), total, libc::PROT_NONE, flags, -1, 0);
            assert_ne!(base, libc::MAP_FAILED);
            self.mappings.borrow_mut().push((base, total));
            let inside = base.byte_add(page);
            // qemu refuses an empty range.
            if usable > 0 {
                assert_eq!(libc::mprotect(inside, usable, libc::PROT_READ | libc::PROT_WRITE), 0);
            }
            let slack = if self.guard_start { 0 } else { usable - size_of_val(items) };
            let first = inside.byte_add(slack).cast::<T>();
            first.copy_from_nonoverlapping(items.as_ptr(), items.len());
            std::slice::from_raw_parts_mut(first, items.len())
        }
    }
}

impl Drop for Arena {
    fn drop(&mut self) {
        for &(base, total) in self.mappings.get_mut().iter() {
            // SAFETY: the arrays in the mapping borrowed the arena, so none is left.
            unsafe { libc::munmap(base, total) };
        }
    }
}
