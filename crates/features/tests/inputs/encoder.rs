//! The client's half of a model.

use std::collections::HashMap;

use hssm_features::lookup::{
    Bank, Filter, Layout, Lexicon, Lookup, Measure, Ngrams, Pooling, Scaler, Summary,
};
use hssm_features::{Encoder, Example, Samples, Vocabulary};

use crate::assert_fails;

fn labels() -> Vec<String> {
    vec!["no".into(), "yes".into()]
}

/// One feature, with a value for each word.
fn words(values: &[(&str, f32)], pooling: Pooling, layout: Layout) -> Encoder {
    let mut rows: Vec<_> =
        values.iter().map(|&(word, value)| (Lexicon::word_key(word), value)).collect();
    rows.sort_by_key(|row| row.0);
    let (keys, table): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
    let lexicon = Lexicon::words(None, Ngrams::new(1, 0)).unwrap();
    Lookup::text(lexicon, keys, pooling, layout).unwrap().into_encoder(labels(), 1, &table).unwrap()
}

fn encode(encoder: &Encoder, text: &str) -> Vec<f32> {
    encoder.encode(&Example::Text(text.into())).unwrap().values().into()
}

const VALUES: [(&str, f32); 5] =
    [("a", 0.25), ("b", 0.5), ("B", -0.5), ("a-b", 0.125), ("big", 9.0)];

#[test]
fn layouts_pool_pad_and_clip() {
    let chunks = words(&VALUES, Pooling::Mean, Layout::Chunks(2));
    assert_eq!(encode(&chunks, "a b b unknown"), [0.375, 0.5]);
    assert_eq!(encode(&chunks, "big"), [0.0, 1.0]);
    assert_eq!(encode(&chunks, ""), [0.0, 0.0]);
    assert_eq!(
        chunks.encode_steps(&Example::Text("a b a".into())).unwrap().values(),
        [0.25, 0.5, 0.25]
    );
    let padded = words(&VALUES, Pooling::Mean, Layout::Padded(3));
    assert_eq!(encode(&padded, "a b"), [0.0, 0.25, 0.5]);
    assert_eq!(encode(&padded, "a b a a b b"), [0.375, 0.25, 0.5]);
    assert_eq!(encode(&words(&VALUES, Pooling::Root, Layout::Chunks(1)), "a b b b"), [0.375]);
}

#[test]
fn a_word_falls_back_on_its_lower_case_and_its_parts() {
    let encoder = words(&VALUES, Pooling::Root, Layout::PerToken);
    assert_eq!(encode(&encoder, "B A a-b b-a"), [-0.5, 0.25, 0.125, 0.5, 0.0, 0.25]);
    assert!(encode(&encoder, " ").is_empty());
}

/// Stored tables hold these keys, so they must never change.
#[test]
fn keys_are_stable_and_ordered() {
    let keys = |text: &str| -> Vec<u64> {
        let entries =
            Lexicon::words(None, Ngrams::new(2, 1)).unwrap().entries(text, |_| true).unwrap();
        entries.into_iter().map(|entry| entry.key).collect()
    };
    assert_eq!(
        keys("a b"),
        [
            0xaf63_dc4c_8601_ec8c,
            0xbecb_734d_35cf_f67e,
            0xaf63_df4c_8601_f1a5,
            0x24cd_dbd7_8c61_033d,
            0x822a_d63e_a79b_2e13
        ]
    );
    assert_eq!(Lexicon::bucket_key(7), 0xb568_5459_39ca_c0bd);
    assert!(!keys("b a").contains(&keys("a b")[3]));
    assert_eq!(keys("a c b").last(), keys("a a b").last());
}

#[test]
fn samples_are_standardised_and_windowed() {
    let series = |width, values: &[f32]| Samples::new(width, values.into()).unwrap();
    // The first channel has the mean 10 and the deviation 2; the second is constant.
    let scaler = Scaler::fit(&[&series(2, &[8.0, 0.1, 12.0, 0.1])], 2).unwrap();
    let lookup = Lookup::samples(scaler, Layout::Chunks(1)).unwrap();
    let encoder =
        lookup.into_encoder(labels(), 2, &[0.5, 0.0, 1.0, 1.0, 0.0, 0.5, 1.0, 1.0]).unwrap();
    let encode =
        |samples| encoder.encode(&Example::Samples(samples)).map(|steps| steps.values().to_vec());
    assert_eq!(
        encode(series(2, &[10.0, 0.1, 12.0, 0.1, 8.0, 0.1, 8.0, 0.1])).unwrap(),
        [0.25, -0.5]
    );
    assert_eq!(encode(series(2, &[f32::MAX, 0.1])).unwrap(), [1.0, 1.0]);
    assert_eq!(encode(series(2, &[])).unwrap(), [0.0, 0.0]);
    assert_fails(encode(series(1, &[1.0])), &["width 2", "width 1"]);
    assert_fails(encoder.encode(&Example::Text("a".into())), &["numeric", "text"]);
}

