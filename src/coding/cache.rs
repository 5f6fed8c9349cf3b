//! Brings a table into the processor's cache before a pass that looks up much of it.

const LINE_BYTES: usize = 64;

/// Reads a table in order, which takes a small part of the time that missing its lines one by one
/// would.
#[inline(always)]
pub fn warm<T: Copy + Into<u64>>(table: &[T]) {
    let one_a_line = table.iter().step_by(LINE_BYTES / size_of::<T>());
    std::hint::black_box(one_a_line.fold(0, |all, &item| all | item.into()));
}
