//! Generated tasks whose answers are known.

use hssm_features::{Dataset, Example, Samples};
use rand::rngs::Xoshiro256PlusPlus as Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

pub const FILLER: [&str; 10] =
    ["the", "a", "film", "story", "is", "was", "quite", "it", "and", "of"];
pub const GOOD: [&str; 3] = ["good", "great", "fine"];
pub const BAD: [&str; 3] = ["bad", "awful", "dull"];

pub fn generate(
    count: usize,
    seed: u64,
    mut one: impl FnMut(&mut Rng) -> (Example, String),
) -> Dataset {
    let mut rng = Rng::seed_from_u64(seed);
    let (examples, labels) = (0..count).map(|_| one(&mut rng)).unzip();
    Dataset::new(examples, Some(labels))
}

/// One word of each list in turn, with up to four fillers before, between and after them.
fn sentence(lists: &[&[&str]], rng: &mut Rng) -> Example {
    let mut words = Vec::new();
    for list in lists.iter().chain([&&[][..]]) {
        words.extend((0..rng.random_range(0..=4)).map(|_| *FILLER.choose(rng).unwrap()));
        words.extend(list.choose(rng));
    }
    Example::Text(words.join(" "))
}

/// One word tells the label: `neg` or `pos`, and with three classes also `odd`.
pub fn keywords(count: usize, classes: usize, seed: u64) -> Dataset {
    generate(count, seed, |rng| {
        let kinds = [("neg", &BAD[..]), ("pos", &GOOD), ("odd", &["weird"])];
        let (label, words) = kinds[rng.random_range(0..classes)];
        (sentence(&[words], rng), label.into())
    })
}

/// The label is the XOR of a negation word and a later sentiment word.
pub fn xor(count: usize, seed: u64) -> Dataset {
    generate(count, seed, |rng| {
        let (negated, good): (bool, bool) = rng.random();
        let first = if negated { &["not", "never"][..] } else { &FILLER };
        let second = if good { &GOOD } else { &BAD };
        (sentence(&[first, second], rng), (negated ^ good).to_string())
    })
}

/// A sentiment word, which a `not` just before it turns round.
pub fn negations(count: usize, seed: u64) -> Dataset {
    generate(count, seed, |rng| {
        let (negated, good): (bool, bool) = rng.random();
        let word = if good { GOOD } else { BAD }.choose(rng).copied().unwrap();
        let phrase = if negated { format!("not {word}") } else { word.into() };
        (sentence(&[&[&phrase]], rng), if negated ^ good { "pos" } else { "neg" }.into())
    })
}

/// Three channels in different units; the label is the one that swings most, at a random phase.
pub fn rhythms(count: usize, seed: u64) -> Dataset {
    generate(count, seed, |rng| {
        let (loud, phase) = (rng.random_range(0..3), rng.random_range(0.0..7.0_f32));
        let sample = |step: usize| {
            [(0, 1000.0), (1, 1.0), (2, 0.001)].map(|(channel, unit)| {
                let size = if channel == loud { 1.0 } else { 0.2 };
                unit * (5.0 + size * (phase + step as f32 * (0.9 + 0.3 * channel as f32)).sin())
            })
        };
        let values = (0..rng.random_range(24..=32)).flat_map(sample).collect();
        (Example::Samples(Samples::new(3, values).unwrap()), loud.to_string())
    })
}

pub fn as_tsv(data: &Dataset) -> String {
    let row =
        |(example, label): (&Example, &String)| format!("{}\t{label}\n", example.text().unwrap());
    let rows = data.examples.iter().zip(data.labels.as_ref().unwrap()).map(row);
    std::iter::once("text\tlabel\n".into()).chain(rows).collect()
}

pub fn as_json_lines(data: &Dataset) -> String {
    let line = |(example, label): (&Example, &String)| {
        let steps = Vec::from_iter(example.samples().unwrap().steps());
        format!("{}\n", serde_json::json!({ "features": steps, "label": label }))
    };
    data.examples.iter().zip(data.labels.as_ref().unwrap()).map(line).collect()
}
