//! Times as users write them, in UTC.

use squeeze::archive::Time;

/// Seconds, with or without tar's `@`, or a date.
pub fn parse(text: &str) -> Result<Time, &'static str> {
    let seconds = text.strip_prefix('@').unwrap_or(text).parse().ok().or_else(|| parse_date(text));
    let seconds =
        seconds.ok_or("not seconds since 1970, nor a date such as 2024-05-31T12:00:00")?;
    Ok(Time::new(seconds, 0))
}

fn parse_date(text: &str) -> Option<i64> {
    let numbers = |text: &str, separator| -> Option<[u16; 3]> {
        let numbers = text.split(separator).map(|part| part.parse::<u16>().ok());
        numbers.collect::<Option<Vec<_>>>()?.try_into().ok()
    };
    let text = text.strip_suffix('Z').unwrap_or(text);
    let (date, clock) = text.split_once(['T', ' ']).unwrap_or((text, "0:0:0"));
    Time::from_utc(numbers(date, '-')?, numbers(clock, ':')?).map(Time::seconds)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_are_read_and_shown_as_date_does() {
        for (seconds, date) in [
            (0, "1970-01-01 00:00:00"),
            (-1, "1969-12-31 23:59:59"),
            (951_782_400, "2000-02-29 00:00:00"),
            (-2_203_891_200, "1900-03-01 00:00:00"),
            (4_133_980_799, "2100-12-31 23:59:59"),
        ] {
            assert_eq!(parse(date), Ok(Time::new(seconds, 0)));
            assert_eq!(Time::new(seconds, 0).to_string(), date);
        }
        assert_eq!(Time::new(i64::MAX, 0).to_string(), "292277026596-12-04 15:30:07");
        assert!(
            ["2023-02-29", "2024-13-01", "2024-01-01T24:00:00", ""]
                .map(parse)
                .iter()
                .all(Result::is_err)
        );
    }
}
