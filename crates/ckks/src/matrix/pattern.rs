//! Which rotations and weights make up a linear map.

/// A linear map from some ciphertexts to others, as a sum of their weighted rotations.
///
/// Diagonal `d` rotates by `d · stride` lanes in all. That is split into a *baby step* of
/// `d % babies` strides before the weights, which all terms of an input share, and `d / babies`
/// *giant steps* after them, which all terms of an output share:
///
/// ```text
/// output = Σ rotate(weights · rotate(input, baby · stride), giants · babies · stride)
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Matrix {
    /// The lanes from one diagonal to the next.
    pub stride: usize,
    /// The diagonals in one giant step.
    pub babies: usize,
    /// The longest baby step that has a key. Longer ones go on from a multiple of this.
    pub reach: usize,
    /// The terms of each output; at least one.
    pub outputs: Vec<Vec<Term>>,
}

/// One diagonal of a [`Matrix`], between one input and one output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Term {
    /// The index of the input.
    pub input: usize,
    /// The strides by which it is rotated.
    pub diagonal: usize,
    /// The index of the weights.
    pub weights: usize,
}

impl Term {
    /// Gathers the fields.
    pub fn new(input: usize, diagonal: usize, weights: usize) -> Self {
        Self { input, diagonal, weights }
    }
}

impl Matrix {
    /// Gathers the fields.
    pub fn new(stride: usize, babies: usize, reach: usize, outputs: Vec<Vec<Term>>) -> Self {
        Self { stride, babies, reach, outputs }
    }

    /// The longest baby step of each of `inputs` inputs.
    pub fn longest_babies(&self, inputs: usize) -> Vec<usize> {
        let mut longest = vec![0; inputs];
        for term in self.outputs.iter().flatten() {
            longest[term.input] = longest[term.input].max(term.diagonal % self.babies);
        }
        longest
    }

    /// The terms of an output, by their number of giant steps.
    pub fn giants(&self, output: usize) -> Vec<Vec<Term>> {
        let mut giants: Vec<Vec<Term>> = Vec::new();
        for &term in &self.outputs[output] {
            let giant = term.diagonal / self.babies;
            giants.resize(giants.len().max(giant + 1), Vec::new());
            giants[giant].push(term);
        }
        giants
    }

    /// The shift in lanes of every rotation that it takes, with repeats.
    pub fn shifts(&self, inputs: usize) -> Vec<usize> {
        let steps = self.longest_babies(inputs).into_iter().flat_map(|longest| 0..longest);
        let mut shifts = Vec::from_iter(steps.map(|step| (step % self.reach + 1) * self.stride));
        for terms in &self.outputs {
            let giants = terms.iter().map(|term| term.diagonal / self.babies).max().unwrap_or(0);
            shifts.extend(std::iter::repeat_n(self.babies * self.stride, giants));
        }
        shifts
    }

    /// Whether every term names one of so many inputs and weights.
    pub fn suits(&self, inputs: usize, weights: usize) -> bool {
        let is_known = |term: &Term| term.input < inputs && term.weights < weights;
        let is_sound = |terms: &Vec<Term>| !terms.is_empty() && terms.iter().all(is_known);
        self.babies > 0 && self.reach > 0 && self.outputs.iter().all(is_sound)
    }
}
