use std::fs;

use hssm_features::{check_table_path, write_table};
use serde_json::json;

use crate::{assert_fails, save, shown, train};

fn written(name: &str, texts: &[&str]) -> String {
    let file = save(name, "old");
    let rows = texts.iter().map(|text| vec![json!(text), json!("-1"), json!(-0.5)]);
    write_table(&file.path, &["text", "label", "score"], rows).unwrap();
    fs::read_to_string(&file.path).unwrap()
}

#[test]
fn formulas_stay_text_and_numbers_stay_numbers() {
    let csv = written("a.CSV", &["=1+1", "+x", "- so, so", " @x"]);
    let rows = "'=1+1,-1,-0.5\n'+x,-1,-0.5\n\"'- so, so\",-1,-0.5\n' @x,-1,-0.5\n";
    assert_eq!(csv, format!("text,label,score\n{rows}"));
    assert_eq!(written("a.tsv", &["=A1"]), "text\tlabel\tscore\n'=A1\t-1\t-0.5\n");
    assert_eq!(
        written("a.jsonl", &["=A1"]),
        "{\"text\":\"=A1\",\"label\":\"-1\",\"score\":-0.5}\n"
    );
}

#[test]
fn what_is_written_reads_back() {
    let texts = ["\"quoted\"", "a\tb", "one\ntwo, three", ""];
    for name in ["a.csv", "a.tsv", "a.jsonl"] {
        assert_eq!(
            shown(train(name, written(name, &texts), "")),
            texts.map(|t| format!("{t} => -1"))
        );
    }
}

#[test]
fn a_failure_leaves_the_old_file() {
    assert_fails(check_table_path("out.xlsx".as_ref()), &["out.xlsx", ".csv, .tsv or .jsonl"]);
    let file = save("a.csv", "old");
    assert_fails(write_table(&file.path, &["a", "b"], [vec![json!(1)]]), &["cannot write"]);
    assert_eq!(fs::read_to_string(&file.path).unwrap(), "old");
}
