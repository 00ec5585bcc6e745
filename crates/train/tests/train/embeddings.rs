//! Each source of embeddings carries what was learned over to words that training never saw.

use std::fs;
use std::path::Path;

use hssm_features::Encoder;
use safetensors::Dtype;
use safetensors::tensor::TensorView;
use serde_json::json;

use crate::tasks::{self, BAD, FILLER, GOOD};
use crate::{accuracy, classify, fit, scores, text, try_fit};

/// The first coordinate is the sentiment. `superb` and `dire` are in no generated text.
fn vectors() -> Vec<(&'static str, [f32; 3])> {
    let groups =
        [(&FILLER[..], 0.0), (&GOOD, 1.0), (&BAD, -1.0), (&["superb"], 1.0), (&["dire"], -1.0)];
    let words =
        groups.into_iter().flat_map(|(words, value)| words.iter().map(move |&word| (word, value)));
    words
        .zip(0..)
        .map(|((word, value), at)| {
            (word, [value, (at as f32).sin() / 4.0, (at as f32).cos() / 4.0])
        })
        .collect()
}

pub fn write_vec(path: &Path) {
    let lines = vectors().into_iter().map(|(word, [a, b, c])| format!("{word} {a} {b} {c}\n"));
    fs::write(path, lines.collect::<String>()).unwrap();
}

/// A model's `tokenizer.json`, which pads and truncates, and its `model.safetensors`.
pub fn checkpoint() -> (String, Vec<u8>) {
    let (words, rows): (Vec<_>, Vec<_>) =
        [("[UNK]", [0.0; 3])].into_iter().chain(vectors()).unzip();
    let vocab: serde_json::Map<_, _> =
        words.iter().zip(0..).map(|(&word, id)| (word.into(), id.into())).collect();
    let tokenizer = json!({
        "truncation": { "max_length": 2, "strategy": "LongestFirst", "stride": 0 },
        "normalizer": { "type": "Lowercase" },
        "pre_tokenizer": { "type": "Whitespace" },
        "model": { "type": "WordLevel", "vocab": vocab, "unk_token": "[UNK]" },
    });
    let table: Vec<u8> = rows
        .concat()
        .into_iter()
        .flat_map(|value| half::bf16::from_f32(value).to_le_bytes())
        .collect();
    let tensors = [
        (
            "bert.embeddings.position_embeddings.weight",
            TensorView::new(Dtype::F32, vec![2, 3], &[0; 24]),
        ),
        (
            "bert.embeddings.word_embeddings.weight",
            TensorView::new(Dtype::BF16, vec![rows.len(), 3], &table),
        ),
    ];
    let weights = safetensors::serialize(tensors.map(|(name, view)| (name, view.unwrap())), None);
    (tokenizer.to_string(), weights.unwrap())
}

/// A fastText model of the same words, whose 64 subword buckets all lean to one `sentiment`.
fn write_bin(path: &Path, sentiment: f32) {
    let words = vectors();
    let count = words.len() as i32;
    let mut file =
        [793_712_314, 12, 3, 5, 5, 1, 5, 1, 2, 2, 64, 3, 3, 100].map(i32::to_le_bytes).concat();
    file.extend(1e-4_f64.to_le_bytes());
    file.extend([count, count, 0].map(i32::to_le_bytes).concat());
    file.extend([100, -1].map(i64::to_le_bytes).concat());
    words.iter().for_each(|(word, _)| file.extend([word.as_bytes(), &[0; 10]].concat()));
    file.push(0);
    file.extend([i64::from(count) + 64, 3].map(i64::to_le_bytes).concat());
    // A word's vector is the mean of its own row and those of its subwords.
    let own = words.iter().map(|(word, [a, b, c])| {
        let subwords = word.len() as f32;
        [a * (subwords + 1.0) - sentiment * subwords, *b, *c]
    });
    file.extend(own.chain([[sentiment, 0.0, 0.0]; 64]).flatten().flat_map(f32::to_le_bytes));
    fs::write(path, file).unwrap();
}

#[test]
fn unseen_words_take_their_meaning_from_their_vectors() {
    let folder = tempfile::tempdir().unwrap();
    let (tokenizer, weights) = checkpoint();
    fs::write(folder.path().join("tokenizer.json"), tokenizer).unwrap();
    fs::write(folder.path().join("model.safetensors"), weights).unwrap();
    write_vec(&folder.path().join("words.vec"));
    for source in [folder.path().into(), folder.path().join("words.vec")] {
        for recipe in ["trained --epochs 3", "paper --width 16", "deep --epochs 3", "light"] {
            let flags = format!("--embeddings {} --recipe {recipe}", source.display());
            let fitted = fit(&flags, &tasks::keywords(400, 2, 1));
            assert_eq!(classify(&fitted, &text("the story was Superb!")), "pos", "{flags}");
            assert_eq!(classify(&fitted, &text("the story was (dire)")), "neg", "{flags}");
        }
    }
}

