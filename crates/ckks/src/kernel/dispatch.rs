//! The choice of instructions.

use std::str::FromStr;

use super::digits::{self, ROWS, Words};
use super::float::{self, Panel, Product, Twiddles};
use super::integer;
use super::operands::Monomials;
use crate::error::Error;
use crate::modulus::Modulus;

/// The instructions that the arithmetic uses. All give the same bits, and the default is the fastest.
///
/// | name | processor | products | transforms and matrices |
/// | --- | --- | --- | --- |
/// | `avx512-ifma` | x86-64 | Montgomery's, on eight 52-bit words | as `avx2` |
/// | `avx2` | x86-64 | exact, on four doubles, with FMA | the same |
/// | `neon` | 64-bit ARM | exact, on four doubles in two registers, with FMA | the same |
/// | `simd128` | WebAssembly, built with `-Ctarget-feature=+simd128` | exact, on four doubles in two registers, with no FMA | the same |
/// | `portable` | any | Montgomery's, on one word | exact, on doubles |
///
/// A value of this type proves that this processor has them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kernel(Set);

/// In the order of [`Kernel::NAMES`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Set {
    Ifma,
    Avx2,
    Portable,
    Neon,
    Simd128,
}

/// Runs `$work` with `$vector` as the kernel's vector of doubles, in a function that has its instructions.
macro_rules! with_vector {
    ($kernel:expr, $vector:ident => $work:expr) => {
        match $kernel.0 {
            // SAFETY: the kernel proves that the processor has AVX2 and FMA.
            #[cfg(target_arch = "x86_64")]
            Set::Ifma | Set::Avx2 => unsafe {
                type $vector = float::Avx2;
                float::Avx2::enabled(
                    #[inline(always)]
                    || $work,
                )
            },
            #[cfg(target_arch = "aarch64")]
            Set::Neon => {
                type $vector = float::Neon;
                $work
            }
            #[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
            Set::Simd128 => {
                type $vector = float::Simd128;
                $work
            }
            _ => {
                type $vector = float::Portable;
                $work
            }
        }
    };
}

/// Runs `$integer` with `$word` as the kernel's word if it multiplies integers, and else `$float`.
macro_rules! with_word {
    ($kernel:expr, $word:ident => $integer:expr, $vector:ident => $float:expr) => {
        match $kernel.0 {
            // SAFETY: the kernel proves that the processor has IFMA.
            #[cfg(target_arch = "x86_64")]
            Set::Ifma => unsafe {
                type $word = integer::Ifma;
                integer::Ifma::enabled(
                    #[inline(always)]
                    || $integer,
                )
            },
            // SAFETY: every processor has the portable word's instructions.
            Set::Portable => unsafe {
                type $word = u64;
                $integer
            },
            _ => with_vector!($kernel, $vector => $float),
        }
    };
}

impl Kernel {
    /// The names of the kernels of all processors.
    #[doc(hidden)]
    pub const NAMES: &[&str] = &["avx512-ifma", "avx2", "portable", "neon", "simd128"];

    /// The kernels that this processor runs, fastest first.
    pub fn available() -> Vec<Self> {
        #[cfg(target_arch = "x86_64")]
        let (avx2, ifma) = (float::Avx2::is_available(), integer::Ifma::is_available());
        #[cfg(not(target_arch = "x86_64"))]
        let (avx2, ifma) = (false, false);
        let sets = [
            (Set::Ifma, avx2 && ifma),
            (Set::Avx2, avx2),
            (Set::Neon, cfg!(target_arch = "aarch64")),
            (Set::Simd128, cfg!(all(target_arch = "wasm32", target_feature = "simd128"))),
            (Set::Portable, true),
        ];
        sets.into_iter().filter_map(|(set, present)| present.then_some(Self(set))).collect()
    }

