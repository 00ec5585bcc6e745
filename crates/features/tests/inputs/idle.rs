//! A flag that a file gives nothing to do is refused, or noted if release 0.1.0 had it.

use std::path::PathBuf;

use hssm_features::{Dataset, Result, read_steps, read_with_validation};

use crate::containers::workbook;
use crate::fixtures::{floats, npy};
use crate::{assert_fails, assert_notes, infer, options, save};

const TEXTS: &str = "text,label,user\na fine film,positive,1\na dull film,negative,1\n";
const LOG: &str = "x,y,z\n0.5,1.5,2.5\n1.5,2.5,3.5\n";

fn texts_as_workbook() -> Vec<u8> {
    workbook(&[("May", &TEXTS.replace(',', "|"))])
}

/// Reads a small file of the format that the name tells.
fn read(name: &str, flags: &str) -> Result<Dataset> {
    let array = |shape| npy("<f4", "False", shape, &floats(&[1.0, 2.0, 3.0, 4.0]));
    let content = match name {
        "texts.csv" => TEXTS.into(),
        "texts.xlsx" => texts_as_workbook(),
        "texts.jsonl" => r#"{"text": "a fine film"}"#.into(),
        "texts.txt" => "__label__positive a fine film\n".into(),
        "log.csv" => LOG.into(),
        "series.ts" => "@data\n1,2,3\n".into(),
        "flat.npy" => array("2, 2"),
        "cube.npy" => array("1, 2, 2"),
        _ => panic!("there is no {name}"),
    };
    infer(name, content, flags)
}

#[test]
fn a_new_flag_is_refused_with_the_cause() {
    for (name, flags, cause) in [
        ("texts.csv", "--sheet May", "--sheet is for a workbook"),
        ("texts.csv", "--missing fill", "--missing is for numeric series"),
        ("texts.csv", "--layout long", "--layout says"),
        ("texts.csv", "--group-column user", "only for training"),
        ("texts.csv", "--segment 2", "this is text"),
        ("log.csv", "--hop 2", "--hop needs --segment"),
        ("log.csv", "--channels-first", "--channels-first is for NumPy"),
        ("log.csv", "--channels x,y --text-column z", "both name the input"),
        ("series.ts", "--group-column 1", "--group-column names a column"),
        ("series.ts", "--layout text", "--layout says"),
        ("flat.npy", "--channels-first", "three dimensions"),
        ("cube.npy", "--layout long", "--layout says"),
    ] {
        assert_fails(read(name, flags), &[name, cause]);
    }
    assert!(read_steps(LOG.as_bytes(), &options("--channels x --text-column z"), 1).is_err());
}

#[test]
fn a_released_flag_is_noted_if_and_only_if_it_is_idle() {
    for (name, idle, used) in [
        ("texts.csv", "--decimal=comma", "--delimiter=, --quoted=yes --header=yes --layout=text"),
        ("texts.xlsx", "--delimiter=, --quoted=no --encoding=gbk", "--sheet=1 --header=yes"),
        ("texts.jsonl", "--delimiter=, --header=no", "--text-column=text --encoding=utf-8"),
        ("texts.txt", "--text-column=1 --label-column=2", "--skip-lines=0"),
        ("log.csv", "", "--decimal=point --layout=long --missing=fill --channels=x,y"),
        ("series.ts", "--decimal=comma --header=yes", "--label-column=none --missing=fill"),
        ("flat.npy", "--skip-lines=1 --encoding=gbk", "--layout=long"),
        ("cube.npy", "--text-column=1", "--channels-first"),
    ] {
        let notes = read(name, &format!("{idle} {used}")).unwrap().notes;
        let ignored = Vec::from_iter(notes.iter().filter(|note| note.ends_with("is ignored")));
        assert_eq!(ignored.len(), idle.split_whitespace().count(), "{ignored:?}");
        for (flag, _) in idle.split_whitespace().filter_map(|flag| flag.split_once('=')) {
            assert!(ignored.iter().any(|note| note.contains(flag)), "{flag} not in {ignored:?}");
        }
    }
}

#[test]
fn a_flag_need_suit_only_one_of_the_training_and_validation_files() {
    let (table, book) = (save("a.csv", TEXTS), save("b.xlsx", texts_as_workbook()));
    let flags = options("--sheet May");
    let read = |[first, second]: [&PathBuf; 2]| read_with_validation(first, second, None, &flags);
    assert!(read([&table.path, &book.path]).is_ok() && read([&book.path, &table.path]).is_ok());
    assert_fails(read([&table.path, &table.path]), &["--sheet is for a workbook"]);
}

#[test]
fn ids_do_not_pass_for_texts_in_silence() {
    let ids = "id,label\n1,negative\n2,positive\n";
    assert_notes(infer("a.csv", ids, ""), "no column holds words");
}