#[test]
fn a_word_outside_a_bin_is_the_mean_of_its_subwords() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("words.bin");
    for (sentiment, label) in [(1.0, "pos"), (-1.0, "neg")] {
        write_bin(&path, sentiment);
        let flags = format!("--embeddings {} --recipe paper --width 16", path.display());
        let fitted = fit(&flags, &tasks::keywords(400, 2, 1));
        let example = text("the story was stupendous");
        assert_eq!(classify(&fitted, &example), label);
        fitted.export(folder.path().join("model")).unwrap();
        let saved = Encoder::load(folder.path().join("model/client")).unwrap();
        assert_eq!(saved.encode(&example).unwrap(), fitted.encoder().encode(&example).unwrap());
    }
}

#[test]
fn the_cap_on_the_vocabulary_spares_the_training_words() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("words.vec");
    write_vec(&path);
    let flags = format!("--embeddings {} --recipe paper --width 16 --vocabulary 2", path.display());
    let fitted = fit(&flags, &tasks::keywords(400, 2, 1));
    assert_eq!(scores(&fitted, &text("superb")), scores(&fitted, &text("")));
    assert_ne!(scores(&fitted, &text("dull")), scores(&fitted, &text("")));
}

#[test]
fn every_architecture_has_a_ridge_readout() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("words.vec");
    write_vec(&path);
    for arch in ["multi-decay", "hssm", "naive", "final-attention", "full-attention"] {
        let flags = format!("--embeddings {} --recipe paper --arch {arch}", path.display());
        let fitted = fit(&flags, &tasks::keywords(300, 2, 1));
        assert_eq!((fitted.model().architecture(), fitted.model().width()), (arch, 128));
        assert!(accuracy(&fitted, &tasks::keywords(100, 2, 2)) > 0.9, "{arch}");
    }
}

#[test]
fn a_broken_checkpoint_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let (tokenizer, weights) = checkpoint();
    let assert_fails = |part: &str| {
        let flags = format!("--embeddings {}", folder.path().display());
        let message = try_fit(&flags, &tasks::keywords(20, 2, 1)).unwrap_err().to_string();
        assert!(message.contains(part), "{message}");
    };
    assert_fails("no tokenizer.json");
    fs::write(folder.path().join("tokenizer.json"), "{}").unwrap();
    assert_fails("not a tokenizer");
    fs::write(folder.path().join("tokenizer.json"), tokenizer).unwrap();
    assert_fails("no model.safetensors");
    for length in [0, 20, weights.len() - 1] {
        fs::write(folder.path().join("model.safetensors"), &weights[..length]).unwrap();
        assert_fails("truncated");
    }
}

