use hssm_features::read;
use parquet::basic::Compression;

use crate::{assert_fails, assert_notes, fixtures, infer, options, save, shown, train};

#[test]
fn json_comes_as_lines_or_as_an_array() {
    let (a, b) = (r#"{"id": 4, "text": "a\nb", "label": 1}"#, r#"{"Label": "0 ", "Text": null}"#);
    let indented = format!("{{\n{}\n{b}", &a[1..]);
    for text in [
        format!("\u{FEFF}{a}\r\n\r\n{b}"),
        format!("[\n{a},\n{b}\n]"),
        format!("[{a},{b}]"),
        indented,
    ] {
        assert_eq!(shown(train("a.json", &text, "")), ["a\nb => 1", " => 0"]);
    }
    assert_eq!(shown(train("piped", format!("{a}\n{b}"), "")), ["a\nb => 1", " => 0"]);
    assert_eq!(shown(infer("a.jsonl", "\"one\"\n\"\"\n", "")), ["one", ""]);
    assert_eq!(shown(infer("a.jsonl", r#"{"z": "a b", "a": "c d"}"#, "--text-column 1")), ["a b"]);
    assert_fails(train("a.jsonl", format!("{a}\n\n{{\"text\": "), ""), &["line 3", "invalid JSON"]);
    assert_fails(train("a.jsonl", format!("{a}\n{{\"label\": 0}}"), ""), &["line 2", "missing"]);
    assert_fails(train("a.jsonl", r#"{"text": "a", "text": "b"}"#, ""), &["twice"]);
}

#[test]
fn json_holds_sequences_of_unequal_length() {
    let text =
        "{\"acc\": [[1, 2], [3, 4.5]], \"label\": \"a\"}\n{\"acc\": [[5, 6]], \"label\": \"b\"}";
    assert_eq!(
        shown(train("a.jsonl", text, "")),
        ["[[1.0, 2.0], [3.0, 4.5]] => a", "[[5.0, 6.0]] => b"]
    );
    assert_eq!(shown(infer("a.jsonl", "[1, 2]\n[3]", "")), ["[[1.0], [2.0]]", "[[3.0]]"]);
    let extras = r#"{"meta": {"a": 1}, "tags": ["x"], "post": "a b"}"#;
    assert_eq!(shown(infer("a.jsonl", extras, "")), ["a b"]);
    assert_fails(infer("a.jsonl", "[[1, 2], [3]]", ""), &["line 1", "step 2 has 1"]);
    assert_fails(infer("a.jsonl", "[[1, 2]]\n[[3]]", ""), &["line 2", "width 1", "width 2"]);
    assert_fails(infer("a.jsonl", "[1, null]", ""), &["step 2", "not a number"]);
    assert_fails(infer("a.jsonl", "[1e60]", ""), &["finite"]);
}

#[test]
fn fasttext_labels_stand_anywhere() {
    let text = "__label__good a fine, fine film\nso dull\t__label__bad\n__label__bad\n";
    assert_eq!(
        shown(train("a.train", text, "")),
        ["a fine, fine film => good", "so dull => bad", " => bad"]
    );
}

#[test]
fn plain_lines_are_not_split() {
    let text = "text\nwitty, gorgeous\n\n\"dull\", long\u{85}and slow\n";
    assert_eq!(
        shown(infer("a.txt", text, "")),
        ["text", "witty, gorgeous", "\"dull\", long\u{85}and slow"]
    );
    assert_notes(infer("a.txt", text, ""), "line 3 (empty)");
    assert_eq!(shown(infer("a.txt", "a gorgeous, witty film", "")), ["a gorgeous, witty film"]);
    assert_eq!(shown(infer("a.csv", "x\na\tb\n", "--format lines --skip-lines 1")), ["a\tb"]);
}

#[test]
fn parquet_uses_the_class_names_in_its_metadata() {
    let rows = [("so good ", 1), ("", 0)];
    for compression in [
        Compression::SNAPPY,
        Compression::ZSTD(Default::default()),
        Compression::GZIP(Default::default()),
    ] {
        let plain = fixtures::parquet(&rows, None, compression);
        assert_eq!(shown(train("any-name", &plain, "")), ["so good => 1", " => 0"]);
        assert_eq!(
            shown(train("a.parquet", &plain, "--text-column signal"))[1],
            "[[0.5], [1.0]] => 0"
        );
        assert_fails(train("a.parquet", &plain[..plain.len() - 9], ""), &["damaged"]);
    }
    let named = fixtures::parquet(&rows, Some(["ham", "spam"]), Compression::SNAPPY);
    assert_eq!(shown(train("a.parquet", &named, "")), ["so good => spam", " => ham"]);
    let numbered = read(&save("a.parquet", named).path, &options(""), &["0".into(), "1".into()]);
    assert_eq!(shown(numbered), ["so good => 1", " => 0"]);
    let withheld = fixtures::parquet(&[("a", -1)], Some(["neg", "pos"]), Compression::SNAPPY);
    assert_eq!(shown(infer("a.parquet", withheld, "")), ["a"]);
}
