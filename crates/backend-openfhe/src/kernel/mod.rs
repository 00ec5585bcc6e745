//! Arithmetic on limbs: Montgomery products on integers, or exact ones on doubles for AVX2.

#[cfg(target_arch = "x86_64")]
mod float;
#[cfg(target_arch = "x86_64")]
mod ifma;
mod passes;
mod portable;

use std::str::FromStr;
#[cfg(target_arch = "x86_64")]
use std::sync::OnceLock;

use crate::Error;
use crate::modulus::Modulus;
pub(crate) use passes::{MAX_INPUTS, MAX_TERMS, Monomials, SCALAR};

/// The instructions that the arithmetic uses. All give the same bits.
///
/// A value of this type proves that this processor has them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kernel(Set);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Set {
    Ifma,
    Avx2,
    Portable,
}

/// What a kernel needs to transform limbs on one prime. The tables are filled on first use.
pub(crate) struct Roots {
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code, reason = "OpenFHE transforms there"))]
    root: u64,
    /// Backward, then forward.
    #[cfg(target_arch = "x86_64")]
    twiddles: [OnceLock<float::transform::Twiddles>; 2],
}

impl Roots {
    pub(crate) fn new(root: u64) -> Self {
        Self {
            root,
            #[cfg(target_arch = "x86_64")]
            twiddles: Default::default(),
        }
    }
}

/// Runs `$integer` with the kernel's word type or else `$float`, in a function that has its instructions.
macro_rules! dispatch {
    ($kernel:expr, $word:ident => $integer:expr, $float:expr) => {
        match $kernel.0 {
            #[cfg(target_arch = "x86_64")]
            Set::Ifma => {
                #[allow(dead_code, reason = "a plain loop needs no word type")]
                type $word = ifma::Ifma;
                ifma::with_instructions(
                    #[inline(always)]
                    || $integer,
                )
            }
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => float::with_instructions(
                #[inline(always)]
                || $float,
            ),
            _ => {
                #[allow(dead_code, reason = "a plain loop needs no word type")]
                type $word = u64;
                $integer
            }
        }
    };
}

impl Kernel {
    /// The names of all kernels, fastest first.
    const NAMES: [&str; 3] = ["avx512-ifma", "avx2", "portable"];

    /// The kernels that this processor runs, fastest first.
    pub fn available() -> Vec<Self> {
        #[cfg(target_arch = "x86_64")]
        let present = [ifma::is_available(), float::is_available(), true];
        #[cfg(not(target_arch = "x86_64"))]
        let present = [false, false, true];
        let sets = [Set::Ifma, Set::Avx2, Set::Portable].into_iter().zip(present);
        sets.filter_map(|(set, present)| present.then_some(Self(set))).collect()
    }

    /// `avx512-ifma`, `avx2` or `portable`, which [`str::parse`] takes too.
    pub fn name(self) -> &'static str {
        Self::NAMES[self.0 as usize]
    }

    /// `out = Σ a · b` for at most [`MAX_TERMS`] terms. A `b` of [`SCALAR`] equal words stands for that scalar.
    pub(crate) fn dot(self, modulus: Modulus, terms: &[(&[u64], &[u64])], out: &mut [u64]) {
        // SAFETY: the processor has the kernel's instructions.
        unsafe {
            dispatch!(self, Word => passes::dot::<Word>(modulus, terms, out), float::passes::dot(modulus, terms, out))
        }
    }

    /// The parts of `Σ p(x)` for at most [`MAX_INPUTS`] inputs, whose degree is one less than `out` has parts.
    pub(crate) fn polynomials(
        self,
        modulus: Modulus,
        inputs: &[Monomials],
        out: &mut [&mut [u64]],
    ) {
        match out.len() {
            2 => self.parts::<2>(modulus, inputs, out),
            3 => self.parts::<3>(modulus, inputs, out),
            4 => self.parts::<4>(modulus, inputs, out),
            _ => self.parts::<5>(modulus, inputs, out),
        }
    }

    fn parts<const PARTS: usize>(
        self,
        modulus: Modulus,
        inputs: &[Monomials],
        out: &mut [&mut [u64]],
    ) {
        // SAFETY: the processor has the kernel's instructions.
        unsafe {
            dispatch!(self, Word => passes::polynomials::<Word, PARTS>(modulus, inputs, out),
                float::passes::polynomials::<PARTS>(modulus, inputs, out))
        }
    }

    /// The factor that [`Self::polynomials`] divides out of the weight of a power.
    pub(crate) fn radix(self, modulus: Modulus, power: usize) -> u64 {
        if power < 2 || self.0 == Set::Avx2 { 1 } else { modulus.radix[power - 2] }
    }

    /// Transforms a limb, unless the kernel has no faster way than OpenFHE's. Tells whether it did.
    #[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables, reason = "it has none there"))]
    pub(crate) fn transform(
        self,
        modulus: Modulus,
        roots: &Roots,
        forward: bool,
        limb: &mut [u64],
    ) -> bool {
        #[cfg(target_arch = "x86_64")]
        if self.0 != Set::Portable {
            let twiddles = roots.twiddles[usize::from(forward)].get_or_init(|| {
                let root = if forward { roots.root } else { modulus.invert(roots.root) };
                float::transform::Twiddles::new(modulus, root, limb.len())
            });
            // SAFETY: the processor has the kernel's instructions.
            unsafe { if forward { twiddles.forward(limb) } else { twiddles.backward(limb) } };
            return true;
        }
        false
    }

    /// Runs a plain loop, letting the compiler use the kernel's instructions for it.
    #[inline(always)]
    pub(crate) fn run(self, work: impl FnOnce()) {
        // SAFETY: the processor has the kernel's instructions.
        #[allow(unused_unsafe, reason = "the portable loop is safe")]
        unsafe {
            dispatch!(self, Word => work(), work())
        }
    }

    /// Appends values that a plain loop makes. `Vec::extend` would not be inlined into [`Self::run`].
    #[inline(always)]
    pub(crate) fn extend<T>(self, out: &mut Vec<T>, values: impl ExactSizeIterator<Item = T>) {
        out.reserve(values.len());
        self.run(
            #[inline(always)]
            || {
                let mut length = out.len();
                for (place, value) in out.spare_capacity_mut().iter_mut().zip(values) {
                    place.write(value);
                    length += 1;
                }
                // SAFETY: `length` counts only what was written.
                unsafe { out.set_len(length) };
            },
        );
    }
}

impl Default for Kernel {
    /// The fastest that this processor runs.
    fn default() -> Self {
        Self::available()[0]
    }
}

impl FromStr for Kernel {
    type Err = hssm_core::Error;

    fn from_str(name: &str) -> hssm_core::Result<Self> {
        let unknown = || {
            hssm_core::Error::Unsupported(format!(
                "the kernel {name:?}; there are {}",
                Self::NAMES.join(", ")
            ))
        };
        let name = Self::NAMES.into_iter().find(|&known| known == name).ok_or_else(unknown)?;
        Ok(Self::available()
            .into_iter()
            .find(|kernel| kernel.name() == name)
            .ok_or(Error::Kernel(name))?)
    }
}
