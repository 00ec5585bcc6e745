//! Parts of the training data, each of which is held out in turn.

const FOLDS: usize = 4;
/// Cross-validation uses about this many examples at most.
const SAMPLE: usize = 4096;

/// The examples to fit on, and those to score.
pub(crate) struct Fold {
    pub kept: Vec<usize>,
    pub held: Vec<usize>,
}

/// Each fold holds out a stretch of each class. Neighbours in a file are often windows of one
/// recording, and a model that has seen one would seem too good on the next.
pub(crate) fn folds(classes: &[usize]) -> Vec<Fold> {
    let mut order = Vec::from_iter(0..classes.len());
    order.sort_by_key(|&at| classes[at]);
    let stride = classes.len().div_ceil(SAMPLE);

    let mut parts = vec![Vec::new(); FOLDS];
    for (class, members) in order.chunk_by(|&a, &b| classes[a] == classes[b]).enumerate() {
        for (place, &example) in members.iter().enumerate().step_by(stride) {
            // Classes start in different folds, so that tiny ones don't all fall in the first.
            parts[(place * FOLDS / members.len() + class) % FOLDS].push(example);
        }
    }
    parts.retain(|part| !part.is_empty());

    let fold = |held: usize| {
        let kept = [parts[..held].concat(), parts[held + 1..].concat()].concat();
        Fold { kept, held: parts[held].clone() }
    };
    (0..parts.len()).map(fold).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_example_is_held_out_once_with_its_neighbours() {
        let folds = folds(&Vec::from_iter((0..16).map(|at| at % 2)));
        let held = Vec::from_iter(folds.iter().map(|fold| fold.held.clone()));
        assert_eq!(held, [[0, 2, 13, 15], [4, 6, 1, 3], [8, 10, 5, 7], [12, 14, 9, 11]]);
        assert!(
            folds
                .iter()
                .all(|f| f.kept.len() == 12 && f.held.iter().all(|at| !f.kept.contains(at)))
        );
    }

    #[test]
    fn two_examples_make_two_folds() {
        let kept = Vec::from_iter(folds(&[0, 1]).into_iter().map(|fold| fold.kept));
        assert_eq!(kept, [[1], [0]]);
    }
}
