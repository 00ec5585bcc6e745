//! Which models are lifted, and what a stored plan must prove.

use hssm_core::backend::conformance::Samples;
use hssm_core::model::{Carry, Steps};
use hssm_core::plan::Contracts;
use hssm_core::{Error, Plan, Schedule};
use serde_json::{Value, json};

use super::{CUBIC, block, light};

fn json(contracts: &Contracts) -> Value {
    serde_json::from_slice(&contracts.to_bytes().unwrap()).unwrap()
}

#[test]
fn it_is_the_default_of_exactly_the_diagonal_blocks_and_sends_less() {
    for (name, model) in Samples::new(1).models().unwrap() {
        if !name.starts_with("diagonal") {
            let refusal = Plan::new(&model, Schedule::Lifted).unwrap_err().to_string();
            assert!(refusal.contains("takes one diagonal block"), "{name}: {refusal}");
            continue;
        }
        let stored =
            Contracts::from_bytes(&Contracts::new(&model).unwrap().to_bytes().unwrap()).unwrap();
        assert!(!stored.best(Schedule::Levelled).is_lifted());
        for (asked, lifted) in
            [(Schedule::Auto, Schedule::Lifted), (Schedule::Stream, Schedule::LiftedStream)]
        {
            assert_eq!(stored.best(asked), lifted);
            for examples in [1, 30, 2048] {
                let bytes = |schedule| {
                    let plan = Plan::adopt(&model, stored.get(schedule).unwrap()).unwrap();
                    let cost = plan.cost(plan.contract().shape_for(examples, 3).unwrap()).unwrap();
                    cost.request_bytes + cost.reply_bytes
                };
                assert!(bytes(lifted) < bytes(asked), "{name}, {lifted}, {examples} examples");
            }
        }
    }
}

#[test]
fn the_bundle_states_the_degree_and_holds_no_weight() {
    let cubic = |width| block(width, CUBIC, Carry::Public(vec![0.5]), 1, 0.01, Steps::Fixed(2));
    let [narrow, wide] = [3, 300].map(|width| json(&Contracts::new(&cubic(width)).unwrap()));
    assert_eq!(narrow["lifted"][0]["lifting"]["degree"], 3);
    assert!(wide["lifted"].to_string().len() < narrow["lifted"].to_string().len() + 50);

    // Release 0.1.0 reads `plans` alone, and must find there only the schedules that it knows.
    let known = narrow["plans"].as_array().unwrap().iter().map(|plan| &plan["schedule"]);
    assert!(
        known.eq(&[json!("auto"), json!("levelled"), json!("stream")]) && narrow["version"] == 1
    );
}

#[test]
fn a_stored_plan_that_claims_more_than_holds_is_refused() {
    let model = Samples::new(2).diagonal(Steps::Fixed(4), 1).unwrap();
    let file = json(&Contracts::new(&model).unwrap());
    let adopt = |file: &Value, schedule| {
        Plan::adopt(&model, Contracts::from_bytes(file.to_string().as_bytes())?.get(schedule)?)
    };
    for (index, schedule) in [Schedule::Lifted, Schedule::LiftedStream].into_iter().enumerate() {
        adopt(&file, schedule).unwrap();
        for (field, factor) in [
            ("/scale", 2.0),
            ("/scale", 0.01),
            ("/input_scale", 2.0),
            ("/input_scale", 0.01),
            ("/range", 0.5),
            ("/error_bound", 0.5),
            ("/public_error_bound", 0.5),
            ("/lifting/write_scale", 2.0),
            ("/lifting/degree", 0.5),
            ("/lifting/degree", 2.0),
            ("/lifting/body_bytes", 0.5),
            ("/lifting/body_bytes", 4.0),
            ("/lifting/reply_bits", 0.8),
            ("/lifting/span", 0.0),
            ("/parameters/ring", 0.5),
        ] {
            let mut changed = file.clone();
            let value = changed["lifted"][index].pointer_mut(field).unwrap();
            let scaled = value.as_f64().unwrap() * factor;
            *value = if value.is_u64() { json!(scaled as u64) } else { json!(scaled) };
            assert!(adopt(&changed, schedule).is_err(), "{schedule}: {field} times {factor}");
        }
    }
}

#[test]
fn a_model_that_no_small_modulus_holds_keeps_its_other_plans() {
    let model = light(500, 1, 1e7);
    assert!(matches!(Plan::new(&model, Schedule::Lifted), Err(Error::Imprecise { .. })));
    assert_eq!(Contracts::new(&model).unwrap().best(Schedule::Auto), Schedule::Auto);

    let decays = Carry::PerChannel(vec![(0..65).map(|at| f64::from(at) / 100.0).collect()]);
    let error = Plan::new(&block(65, CUBIC, decays, 1, 0.1, Steps::Any), Schedule::LiftedStream)
        .unwrap_err();
    assert!(
        error.to_string().contains("up to 64 distinct decays, and the model has 65"),
        "{error}"
    );
}
