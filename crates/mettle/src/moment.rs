//! RFC 3339 times, to the second.

use time::{OffsetDateTime, format_description::well_known::Rfc3339};

pub(crate) fn write(seconds: u64) -> Option<String> {
    OffsetDateTime::from_unix_timestamp(seconds.try_into().ok()?).ok()?.format(&Rfc3339).ok()
}

pub(crate) fn read(text: &str) -> Option<u64> {
    OffsetDateTime::parse(text, &Rfc3339).ok()?.unix_timestamp().try_into().ok()
}