/// A tensor's name, type, shape and bytes.
type Tensor = (&'static str, Dtype, Vec<usize>, Vec<u8>);

fn floats(name: &'static str, columns: &[usize], values: &[f32]) -> Tensor {
    let shape = [&[values.len() / columns.iter().product::<usize>()], columns].concat();
    (name, Dtype::F32, shape, values.iter().flat_map(|value| value.to_le_bytes()).collect())
}

fn mapping(rows: &[i32]) -> Tensor {
    (
        "mapping",
        Dtype::I32,
        vec![rows.len()],
        rows.iter().flat_map(|row| row.to_le_bytes()).collect(),
    )
}

/// The client's table of a model that is fitted on these tensors, with the tokenizer of [`checkpoint`].
fn client_table(tensors: &[Tensor]) -> hssm_train::Result<Vec<u8>> {
    let folder = tempfile::tempdir().unwrap();
    let views = tensors.iter().map(|(name, dtype, shape, bytes)| {
        (name, TensorView::new(*dtype, shape.clone(), bytes).unwrap())
    });
    safetensors::serialize_to_file(views, None, &folder.path().join("model.safetensors")).unwrap();
    fs::write(folder.path().join("tokenizer.json"), checkpoint().0).unwrap();

    let flags = format!("--embeddings {} --recipe paper --width 16", folder.path().display());
    try_fit(&flags, &tasks::keywords(40, 2, 1))?
        .encoder()
        .save(folder.path().join("client"))
        .unwrap();
    Ok(fs::read(folder.path().join("client/table.safetensors")).unwrap())
}

#[test]
fn a_model2vec_table_is_read_through_its_mapping_and_weights() {
    let tokens = vectors().len() + 1;
    let shared: [[i8; 3]; 4] = [[9, -2, 1], [-7, 3, 5], [1, 8, -4], [0, -6, -9]];
    let rows = Vec::from_iter((0..tokens as i32).map(|token| token * 3 % 4));
    let weights = Vec::from_iter((0..tokens).map(|token| 0.25 * (1 + token % 3) as f32));
    let spread = Vec::from_iter(rows.iter().flat_map(|&row| shared[row as usize].map(f32::from)));
    let weighted =
        Vec::from_iter(spread.iter().enumerate().map(|(at, value)| value * weights[at / 3]));

    let plain = |values| client_table(&[floats("embeddings", &[3], values)]).unwrap();
    let bytes = shared.concat().into_iter().map(i8::cast_unsigned).collect();
    let table = ("embeddings", Dtype::I8, vec![4, 3], bytes);
    let (mapping, weights) = (mapping(&rows), floats("weights", &[], &weights));
    assert!(plain(&spread) != plain(&weighted));
    assert!(client_table(&[table.clone(), mapping.clone()]).unwrap() == plain(&spread));
    assert!(client_table(&[table, mapping, weights.clone()]).unwrap() == plain(&weighted));
    assert!(
        client_table(&[floats("embeddings", &[3], &spread), weights]).unwrap() == plain(&weighted)
    );
}

#[test]
fn a_table_that_does_not_fit_its_tokenizer_is_refused() {
    let tokens = vectors().len() + 1;
    let table = |rows: usize| {
        floats(
            "embeddings",
            &[3],
            &Vec::from_iter((0..3 * rows).map(|at| ((at * at) as f32).sin())),
        )
    };
    client_table(&[table(tokens - 1)]).unwrap();
    client_table(&[table(tokens + 50)]).unwrap();
    for (tensors, cause) in [
        (vec![table(4)], format!("has 4 rows, so {} of the {tokens} tokens", tokens - 4)),
        (vec![table(4), mapping(&[0, 1, 2])], "has 3 rows".into()),
        (vec![table(4), mapping(&[0, 4])], "token 1 row 4, and the table has 4 rows".into()),
        (vec![table(4), mapping(&[-1])], "token 0 row -1".into()),
        (vec![table(4), floats("mapping", &[], &[0.0])], "save it as I32 or I64".into()),
        (vec![table(tokens), floats("weights", &[], &[1.0; 2])], "weights has 2 values".into()),
        (vec![table(1), floats("weights", &[], &[f32::NAN])], "holds NaN".into()),
        (vec![("wte.weight", Dtype::I8, vec![1, 3], vec![0; 3])], "quantised".into()),
    ] {
        let said = client_table(&tensors).unwrap_err().to_string();
        assert!(said.contains(&cause), "{said}");
    }
}

#[test]
fn min_count_leaves_no_trace_of_which_rare_word_was_seen() {
    let folder = tempfile::tempdir().unwrap();
    let (tokenizer, weights) = checkpoint();
    fs::write(folder.path().join("tokenizer.json"), tokenizer).unwrap();
    fs::write(folder.path().join("model.safetensors"), weights).unwrap();
    write_vec(&folder.path().join("words.vec"));

    // Both words have pretrained vectors, and no other example has either.
    let client = |source: &Path, word: &str, min_count: usize| {
        let mut data = tasks::keywords(60, 2, 1);
        data.examples[0] = text(&format!("the {word} story was {word}"));
        let flags = format!(
            "--embeddings {} --recipe trained --epochs 1 --width 4 --vocabulary 1000",
            source.display()
        );
        let out = tempfile::tempdir().unwrap();
        fit(&format!("{flags} --min-count {min_count}"), &data).encoder().save(out.path()).unwrap();
        ["table.safetensors", "tokenizer.json"].map(|name| fs::read(out.path().join(name)).ok())
    };
    for source in [Path::new("scratch"), folder.path(), &folder.path().join("words.vec")] {
        for (min_count, is_hidden) in [(1, false), (2, true)] {
            let [first, second] = ["superb", "dire"].map(|word| client(source, word, min_count));
            assert_eq!(first == second, is_hidden, "{} with {min_count}", source.display());
        }
    }

    let refusal =
        |flags| crate::try_fit(flags, &tasks::keywords(60, 2, 1)).err().unwrap().to_string();
    assert!(refusal("--recipe deep --min-count 2").contains("needs --recipe trained"));
    assert!(refusal("--embeddings scratch --min-count 61").contains("lower --min-count"));
}
