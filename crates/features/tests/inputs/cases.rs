//! Made-up files in the layouts that people really save.

use std::path::PathBuf;

use hssm_features::{Dataset, Result, Task, read_labelled};

use crate::{assert_fails, assert_notes, options, shape, shown};

pub fn path(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests", "cases", name].iter().collect()
}

pub fn case(name: &str, flags: &str) -> Result<Dataset> {
    read_labelled(path(name), &options(flags))
}

fn classes(data: &Dataset) -> Vec<&str> {
    let mut classes = Vec::from_iter(data.labels.iter().flatten().map(String::as_str));
    classes.sort_unstable();
    classes.dedup();
    classes
}

#[test]
fn loggers_tables_are_recordings() {
    let phyphox = case("01-long-table.csv", "").unwrap();
    assert_eq!(shape(&phyphox), [6, 20, 3]);
    assert_eq!(phyphox.labels.as_ref().unwrap(), &["walk", "run", "sit", "walk", "run", "sit"]);
    assert_eq!(phyphox.examples[1].samples().unwrap().values()[..3], [-2.105, -3.124, 8.595]);
    assert_eq!(phyphox.schema.channel_names().unwrap(), ["x", "y", "z"]);
    assert_eq!(phyphox.left_out, ["timestamp"]);

    let candidates = ["\"act\"", "\"id\"", "\"trial\"", "--label-column", "--group-column"];
    assert_fails(case("01-long-table-trial.csv", ""), &candidates);
    for more in ["", "--group-column trial", "--group-column id", "--group-column 7 --channels 2-4"]
    {
        let data = case("01-long-table-trial.csv", &format!("--label-column act {more}")).unwrap();
        assert_eq!(data.examples, phyphox.examples, "{more}");
    }

    for flags in ["", "--label-column 2", "--header no --label-column 2 --text-column 4,5,6"] {
        let wisdm = case("02-semicolon-ends.txt", flags).unwrap();
        assert_eq!(
            (&wisdm.examples, &wisdm.labels),
            (&phyphox.examples, &phyphox.labels),
            "{flags}"
        );
        let groups = Vec::from_iter(wisdm.origins.iter().map(|origin| origin.group.unwrap()));
        assert_eq!(groups, [0, 0, 0, 1, 1, 1]);
    }
}

#[test]
fn a_trace_is_one_channel() {
    for flags in ["", "--text-column value"] {
        assert_eq!(shape(&case("02-value-label.csv", flags).unwrap()), [3, 80, 1]);
    }
    assert_eq!(shape(&case("02-value-label.csv", "--segment 10").unwrap()), [12, 10, 1]);
}

#[test]
fn arff_gives_what_ts_does() {
    assert_eq!(shown(case("07-numbered-classes.arff", "")), shown(case("07-same.ts", "")));
    let named = case("07-named-classes.arff", "").unwrap();
    assert_eq!((shape(&named), classes(&named)), ([12, 8, 1], vec!["a", "b"]));
}

#[test]
fn an_array_says_its_shape_and_can_be_transposed() {
    let labels = format!("--labels {}", path("08-labels.txt").display());
    assert_notes(
        case("08-channels-first.npy", &labels),
        "[12, 3, 20] as 3 steps of 20 channels; if",
    );
    let as_saved = case("08-channels-first.npy", &labels).unwrap();
    let turned = case("08-channels-first.npy", &format!("{labels} --channels-first")).unwrap();
    assert_eq!(shape(&turned), [12, 20, 3]);
    let [as_saved, turned] =
        [as_saved, turned].map(|data| data.examples[5].samples().unwrap().clone());
    assert_eq!(turned.steps().nth(7).unwrap()[2], as_saved.steps().nth(2).unwrap()[7]);
}

#[test]
fn several_fasttext_labels_are_a_task() {
    for name in ["09-joined-labels.txt", "11-multi-label.txt"] {
        let data = case(name, "").unwrap();
        assert_eq!(data.label_sets.unwrap()[..2], [vec!["bad", "home"], vec!["good"]]);
        assert_eq!(data.examples[0].text(), Some("the lamp was tedious and awful"));
        assert_fails(case(name, "--task classify"), &["line 1", "--task multi-label"]);
        let ignored =
            hssm_features::read(path(name), &options("--label-column none"), &[]).unwrap();
        assert_eq!(
            (ignored.examples.len(), ignored.task(), ignored.labels),
            (24, Task::Classify, None)
        );
    }
}

#[test]
fn wide_tables_have_only_their_steps() {
    for (name, size, labels) in [
        ("09-subject-column.csv", [20, 10, 1], &["a", "b"][..]),
        ("10-aligned-spaces.txt", [20, 10, 1], &["-1", "1"]),
        ("11-savetxt-labels.csv", [60, 24, 1], &["0", "1", "2"]),
        ("11-nan-padding.tsv", [20, 16, 1], &["1", "2"]),
    ] {
        let data = case(name, "").unwrap();
        assert_eq!((shape(&data), &classes(&data)[..]), (size, labels), "{name}");
    }
    assert_notes(
        case("09-subject-column.csv", ""),
        "left out of the input: column 1 (\"subject\")",
    );
    assert_eq!(case("09-subject-column.csv", "").unwrap().origins[5].group, Some(1));
}

#[test]
fn a_folder_has_a_folder_for_each_class() {
    let data = case("10-by-class", "").unwrap();
    assert_eq!((shape(&data), classes(&data)), ([6, 12, 3], vec!["run", "sit", "walk"]));
    assert_eq!(data.examples[0].samples().unwrap().values()[..3], [-1.999, -2.955, 8.766]);
    assert_eq!(shape(&case("10-by-class", "--segment 6 --hop 3").unwrap()), [18, 6, 3]);
}

#[test]
fn texts_are_found_in_frames_and_among_stray_columns() {
    let frame = shown(case("11-pandas-default.json", ""));
    assert_eq!((frame.len(), &*frame[2]), (24, "the novel was dreadful and dreadful => 0"));
    assert_eq!(shown(case("11-stray-columns.csv", ""))[0], "the lamp was tedious and awful => ham");
}

#[test]
fn ts_has_gaps_and_targets() {
    assert_fails(case("11-gap.ts", ""), &["line 9", "step 5", "--missing fill"]);
    assert_notes(case("11-gap.ts", "--missing fill"), "filled 1 missing value");
    let filled = case("11-gap.ts", "--missing fill").unwrap();
    assert!((filled.examples[3].samples().unwrap().values()[4] - 0.26).abs() < 1e-6);
    assert_eq!(case("12-regression.ts", "").unwrap().values.unwrap()[..2], [0.2, 1.57]);
}
