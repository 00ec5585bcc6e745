//! Leaving room in a client's parameters for later models, whose scores may be larger.
//!
//! Room costs the first model bits of modulus, and enough of it would take a larger ring.

use super::contracts::Contracts;
use super::search::{follow, search, shared_client};
use crate::Result;
use crate::contract::{Contract, SharedClient};
use crate::model::Model;

/// Models of one range differ in their noise, so room is left for this many times the range.
const ROOM_MARGIN: f64 = 2.0;

impl Contracts {
    /// As [`Self::new`], but [`Self::widened`] to the first of these multiples of the model's own range
    /// that takes no larger ring. If each would, no room is left.
    #[doc(hidden)]
    pub fn with_free_room(model: &Model, multiples: &[f64]) -> Result<Self> {
        let own = Self::new(model)?;
        let tight = own.preferred()?;
        let is_free = |roomy: &Self| {
            roomy.preferred().is_ok_and(|roomy| roomy.parameters.ring() == tight.parameters.ring())
        };
        let widened = |multiple: &f64| own.widened(model, multiple * tight.range).ok();
        let roomy = multiples.iter().filter_map(widened).find(is_free);
        Ok(roomy.unwrap_or(own))
    }

    /// The same contracts of `model`, but that the default schedule has room for later models like it
    /// whose [`Contract::range`] is up to `range`.
    #[doc(hidden)]
    pub fn widened(&self, model: &Model, range: f64) -> Result<Self> {
        let tight = self.preferred()?;
        let factor = ROOM_MARGIN * range / tight.range;
        if factor <= 1.0 || tight.range == 0.0 {
            return Ok(self.clone());
        }

        // The client is that of a stand-in with larger scores. It bears the stand-in's name, so that its
        // requests are never mistaken for those of the tight plan, which may differ only in their scale.
        let stand_in = search(&model.scaled(factor)?, tight.schedule)?;
        let roomy = follow(model, &stand_in)?;
        let renamed = |other: &Contract| {
            let shared = SharedClient { name: roomy.client(), ..shared_client(other) };
            Contract { shared: Some(shared), ..other.clone() }
        };
        let contract = |other: &Contract| {
            if other.schedule == roomy.schedule { roomy.clone() } else { renamed(other) }
        };
        Ok(Self(self.0.iter().map(contract).collect()))
    }
}
