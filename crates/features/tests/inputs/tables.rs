use crate::{assert_fails, assert_notes, infer, shown, train, utf16};

const CLEAN: &str =
    "text,label\ncafé “noir”,good\ndull stuff,bad\nsuch fun,good\nfar too long,bad\n";
const ROWS: [&str; 4] =
    ["café “noir” => good", "dull stuff => bad", "such fun => good", "far too long => bad"];

#[test]
fn every_way_of_saving_gives_the_same_rows() {
    let body = CLEAN.split_once('\n').unwrap().1;
    let each_line = |edit: fn(&str) -> String| CLEAN.lines().map(|l| edit(l) + "\n").collect();
    let layouts: [String; 21] = [
        CLEAN.into(),
        format!("\u{FEFF}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', "\n\n,\n"),
        CLEAN.trim_end().into(),
        CLEAN.replace(',', ";"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', " , "),
        CLEAN.replacen("good", " good\u{A0}", 1),
        format!("sep=|\n{}", CLEAN.replace(',', "|")),
        format!(" TEXT ,Label\n{body}"),
        format!("Kritik,Urteil\n{body}"),
        format!("0,1\n{body}"),
        body.into(),
        format!("Reviews of May\n\n{CLEAN}"),
        format!("Reviews,\nExported by,Kim\n,\n{CLEAN}"),
        format!("Kritiken im Mai\nKritik,Urteil\n{body}"),
        each_line(|line| format!("{line},")),
        each_line(|line| format!("\"{}\"", line.replace(',', "\",\""))),
        each_line(|line| line.rsplit(',').collect::<Vec<_>>().join(",")),
    ];
    for text in &layouts {
        let marked = format!("\u{FEFF}{}", text.trim_start_matches('\u{FEFF}'));
        let encodings = [
            text.clone().into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
            encoding_rs::WINDOWS_1252.encode(&marked[3..]).0.into(),
        ];
        for bytes in encodings {
            for name in ["a.csv", "a.txt"] {
                let rows =
                    train(name, &bytes, "").unwrap_or_else(|error| panic!("{text:?}: {error}"));
                assert_eq!(shown(Ok(rows)), ROWS, "{text:?}");
            }
        }
    }
}

#[test]
fn guesses_and_skips_are_noted() {
    assert!(train("a.csv", CLEAN, "").unwrap().notes.is_empty());
    assert_notes(train("a.csv", format!("Title\n{CLEAN}"), ""), "line 1 (above the header)");
    assert_notes(train("a.csv", CLEAN.replace("bad\ns", "bad\n,\ns"), ""), "line 4 (empty)");
    assert_notes(train("a.csv", CLEAN.repeat(2), ""), "line 6 (the header again)");
    assert_notes(train("a.csv", CLEAN.replace("text,label", "a,b"), ""), "--header no");
    assert_notes(train("a.csv", b"text,label\ncaf\xE9,1\n", ""), "line 2 is not UTF-8");
}

#[test]
fn other_code_pages_need_their_name() {
    let russian = encoding_rs::WINDOWS_1251.encode("text,label\nотличный фильм,1\n").0;
    assert_fails(train("a.csv", &russian, ""), &["line 2", "--encoding"]);
    assert_eq!(shown(train("a.csv", &russian, "--encoding cp1251")), ["отличный фильм => 1"]);
    assert_fails(train("a.csv", &russian, "--encoding utf-8"), &["line 2", "not valid UTF-8"]);
    assert_fails(train("a.csv", CLEAN, "--encoding martian"), &["unknown --encoding"]);
    assert_eq!(shown(infer("a.txt", b"na\xC3\xAFve caf\xE9", "")), ["naïve café"]);
    assert_eq!(shown(infer("a.txt", "un\u{A0}cafe\u{301}", "")), ["un café"]);
    for (encoding, text) in [
        (encoding_rs::SHIFT_JIS, "スター"),
        (encoding_rs::GBK, "狄称晦骏狄称"),
        (encoding_rs::EUC_KR, "좋은 영화"),
    ] {
        let bytes = encoding.encode(text).0;
        assert_fails(infer("a.txt", &bytes, ""), &["--encoding"]);
        assert_eq!(
            shown(infer("a.txt", &bytes, &format!("--encoding {}", encoding.name()))),
            [text]
        );
    }
}

#[test]
fn quoted_fields_hold_line_breaks_quotes_and_delimiters() {
    let csv = "text,label\r\n\"one,\r\n\r\n\"\"two\"\"\",1\r\nthree,0\r\n";
    assert_eq!(shown(train("a.csv", csv, "")), ["one,\n\n\"two\" => 1", "three => 0"]);
    let tsv = "text\tlabel\n\"one\ntwo\"\t1\n\"a \"\"b\"\"\"\t0\nthree\t0\n";
    assert_eq!(shown(train("a.tsv", tsv, "")), ["one\ntwo => 1", "a \"b\" => 0", "three => 0"]);
    let unclosed = "text,label\n\"a,\nb\",1\n\"c, d,0\ne,1\n";
    assert_fails(train("a.csv", unclosed, ""), &["line 4", "never closed", "--quoted no"]);
}

#[test]
fn quotes_in_an_unquoted_tsv_are_text() {
    for texts in [
        ["\" conan \" is fun", "plain", "a\u{85}b"],
        ["\"never closed", "plain", "plain too"],
        ["\"opens here", "plain", "closes here\""],
        ["\"whole\"", "plain", "plain too"],
    ] {
        let tsv = format!("text\tlabel\n{}\t1\n", texts.join("\t1\n"));
        assert_eq!(shown(train("a.tsv", tsv, "")), texts.map(|text| format!("{text} => 1")));
    }
    assert_eq!(
        shown(train("a.tsv", "text\tlabel\n\"whole\"\t1\n", "--quoted yes")),
        ["whole => 1"]
    );
}

#[test]
fn a_short_text_is_not_taken_for_a_header() {
    let rows = shown(train("a.tsv", "review\t1\nclass\t0\ntext\t1\n", ""));
    assert_eq!(rows, ["review => 1", "class => 0", "text => 1"]);
    assert_eq!(shown(infer("a.csv", "May export\nText\ngood\nbad\n", "")), ["good", "bad"]);
    let tiny = "good film,yes\nbad film,no\n";
    assert_fails(train("a.csv", tiny, ""), &["line 1", "--header"]);
    assert_eq!(shown(train("a.csv", tiny, "--header no")), ["good film => yes", "bad film => no"]);
    assert_eq!(shown(train("a.csv", tiny, "--header yes")), ["bad film => no"]);
}

#[test]
fn columns_are_found_or_asked_for() {
    let indexed = ",id,Review Text,Sentiment\n0,7,a b,up\n1,8,c d,down\n";
    assert_eq!(shown(train("a.csv", indexed, "")), ["a b => up", "c d => down"]);
    let bare = "11\t1\ta b\n12\t0\tc d\n13\t1\te f\n14\t0\tg h\n";
    assert_eq!(shown(train("a.tsv", bare, "")), ["a b => 1", "c d => 0", "e f => 1", "g h => 0"]);

    let two = "title,story,label\na b,c d,1\ne f,g h,0\n";
    assert_fails(train("a.csv", two, ""), &["1 (\"title\"), 2 (\"story\")", "--text-column"]);
    assert_eq!(shown(train("a.csv", two, "--text-column STORY")), ["c d => 1", "g h => 0"]);
    assert_eq!(shown(train("a.csv", two, "--text-column 1 --label-column 2"))[0], "a b => c d");
    assert_fails(train("a.csv", two, "--text-column 4"), &["none of the columns", "\"story\""]);
    assert_fails(train("a.csv", two, "--text-column 3 --label-column label"), &["same column"]);
    assert_fails(train("a.csv", "text,a,b\nx,1,2\ny,1,2\n", ""), &["--label-column"]);
}

#[test]
fn no_row_is_lost_or_shifted() {
    assert_fails(train("a.csv", "text,label\na,1\nb, c,0\nd,1\n", ""), &["line 3", "found 3"]);
    assert_fails(train("a.csv", "text,label\na,1\nb\nc,0\n", ""), &["line 3", "found 1"]);
    assert_fails(train("a.csv", "text,label\na,1\nb, \n", ""), &["line 3", "label is empty"]);
    assert_eq!(shown(train("a.tsv", "text\tlabel\n\t1\nb\t0\n", "")), [" => 1", "b => 0"]);
    assert_eq!(shown(infer("a.csv", "text\n\"\"\nb, c\nd, e\n", "")), ["", "b, c", "d, e"]);
}

#[test]
fn empty_and_foreign_files_are_refused() {
    for name in ["a.csv", "a.tsv", "a.txt", "a.jsonl"] {
        for text in ["", "\u{FEFF}", " \n\r\n"] {
            assert_fails(infer(name, text, ""), &[name, "empty"]);
        }
    }
    assert_fails(infer("a.csv", "text,label\n", ""), &["only a header"]);
    assert_fails(infer("a.csv", b"PK\x03\x04rest", ""), &["workbook", "CSV"]);
    assert_fails(train("a.txt", "just words\nmore words\n", ""), &["no labels", "--labels"]);
}

#[test]
fn a_class_has_one_spelling() {
    let mixed = "text,label\na,Good\nb,good\nc,good\nd,1\ne,1.0\nf,é\ng,e\u{301}\nh,A\ni,a\n";
    let labels = train("a.csv", mixed, "").unwrap().labels.unwrap();
    assert_eq!(labels, ["good", "good", "good", "1", "1", "é", "é", "A", "a"]);
    assert_notes(train("a.csv", mixed, ""), "\"Good\" (line 2) as \"good\"");
}

#[test]
fn labels_are_optional_and_respelled_for_a_model() {
    let both = ["a b => positive", "c d => negative"];
    assert_eq!(shown(infer("a.csv", "a b,Positive\nc d,negative\n", "")), both);
    assert_eq!(shown(infer("a.tsv", "sentence\tlabel\na b\t1\nc d\t0\n", "")), both);
    assert_eq!(shown(infer("a.txt", "a b,positive\nc d,negative\n", "")), both);
    for unlabelled in
        ["id,text\n0,a b\n1,c d\n", "text,label\na b,\nc d,1\n", "text,label\na b,1\nc d,5\n"]
    {
        assert_eq!(shown(infer("a.csv", unlabelled, "")), ["a b", "c d"]);
    }
    assert_notes(
        infer("a.csv", "text,label\na,positive\nb,meh\n", ""),
        "no label \"meh\" (line 3)",
    );
    assert_eq!(shown(infer("a.csv", "text,label\na,1\n", "--label-column none")), ["a"]);
}

#[test]
fn a_numeric_row_is_a_series() {
    let rows = ["[[1.5], [1234.0], [-2.0]] => 1", "[[0.25], [3.0]] => 1"];
    assert_eq!(shown(train("a.tsv", "1\t1.5\t1234\t-2\n1\t0.25\t3\tNaN\n", "")), rows);
    assert_eq!(shown(train("a.csv", "label,0,1,2\n1,1.5,1234,-2\n1,0.25,3,\n", "")), rows);
    assert_fails(train("a.csv", "a,b\n0.5,1\n1.5,2\n", ""), &["no labels"]);
    assert_eq!(shown(train("a.csv", "a;b;c;Label\n1,5;1.234;−2;1\n0,25;3;;1\n", "")), rows);
    assert_fails(
        train("a.csv", "a,b,label\n1,2,x\n3,4,y\n5,oops,x\n", ""),
        &["line 4", "2 (\"b\")"],
    );
}
