//! Dates in HTTP headers. See <https://www.rfc-editor.org/rfc/rfc9110#section-5.6.7>.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

const MONTHS: [&str; 12] =
    ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const DAYS_BEFORE_MONTH: [u64; 12] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];

/// Reads `Sun, 06 Nov 1994 08:49:37 GMT`, the one form that a server may send.
pub(super) fn parse(text: &str) -> Option<SystemTime> {
    let fields: Vec<&str> = text.trim().split([' ', ':']).collect();
    let [_weekday, day, month, year, hour, minute, second, "GMT"] = fields[..] else {
        return None;
    };
    let month = MONTHS.iter().position(|&name| name == month)?;
    let year = number(year).filter(|&year| year >= 1970)?;
    let last_february = if month < 2 { year - 1 } else { year };
    let leap_days = leap_years_up_to(last_february) - leap_years_up_to(1969);
    let days_before_month = (year - 1970) * 365 + leap_days + DAYS_BEFORE_MONTH[month];
    let days = days_before_month + number(day)?.checked_sub(1)?;
    let seconds = days * 86_400 + number(hour)? * 3600 + number(minute)? * 60 + number(second)?;
    UNIX_EPOCH.checked_add(Duration::from_secs(seconds))
}

/// Sixteen bits hold every field, and keep the arithmetic from overflowing.
fn number(text: &str) -> Option<u64> {
    text.parse::<u16>().ok().map(u64::from)
}

fn leap_years_up_to(year: u64) -> u64 {
    year / 4 - year / 100 + year / 400
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_are_read_on_both_sides_of_a_leap_day() {
        for (text, seconds) in [
            ("Thu, 01 Jan 1970 00:00:00 GMT", 0),
            ("Sun, 06 Nov 1994 08:49:37 GMT", 784_111_777),
            ("Thu, 29 Feb 2024 23:59:59 GMT", 1_709_251_199),
            ("Fri, 01 Mar 2024 00:00:00 GMT", 1_709_251_200),
        ] {
            assert_eq!(parse(text), Some(UNIX_EPOCH + Duration::from_secs(seconds)), "{text}");
        }
    }

    #[test]
    fn other_text_is_no_date() {
        for text in [
            "",
            "soon",
            "Sun, 00 Nov 1994 08:49:37 GMT",
            "Sun, 06 Jan 0000 08:49:37 GMT",
            "Sun, 06 Nov 99999999999999999999 08:49:37 GMT",
        ] {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
