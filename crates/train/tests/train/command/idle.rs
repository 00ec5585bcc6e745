//! A flag that would change nothing is refused, or gets a warning where release 0.1.0 took it.

use std::fs;

use super::{Folder, report};
use crate::{embeddings, tasks};

const TEXT: &str = "--data train.tsv --out m";
const SAMPLES: &str = "--data rhythms.jsonl --out m";
const VALUES: &str = "--data rhythms.jsonl --task regress --out m";
const LM: &str =
    "lm --data text.txt --validation text.txt --out lm --width 4 --hidden 4 --readout 4";

/// Beside the usual files: samples, vectors, plain text, word vectors, and a model's token table.
fn folder() -> Folder {
    let folder = Folder::new();
    let write = |name: &str, content: &[u8]| fs::write(folder.path(name), content).unwrap();
    write("rhythms.jsonl", tasks::as_json_lines(&tasks::rhythms(24, 1)).as_bytes());
    let vector = |at: usize| format!("{{\"values\": [{}, {at}], \"label\": {0}}}\n", at % 2);
    write("vectors.jsonl", String::from_iter((0..24).map(vector)).as_bytes());
    write("text.txt", "one two three\n".repeat(40).as_bytes());
    embeddings::write_vec(&folder.path("w.vec"));

    let (tokenizer, weights) = embeddings::checkpoint();
    fs::create_dir(folder.path("table")).unwrap();
    write("table/tokenizer.json", tokenizer.as_bytes());
    write("table/model.safetensors", &weights);
    folder
}

#[test]
fn an_idle_flag_is_refused_with_the_cause() {
    let folder = folder();
    folder.report("--data vectors.jsonl --out light");
    for (job, flags, cause) in [
        (TEXT, "--recipe light --epochs 2", "closed form; drop --epochs"),
        (TEXT, "--recipe light --layers 2", "drop --layers"),
        (TEXT, "--recipe deep --layers 1", "at least 2 layers"),
        (TEXT, "--recipe deep --arch multi-decay", "--arch needs --recipe trained"),
        (TEXT, "--recipe deep --window 2", "--window is for numeric data"),
        (TEXT, "--recipe deep --vocabulary 75000", "--vocabulary limits words"),
        (TEXT, "--recipe paper --class-weights rare", "weighs nothing"),
        (TEXT, "--client-from builtin:sentiment --layers 1", "at least 2 layers"),
        (TEXT, "--client-from builtin:sentiment --width 8", "drop --width"),
        (SAMPLES, "--client-from light --epochs 2", "drop --epochs"),
        (SAMPLES, "--client-from light --learning-rate 2", "drop --learning-rate"),
        (SAMPLES, "--recipe light --embeddings w.vec", "--embeddings is for text"),
        (SAMPLES, "--recipe light --chunks 2", "drop --chunks"),
        (SAMPLES, "--recipe deep --vocabulary 9", "--vocabulary is for text"),
        (SAMPLES, "--recipe deep --width 9", "drop --width"),
        (SAMPLES, "--min-count 2", "--min-count is for text"),
        (VALUES, "--gap 1", "--gap is for text"),
        (VALUES, "--class-weights none", "--class-weights is for classes"),
        (VALUES, "--label-names 0=no", "--label-names is for classes"),
        (LM, "--blocks 1 --heads 2", "--heads is for attention"),
        (LM, "--blocks 1 --arch poly-attention", "--blocks only sizes"),
        (LM, "--blocks 2 --arch poly-attention --decays 0.5", "--decays is for an HSSM"),
        ("lm --evaluate lm --validation text.txt", "--epochs 2", "cannot be used with"),
        ("lm --evaluate lm --validation text.txt", "--blocks 1", "cannot be used with"),
    ] {
        folder.assert_fails(&format!("{job} {flags}"), 2, cause);
    }
}

#[test]
fn an_idle_flag_that_the_first_release_took_gets_a_warning() {
    let folder = folder();
    let cases: [(&str, &str, &[&str]); _] = [
        (TEXT, "--embeddings w.vec --vocabulary 9 --epochs 1", &[]),
        (TEXT, "--embeddings table --vocabulary 9 --epochs 1", &[]),
        (TEXT, "--embeddings table --vocabulary 9 --epochs 1 --ngrams 1", &["--vocabulary"]),
        (TEXT, "--embeddings scratch --epochs 1 --label-names neg=a,neg=b", &["--label-names"]),
        (
            TEXT,
            "--embeddings w.vec --recipe paper --width 4 --epochs 1 --learning-rate 2",
            &["--epochs", "--learning-rate"],
        ),
        (
            SAMPLES,
            "--chunks 2 --epochs 1 --embeddings w.vec --ngrams 2 --gap 1 --vocabulary 9",
            &["--embeddings", "--ngrams", "--gap", "--vocabulary"],
        ),
        (SAMPLES, "--recipe light --width 84", &[]),
        ("--data vectors.jsonl --out m", "--epochs 1", &["--epochs"]),
        ("--data vectors.jsonl --out m", "--recipe light --width 84", &["--width"]),
        ("--data vectors.jsonl --out m", "--delimiter ;", &["--delimiter"]),
        (LM, "--arch poly-attention --heads 2 --decays 0.5", &["--decays"]),
        (LM, "--heads 2 --decays 0.5", &["--heads"]),
        (
            "lm --evaluate lm --validation text.txt",
            "--checkpoint-every 5 --dataset wikitext-2",
            &["--checkpoint-every", "--dataset"],
        ),
    ];
    for (job, flags, ignored) in cases {
        let output = folder.command(&format!("{job} {flags} --json")).output().unwrap();
        let said = String::from_utf8(output.stderr.clone()).unwrap();
        let report = report(output);
        let notes = report["notes"].as_array().unwrap().iter().map(|note| note.as_str().unwrap());
        let warnings = Vec::from_iter(notes.filter(|note| note.ends_with("so it is ignored")));

        assert_eq!(warnings.len(), ignored.len(), "{flags}: {warnings:?}");
        for (warning, flag) in warnings.iter().zip(ignored) {
            assert!(warning.contains(flag) && said.contains(warning), "{flags}: {said}");
        }
    }
}

#[test]
fn a_flag_with_its_default_value_still_asks_for_its_model() {
    let folder = folder();
    for flag in ["--layers 1", "--arch multi-decay", "--vocabulary 75000"] {
        let report = folder.report(&format!("{TEXT} --embeddings w.vec --epochs 1 {flag}"));
        assert_eq!(report["recipe"], "trained", "{flag}");
    }
}
