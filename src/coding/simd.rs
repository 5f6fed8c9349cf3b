//! Safe byte comparisons, sixteen at a time.

use wide::u8x16;

#[inline(always)]
pub fn load(bytes: &[u8], position: usize) -> u8x16 {
    u8x16::from_array(bytes[position..position + 16].try_into().expect("sixteen bytes"))
}

/// One bit for each byte, set where `a` and `b` agree.
#[inline(always)]
pub fn equal_bits(a: u8x16, b: u8x16) -> u32 {
    a.simd_eq(b).to_bitmask()
}

/// How many bytes two strides start with in common.
#[inline(always)]
pub fn common_prefix(a: &[u8; 32], b: &[u8; 32]) -> usize {
    let half = |start| equal_bits(load(a, start), load(b, start));
    (half(0) | half(16) << 16).trailing_ones() as usize
}

/// One bit for each item, set where `holds`. The compiler turns a simple test into vector steps.
#[inline(always)]
pub fn bits_where<T>(items: &[T; 64], holds: impl Fn(&T) -> bool) -> u64 {
    let mut flags = [0; 64];
    for (flag, item) in flags.iter_mut().zip(items) {
        *flag = if holds(item) { u8::MAX } else { 0 };
    }
    let quarter = |index: usize| u64::from(load(&flags, 16 * index).to_bitmask()) << (16 * index);
    quarter(0) | quarter(1) | quarter(2) | quarter(3)
}

/// The `N` bytes from `position` on.
#[inline(always)]
pub fn chunk<const N: usize>(bytes: &[u8], position: usize) -> &[u8; N] {
    bytes[position..position + N].try_into().expect("N bytes")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn common_prefix_stops_at_the_first_difference() {
        let same = [7; 32];
        assert_eq!(common_prefix(&same, &same), 32);
        for position in 0..32 {
            let mut other = same;
            other[position] = 0x87;
            assert_eq!(common_prefix(&same, &other), position);
        }
    }
}
