//! Tables with one sample a row.

use hssm_features::{Dataset, Encoder, Memory, Samples, read_for, read_steps};

use crate::cases::{case, path};
use crate::{assert_fails, assert_notes, options, save, shape, shown, train, utf16};

/// 48 rows: two people, who each walk and then sit.
fn log(header: &str, row: impl Fn(usize, [f32; 2], &str) -> String) -> String {
    let line = |at: usize| {
        let values = [(at as f32 * 0.4).sin(), 9.0 + (at as f32 * 0.3).cos()]
            .map(|v| (v * 100.0).round() / 100.0);
        row(at, values, ["walk", "sit"][at / 12 % 2]) + "\n"
    };
    format!("{header}\n{}", String::from_iter((0..48).map(line)))
}

fn plain() -> String {
    log("time,x,y,label", |at, [x, y], label| format!("{at},{x},{y},{label}"))
}

/// A model that was trained on this data.
pub fn model_of(data: &Dataset) -> Encoder {
    let samples =
        Vec::from_iter(data.examples.iter().map(|example| example.samples().unwrap().clone()));
    let (labels, projection) = (vec!["sit".into(), "walk".into()], vec![1.0; samples[0].width()]);
    let encoder =
        Encoder::for_samples(labels, &samples, hssm_core::model::Steps::Any, &projection).unwrap();
    let memory = Memory {
        schema: data.schema.clone(),
        domain: hssm_features::Domain::of(&data.examples),
        scale: None,
    };

    let folder = tempfile::tempdir().unwrap();
    encoder.remembering(memory).unwrap().save(folder.path()).unwrap();
    Encoder::load(folder.path()).unwrap()
}

