//! A [`Matrix`] under encryption against its formula on plain numbers.

use std::collections::BTreeSet;

use hssm_ckks::{Diagonal, Evaluator, Matrix, Term};

use crate::{SCALE, assert_close, assert_fails, evaluator, secret, values};

const SLOTS: usize = 4096;
const INPUTS: usize = 2;

/// Multiplies ciphertexts of `limbs` limbs, with only the keys that the matrix lists. Weights 0 are a
/// scalar, and 1 and 2 differ by lane.
#[track_caller]
fn check(matrix: &Matrix, lanes: usize, limbs: usize) {
    let (secret, examples) = (secret(), SLOTS / lanes);
    let rotations = BTreeSet::from_iter(matrix.shifts(INPUTS).iter().map(|shift| shift * examples));
    let keys = rotations.into_iter().map(|r| (r, secret.seeded_switch_key(r, limbs).unwrap()));
    let evaluator = Evaluator::new(secret.context(), keys.collect()).unwrap();

    let (x, w) = ([1, 2].map(|seed| values(seed, SLOTS)), [(3, 1), (4, lanes), (5, lanes)]);
    let w = w.map(|(seed, count)| values(seed, count));
    let inputs = x
        .each_ref()
        .map(|x| evaluator.truncate(&secret.encrypt(x, lanes, SCALE).unwrap(), limbs).unwrap());
    let weights = w.each_ref().map(|w| Diagonal::new(secret.context(), w, SCALE, limbs).unwrap());
    let outputs =
        evaluator.multiply(matrix, lanes, &inputs.each_ref(), &weights.each_ref()).unwrap();

    // The giant steps rotate the weights too.
    let product = |term: &Term, at: usize| {
        let giants = term.diagonal - term.diagonal % matrix.babies;
        let (w, lane) = (&w[term.weights], at / examples + giants * matrix.stride);
        w[lane % w.len()] * x[term.input][(at + term.diagonal * matrix.stride * examples) % SLOTS]
    };
    assert_eq!(outputs.len(), matrix.outputs.len());
    for (output, terms) in outputs.iter().zip(&matrix.outputs) {
        let slots = secret.decrypt(output, 1, SCALE * SCALE).unwrap();
        assert_close(&slots, |at| terms.iter().map(|term| product(term, at)).sum());
    }
}

/// Every one of so many diagonals, for both inputs.
fn full(diagonals: usize) -> Vec<Term> {
    (0..INPUTS * diagonals).map(|at| Term::new(at % INPUTS, at / INPUTS, at % 3)).collect()
}

#[test]
fn with_no_rotation_it_needs_no_key() {
    check(&Matrix::new(1, 1, 1, vec![full(1), vec![Term::new(1, 0, 2)]]), 8, 3);
}

#[test]
fn baby_steps_and_giant_steps_give_the_plain_product() {
    check(&Matrix::new(1, 4, 3, vec![full(11), full(2)]), 16, 3);
}

#[test]
fn baby_steps_go_on_past_the_reach_of_the_keys() {
    check(&Matrix::new(2, 6, 2, vec![full(8)]), SLOTS, 2);
}

#[test]
fn a_giant_step_may_have_no_term() {
    check(&Matrix::new(1, 2, 1, vec![vec![Term::new(1, 7, 1)], vec![Term::new(0, 0, 0)]]), 8, 2);
}

#[test]
fn an_unsound_matrix_is_refused() {
    let secret = secret();
    let (evaluator, x) = (evaluator(&secret, &[0]), secret.encrypt(&[0.5], 1, SCALE).unwrap());
    let multiply = |stride: usize, babies: usize, terms: &[Term], limbs: usize| {
        let weights = Diagonal::new(secret.context(), &[1.0], SCALE, limbs).unwrap();
        let matrix = Matrix::new(stride, babies, 1, vec![terms.to_vec()]);
        evaluator.multiply(&matrix, 8, &[&x], &[&weights])
    };
    assert_fails(multiply(1, 1, &[], 3), "unsound");
    assert_fails(multiply(1, 0, &[Term::new(0, 0, 0)], 3), "unsound");
    assert_fails(multiply(1, 1, &[Term::new(1, 0, 0)], 3), "unsound");
    assert_fails(multiply(1, 1, &[Term::new(0, 0, 1)], 3), "unsound");
    assert_fails(multiply(1, 1, &[Term::new(0, 0, 0)], 2), "another use");
    assert_fails(multiply(1, 2, &[Term::new(0, 1, 0)], 3), "rotation 512");
    assert_fails(multiply(0, 2, &[Term::new(0, 1, 0)], 3), "no slot");
}
