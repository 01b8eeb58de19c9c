//! Leave to gather a witness, and why there may be none.

use mcp3_sources::WitnessRefusal;

use super::allowance::{Allowance, Draw, Payer};
use crate::{Caller, Error, Gateway, Reason};

impl Gateway {
    pub(super) fn draw_for_witness(&self, caller: &Caller) -> Result<Draw<'_>, Error> {
        let per_day = self.options.witness_calls_per_day;
        let allowance = Allowance { usage: self.store.usage(), purpose: "witnesses", per_day };
        allowance.draw(Payer::of(caller), 1).map_err(|spent| {
            let detail = format!("the allowance for witnesses {spent}, or ask for none");
            Error::too_soon(Reason::WitnessesSpent, spent.seconds, detail)
        })
    }
}

impl From<WitnessRefusal> for Error {
    fn from(refusal: WitnessRefusal) -> Self {
        match refusal {
            WitnessRefusal::Gather(error) => error.into(),
            WitnessRefusal::TooLarge => Self::new(Reason::WitnessTooLarge, refusal),
            WitnessRefusal::Contradicted(_) => {
                tracing::error!("{refusal}");
                Self::new(Reason::StateDiffers, format!("{refusal}, so nothing is signed"))
            }
            _ => Self::new(
                Reason::WitnessUnavailable,
                format!(
                    "{refusal}; a witness needs a node with eth_getProof, so ask again or without one"
                ),
            ),
        }
    }
}
