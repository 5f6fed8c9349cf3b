//! Logarithms for pricing counts. They use only basic arithmetic, so that every machine makes the
//! same choices.

/// Right to about 10^-5. The logarithm of 0 is taken as that of 1.
#[inline(always)]
pub const fn log2(count: u32) -> f32 {
    log2_of_float(count as f32)
}

#[inline(always)]
const fn log2_of_float(count: f32) -> f32 {
    let bits = if count < 1.0 { 1.0 } else { count }.to_bits();
    let mantissa = f32::from_bits(bits & 0x007F_FFFF | 0x3F80_0000);
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let square = ratio * ratio;
    let series = ratio * (1.0 + square * (1.0 / 3.0 + square * (1.0 / 5.0 + square / 7.0)));
    ((bits >> 23) as i32 - 127) as f32 + 2.0 * std::f32::consts::LOG2_E * series
}

/// `count × log2(count)`.
#[inline(always)]
pub fn weighted_log(count: u32) -> f32 {
    static SMALL: [f32; 1024] = {
        let (mut table, mut count) = ([0.0; 1024], 0);
        while count < table.len() {
            table[count] = count as f32 * log2(count as u32);
            count += 1;
        }
        table
    };
    SMALL.get(count as usize).copied().unwrap_or_else(|| count as f32 * log2(count))
}

/// [`weighted_log`] without a table, in steps that vectors have too.
#[inline(always)]
pub fn weighted_log_of_float(count: f32) -> f32 {
    count * log2_of_float(count)
}

#[cfg(test)]
mod tests {
    #[test]
    fn agrees_with_the_standard_library() {
        for count in (1..5000).chain([1 << 20, u32::MAX]) {
            assert!((super::log2(count) - (count as f32).log2()).abs() < 1e-4, "{count}");
        }
    }
}