    /// Such as `avx2` or `portable`, which [`str::parse`] takes too.
    pub fn name(self) -> &'static str {
        Self::NAMES[self.0 as usize]
    }

    /// `out = Σ a · b` for at most `MAX_TERMS` terms. A `b` of `SCALAR` equal words stands for that scalar.
    pub(crate) fn dot(self, modulus: Modulus, terms: &[(&[u64], &[u64])], out: &mut [u64]) {
        with_word!(self,
            W => integer::dot::<W>(modulus, terms, out),
            V => float::dot::<V>(modulus, terms, out))
    }

    /// The parts of `Σ p(x)` for at most `MAX_INPUTS` inputs, whose degree is one less than `out` has parts.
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
        with_word!(self,
            W => integer::polynomials::<W, PARTS>(modulus, inputs, out),
            V => float::polynomials::<V, PARTS>(modulus, inputs, out))
    }

    /// The factor that [`Self::polynomials`] divides out of the weight of a power.
    pub(crate) fn radix(self, modulus: Modulus, power: usize) -> u64 {
        let is_montgomery = matches!(self.0, Set::Ifma | Set::Portable);
        if is_montgomery && power >= 2 { modulus.radix[power - 2] } else { 1 }
    }

    pub(crate) fn forward(self, twiddles: &Twiddles, limb: &mut [u64]) {
        with_vector!(self, V => twiddles.forward::<V>(limb))
    }

    pub(crate) fn backward(self, twiddles: &Twiddles, limb: &mut [u64], factor: u64) {
        with_vector!(self, V => twiddles.backward::<V>(limb, factor))
    }

    /// See [`Panel::fill`].
    pub(crate) fn fill(
        self,
        modulus: Modulus,
        panel: &mut Panel,
        source: usize,
        part: usize,
        tiles: [&[u64]; 2],
    ) {
        with_vector!(self, V => panel.fill::<V>(modulus, source, part, tiles))
    }

    /// See [`Panel::weigh`].
    pub(crate) fn weigh(
        self,
        modulus: Modulus,
        panel: &Panel,
        sums: &[Vec<Product>],
        start: usize,
        outputs: &mut [&mut [u64]],
    ) {
        with_vector!(self, V => panel.weigh::<V>(modulus, sums, start, outputs))
    }

    /// Reads a word for each place of `out`, and tells whether all are below their limit.
    pub(crate) fn unpack(self, words: Words, bytes: &[u8], out: &mut [u64]) -> bool {
        match self.0 {
            // SAFETY: the kernel proves that the processor has AVX2.
            #[cfg(target_arch = "x86_64")]
            Set::Ifma | Set::Avx2 => unsafe { digits::avx2::unpack(words, bytes, out) },
            _ => digits::portable::unpack(words, bytes, out),
        }
    }

    /// Adds `Σ weight · row` to the sums of the words' low digits and of their high ones.
    pub(crate) fn add_digits(
        self,
        rows: [&[u64]; ROWS],
        weights: [i32; ROWS],
        low: &mut [i64],
        high: &mut [i64],
    ) {
        match self.0 {
            // SAFETY: the kernel proves that the processor has AVX2.
            #[cfg(target_arch = "x86_64")]
            Set::Ifma | Set::Avx2 => unsafe { digits::avx2::add(rows, weights, low, high) },
            _ => digits::portable::add(rows, weights, low, high),
        }
    }

    /// Runs a plain loop, letting the compiler use the kernel's instructions for it.
    #[inline(always)]
    pub(crate) fn run(self, work: impl FnOnce()) {
        match self.0 {
            // SAFETY: the kernel proves that the processor has IFMA.
            #[cfg(target_arch = "x86_64")]
            Set::Ifma => unsafe { integer::Ifma::enabled(work) },
            // SAFETY: the kernel proves that the processor has AVX2 and FMA.
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => unsafe { float::Avx2::enabled(work) },
            _ => work(),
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
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let unknown = || Error::UnknownKernel { name: name.into(), known: Self::NAMES };
        let name = *Self::NAMES.iter().find(|&&known| known == name).ok_or_else(unknown)?;
        let kernel = Self::available().into_iter().find(|kernel| kernel.name() == name);
        kernel.ok_or(Error::Kernel(name))
    }
}
