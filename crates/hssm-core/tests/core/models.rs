use std::collections::HashMap;

use hssm_core::backend::conformance::Samples;
use hssm_core::model::{Affine, Attention, Block, Carry, Network, Path, Queries, Steps};
use hssm_core::{Error, Model, Sequence};
use safetensors::Dtype;
use safetensors::tensor::TensorView;

/// A one-feature block that writes `gate(x) * x`.
pub fn scalar(
    carry: Carry,
    gate: [f64; 3],
    readout: f64,
    steps: Steps,
) -> hssm_core::Result<Model> {
    let one = || Affine::identity(1);
    let output = Affine::dense(vec![readout; carry.tracks()], vec![0.25]).unwrap();
    let block =
        Block::new(one(), Path::new(one(), gate), Path::new(one(), [0.0, 1.0, 0.0]), carry, output);
    Model::new(Network::Recurrent(vec![block]), steps)
}

/// A file as another program would write it from the documentation.
fn foreign(
    metadata: &str,
    change: impl Fn(&mut Vec<(String, Vec<usize>, Vec<f32>)>),
) -> hssm_core::Result<Model> {
    let mut tensors = Vec::new();
    let mut add = |name: &str, shape: &[usize], values: &[f32]| {
        tensors.push((format!("blocks.0.{name}"), shape.to_vec(), values.to_vec()))
    };
    for map in ["input", "gate", "write"] {
        add(&format!("{map}.weight"), &[1], &[1.0]);
        add(&format!("{map}.bias"), &[1], &[0.0]);
    }
    add("gate.polynomial", &[3], &[1.0, 0.5, 0.0]);
    add("write.polynomial", &[3], &[0.0, 1.0, 0.0]);
    add("decay", &[1], &[0.5]);
    add("output.weight", &[1, 1], &[2.0]);
    add("output.bias", &[1], &[0.25]);
    change(&mut tensors);
    let data: Vec<Vec<u8>> = tensors
        .iter()
        .map(|(.., values)| values.iter().flat_map(|v| v.to_le_bytes()).collect())
        .collect();
    let views = tensors.iter().zip(&data).map(|((name, shape, _), data)| {
        (name, TensorView::new(Dtype::F32, shape.clone(), data).unwrap())
    });
    Model::from_bytes(
        &safetensors::serialize(views, Some(HashMap::from([("hssm".into(), metadata.into())])))
            .unwrap(),
    )
}

const METADATA: &str = r#"{"version": 1, "architecture": "hssm", "steps": 2}"#;

#[test]
fn a_block_gives_the_score_worked_out_by_hand() {
    // The writes are 1.5 and -0.375, so h = 0.375 and the score is 2h + 0.25.
    let model = foreign(METADATA, |_| ()).unwrap();
    assert_eq!(model.scores(&Sequence::new(1, vec![1.0, -0.5]).unwrap()).unwrap(), [-1.0, 1.0]);
    assert_eq!(
        model.fingerprint(),
        scalar(Carry::Public(vec![0.5]), [1.0, 0.5, 0.0], 2.0, Steps::Fixed(2))
            .unwrap()
            .fingerprint()
    );
}

#[test]
fn attention_gives_the_score_worked_out_by_hand() {
    // z = (-1, 1), so the kernels over μ are 0.25 and 1.25, r = 0.5, and the answer is 0.75 * (-0.25 + 1.25).
    let layer = Attention::new([(); 4].map(|()| Affine::identity(1)), 2.0, Queries::Final);
    let model = Model::new(Network::Attention(Box::new(layer)), Steps::Fixed(2)).unwrap();
    assert_eq!(model.scores(&Sequence::new(1, vec![-1.0, 1.0]).unwrap()).unwrap(), [-0.75, 0.75]);
}

#[test]
fn leading_zero_steps_change_nothing_in_a_model_of_any_length() {
    let mut samples = Samples::new(3);
    let (model, input) = (samples.stack(Steps::Any).unwrap(), samples.sequence(3, 5).unwrap());
    let padded = Sequence::new(3, [&[0.0; 30], input.values()].concat()).unwrap();
    assert!((model.scores(&input).unwrap()[1] - model.scores(&padded).unwrap()[1]).abs() < 1e-12);
}

#[test]
fn every_architecture_survives_its_file() {
    for (name, model) in Samples::new(4).models().unwrap() {
        let folder = tempfile::tempdir().unwrap();
        model.export(folder.path()).unwrap();
        assert_eq!(Model::load(folder.path()).unwrap(), model, "{name}");
    }
}

#[test]
fn bad_files_name_their_fault() {
    let message = |result: hssm_core::Result<Model>| result.unwrap_err().to_string();
    let set = |name: &'static str, value: f32| {
        message(foreign(METADATA, |tensors| {
            tensors.iter_mut().find(|t| t.0.ends_with(name)).unwrap().2[0] = value
        }))
    };
    assert!(set("output.weight", f32::NAN).contains("blocks.0.output.weight holds NaN"));
    assert!(set("decay", 1.5).contains("decay 1.5"));
    assert!(
        message(foreign(METADATA, |tensors| drop(tensors.pop())))
            .contains("blocks.0.output.bias is missing")
    );
    assert!(
        message(foreign(METADATA, |tensors| tensors.push(("extra".into(), vec![1], vec![0.0]))))
            .contains("unknown tensor")
    );
    assert!(matches!(
        foreign(r#"{"version": 2}"#, |_| ()),
        Err(Error::NewerVersion { found: 2, .. })
    ));
    let bytes = foreign(METADATA, |_| ()).unwrap().to_bytes().unwrap();
    for length in 0..bytes.len() {
        assert!(message(Model::from_bytes(&bytes[..length])).contains("truncated"));
    }
    assert!(
        message(Model::load("no-such-model"))
            .contains("cannot read no-such-model/model.safetensors")
    );
}
