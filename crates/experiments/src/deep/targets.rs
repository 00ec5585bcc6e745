//! The rows of the deep comparison, and what each should reach at full size.

/// A row's name, its target, and the goal beyond that.
#[derive(Clone, Copy)]
pub struct Figure {
    pub name: &'static str,
    pub target: Option<&'static str>,
    pub push_to: Option<&'static str>,
}

pub const SPEED: Figure = Figure::new("times faster than SEAL").target("≥ 5").push_to("10");
pub const REQUEST: Figure = Figure::new("request, kB").target("≤ 700").push_to("450");
pub const REPLY: Figure = Figure::new("reply, kB").target("≤ 100").push_to("40");
pub const KEYS: Figure = Figure::new("evaluation keys, MB").target("≤ 32").push_to("16");
pub const ERROR: Figure = Figure::new("relative error").target("≤ 1e-3");
pub const LONG: Figure = Figure::new("ten times the steps, times the time").target("≤ 13");
pub const BATCH: Figure =
    Figure::new("an example in a batch, share of a query").target("≤ 0.5").push_to("0.25");
pub const THREADS: Figure = Figure::new("two threads, times faster").target("≥ 1.5");
pub const MEMORY: Figure = Figure::new("server's peak with one key, MB").target("≤ 500");
pub const COLD: Figure = Figure::new("cold process, keys to score, s").target("≤ 3");

impl Figure {
    /// One with no target.
    pub const fn new(name: &'static str) -> Self {
        Self { name, target: None, push_to: None }
    }

    const fn target(self, target: &'static str) -> Self {
        Self { target: Some(target), ..self }
    }

    const fn push_to(self, goal: &'static str) -> Self {
        Self { push_to: Some(goal), ..self }
    }
}
