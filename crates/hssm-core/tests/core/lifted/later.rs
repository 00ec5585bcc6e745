//! Later models for a client whose keys are lifted.

use hssm_core::backend::conformance::Samples;
use hssm_core::model::{Carry, Steps};
use hssm_core::plan::Contracts;
use hssm_core::{Error, Plan, Schedule};

use super::{CUBIC, Keys, LINEAR, block, light};
use crate::later::roomy_client;

#[test]
fn light_models_of_any_classes_answer_one_stored_request() {
    let (first, mut samples) = (light(600, 3, 0.05), Samples::new(1));
    let range = Plan::new(&first, Schedule::Lifted).unwrap().contract().range;
    let client = roomy_client(&first, 8.0 * range);
    let keys = Keys::new(client.preferred().unwrap());
    assert_eq!(keys.contract.schedule, Schedule::Lifted);

    let later = [first, light(600, 1, 0.35), light(600, 11, 0.002)].map(|model| {
        let contracts = Contracts::for_client(&model, &client).unwrap();
        let stored = Contracts::from_bytes(&contracts.to_bytes().unwrap()).unwrap();
        assert_eq!(stored.client(), client.client());
        Plan::adopt(&model, stored.preferred().unwrap()).unwrap()
    });
    for examples in [1, 50] {
        let inputs = samples.inputs(later[0].model(), examples).unwrap();
        let request = keys.encrypt(&inputs, examples > 1);
        for plan in &later {
            let exact =
                Vec::from_iter(inputs.iter().map(|input| plan.model().scores(input).unwrap()));
            keys.check(plan, &keys.answer(plan, &request).unwrap(), &exact);
        }
    }
}

#[test]
fn a_later_model_may_have_a_lower_degree_and_no_higher_one() {
    let with = |gate| block(4, gate, Carry::Public(vec![0.5]), 1, 0.5, Steps::Fixed(3));
    let client = roomy_client(&with(CUBIC), 20.0);
    let later = Contracts::for_client(&with(LINEAR), &client).unwrap();
    let plan = Plan::adopt(&with(LINEAR), later.preferred().unwrap()).unwrap();
    Keys::new(client.preferred().unwrap())
        .exchange(&plan, &Samples::new(2).inputs(plan.model(), 2).unwrap());

    let refusal = Contracts::for_client(&with(CUBIC), &Contracts::new(&with(LINEAR)).unwrap());
    let Err(Error::Unsuited(cause)) = refusal else { panic!("{refusal:?}") };
    assert_eq!(
        cause,
        "its gate and write have degree 3, and the client sends polynomials up to degree 1"
    );
}
