//! How long to wait before a busy hub is asked again.

use std::time::{Duration, SystemTime};

use ureq::http::HeaderMap;

/// As in Python's client, there are five waits, which double up to eight times the first.
pub(super) const FACTORS: [u32; 5] = [1, 2, 4, 8, 8];
/// The hub counts requests over five minutes. No longer wait is sat out.
pub(super) const LONGEST_WAIT: Duration = Duration::from_secs(310);

/// The wait that an answer asks for, if it does.
pub(super) fn asked_wait(headers: &HeaderMap) -> Option<Duration> {
    let header = |name| Some(headers.get(name)?.to_str().ok()?.trim());
    header("ratelimit").and_then(until_reset).or_else(|| retry_after(header("retry-after")?))
}

/// In `"resolvers";r=0;t=55`, no request remains for 55 seconds. The hub rounds those down.
fn until_reset(limits: &str) -> Option<Duration> {
    let wait = |limit: &str| {
        let number = |name| -> Option<u64> {
            limit.split(';').find_map(|field| field.trim().strip_prefix(name)?.parse().ok())
        };
        (number("r=")? == 0).then_some(number("t=")?.saturating_add(1))
    };
    limits.split(',').filter_map(wait).max().map(Duration::from_secs)
}

/// It is in seconds, or a date.
fn retry_after(value: &str) -> Option<Duration> {
    value
        .parse()
        .map(Duration::from_secs)
        .ok()
        .or_else(|| httpdate::parse_http_date(value).ok()?.duration_since(SystemTime::now()).ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seconds(headers: &[(&'static str, &str)]) -> Option<u64> {
        let headers =
            headers.iter().map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap()));
        asked_wait(&headers.collect()).map(|wait| wait.as_secs())
    }

    #[test]
    fn the_headers_say_how_long() {
        let after = ("retry-after", "7");
        assert_eq!(seconds(&[after]), Some(7));
        assert_eq!(seconds(&[after, ("ratelimit", "\"api\";r=0;t=55")]), Some(56));
        assert_eq!(seconds(&[after, ("ratelimit", "\"api\";r=3;t=55")]), Some(7));
        assert_eq!(seconds(&[("ratelimit", "\"a\";r=9;t=99, \"b\"; t=4; r=0")]), Some(5));

        assert!(seconds(&[("retry-after", "Fri, 01 Jan 2500 00:00:00 GMT")]) > Some(1 << 30));
        for useless in ["Thu, 01 Jan 2015 00:00:00 GMT", "-1", "soon"] {
            assert_eq!(seconds(&[("retry-after", useless)]), None);
        }
    }
}
