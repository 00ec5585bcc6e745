//! A [`Matrix`] times ciphertexts.

use rayon::prelude::*;

use super::pattern::{Matrix, Term};
use super::raised::Anchor;
use super::sums::{Source, Sum, weigh};
use crate::ciphertext::Ciphertext;
use crate::context::first_primes;
use crate::error::{Result, require};
use crate::evaluator::{Evaluator, LoadedKey};
use crate::plaintext::Diagonal;

/// One input, ready for its baby steps.
struct Babies {
    /// Both parts of the input, raised.
    unrotated: [Vec<u64>; 2],
    /// The input rotated by each multiple of the matrix's reach that a longer step goes on from.
    anchors: Vec<Anchor>,
}

impl Evaluator {
    /// The outputs of a matrix, for ciphertexts of two parts whose slots form `lanes` lanes.
    #[doc(hidden)]
    pub fn multiply(
        &self,
        matrix: &Matrix,
        lanes: usize,
        inputs: &[&Ciphertext],
        weights: &[&Diagonal],
    ) -> Result<Vec<Ciphertext>> {
        let (context, limbs) = (&self.context, self.limbs(inputs.iter().copied())?);
        require(inputs.iter().all(|input| input.parts.len() == 2), "only two parts are rotated")?;
        require(lanes > 0 && matrix.suits(inputs.len(), weights.len()), "its matrix is unsound")?;
        let suited = weights.iter().all(|weights| weights.limbs == limbs);
        require(suited, "its weights were encoded for another use")?;

        // The baby steps of input `i` are the sources from `firsts[i]`.
        let longest = matrix.longest_babies(inputs.len());
        let mut firsts = vec![0];
        for (input, longest) in longest.iter().enumerate() {
            firsts.push(firsts[input] + longest + 1);
        }

        // There is one sum of weighted sources for each giant step of each output.
        let giants = Vec::from_iter((0..matrix.outputs.len()).map(|output| matrix.giants(output)));
        let mut sums: Vec<Sum> = Vec::new();
        for terms in giants.iter().flatten() {
            let source = |term: &Term| firsts[term.input] + term.diagonal % matrix.babies;
            sums.push(terms.iter().map(|term| (source(term), weights[term.weights])).collect());
        }

        // If nothing rotates, those sums are the outputs, and no special prime is needed.
        if matrix.shifts(inputs.len()).is_empty() {
            let sources =
                inputs.iter().map(|input| Source::Stored([&input.parts[0], &input.parts[1]]));
            let outputs = weigh(context, &first_primes(limbs), &Vec::from_iter(sources), &sums);
            return Ok(outputs.into_iter().map(|parts| Ciphertext::new(parts.into())).collect());
        }

        // Baby steps: only their anchors are made here, and `weigh` rotates those a tile at a time.
        let slots_in_stride = matrix.stride * context.parameters.slots() / lanes;
        let key = |strides: usize| self.rotation_key(strides * slots_in_stride, limbs);
        let babies = inputs.par_iter().zip(&longest).map(|(input, &longest)| {
            self.babies(input, longest.div_ceil(matrix.reach), || key(matrix.reach))
        });
        let babies: Vec<Babies> = babies.collect::<Result<_>>()?;

        let mut sources = Vec::new();
        for (Babies { unrotated, anchors }, &longest) in babies.iter().zip(&longest) {
            sources.push(Source::Stored([&unrotated[0], &unrotated[1]]));
            for step in 0..longest {
                let (anchor, key) = (&anchors[step / matrix.reach], key(step % matrix.reach + 1)?);
                sources.push(Source::Rotation(anchor, key));
            }
        }
        let mut sums =
            weigh(context, &context.parameters.extended(limbs), &sources, &sums).into_iter();
        drop(babies);

        // Giant steps: each output rotates its sums into one, and only then leaves the special primes.
        let by_output =
            giants.iter().map(|giants| Vec::from_iter(sums.by_ref().take(giants.len())));
        let by_output = Vec::from_iter(by_output).into_par_iter();
        by_output.map(|sums| self.giant_steps(sums, || key(matrix.babies))).collect()
    }

    /// Makes `count` anchors, each one rotation by `key` further than the last.
    fn babies<'a>(
        &self,
        input: &Ciphertext,
        count: usize,
        key: impl Fn() -> Result<&'a LoadedKey>,
    ) -> Result<Babies> {
        let context = &self.context;
        let unrotated = [0, 1].map(|part| context.raise(&input.parts[part]));
        let mut anchors: Vec<Anchor> = Vec::new();
        for _ in 0..count {
            anchors.push(match anchors.last() {
                Some(last) => Anchor::new(context, last.rotated(context, key()?, None)),
                None => Anchor {
                    first: unrotated[0].clone(),
                    digits: context.decompose(&input.parts[1]),
                },
            });
        }
        Ok(Babies { unrotated, anchors })
    }

    /// `Σ rotate(sums[g], g giant steps)` by Horner's rule, which needs one key.
    fn giant_steps<'a>(
        &self,
        mut sums: Vec<[Vec<u64>; 2]>,
        key: impl Fn() -> Result<&'a LoadedKey>,
    ) -> Result<Ciphertext> {
        let context = &self.context;
        let mut total = sums.pop().unwrap_or_default();
        while let Some(sum) = sums.pop() {
            total = Anchor::new(context, total).rotated(context, key()?, Some(&sum));
        }
        Ok(Ciphertext::new(total.par_iter().map(|part| context.lower(part, None)).collect()))
    }
}
