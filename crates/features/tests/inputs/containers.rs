//! Folders, workbooks, ARFF and data frames, and the labels of each task.

use std::io::{Cursor, Write};

use hssm_features::{read, read_labelled};

use crate::{assert_fails, assert_notes, options, shown, train};

fn folder(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    folder
}

/// An .xlsx file whose sheets have these names and rows, with `|` between cells.
pub fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, xml: String| {
        let stored = zip::write::SimpleFileOptions::default()
            .compression_method(zip::CompressionMethod::Stored);
        zip.start_file(name, stored).unwrap();
        zip.write_all(xml.as_bytes()).unwrap();
    };
    let kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let (mut list, mut links) = (String::new(), String::new());
    for (id, (name, rows)) in sheets.iter().enumerate() {
        let cell = |text: &str| match text.parse::<f64>() {
            Ok(_) => format!("<c><v>{text}</v></c>"),
            Err(_) => format!("<c t=\"inlineStr\"><is><t>{text}</t></is></c>"),
        };
        let rows = String::from_iter(
            rows.lines()
                .map(|row| format!("<row>{}</row>", String::from_iter(row.split('|').map(cell)))),
        );
        add(
            &format!("xl/worksheets/{id}.xml"),
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        );
        list += &format!("<sheet name=\"{name}\" sheetId=\"{id}\" r:id=\"r{id}\"/>");
        links += &format!(
            "<Relationship Id=\"r{id}\" Type=\"{kind}/worksheet\" Target=\"worksheets/{id}.xml\"/>"
        );
    }
    let root = format!(
        "<Relationship Id=\"r\" Type=\"{kind}/officeDocument\" Target=\"xl/workbook.xml\"/>"
    );
    add("_rels/.rels", format!("<Relationships>{root}</Relationships>"));
    add(
        "xl/workbook.xml",
        format!("<workbook xmlns:r=\"{kind}\"><sheets>{list}</sheets></workbook>"),
    );
    add("xl/_rels/workbook.xml.rels", format!("<Relationships>{links}</Relationships>"));
    zip.finish().unwrap().into_inner()
}

#[test]
fn a_folder_of_texts_leaves_hidden_files_out() {
    let texts = folder(&[
        ("bad/1.txt", "dull, slow\nand long, too\n"),
        ("bad/2.txt", ""),
        ("bad/.DS_Store", "x"),
        (".git/config", "x"),
        ("good/2024/a", "text\nis fun"),
        ("good/Thumbs.db", "x"),
        ("README.md", "x"),
    ]);
    let data = || read_labelled(texts.path(), &options(""));
    assert_eq!(
        shown(data()),
        ["dull, slow\nand long, too => bad", " => bad", "text\nis fun => good"]
    );
    assert_notes(data(), "no class's folder: \"README.md\"");
    assert_eq!(shown(read(texts.path().join("bad"), &options(""), &[])).len(), 2);
    assert_fails(
        read_labelled(texts.path().join("bad"), &options("")),
        &["a folder for each class"],
    );
    let splits = folder(&[("train/a/1.txt", "x"), ("test/a/1.txt", "y")]);
    assert_fails(read_labelled(splits.path(), &options("")), &["splits"]);
}

#[test]
fn the_recordings_of_a_folder_are_matched_by_name() {
    let files = [("a/1.csv", "t,x,y\n0,1,2\n1,3,4\n"), ("b/1.txt", "Y X\n6 5\n8 7\n")];
    let expected = ["[[1.0, 2.0], [3.0, 4.0]] => a", "[[5.0, 6.0], [7.0, 8.0]] => b"];
    assert_eq!(shown(read_labelled(folder(&files).path(), &options(""))), expected);
    let traces = folder(&[("a/1.txt", "0.5\n1\n"), ("b/1.csv", "2,3,4\n")]);
    assert_eq!(
        shown(read_labelled(traces.path(), &options(""))),
        ["[[0.5], [1.0]] => a", "[[2.0], [3.0], [4.0]] => b"]
    );
    let odd = folder(&[files[0], ("b/2.csv", "x,y\n1,2\n3,oops\n")]);
    assert_fails(read_labelled(odd.path(), &options("")), &["2.csv", "line 3", "oops"]);
}

#[test]
fn a_workbook_is_read_as_its_sheet() {
    let (reviews, rows) = (
        ("May", "Reviews\nText|Label\nso \"fine\", yes|1\ndull\tone|0"),
        ["so \"fine\", yes => 1", "dull\tone => 0"],
    );
    assert_eq!(shown(train("a.xlsx", workbook(&[("Empty", ""), reviews]), "")), rows);
    let two = workbook(&[reviews, ("Raw data", "x|y|label\n0.5|1|a\n2|3|a\n4|oops|a")]);
    assert_fails(train("any", &two, ""), &["\"May\", \"Raw data\"", "--sheet"]);
    assert_eq!(shown(train("any", &two, "--sheet may")), rows);
    assert_fails(train("any", &two, "--sheet 2 --segment 2"), &["line 4", "2 (\"y\")"]);
    assert_eq!(shown(train("a.xls", "text\tlabel\na b\t1\n", "")), ["a b => 1"]);
}

