//! Chooses the instruction set at run time. The hot loops are written once, and compiled twice.

/// Whether the processor has BMI2 and AVX2. Only detection can set the flag.
#[derive(Clone, Copy, Debug)]
pub struct Cpu {
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    has_bmi2_avx2: bool,
}

impl Default for Cpu {
    fn default() -> Self {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("movbe")
            && is_x86_feature_detected!("popcnt")
        {
            return Self { has_bmi2_avx2: true };
        }
        Self::PORTABLE
    }
}

impl Cpu {
    pub const PORTABLE: Self = Self { has_bmi2_avx2: false };

    #[cfg(target_arch = "x86_64")]
    pub fn has_bmi2_avx2(self) -> bool {
        self.has_bmi2_avx2
    }

    /// Runs `work`, compiled for this processor as far as it is `#[inline(always)]`.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
        #[cfg(target_arch = "x86_64")]
        if self.has_bmi2_avx2 {
            #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,movbe,popcnt")]
            #[inline(never)]
            fn with_bmi2_avx2<T>(work: impl FnOnce() -> T) -> T {
                work()
            }
            // SAFETY: the flag is set only once each of these features has been detected.
            return unsafe { with_bmi2_avx2(work) };
        }
        work()
    }
}
