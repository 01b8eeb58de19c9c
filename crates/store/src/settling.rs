//! One outcome of a fetch, on its way into a shared transaction.

use alloy_primitives::B256;

use crate::sql::Sql;

/// The statements that settle one job.
pub(crate) struct Settling {
    pub(crate) key: B256,
    pub(crate) update: Sql,
    pub(crate) if_new: Vec<Sql>,
}