#[test]
fn arff_has_relations_texts_sparse_rows_and_targets() {
    let relation = |inner: &str, row: &str| {
        let inner = String::from_iter(
            inner.split(' ').map(|name| format!("  @attribute {name} numeric\n")),
        );
        let text = format!(
            "% c\n@RELATION r\n@attribute bag relational\n{inner}@end bag\n@attribute kind {{up, down}}\n@data\n{row}"
        );
        shown(train("piped", text, ""))
    };
    let series = ["[[1.0, 4.0], [2.0, 5.0]] => up"];
    assert_eq!(relation("att0 att1 att2", "'1,2,?\\n4,5,?',up"), series);
    assert_eq!(relation("x y", "\"1,4\\n2,5\", up"), series);

    let texts =
        "@attribute 'the post' string\n@attribute c {'so so',b}\n@data\n'it\\'s, fine', 'so so'\n";
    assert_eq!(shown(train("a.arff", texts, "")), ["it's, fine => so so"]);
    assert_fails(train("a.arff", format!("{texts}x,z"), ""), &["line 5", "\"z\" isn't among"]);
    assert_fails(train("a.arff", format!("{texts}x"), ""), &["line 5", "expected 2 values"]);

    let numbers = "@attribute a real\n@attribute b real\n@attribute c ";
    assert_eq!(
        shown(train("a.arff", format!("{numbers}{{n,y}}\n@data\n{{1 2.5}}"), "")),
        ["[[0.0], [2.5]] => n"]
    );
    assert_eq!(
        train("a.arff", format!("{numbers}real\n@data\n1,2,3.5"), "").unwrap().values.unwrap(),
        [3.5]
    );
}

#[test]
fn a_data_frame_comes_in_any_orientation() {
    for text in [
        r#"{"text": {"10": "a b", "2": "c d"}, "label": {"2": 0, "10": 1}}"#,
        r#"{"0": {"text": "a b", "label": 1}, "1": {"text": "c d", "label": 0}}"#,
        r#"{"columns": ["text", "label"], "index": [0, 1], "data": [["a b", 1], ["c d", 0]]}"#,
        r#"{"schema": {"fields": []}, "data": [{"text": "a b", "label": 1}, {"text": "c d", "label": 0}]}"#,
        "{\n \"text\": [\"a b\", \"c d\"],\n \"label\": [1, 0]\n}",
    ] {
        assert_eq!(shown(train("a.json", text, "")), ["a b => 1", "c d => 0"], "{text}");
    }
    let lists = r#"{"x": [1, 2], "y": [3, 4], "label": "a"}"#;
    assert_eq!(shown(train("a.json", lists, "")), ["[[1.0, 3.0], [2.0, 4.0]] => a"]);
}

#[test]
fn several_labels_come_in_lists_cells_or_columns() {
    let json = |a: &str, b: &str| {
        format!("{{\"text\": \"p q\", \"labels\": {a}}}\n{{\"text\": \"r s\", \"labels\": {b}}}")
    };
    for (text, flags) in [
        (json("[\"a\", \"b\"]", "[\"b\"]"), ""),
        ("text,label\np q,a|b\nr s,b\n".into(), "--task multi-label"),
        ("text,label\np q,a b\nr s,b\n".into(), "--task multi-label"),
        ("text,label\np q,\"['a', 'b']\"\nr s,['b']\n".into(), "--task multi-label"),
        ("text,a,b\np q,1,1\nr s,0,1\n".into(), "--task multi-label"),
        ("text,a,b\np q,True,True\nr s,False,True\n".into(), "--label-column a,b"),
    ] {
        assert_eq!(
            train("a", &text, flags).unwrap().label_sets.unwrap(),
            [vec!["a", "b"], vec!["b"]],
            "{text}"
        );
    }
    assert_eq!(
        train("a", json("[0, 2]", "[]"), "").unwrap().label_sets.unwrap(),
        [vec!["0", "2"], vec![]]
    );
    assert_eq!(
        train("a", json("[1, 0, 1]", "[0, 0, 0]"), "").unwrap().label_sets.unwrap(),
        [vec!["0", "2"], vec![]]
    );
    assert_fails(
        train("a.csv", "text,label\np q,a|b\nr s,b\n", ""),
        &["line 2", "--task multi-label or --task classify"],
    );
}

#[test]
fn a_list_of_two_marks_is_no_list_of_numbers() {
    let row = |marks: &str| format!("{{\"text\": \"p q\", \"labels\": {marks}}}\n");
    let sets = train("a", ["[1, 0]", "[1, 1]", "[0, 0]"].map(row).concat(), "").unwrap().label_sets;
    assert_eq!(sets.unwrap(), [vec!["0"], vec!["0", "1"], vec![]]);
    assert_eq!(
        shown(train("a", ["[1, 0]", "[0, 1]"].map(row).concat(), "")),
        ["p q => 0", "p q => 1"]
    );
}

#[test]
fn fractions_are_no_classes_unless_a_flag_says_so() {
    let text = String::from("text;label\n")
        + &String::from_iter((0..12).map(|at| format!("a b;{at},25\n")));
    assert_fails(train("a.csv", &text, ""), &["12 different numbers", "--task regress"]);
    assert_eq!(train("a.csv", &text, "--task regress").unwrap().values.unwrap()[11], 11.25);
    assert_eq!(train("a.csv", &text, "--task classify").unwrap().labels.unwrap()[0], "0,25");
    assert_fails(
        train("a.csv", text + "c d;high\n", "--task regress"),
        &["line 14", "\"high\" is not a number"],
    );
}
