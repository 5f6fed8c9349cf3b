//! Times as users write and read them, in UTC and the Gregorian calendar.

use squeeze::archive::Time;

const DAY: i64 = 86_400;
/// The calendar repeats after 400 years, which have this many days.
const ERA_DAYS: i64 = 146_097;

fn month_days(year: i64, month: i64) -> i64 {
    let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    match month {
        2 => 28 + i64::from(is_leap),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

/// From the start of 1970 to that of a year.
fn days_before(year: i64) -> i64 {
    let leaps = |year: i64| year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    365 * (year - 1970) + leaps(year - 1) - leaps(1969)
}

/// Seconds, with or without tar's `@`, or a date.
pub fn parse(text: &str) -> Result<Time, &'static str> {
    let seconds = text.strip_prefix('@').unwrap_or(text).parse().ok().or_else(|| parse_date(text));
    let seconds =
        seconds.ok_or("not seconds since 1970, nor a date such as 2024-05-31T12:00:00")?;
    Ok(Time::new(seconds, 0))
}

fn parse_date(text: &str) -> Option<i64> {
    let numbers = |text: &str, separator| -> Option<[i64; 3]> {
        let numbers = text.split(separator).map(|part| part.parse::<u16>().ok().map(i64::from));
        numbers.collect::<Option<Vec<_>>>()?.try_into().ok()
    };
    let text = text.strip_suffix('Z').unwrap_or(text);
    let (date, clock) = text.split_once(['T', ' ']).unwrap_or((text, "0:0:0"));
    let [year, month @ 1..=12, day] = numbers(date, '-')? else { return None };
    let [hour @ ..24, minute @ ..60, second @ ..60] = numbers(clock, ':')? else { return None };
    let days = days_before(year) + (1..month).map(|it| month_days(year, it)).sum::<i64>() + day - 1;
    let is_real = (1..=month_days(year, month)).contains(&day);
    is_real.then_some(days * DAY + hour * 3600 + minute * 60 + second)
}

pub fn format(time: Time) -> String {
    let (days, second) = (time.seconds().div_euclid(DAY), time.seconds().rem_euclid(DAY));
    let mut year = 1971 + (days * 400).div_euclid(ERA_DAYS);
    while days_before(year) > days {
        year -= 1;
    }
    let (mut month, mut day) = (1, days - days_before(year) + 1);
    while day > month_days(year, month) {
        (month, day) = (month + 1, day - month_days(year, month));
    }
    let (hour, minute, second) = (second / 3600, second / 60 % 60, second % 60);
    format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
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
            assert_eq!(format(Time::new(seconds, 0)), date);
        }
        assert_eq!(format(Time::new(i64::MAX, 0)), "292277026596-12-04 15:30:07");
        assert!(
            ["2023-02-29", "2024-13-01", "2024-01-01T24:00:00", ""]
                .map(parse)
                .iter()
                .all(Result::is_err)
        );
    }
}
