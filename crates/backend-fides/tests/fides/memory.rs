//! FIDESlib's pool, its leak, and a device that several workers share.
//!
//! Workers share a ledger only if they have the same limit, so each test has a limit of its own.

use std::collections::BTreeMap;
use std::sync::Mutex;

use hssm_backend_fides::{Accelerator, Ciphertext, Launcher};
use hssm_core::Result;
use hssm_core::backend::{Backend, Cipher};

use crate::fixtures::{Fault, Tenant};
use crate::{assert_fails, emulator, plan, start};

/// The bytes that a product leaks.
const LEAK: u64 = 512;
const SCALE: f64 = (1u64 << 30) as f64;

fn limited(mut launcher: Launcher, bytes: u64) -> Result<Accelerator> {
    launcher.memory = Some(bytes);
    start(&plan(), launcher)
}

/// A stream in small: its state stays on the device, and gains a product at each step.
struct Tally {
    tenant: Tenant,
    state: Mutex<Ciphertext>,
}

impl Tally {
    fn new(accelerator: &Accelerator) -> Self {
        let tenant = Tenant::new(&plan(), accelerator);
        let zero = tenant.secret.encrypt(&[0.0], 1, SCALE * SCALE).unwrap();
        Self { tenant, state: Mutex::new(zero.into()) }
    }

    /// Adds a quarter. Requests overlap, but one computes at a time, so that the peak is always the same.
    fn step(&self) -> Result<()> {
        let Tenant { secret, backend } = &self.tenant;
        backend.accelerator().request(|| {
            let half = secret.encrypt(&[0.5], 1, SCALE)?;
            let (mut state, half) = (self.state.lock().unwrap(), half.into());
            *state = backend.add(&state, &backend.mul(&half, &half)?)?;
            // It must be gone before the next request computes.
            drop(half);
            Ok(())
        })
    }

    fn total(&self) -> f64 {
        let state = self.state.lock().unwrap().download().unwrap();
        self.tenant.secret.decrypt(&state, 1, SCALE * SCALE).unwrap()[0]
    }
}

#[test]
fn keys_and_weights_never_meet_a_full_pool() {
    let (plan, (fault, launcher)) = (plan(), Fault::new());
    fault.watch();
    let accelerator = start(&plan, launcher).unwrap();
    for _ in 0..2 {
        let tenant = Tenant::new(&plan, &accelerator);
        for _ in 0..2 {
            tenant.request(&plan, &tenant.evaluator(&plan)).unwrap();
        }
    }

    let notes = fault.notes();
    let pools = |start: &str| {
        let notes = notes.iter().filter(|note| note.command.starts_with(start));
        Vec::from_iter(notes.map(|note| note.pooled))
    };
    for load in ["LoadKey", "LoadWeights"] {
        assert_eq!(pools(load).into_iter().max(), Some(0), "{load}");
    }
    // It is not cleared in vain, as between the operations of a request.
    assert!(pools("ClearPool").into_iter().min() > Some(0));
}

#[test]
fn two_workers_on_a_device_cannot_book_the_same_memory() {
    let (fault, launcher) = Fault::new();
    let one = start(&plan(), launcher.clone()).unwrap().booked().unwrap();
    let another = || limited(launcher.clone(), 5 * one / 2);
    let (first, second) = (another().unwrap(), another().unwrap());
    assert_fails(another(), "too little GPU memory");

    drop(first);
    let _third = another().unwrap();
    assert_fails(another(), "too little GPU memory");

    // A dead worker's share comes back, though its keys and ciphertexts are still around.
    let tally = Tally::new(&second);
    fault.set("exit Mul(");
    assert_fails(tally.step(), "died");
    fault.set("");
    another().unwrap();
}

#[test]
fn a_worker_is_replaced_between_requests_before_its_leak_fills_the_device() {
    let roomy = start(&plan(), emulator::launcher(None)).unwrap();
    let tally = Tally::new(&roomy);
    tally.step().unwrap();
    let booked = roomy.booked().unwrap();
    tally.step().unwrap();
    assert_eq!(roomy.booked().unwrap(), booked + LEAK);

    // The device has room for 30 more products, and three threads make 90.
    let (fault, launcher) = Fault::new();
    fault.watch();
    let tally = Tally::new(&limited(launcher, booked + 30 * LEAK).unwrap());
    std::thread::scope(|scope| {
        (0..3).for_each(|_| _ = scope.spawn(|| (0..30).for_each(|_| tally.step().unwrap())));
    });
    assert!((tally.total() - 22.5).abs() < 1e-3, "{}", tally.total());

    let mut products = BTreeMap::<usize, usize>::new();
    for note in fault.notes().iter().filter(|note| note.command.contains("Mul(")) {
        *products.entry(note.process).or_default() += 1;
    }
    assert!((4..10).contains(&products.len()), "{products:?}");
    assert!(products.values().all(|&count| count <= 30), "{products:?}");
}

#[test]
fn a_request_that_would_leak_too_much_fails_and_spoils_no_stream() {
    let roomy = start(&plan(), emulator::launcher(None)).unwrap();
    Tally::new(&roomy).step().unwrap();
    let tight = limited(emulator::launcher(None), roomy.booked().unwrap() + 20 * LEAK).unwrap();
    let tally = Tally::new(&tight);
    tally.step().unwrap();

    let Tenant { secret, backend } = &tally.tenant;
    let greedy = tight.request(|| {
        let half = secret.encrypt(&[0.5], 1, SCALE)?.into();
        (0..21).try_for_each(|_| backend.mul(&half, &half).map(drop))
    });
    assert_fails(greedy, "too little GPU memory");
    tally.step().unwrap();
    assert!((tally.total() - 0.5).abs() < 1e-3);
}
