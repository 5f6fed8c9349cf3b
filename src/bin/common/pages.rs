//! The system's allocator, but with large buffers in huge pages of their own.
//!
//! Touching a block's buffers for the first time in small pages takes a third as long as decoding
//! it. The C library's large allocations are not aligned for huge ones.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr;

use nix::libc;

const HUGE_PAGE: usize = 2 << 20;

pub struct Pages;

/// How much is mapped for this layout, if it is a large one.
fn mapped_len(size: usize, align: usize) -> Option<usize> {
    (size >= HUGE_PAGE / 2 && align <= 4096).then(|| size.next_multiple_of(HUGE_PAGE))
}

/// Zeros at the start of a huge page, or null.
fn map(len: usize) -> *mut u8 {
    let (access, kind) =
        (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
    // SAFETY: the mapping is new, and only its ends, outside the `len` bytes, are given back.
    unsafe {
        let memory = libc::mmap(ptr::null_mut(), len + HUGE_PAGE, access, kind, -1, 0);
        if memory == libc::MAP_FAILED {
            return ptr::null_mut();
        }
        let before = memory.addr().next_multiple_of(HUGE_PAGE) - memory.addr();
        let start = memory.byte_add(before);
        if before > 0 {
            libc::munmap(memory, before);
        }
        libc::munmap(start.byte_add(len), HUGE_PAGE - before);
        libc::madvise(start, len, libc::MADV_HUGEPAGE);
        start.cast()
    }
}

// SAFETY: a layout alone says whether its memory is `System`'s or a mapping, and of what length. A
// mapping is at least as long as its layout, and starts at a page even after it has moved.
unsafe impl GlobalAlloc for Pages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        mapped_len(layout.size(), layout.align())
            .map_or_else(|| unsafe { System.alloc(layout) }, map)
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        mapped_len(layout.size(), layout.align())
            .map_or_else(|| unsafe { System.alloc_zeroed(layout) }, map)
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        unsafe {
            match [layout.size(), size].map(|size| mapped_len(size, layout.align())) {
                [None, None] => System.realloc(memory, layout, size),
                [Some(old), Some(new)] => {
                    match libc::mremap(memory.cast(), old, new, libc::MREMAP_MAYMOVE) {
                        libc::MAP_FAILED => ptr::null_mut(),
                        moved => moved.cast(),
                    }
                }
                _ => {
                    let new = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
                    if !new.is_null() {
                        ptr::copy_nonoverlapping(memory, new, size.min(layout.size()));
                        self.dealloc(memory, layout);
                    }
                    new
                }
            }
        }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        match mapped_len(layout.size(), layout.align()) {
            Some(len) => _ = unsafe { libc::munmap(memory.cast(), len) },
            None => unsafe { System.dealloc(memory, layout) },
        }
    }
}

#[cfg(test)]
mod tests {
    /// This is the test program's allocator too.
    #[test]
    fn a_vector_keeps_its_bytes_through_every_kind_of_move() {
        let byte = |index: usize| (index % 251) as u8;
        let mut bytes = Vec::new();
        for len in [9, 1 << 20, (2 << 20) + 1, 9 << 20, 3 << 20, (1 << 20) - 1, 5 << 20, 7] {
            bytes.truncate(len);
            bytes.extend((bytes.len()..len).map(byte));
            bytes.shrink_to_fit();
            assert!(bytes.iter().copied().eq((0..len).map(byte)));
            assert!(std::hint::black_box(vec![0u8; len]).iter().all(|&byte| byte == 0));
        }
    }
}
