//! A state with a decay for each channel, which never spends a level.
//!
//! It keeps the recent writes themselves. A *page* is a ciphertext with [`HALF`] of them, in the first
//! half of each lane. Reading weighs each write by `decay^age`, and pages that have faded are dropped.
//!
//! Position `p` of each lane of a page has the write of step `8 k + p`, for one `k`. Its other half is zero.

use rayon::prelude::*;

use crate::Result;
use crate::backends::{Backend, Encoding};
use crate::contract::runs::{HALF, SPAN};

/// The pages of one block. They are kept newest first.
#[derive(Clone, Debug)]
pub(crate) struct Recall {
    /// One for each lane.
    pub decays: Vec<f64>,
    /// The most pages that are kept.
    pub pages: usize,
    /// Of the mask that picks a write, and of the weights that read it.
    pub encoding: Encoding,
}

impl Recall {
    /// How many pages there are after so many steps.
    pub(crate) fn held(&self, steps: u64) -> usize {
        steps.div_ceil(HALF as u64).min(self.pages as u64) as usize
    }

    /// Every rotation that it may make, in rows.
    pub(crate) fn shifts(&self) -> impl Iterator<Item = usize> {
        (0..=HALF.ilog2()).map(|bit| 1 << bit).chain([self.rows() - HALF])
    }

    /// Keeps the write of time `now`, counted from zero, which fills the first half of each lane.
    pub(crate) fn keep_single<B: Backend>(
        &self,
        backend: &B,
        pages: &mut Vec<B::Ciphertext>,
        write: &B::Ciphertext,
        now: u64,
    ) -> Result<()> {
        let place = place(now);
        self.add(backend, pages, self.pick(backend, write, place, 1)?, place)
    }

    /// Keeps so many writes from time `first`, which lie along each lane.
    pub(crate) fn keep_run<B: Backend>(
        &self,
        backend: &B,
        pages: &mut Vec<B::Ciphertext>,
        writes: &B::Ciphertext,
        first: u64,
        count: usize,
    ) -> Result<()> {
        let mut position = 0;
        while position < count {
            let place = place(first + position as u64);
            let fitting = (HALF - place).min(count - position);
            let picked = self.pick(backend, writes, position, fitting)?;
            self.add(backend, pages, self.moved(backend, picked, position, place)?, place)?;
            position += fitting;
        }
        Ok(())
    }

    /// The weights of each page, for each place that the newest write may have.
    pub(crate) fn encode<B: Backend>(&self, backend: &B) -> Result<Vec<B::Plaintext>> {
        let encode = |index: usize| {
            let (newest, page) = (index / self.pages, index % self.pages);
            let weight = |row: usize| {
                let age = (page * HALF + newest).checked_sub(row % SPAN);
                let age = age.filter(|_| row % SPAN < HALF);
                age.map_or(0.0, |age| self.decays[row / SPAN].powi(age as i32))
            };
            backend.encode(&Vec::from_iter((0..self.rows()).map(weight)), self.encoding)
        };
        (0..HALF * self.pages).into_par_iter().map(encode).collect()
    }

    /// The terms of the state at time `now`, which are still to be added up along each lane.
    /// `weights` are those of [`Self::encode`].
    pub(crate) fn read<B: Backend>(
        &self,
        backend: &B,
        pages: &[B::Ciphertext],
        weights: &[B::Plaintext],
        now: u64,
    ) -> Result<B::Ciphertext> {
        backend.dot(&Vec::from_iter(pages.iter().zip(&weights[place(now) * self.pages..])))
    }

    fn rows(&self) -> usize {
        self.decays.len() * SPAN
    }

    /// So many positions of each lane, with zeros in the others.
    fn pick<B: Backend>(
        &self,
        backend: &B,
        writes: &B::Ciphertext,
        first: usize,
        count: usize,
    ) -> Result<B::Ciphertext> {
        let is_picked = |row: usize| (first..first + count).contains(&(row % SPAN));
        let mask = Vec::from_iter((0..self.rows()).map(|row| f64::from(is_picked(row))));
        backend.mul_plain(writes, &backend.encode(&mask, self.encoding)?)
    }

    /// Moves what lies at one position to another, by the few rotations that have keys.
    fn moved<B: Backend>(
        &self,
        backend: &B,
        writes: B::Ciphertext,
        from: usize,
        to: usize,
    ) -> Result<B::Ciphertext> {
        let back = (from < to).then_some(self.rows() - HALF);
        let forth = if from < to { from + HALF - to } else { from - to };
        let bits = (0..=HALF.ilog2()).map(|bit| 1 << bit).filter(|bit| forth & bit > 0);
        back.into_iter().chain(bits).try_fold(writes, |writes, shift| {
            Ok(backend.rotate(&writes, self.rows(), &[shift])?.remove(0))
        })
    }

    /// Adds picked writes to the newest page, or starts a page with them.
    fn add<B: Backend>(
        &self,
        backend: &B,
        pages: &mut Vec<B::Ciphertext>,
        picked: B::Ciphertext,
        place: usize,
    ) -> Result<()> {
        if place == 0 {
            pages.truncate(self.pages - 1);
            pages.insert(0, picked);
        } else {
            pages[0] = backend.add(&pages[0], &picked)?;
        }
        Ok(())
    }
}

/// The position of a time in its page.
fn place(time: u64) -> usize {
    (time % HALF as u64) as usize
}
