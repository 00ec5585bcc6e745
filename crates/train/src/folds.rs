//! Parts of the training data to hold out. Examples that share a group, or a sample, are never on both
//! sides: a model that has seen one would seem too good on the other.
//!
//! A *group* is the examples of one subject, session or machine. With several group columns, the first of
//! `--group-column` counts, or else the one with the fewest values. A window that shares a sample with a
//! held one is not trained on.

use std::collections::{HashMap, HashSet};

use hssm_features::{Origin, Window};

const FOLDS: usize = 4;
/// Cross-validation uses about this many examples at most.
const SAMPLE: usize = 4096;
/// A class with fewer examples than this has none to spare.
pub(crate) const SCARCE: usize = 50;

/// The examples to fit on, and those to score.
pub(crate) struct Fold {
    pub kept: Vec<usize>,
    pub held: Vec<usize>,
}

/// Where an example stands among the units of its class. A unit is a group, or else one example.
#[derive(Clone, Copy)]
struct Rank {
    example: usize,
    class: usize,
    place: usize,
    units: usize,
}

/// Each fold holds out a stretch of each class, since neighbours in a file are often alike.
pub(crate) fn folds(classes: &[usize], origins: &[Origin]) -> Vec<Fold> {
    let stride = classes.len().div_ceil(SAMPLE);
    let mut parts = vec![Vec::new(); FOLDS];
    for members in ranks(classes, origins).chunk_by(|a, b| classes[a.example] == classes[b.example])
    {
        let stride = if members.len() < SCARCE { 1 } else { stride };
        for &Rank { example, class, place, units } in members.iter().step_by(stride) {
            // Classes start in different folds, so that tiny ones don't all fall in the first.
            parts[(place * FOLDS / units + class) % FOLDS].push(example);
        }
    }
    parts.retain(|part| !part.is_empty());

    let fold = |held: usize| {
        let others = [parts[..held].concat(), parts[held + 1..].concat()].concat();
        Fold::new(others, parts[held].clone(), origins)
    };
    (0..parts.len()).map(fold).filter(|fold| !fold.kept.is_empty()).collect()
}

/// Holds out about the last `share` of each class, in the file's order.
pub(crate) fn hold_out(classes: &[usize], origins: &[Origin], share: f64) -> Fold {
    let mut ranks = ranks(classes, origins);
    ranks.sort_by_key(|rank| rank.example);
    let is_held = |rank: &Rank| {
        let count = (share * rank.units as f64).round().max(1.0) as usize;
        rank.place > 0 && rank.place + count >= rank.units
    };
    let side = |held: bool| {
        ranks.iter().filter(|rank| is_held(rank) == held).map(|rank| rank.example).collect()
    };
    Fold::new(side(false), side(true), origins)
}

/// Whether some examples must stay on one side together.
pub(crate) fn are_linked(origins: &[Origin]) -> bool {
    origins.iter().any(|origin| origin.group.is_some() || origin.window.is_some())
}

/// In the order of the examples' classes. A group has the class of its first example.
fn ranks(classes: &[usize], origins: &[Origin]) -> Vec<Rank> {
    let group = |at: usize| origins.get(at).and_then(|origin| origin.group);
    // One group can't be on either side, and is split as if there were none.
    let is_grouped = HashSet::<_>::from_iter((0..classes.len()).filter_map(group)).len() > 1;

    let (mut units, mut groups) = (HashMap::<usize, usize>::new(), HashMap::new());
    let mut unit = |class: usize| {
        let count = units.entry(class).or_default();
        *count += 1;
        (class, *count - 1)
    };
    let places = Vec::from_iter(classes.iter().enumerate().map(|(at, &class)| match group(at) {
        Some(group) if is_grouped => *groups.entry(group).or_insert_with(|| unit(class)),
        _ => unit(class),
    }));

    let rank = |(example, (class, place))| Rank { example, class, place, units: units[&class] };
    let mut ranks = Vec::from_iter(places.into_iter().enumerate().map(rank));
    ranks.sort_by_key(|rank| classes[rank.example]);
    ranks
}

impl Fold {
    /// Keeps those of the `others` that share no sample with a held window.
    fn new(mut others: Vec<usize>, held: Vec<usize>, origins: &[Origin]) -> Self {
        let window = |at: usize| origins.get(at)?.window.as_ref();
        let mut windows = Vec::from_iter(held.iter().filter_map(|&at| window(at)));
        windows.sort_by_key(|window| (window.recording, window.samples.start));

        // Windows are equally long, so of those that start before this one ends, the last reaches furthest.
        let overlaps = |own: &Window| {
            let after = windows.partition_point(|held| {
                (held.recording, held.samples.start) < (own.recording, own.samples.end)
            });
            windows[..after].last().is_some_and(|held| {
                held.recording == own.recording && held.samples.end > own.samples.start
            })
        };
        others.retain(|&at| !window(at).is_some_and(overlaps));
        Self { kept: others, held }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_example_is_held_out_once_with_its_neighbours() {
        let folds = folds(&Vec::from_iter((0..16).map(|at| at % 2)), &[]);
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
        let kept = Vec::from_iter(folds(&[0, 1], &[]).into_iter().map(|fold| fold.kept));
        assert_eq!(kept, [[1], [0]]);
    }

    /// 120 windows of 8 samples, one every 2, from recordings of `count` windows each.
    fn windows(count: usize, has_groups: bool) -> Vec<Origin> {
        let origin = |at: usize| {
            let (mut origin, start) =
                (Origin::from(hssm_features::Place::Line(at)), at % count * 2);
            origin.window = Some(Window::new(at / count, start..start + 8));
            origin.group = has_groups.then_some(at / count % 5);
            origin
        };
        (0..120).map(origin).collect()
    }

    #[test]
    fn no_sample_and_no_group_is_on_both_sides() {
        let classes = Vec::from_iter((0..120).map(|at| at / 7 % 2));
        for origins in [windows(120, false), windows(40, false), windows(12, true)] {
            let mut splits = folds(&classes, &origins);
            assert_eq!(splits.iter().map(|fold| fold.held.len()).sum::<usize>(), 120);
            splits.push(hold_out(&classes, &origins, 0.25));
            for Fold { kept, held } in splits {
                assert!(kept.len() >= 48 && held.len() >= 20, "{} and {}", kept.len(), held.len());
                for (a, b) in kept.iter().flat_map(|&a| held.iter().map(move |&b| (a, b))) {
                    let [x, y] = [a, b].map(|at| origins[at].window.clone().unwrap());
                    assert!(
                        x.recording != y.recording
                            || x.samples.start.abs_diff(y.samples.start) >= 8
                    );
                    assert!(origins[a].group.is_none() || origins[a].group != origins[b].group);
                }
            }
        }
    }
}
