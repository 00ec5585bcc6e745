//! Workers that die, hang or miscompute, and clients that share one.

use std::time::Duration;

use hssm_core::backend::{Backend, Cipher};

use crate::fixtures::{Fault, Tenant};
use crate::{assert_fails, plan, start};

#[test]
fn a_worker_that_fails_in_mid_request_gives_an_error_and_the_next_request_gets_another() {
    let (plan, (fault, launcher)) = (plan(), Fault::new());
    let tenant = Tenant::new(&plan, &start(&plan, launcher).unwrap());
    let evaluator = tenant.evaluator(&plan);
    for (misdeed, expected) in [
        ("exit Mul(", "died (exit status: 0)"),
        ("exit Download", "Cuda failure Limb.cu:42"),
        ("abort Rescale", "SIGABRT"),
        ("skip Rescale", "Rescale left State"),
        ("skip Download", "an answer of the wrong size"),
        ("flip Download", "a residue beyond its prime"),
    ] {
        fault.set(misdeed);
        assert_fails(tenant.request(&plan, &evaluator), expected);
        fault.set("");
        tenant.request(&plan, &evaluator).unwrap();
    }
}

#[test]
fn a_worker_that_hangs_is_ended() {
    let (fault, mut launcher) = Fault::new();
    launcher.patience = Duration::from_millis(200);
    fault.set("hang Check");
    assert_fails(start(&plan(), launcher), "stopped answering");
}

#[test]
fn the_self_test_finds_one_wrong_bit_in_any_operation_and_allows_rounding() {
    let (plan, (fault, launcher)) = (plan(), Fault::new());
    for (trigger, operation) in [
        ("Truncate(1)", "`truncate` on 1 primes"),
        ("Add(", "`add`"),
        ("Negate", "`negate`"),
        ("AddWeights", "`add_plain`"),
        ("MulWeights", "`dot`"),
        ("AddProduct", "`dot`"),
        ("Mul(", "`mul`"),
        ("Rescale", "`rescale`"),
        ("Rotate", "`rotate`"),
    ] {
        fault.set(&format!("flip {trigger}"));
        assert_fails(start(&plan, launcher.clone()), operation);
    }
    fault.set("round Download");
    start(&plan, launcher).unwrap();
}

#[test]
fn clients_share_a_worker_and_its_weights_but_no_ciphertext() {
    let (plan, (fault, launcher)) = (plan(), Fault::new());
    let accelerator = start(&plan, launcher).unwrap();
    let tenants = [(); 3].map(|()| Tenant::new(&plan, &accelerator));
    let evaluator = tenants[0].evaluator(&plan);
    std::thread::scope(|scope| {
        for tenant in &tenants {
            scope.spawn(|| tenant.request(&plan, &evaluator).unwrap());
        }
    });
    let fresh = |Tenant { secret, backend }: &Tenant| {
        backend.negate(&secret.encrypt(&[0.5], 1, 1e9).unwrap().into()).unwrap()
    };
    assert_fails(
        tenants[0].backend.add(&fresh(&tenants[0]), &fresh(&tenants[1])),
        "under the same keys",
    );

    // Only one ciphertext and its keys are left, and that ciphertext dies with its worker.
    let orphan = fresh(&tenants[0]);
    let [survivor, others @ ..] = tenants;
    drop((evaluator, others));
    fault.set("count Download");
    let message = orphan.download().unwrap_err().to_string();
    assert!(message.ends_with("2 held"), "{message}");
    fault.set("");
    assert_fails(survivor.backend.add(&fresh(&survivor), &orphan), "2 held");
}
