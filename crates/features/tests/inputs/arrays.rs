use safetensors::Dtype;

use crate::fixtures::{floats, npy, safetensors};
use crate::{assert_fails, infer, save, shown, train};

const HEADER: &str =
    "# made up\n@problemName Toy\n@dimensions 2\n@classLabel true Walk Run\n@data\n";
const INPUTS: [&str; 2] = ["[[1.0, 2.0], [3.0, 4.0]]", "[[5.0, -6.0]]"];
const PADDED: [f32; 8] = [1.0, 2.0, 3.0, 4.0, 5.0, -6.0, f32::NAN, f32::NAN];

fn labelled() -> [String; 2] {
    [format!("{} => Walk", INPUTS[0]), format!("{} => Run", INPUTS[1])]
}

#[test]
fn ts_channels_become_the_features_of_each_step() {
    for data in ["1,3:2,4:Walk\n5:-6:Run\n", "1, 3 : 2, 4 : Walk \r\n\r\n5,?:-6,NaN:Run"] {
        assert_eq!(shown(train("a.ts", format!("{HEADER}{data}"), "")), labelled());
        assert_eq!(shown(train("piped", format!("{HEADER}{data}"), "")), labelled());
    }
    let stamped = "@TIMESTAMPS True\n@classLabel false\n@data\n(0:00,1),(0:01,3):(0:00,2),(0:01,4)";
    assert_eq!(shown(infer("a.ts", stamped, "")), INPUTS[..1]);
}

#[test]
fn ts_is_checked_against_its_header() {
    for (data, problem) in [
        ("1,3:2:Walk", "channel 2 has 1"),
        ("1,3:Walk", "@dimensions says 2"),
        ("1,3:2,4:Fly", "@classLabel"),
        ("1,?:2,4:Walk", "feature 1 of step 2"),
        ("1,x:2,4:Walk", "\"x\" is not a number"),
    ] {
        assert_fails(train("a.ts", format!("{HEADER}{data}"), ""), &["line 6", problem]);
    }
    assert_fails(infer("a.ts", "@equalLength true\n@seriesLength 3\n@data\n1,2", ""), &["says 3"]);
    assert_fails(train("a.ts", HEADER, ""), &["only a header"]);
}

#[test]
fn npy_is_read_in_any_type_and_order() {
    let wide: Vec<u8> = PADDED.iter().flat_map(|&value| f64::from(value).to_be_bytes()).collect();
    let half: Vec<u8> = PADDED.iter().flat_map(|&v| half::f16::from_f32(v).to_le_bytes()).collect();
    let transposed = floats(&[0, 4, 2, 6, 1, 5, 3, 7].map(|at| PADDED[at]));
    for (kind, fortran, data) in [
        ("<f4", "False", floats(&PADDED)),
        (">f8", "False", wide),
        ("<f2", "False", half),
        ("<f4", "True", transposed),
    ] {
        assert_eq!(shown(infer("a.npy", npy(kind, fortran, "2, 2, 2", &data), "")), INPUTS);
    }
    assert_eq!(
        shown(infer("a.npy", npy("<i2", "False", "1, 2", &[0xFE, 0xFF, 0, 1]), "")),
        ["[[-2.0], [256.0]]"]
    );
    assert_fails(infer("a.npy", npy("<f4", "False", "8,", &floats(&PADDED)), ""), &["found [8]"]);
    assert_fails(infer("a.npy", npy("<f4", "False", "9, 9, 9", &[0; 8]), ""), &["complete"]);
    assert_fails(infer("a.npy", npy("<f4", "False", "9999999999, 0, 1", &[]), ""), &["empty"]);
    assert_fails(infer("a.npy", npy("|O", "False", "2,", &[0; 8]), ""), &["astype"]);
}

#[test]
fn npy_takes_its_labels_from_another_file() {
    let data = npy("<f4", "False", "2, 2, 2", &floats(&PADDED));
    let with = |labels: &[u8]| {
        let labels = save("labels", labels);
        train("a.npy", &data, &format!("--labels {}", labels.path.display()))
    };
    let strings: Vec<u8> = "WalkRun\0".chars().flat_map(|c| u32::from(c).to_le_bytes()).collect();
    assert_eq!(shown(with(b"Label\r\nWalk\r\nRun\r\n")), labelled());
    assert_eq!(shown(with(&npy("<U4", "False", "2,", &strings))), labelled());
    assert_eq!(
        with(&npy("<f4", "False", "2,", &floats(&[1.0, 0.0]))).unwrap().labels.unwrap(),
        ["1", "0"]
    );
    assert_fails(with(b"Walk\n"), &["1 labels for 2 examples"]);
    assert_fails(train("a.npy", &data, ""), &["--labels"]);
}

#[test]
fn safetensors_holds_inputs_and_labels() {
    let data = floats(&PADDED);
    let input = |name| (name, Dtype::F32, &[2, 2, 2][..], &data[..]);
    let file = safetensors(&[input("x"), ("y", Dtype::U8, &[2], &[7, 3])]);
    assert_eq!(
        shown(train("any", file, "")),
        [format!("{} => 7", INPUTS[0]), format!("{} => 3", INPUTS[1])]
    );
    let two = safetensors(&[input("x"), ("z", Dtype::BF16, &[1, 1, 1], &[0xC0, 0x3F])]);
    assert_fails(infer("a.safetensors", &two, ""), &["--text-column", "\"z\" [1, 1, 1]"]);
    assert_eq!(shown(infer("a.safetensors", &two, "--text-column z")), ["[[1.5]]"]);
    let short = safetensors(&[input("x"), ("labels", Dtype::U8, &[1], &[7])]);
    assert_fails(train("a.safetensors", short, ""), &["[2] for labels"]);
}
