//! Messages and progress on standard error.

use std::fmt::{self, Display, Write as _};
use std::io::{self, IsTerminal, Write as _};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use indicatif::{ProgressBar, ProgressStyle};
use squeeze::files::Remote;

use super::PROGRAM;

/// Shows any bytes so that they cannot steer a terminal. Other text stays as it is.
pub struct Escaped<'a>(pub &'a [u8]);

impl Escaped<'_> {
    /// A URL that was given as a path loses its password and its query.
    pub fn path(path: &Path) -> String {
        Escaped(&Remote::shown(path.as_os_str().as_encoded_bytes())).to_string()
    }
}

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for chunk in self.0.utf8_chunks() {
            for char in chunk.valid().chars() {
                let reorders = matches!(char, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
                if char.is_control() || reorders {
                    write!(f, "{}", char.escape_default())?;
                } else {
                    f.write_char(char)?;
                }
            }
            write!(f, "{}", chunk.invalid().escape_ascii())?;
        }
        Ok(())
    }
}

/// Whether the text that a [`Screen`] last got did not end its line.
static IS_MID_LINE: AtomicBool = AtomicBool::new(false);

/// An output that is a terminal. A message that follows its text starts on a line of its own.
pub struct Screen<W>(pub W);

impl<W: io::Write> io::Write for Screen<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = self.0.write(bytes)?;
        if let Some(&last) = bytes[..len].last() {
            IS_MID_LINE.store(last != b'\n', Relaxed);
        }
        self.0.flush().map(|()| len)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Writes one line. There is nowhere to report a failure to do so.
pub fn say(message: impl Display) {
    let must_break = IS_MID_LINE.swap(false, Relaxed) && io::stderr().is_terminal();
    let start = if must_break { "\n" } else { "" };
    let _ = io::stderr().write_all(format!("{start}{message}\n").as_bytes());
}

pub fn warn(message: impl Display) {
    say(format_args!("{PROGRAM}: warning: {message}"));
}

pub fn percent(part: u64, whole: u64) -> String {
    if whole == 0 { "-".into() } else { format!("{:.1}%", 100.0 * part as f64 / whole as f64) }
}

/// A bar that shows only at a terminal.
pub fn progress_bar(wanted: bool, template: &str) -> ProgressBar {
    if !(wanted && io::stderr().is_terminal()) {
        return ProgressBar::hidden();
    }
    ProgressBar::no_length().with_style(ProgressStyle::with_template(template).expect("a template"))
}

/// A bar for work whose end is not known, which counts the bytes read.
pub fn byte_bar(wanted: bool) -> ProgressBar {
    progress_bar(wanted, "{spinner} {binary_bytes} read, {binary_bytes_per_sec}")
}
