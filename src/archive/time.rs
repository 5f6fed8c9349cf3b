//! A member's time, and the one calendar that reads and shows it: the Gregorian, in UTC.

use std::fmt;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

const NANOSECONDS: u32 = 1_000_000_000;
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

/// A moment, counted from the start of 1970 in UTC.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time {
    seconds: i64,
    nanoseconds: u32,
}

impl Time {
    /// The moment `nanoseconds` after the start of a second, which is negative before 1970.
    pub const fn new(seconds: i64, nanoseconds: u32) -> Self {
        let seconds = seconds.saturating_add((nanoseconds / NANOSECONDS) as i64);
        Self { seconds, nanoseconds: nanoseconds % NANOSECONDS }
    }

    /// The start of a second in UTC, from its year, month and day, and its hour, minute and second.
    /// There is none if the calendar has no such second.
    ///
    /// ```
    /// use squeeze::archive::Time;
    ///
    /// let time = Time::from_utc([2024, 2, 29], [12, 0, 0]).expect("2024 is a leap year");
    /// assert_eq!((time.seconds(), &*time.to_string()), (1_709_208_000, "2024-02-29 12:00:00"));
    /// ```
    pub fn from_utc(date: [u16; 3], clock: [u16; 3]) -> Option<Self> {
        let [year, month @ 1..=12, day] = date.map(i64::from) else { return None };
        let [hour @ ..24, minute @ ..60, second @ ..60] = clock.map(i64::from) else { return None };
        let days =
            days_before(year) + (1..month).map(|it| month_days(year, it)).sum::<i64>() + day - 1;
        let is_real = (1..=month_days(year, month)).contains(&day);
        is_real.then(|| Self::new(days * DAY + hour * 3600 + minute * 60 + second, 0))
    }

    /// Whole seconds, rounded down.
    pub fn seconds(self) -> i64 {
        self.seconds
    }

    /// What is left over: less than a second.
    pub fn nanoseconds(self) -> u32 {
        self.nanoseconds
    }

    /// The same moment, if the system's clock reaches it.
    pub fn to_system_time(self) -> Option<SystemTime> {
        let seconds = Duration::from_secs(self.seconds.unsigned_abs());
        let second = match self.seconds {
            0.. => UNIX_EPOCH.checked_add(seconds),
            _ => UNIX_EPOCH.checked_sub(seconds),
        };
        second?.checked_add(Duration::from_nanos(self.nanoseconds.into()))
    }
}

impl From<SystemTime> for Time {
    fn from(time: SystemTime) -> Self {
        let nanoseconds = match time.duration_since(UNIX_EPOCH) {
            Ok(after) => after.as_nanos() as i128,
            Err(before) => -(before.duration().as_nanos() as i128),
        };
        let second = i128::from(NANOSECONDS);
        Self::new(nanoseconds.div_euclid(second) as i64, nanoseconds.rem_euclid(second) as u32)
    }
}

/// As `2024-05-31 12:00:00`, in UTC and without the nanoseconds.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (days, second) = (self.seconds.div_euclid(DAY), self.seconds.rem_euclid(DAY));
        let mut year = 1971 + (days * 400).div_euclid(ERA_DAYS);
        while days_before(year) > days {
            year -= 1;
        }
        let (mut month, mut day) = (1, days - days_before(year) + 1);
        while day > month_days(year, month) {
            (month, day) = (month + 1, day - month_days(year, month));
        }
        let (hour, minute, second) = (second / 3600, second / 60 % 60, second % 60);
        write!(f, "{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
    }
}
