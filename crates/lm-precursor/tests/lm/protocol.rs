//! From a file to tokens, and from logits to metrics.

use std::fs;

use hssm_features::ReadOptions;
use hssm_lm_precursor::{Corpus, Tally};

use crate::{assert_refused, corpus, logits, trained};

#[test]
fn the_metrics_match_a_case_worked_out_by_hand() {
    // In sixty-fourths, so that the four targets have 1/2, 1/8, 1/32 and 1/32.
    let odds = [32.0_f32, 16.0, 8.0, 3.0, 2.0, 2.0, 1.0];
    let mut tally = Tally::default();
    for (target, shift) in [(0, 0.0), (2, 100.0), (4, -100.0), (5, 0.0)] {
        tally.add(&odds.map(|odds| odds.ln() + shift), target);
    }
    let metrics = tally.metrics();
    // The ranks are 1, 3, 6 and 6: each of the tied pair takes the worse place.
    assert_eq!((metrics.tokens, metrics.top1, metrics.top5), (4, 0.25, 0.5));
    assert!((metrics.mrr - 5.0 / 12.0).abs() < 1e-12);
    assert!((metrics.perplexity - 2_f64.powf((1.0 + 3.0 + 5.0 + 5.0) / 4.0)).abs() < 1e-3);

    let mut fifth = Tally::default();
    fifth.add(&[5.0, 4.0, 3.0, 2.0, 1.0, 0.0], 4);
    assert_eq!(fifth.metrics().top5, 1.0);
}

#[test]
fn every_token_is_scored_once_from_those_before_it() {
    let model = trained("");
    let stream = corpus(150).tokens(model.table().vocabulary()).unwrap();
    let mut tally = Tally::default();
    logits(&model, &stream).iter().zip(&stream[1..]).for_each(|(row, &next)| tally.add(row, next));
    let (found, expected) = (model.evaluate(&stream, || ()).unwrap(), tally.metrics());
    assert_eq!((found.tokens, found.top1), (150 * 4, expected.top1));
    assert!((found.perplexity - expected.perplexity).abs() < 1e-4);
}

#[test]
fn spacing_and_empty_lines_change_no_token() {
    let vocabulary = corpus(50).learn_vocabulary(300).unwrap();
    let stream = |text| Corpus::new(text).unwrap().tokens(&vocabulary).unwrap();
    assert_eq!(stream(" \n red \t is \r\n\r\n \nblue\n\n"), stream("red is\nblue"));
    assert_eq!(vocabulary.text(&stream("red is\nblue")), "\n red is\n blue\n");
    assert_eq!(stream("red")[0], vocabulary.start());

    let prompt = |text| vocabulary.text(&vocabulary.tokenize(text).unwrap());
    assert_eq!(prompt("grey\nnaïve 語 🙂 "), " grey\n naïve 語 🙂");
    assert_eq!(prompt(" \n"), "");
    assert_eq!(corpus(50).learn_vocabulary(260).unwrap().len(), 260);
}

#[test]
fn files_are_plain_text_unless_named_as_tables() {
    let (folder, vocabulary) = (tempfile::tempdir().unwrap(), corpus(9).learn_vocabulary(256));
    let read = |name: &str, content: &[u8]| {
        fs::write(folder.path().join(name), content).unwrap();
        let corpus = Corpus::read(folder.path().join(name), &ReadOptions::default())?;
        let vocabulary = vocabulary.as_ref().unwrap();
        corpus.tokens(vocabulary).map(|tokens| vocabulary.text(&tokens))
    };
    assert_eq!(read("a.txt", b"\xEF\xBB\xBFa,1\r\nb,0").unwrap(), "\n a,1\n b,0\n");
    let rows = br#"{"text": ""}
        {"text": " = A = \n"}
        {"text": "b c"}"#;
    assert_eq!(read("a.jsonl", rows).unwrap(), "\n = A =\n b c\n");
    assert_refused(read("blank.txt", b" \n\n"), "nothing to read");
    assert_refused(read("noise.txt", b"ab\0c\0d\0e\0f"), "binary");
}
