//! What the command says of users' files, the tasks that it finds in them, and its page.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use super::{Folder, QUICK};

/// A working folder with some of the readers' sample files.
fn with_cases(names: &[&str]) -> Folder {
    let (folder, cases) =
        (Folder::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("../features/tests/cases"));
    for name in names {
        fs::copy(cases.join(name), folder.path(name)).unwrap();
    }
    folder
}

#[track_caller]
fn assert_noted(report: &Value, parts: &[&str]) {
    let mut notes = report["notes"].as_array().unwrap().iter().map(|note| note.as_str().unwrap());
    assert!(
        notes.any(|note| parts.iter().all(|part| note.contains(part))),
        "{parts:?} not in {}",
        report["notes"]
    );
}

fn page(folder: &Folder) -> String {
    fs::read_to_string(folder.path("m/report.html")).unwrap()
}

#[test]
fn it_says_what_was_read() {
    let folder = with_cases(&["01-long-table.csv"]);
    let flags = "--data 01-long-table.csv --recipe light --width 84 --out m";
    let said = String::from_utf8(folder.command(flags).output().unwrap().stderr).unwrap();
    for line in [
        "6 examples of 20 steps",
        "3: x, y, z",
        "3: run (2), sit (2), walk (2)",
        "left out    timestamp",
    ] {
        assert!(
            said.contains(line) && page(&folder).contains(line.trim_start_matches("left out    ")),
            "{line} not in {said}"
        );
    }
    let expected = json!({
        "examples": 6, "steps": 20, "channels": 3, "channel_names": ["x", "y", "z"],
        "classes": { "run": 2, "sit": 2, "walk": 2 }, "left_out": ["timestamp"],
    });
    assert_eq!(folder.report(flags)["data"], expected);

    let held = folder.report(&format!("{flags} --segment 8 --hop 1 --hold-out 0.25"));
    assert_noted(&held, &["held out 28 examples", "that overlap those"]);
    folder.assert_fails(&format!("{flags} --hold-out 1"), 2, "between 0 and 1");
}

#[test]
fn a_sentinel_is_named_and_does_no_harm() {
    let folder = with_cases(&["05-one-sentinel.jsonl", "motion-test.jsonl", "06-times-1000.jsonl"]);
    for recipe in ["--recipe light --width 168", "--recipe trained --chunks 4 --epochs 60"] {
        let report = folder.report(&format!(
            "--data 05-one-sentinel.jsonl --validation motion-test.jsonl {recipe} --out m"
        ));
        assert_eq!(report["validation_accuracy"], 1.0, "{recipe}");
        assert_noted(&report, &["line 5", "-9999", "--missing fill"]);
    }
    let report = folder.report("--data motion-test.jsonl --validation 06-times-1000.jsonl --recipe light --width 84 --out m");
    assert_noted(&report, &["in validation", "far outside the training range", "units"]);
}

#[test]
fn a_rare_class_is_pointed_out_and_weighed() {
    let folder = Folder::new();
    // A fifth of the storms are alerts, and nothing else is.
    let row = |at: usize| match (at % 10, at % 50) {
        (_, 0) => "storm today\talert\n",
        (0, _) => "storm today\tnormal\n",
        _ => "calm today\tnormal\n",
    };
    let rows = (0..500).map(row);
    fs::write(folder.path("rare.tsv"), "text\tlabel\n".to_owned() + &String::from_iter(rows))
        .unwrap();
    let flags = "--data rare.tsv --embeddings scratch --epochs 8 --out m";

    let weighed = folder.report(flags);
    assert_eq!(
        (&weighed["majority_accuracy"], &weighed["recall"]["alert"]),
        (&json!(0.98), &json!(1.0))
    );
    assert_noted(&weighed, &["rare", "\"alert\" has 10", "98.0%"]);
    let plain = folder.report(&format!("{flags} --class-weights none"));
    assert_eq!((&plain["train_accuracy"], &plain["recall"]["alert"]), (&json!(0.98), &json!(0.0)));
    assert_noted(&plain, &["finds no example of \"alert\""]);
}

#[test]
fn a_class_that_is_learned_by_heart_gets_a_lower_bar() {
    let folder = with_cases(&["04-rare-train.csv", "04-rare-test.csv"]);
    let report = folder.report("--data 04-rare-train.csv --validation 04-rare-test.csv --embeddings scratch --epochs 3 --out m");
    assert_noted(&report, &["lowered the bar for \"alert\""]);
    let recall = |class: &str| report["recall"][class].as_f64().unwrap();
    assert!(recall("alert") > 0.0 && recall("normal") > 0.6, "{report}");
}

#[test]
fn text_that_the_vocabulary_lacks_is_pointed_out() {
    let folder = with_cases(&["03-chinese-train.csv"]);
    let report = folder
        .report("--data 03-chinese-train.csv --client-from builtin:sentiment --epochs 1 --out m");
    assert_noted(&report, &["% of the tokens are unknown", "--embeddings multilingual"]);

    let multilingual = "--data 03-chinese-train.csv --embeddings multilingual --out m";
    folder.assert_fails(multilingual, 1, "paraphrase-multilingual-MiniLM-L12-v2");

    fs::write(folder.path("gaps.tsv"), "text\tlabel\ngood\tyes\n\tno\nbad\tno\n").unwrap();
    let report = folder
        .report("--data gaps.tsv --validation gaps.tsv --embeddings scratch --epochs 1 --out m");
    assert_noted(&report, &["1 of 3 texts are empty", "line 3"]);
    assert_noted(&report, &["3 of 3 validation examples are also in the training data"]);
}

#[test]
fn a_file_chooses_its_task() {
    let folder = with_cases(&["12-regression.ts", "11-multi-label.txt"]);
    let values = folder.report(
        "--data 12-regression.ts --validation 12-regression.ts --recipe light --width 84 --out m",
    );
    assert_eq!((&values["task"], values.get("train_accuracy")), (&json!("regress"), None));
    assert!(
        values["validation_rmse"].as_f64().unwrap() < values["baseline_rmse"].as_f64().unwrap()
    );
    assert_eq!(
        page(&folder).split("Predicted against true").nth(1).unwrap().matches("<circle").count(),
        12
    );

    let sets = folder.report("--data 11-multi-label.txt --validation 11-multi-label.txt --embeddings scratch --epochs 100 --out m");
    assert_eq!(
        (&sets["task"], &sets["labels"]),
        (&json!("multi-label"), &json!(["bad", "good", "home"]))
    );
    assert_eq!([&sets["recall"]["bad"], &sets["recall"]["good"]], [1.0; 2]);
    folder.assert_fails("--data 12-regression.ts --recipe paper --out m", 2, "only classifies");
}

#[test]
fn the_page_keeps_names_as_text_and_replaces_only_its_like() {
    let folder = Folder::new();
    let markup = "<img/src=x>&'";
    folder.report(&format!("{QUICK} --out m --validation test.tsv --label-names neg={markup}"));
    let html = page(&folder);
    assert!(
        html.contains("&lt;img/src=x&gt;&amp;&#39;")
            && !html.contains("<img")
            && !html.contains("http:")
    );
    for part in
        ["Learning curve", "<polyline", "Confusion matrix", "majority", "request", "128-bit"]
    {
        assert!(html.contains(part), "{part}");
    }

    folder.report(&format!("{QUICK} --out m"));
    assert!(!page(&folder).contains("&lt;img"));
    fs::write(folder.path("m/report.html"), "mine").unwrap();
    folder.assert_fails(&format!("{QUICK} --out m"), 1, "would be lost");
    assert_eq!(page(&folder), "mine");
}