#[test]
fn every_way_of_saving_gives_the_same_recordings() {
    let (plain, expected) = (plain(), shown(train("a.csv", plain(), "")));
    assert_eq!(shape(&train("a.csv", &plain, "").unwrap()), [4, 12, 2]);
    let dated = |date: fn(usize) -> String| {
        log("when,x,y,label", |at, [x, y], label| format!("{},{x},{y},{label}", date(at)))
    };
    let body = plain.split_once('\n').unwrap().1;
    for text in [
        plain.replace(',', "\t"),
        plain.replace(',', ";").replace('.', ","),
        plain.replace(',', "\t").replace('.', ","),
        plain.replace(',', "   "),
        plain.replace(',', " ").replace('.', ","),
        plain.replace(',', ", "),
        plain.replace('\n', "\r\n,,,\r\n"),
        plain.replace('\n', ",\n"),
        plain.replacen("time,x,y,label", "TIME (s),X,Y,Activity", 1).replacen("walk", "Walk", 3),
        format!("Wrist unit 7\nSampling rate,50\n\n{plain}"),
        format!("Wrist unit 7,,,\n{plain}"),
        format!("# {plain}"),
        format!("# {}", plain.replace(',', " ")),
        format!("'Elapsed time','x','y','label'\n's','mV','mV',''\n{body}"),
        format!("Zeit,links,rechts,Bewegung\n{body}"),
        format!("A title\n{body}"),
        log(",reading_number,x,y,label", |at, [x, y], label| {
            format!("{at},{},{x},{y},{label}", at + 5)
        }),
        body.into(),
        body.replace('\n', ";\n"),
        body.replace('\n', ";\n").replace(',', ", "),
        format!("time,x,y,label\n,-,-,\n{body}"),
        dated(|at| format!("2024-01-02T10:00:{at:02}Z")),
        dated(|at| format!("02.01.2024 10:00:{at:02}")),
        dated(|at| format!("1/2/24 10:{at:02} AM")),
        dated(|at| format!("\"Jan 2, 2024 10:{at:02}\"")),
        log("\"x\",\"y\",\"label\"", |at, [x, y], label| {
            format!("\"{}\",{x},{y},\"{label}\"", at + 1)
        }),
        log("\"x\" \"y\" \"label\"", |at, [x, y], label| format!("\"r{at}\" {x} {y} \"{label}\"")),
        log("x\ty\tlabel", |at, [x, y], label| format!("{at}\t{x}\t{y}\t{label}")),
        log("", |at, [x, y], label| {
            format!(r#"{{"t": {at}, "x": {x}, "y": {y}, "label": "{label}"}}"#)
        }),
    ] {
        for bytes in
            [text.clone().into_bytes(), utf16(&format!("\u{FEFF}{text}"), u16::to_le_bytes)]
        {
            let found =
                train("a.txt", bytes, "").unwrap_or_else(|error| panic!("{text:.90}: {error}"));
            assert_eq!(shown(Ok(found)), expected, "{text:.90}");
        }
    }
}

#[test]
fn groups_and_restarts_tell_recordings_apart() {
    let mixed = log("who,x,y,label", |at, [x, y], _| {
        format!("{},{x},{y},{}", ["ann", "bob"][at % 2], ["a", "b"][at % 2])
    });
    let data = train("a.csv", &mixed, "--group-column who").unwrap();
    assert_eq!((shape(&data), data.labels.unwrap()), ([2, 24, 2], vec!["a".into(), "b".into()]));
    assert_eq!(data.examples[1].samples().unwrap().values()[..3], [0.39, 9.96, 0.93]);

    let sensors = log("kind,x,y,label", |at, [x, y], label| {
        format!("{},{x},{y},{label}", ["acc", "gyro"][at % 2])
    });
    assert_fails(train("a.csv", sensors, ""), &["\"kind\"", "--group-column"]);

    let restarting = log("t,x,y,label", |at, [x, y], label| format!("{},{x},{y},{label}", at % 6));
    assert_eq!(shape(&train("a.csv", &restarting, "").unwrap()), [8, 6, 2]);
    assert_notes(
        train("a.csv", plain().replacen("\n5,", "\n2.5,", 1), ""),
        "goes back at 1 rows, the first at line 7",
    );
    let unnamed =
        log("Proband,x,y,label", |at, [x, y], label| format!("{},{x},{y},{label}", at / 24));
    assert_notes(train("a.csv", unnamed, ""), "(\"Proband\") is read as a channel");
}

#[test]
fn a_segment_has_the_label_of_its_last_sample_and_stays_in_its_group() {
    let data = train("a.csv", plain(), "--segment 8 --hop 1").unwrap();
    assert_eq!(
        (shape(&data), &data.labels.as_ref().unwrap()[4..6]),
        ([41, 8, 2], &["walk".into(), "sit".to_string()][..])
    );
    assert_eq!(
        (data.name_of(5), data.origins[5].window.clone().unwrap().samples),
        ("line 7".into(), 5..13)
    );

    let engines = log("unit,cycle,x,y,rul", |at, [x, y], _| {
        format!("{},{},{x},{y},{}", at / 24, at % 24, 23 - at % 24)
    });
    let data =
        train("a.csv", &engines, "--task regress --label-column rul --segment 20 --hop 2").unwrap();
    assert_eq!(
        (shape(&data), data.values.unwrap()),
        ([6, 20, 2], vec![4.0, 2.0, 0.0, 4.0, 2.0, 0.0])
    );
    assert_fails(train("a.csv", &engines, "--task regress"), &["\"rul\"", "--label-column"]);

    assert_fails(train("a.csv", plain(), "--segment 49"), &["only 48", "--segment"]);
    assert_fails(train("a.csv", plain(), "--hop 2"), &["--hop needs --segment"]);
    assert_fails(train("a.csv", "text,label\na b,1\n", "--segment 2"), &["this is text"]);
    let uneven = "{\"x\": [1, 2, 3, 4], \"label\": 1}\n{\"x\": [5], \"label\": 0}";
    assert_eq!(
        shown(train("a.jsonl", uneven, "--segment 2")),
        ["[[1.0], [2.0]] => 1", "[[3.0], [4.0]] => 1"]
    );
    assert_notes(train("a.jsonl", uneven, "--segment 2"), "left out 1 of 2 recordings");
}

#[test]
fn a_file_of_labels_fits_rows_recordings_or_segments() {
    let text = log("unit,x,y", |at, [x, y], _| format!("{},{x},{y}", at / 24));
    let with = |labels: String, flags: &str| {
        let labels = save("labels", labels);
        train("a.csv", &text, &format!("--labels {} {flags}", labels.path.display()))
            .unwrap()
            .labels
            .unwrap()
            .concat()
    };
    assert_eq!(with("a\n".repeat(10) + &"b\n".repeat(38), ""), "abb");
    assert_eq!(with("a\nb\n".into(), "--segment 12"), "aabb");
    assert_eq!(with("a\nb\nc\nd\n".into(), "--segment 12"), "abcd");
}

#[test]
fn a_table_that_reads_two_ways_is_asked_about() {
    let bare = log("", |_, [x, y], label| format!("{x},{y},{label}"));
    assert_fails(
        train("a.csv", &bare, ""),
        &["two ways", "--layout long", "--segment", "--layout wide"],
    );
    assert_eq!(shape(&train("a.csv", &bare, "--layout long").unwrap()), [4, 12, 2]);
    assert_eq!(shape(&train("a.csv", &bare, "--layout wide").unwrap()), [48, 2, 1]);
    let shuffled = log("x,y,label", |at, [x, y], _| format!("{x},{y},{}", at % 3));
    assert_fails(train("a.csv", shuffled, ""), &["two ways"]);

    let timed = "label,0.0,0.5,1.0\nrun,1,2,3\n";
    assert_eq!(shown(train("a.csv", timed, "")), ["[[1.0], [2.0], [3.0]] => run"]);
    assert_eq!(shown(train("a.csv", "run,0,1,2\nsit,3,4,5\n", "")).len(), 2);
    let families = "x0,x1,x2,x3,y0,y1,y2,y3,age,label\n1,2,3,4,5,6,7,8,30.5,a\n";
    assert_eq!(
        shown(train("a.csv", families, "")),
        ["[[1.0, 5.0], [2.0, 6.0], [3.0, 7.0], [4.0, 8.0]] => a"]
    );
}

#[test]
fn one_long_series_among_thousands_keeps_its_end() {
    let row =
        |at: usize| format!("{},0.5,1.5,{}\n", at % 2, if at == 4190 { "2.5" } else { "NaN" });
    let rows = shown(train("a.csv", String::from_iter((0..4200).map(row)), ""));
    assert_eq!(rows[4189..=4190], ["[[0.5], [1.5]] => 1", "[[0.5], [1.5], [2.5]] => 0"]);
}

#[test]
fn numbers_are_never_words() {
    for (odd, cause) in [("(1.5)", "accountants"), ("1.5-", "accountants"), ("1.5 mV", "unit")] {
        assert_fails(
            train("a.csv", plain().replacen("0.39", odd, 1), ""),
            &["line 3", "\"x\"", cause],
        );
        assert_fails(
            train("a.csv", log("value,label", |_, _, label| format!("{odd},{label}")), ""),
            &[cause],
        );
    }
    for cell in ["\"[0.5, 1]\"", "0.5 1", "[0.5 1. ]"] {
        assert_eq!(
            shown(train("a.csv", format!("signal,label\n{cell},a\n"), "")),
            ["[[0.5], [1.0]] => a"]
        );
    }
    let ids = "__label__a 12 7 9\n__label__b 3 3 8\n";
    assert_fails(train("a.txt", ids, ""), &["the texts are numbers", "--layout text"]);
    assert_eq!(shown(train("a.txt", ids, "--layout text"))[0], "12 7 9 => a");
}

#[test]
fn gaps_are_refused_or_filled() {
    for gap in ["", "NA", "NaN", "?", "null"] {
        let text = format!(
            "t,x,label\n0,{gap},a\n1,1.5,a\n2,{gap},a\n3,{gap},a\n4,4.5,a\n5,{gap},a\n6,7,b\n7,8,b\n"
        );
        assert_fails(train("a.csv", &text, ""), &["line 2", "\"x\"", "--missing fill"]);
        assert_eq!(
            shown(train("a.csv", &text, "--missing fill"))[0],
            "[[1.5], [1.5], [2.5], [3.5], [4.5], [4.5]] => a"
        );
    }
    let python = r#"{"note": "NaN", "x": [1, NaN, 3], "label": "NaN \" NaN"}"#;
    assert_eq!(
        shown(train("a.jsonl", python, "--missing fill")),
        ["[[1.0], [2.0], [3.0]] => NaN \" NaN"]
    );
    assert_fails(
        train("a.jsonl", r#"{"x": [[1, null]], "label": 1}"#, "--missing fill"),
        &["channel 2 has no value"],
    );
    let stream = read_steps("1,2\n,4\n".as_bytes(), &options("--missing fill"), 2).unwrap();
    assert_eq!(Vec::from_iter(stream.map(Result::unwrap)), [[1.0, 2.0], [1.0, 4.0]]);
}

#[test]
fn a_model_finds_its_channels_by_name_and_cuts_as_it_was_trained() {
    let model = model_of(&case("01-long-table.csv", "--segment 10").unwrap());
    let steps = |name: &str, model: &Encoder| {
        let mut reader = read_steps(std::fs::File::open(path(name)).unwrap(), &options(""), 3)
            .unwrap()
            .matching(model.schema());
        (Vec::from_iter(reader.by_ref().flat_map(Result::unwrap)), reader.take_notes().concat())
    };
    for name in ["06-xyz.csv", "06-zyx.csv", "06-logger.csv"] {
        let data = read_for(path(name), &options(""), &model).unwrap();
        assert_eq!(shape(&data), [4, 10, 3]);
        assert_eq!(data.examples[0].samples().unwrap().values()[..3], [-0.077, -0.198, 9.777]);
        assert_eq!(steps(name, &model).0[..3], [-0.077, -0.198, 9.777]);
    }
    let renamed = save(
        "a.csv",
        std::fs::read_to_string(path("06-zyx.csv")).unwrap().replace("z,y,x", "c,b,a"),
    );
    assert_fails(
        read_for(&renamed.path, &options(""), &model),
        &["\"x\", \"y\", \"z\"", "--channels"],
    );
    let listed = read_for(&renamed.path, &options("--channels a,b,c"), &model).unwrap();
    assert_eq!(listed.examples[0].samples().unwrap().values()[0], -0.077);

    let nameless =
        model_of(&Dataset::new(vec![Samples::new(3, vec![0.0; 3]).unwrap().into()], None));
    let order = "in the order of the columns 3 (\"z\"), 4 (\"y\"), 5 (\"x\")";
    assert_notes(read_for(path("06-logger.csv"), &options(""), &nameless), order);
    assert!(steps("06-logger.csv", &nameless).1.contains(order));

    let wisdm = case("02-semicolon-ends.txt", "--channels 6,4").unwrap();
    assert_eq!(
        read_for(path("02-semicolon-ends.txt"), &options(""), &model_of(&wisdm)).unwrap().examples,
        wisdm.examples
    );
}

#[test]
fn a_model_warns_of_inputs_unlike_its_training_and_clips_them() {
    let data = train("a.csv", plain().replacen("0.39", "-9999", 1), "").unwrap();
    let (model, clean) = (model_of(&data), train("a.csv", plain(), "").unwrap());
    assert_eq!(model.warnings(&clean), [""; 0]);
    assert!(
        model.warnings(&data)[0]
            .contains("at line 2, step 2 of channel \"x\" is -9999, and the range is -1 to 1")
    );
    assert_eq!(model.memory().domain.clip(&data.examples[0]).samples().unwrap().values()[2], -3.0);

    let warnings = |factor: f32, copies: usize| {
        let values = clean.examples[0].samples().unwrap().values().repeat(copies);
        let samples = Samples::new(2, values.iter().map(|value| value * factor).collect()).unwrap();
        model.warnings(&Dataset::new(vec![samples.into()], None)).concat()
    };
    assert!(
        warnings(1000.0, 1).contains("far outside the training range")
            && warnings(1000.0, 1).contains("units")
    );
    assert!(warnings(1e-4, 2).contains("far smaller"));
    assert!(warnings(1.0, 3).contains("has 36 steps, and those had 12"));
}