#[test]
fn damaged_files_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    words(&VALUES, Pooling::Mean, Layout::Chunks(2)).save(folder.path()).unwrap();
    assert_eq!(encode(&Encoder::load(folder.path()).unwrap(), "a b"), [0.25, 0.5]);
    let read = |&name| Some((name, std::fs::read(folder.path().join(name)).ok()?));
    let files: HashMap<&str, Vec<u8>> = Encoder::FILES.iter().filter_map(read).collect();
    let with = |name: &str, bytes: &[u8]| {
        Encoder::from_files(|asked| {
            if asked == name { Some(bytes.into()) } else { files.get(asked).cloned() }
        })
    };
    let settings = String::from_utf8(files["encoder.json"].clone()).unwrap();
    for (from, to, part) in [
        ("\"version\": 1", "\"version\": 9", "upgrade"),
        ("\"chunks\": 2", "\"chunks\": 0", "0 steps"),
        ("\"chunks\": 2", "\"chunks\": 4000000000", "steps"),
        ("\"ngrams\": 1", "\"ngrams\": 0", "n-grams"),
        ("\"no\",", "", "two labels"),
        ("\"words\"", "\"tokens\"", "tokenizer.json is missing"),
    ] {
        assert_fails(with("encoder.json", settings.replace(from, to).as_bytes()), &[part]);
    }
    let table = &files["table.safetensors"];
    assert_fails(with("table.safetensors", &table[..table.len() - 1]), &["truncated"]);
    let not_a_number = [&table[..table.len() - 2], &[0xff, 0x7f]].concat();
    assert_fails(with("table.safetensors", &not_a_number), &["not finite"]);
}

#[test]
fn a_table_of_bytes_is_stored_whole_and_a_capped_layout_pools_only_long_inputs() {
    let mut keys = ["a", "b"].map(Lexicon::word_key);
    keys.sort_unstable();
    let table = keys.map(|key| if key == Lexicon::word_key("a") { 0.26 } else { -7.0 });
    let lexicon = Lexicon::words(None, Ngrams::new(1, 0)).unwrap();
    let lookup = Lookup::text(lexicon, keys.into(), Pooling::Mean, Layout::Capped(2)).unwrap();

    let folder = tempfile::tempdir().unwrap();
    lookup.into_coarse_encoder(labels(), 1, &table).unwrap().save(folder.path()).unwrap();
    let encoder = Encoder::load(folder.path()).unwrap();
    assert_eq!(encode(&encoder, "a"), [0.25]);
    assert_eq!(encode(&encoder, "a b b b"), [-0.375, -1.0]);
}

#[test]
fn a_bank_is_stored_with_no_table_and_refused_if_it_is_damaged() {
    // Standardised, the samples are -1 and 1 in turn, and the filter's responses -8 and 8.
    let samples = Samples::new(1, Vec::from_iter((0..20).map(|at| (at % 2) as f32))).unwrap();
    let thresholds = vec![-9.0, 0.0, 9.0];
    let filter =
        Filter { raised: [0, 2, 4], dilation: 1, channels: vec![0], padded: false, thresholds };
    let bank = Bank::new(Scaler::fit(&[&samples], 1).unwrap(), vec![filter]);
    let summary = Summary::new(Measure::Bank(bank), vec![0.25; 3], vec![2.0; 3]);

    let folder = tempfile::tempdir().unwrap();
    Lookup::summary(summary)
        .unwrap()
        .into_direct_encoder(labels())
        .unwrap()
        .save(folder.path())
        .unwrap();
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    let features =
        Encoder::load(folder.path()).unwrap().encode(&Example::Samples(samples)).unwrap();
    assert_eq!(features.values(), [0.375, 0.125, -0.125]);

    let settings = std::fs::read_to_string(folder.path().join("encoder.json")).unwrap();
    for (from, to, part) in [
        ("[0,2,4]", "[0,2,9]", "out of range"),
        ("\"dilation\":1", "\"dilation\":4000000000", "out of range"),
        ("\"channels\":[0]", "\"channels\":[1]", "out of range"),
        ("[2.0,2.0,2.0]", "[2.0,0.0,2.0]", "positive spread"),
        ("[0.25,0.25,0.25]", "[0.25]", "needs a centre"),
    ] {
        assert_fails(Encoder::from_files(|_| Some(settings.replace(from, to).into())), &[part]);
    }
}

#[test]
fn a_tokenizer_with_dropout_always_merges() {
    let json = br#"{"model": {"type": "BPE", "dropout": 0.5, "merges": [["a", "b"]],
        "vocab": {"a": 0, "b": 1, "ab": 2, "\n": 3}}}"#;
    let text = "ab".repeat(64);
    let entries = Lexicon::tokenizer(json, Ngrams::new(1, 0)).unwrap().entries(&text, |_| true);
    assert_eq!(Vec::from_iter(entries.unwrap().iter().map(|entry| entry.key)), [2; 64]);
    assert_eq!(Vocabulary::new(json).unwrap().tokenize(&text).unwrap(), [2; 64]);
}
