//! Takes what ripgrep's printers write about one member, and hands it on in pieces.

use std::io::{self, Write};

use grep_printer::Stats;
use squeeze::archive::Emit;
use termcolor::{Ansi, ColorSpec, WriteColor};

const PIECE_BYTES: usize = 32 << 10;

/// What is found in a member.
pub enum Piece {
    /// The first text of a member, and any further.
    First(Vec<u8>),
    Further(Vec<u8>),
    Stats(Stats),
}

impl AsRef<[u8]> for Piece {
    fn as_ref(&self) -> &[u8] {
        match self {
            Self::First(text) | Self::Further(text) => text,
            Self::Stats(_) => &[],
        }
    }
}

/// Keeps text from steering a terminal. Tabs and line ends stay, and JSON keeps its meaning.
#[derive(Default)]
pub struct Harmless {
    /// A CR is left out if LF follows, which may be in the next write.
    has_cr: bool,
}

impl Harmless {
    pub fn line(text: &[u8]) -> Vec<u8> {
        let mut line = Vec::new();
        Self::default().write(text, &mut line);
        line
    }

    fn write(&mut self, text: &[u8], output: &mut Vec<u8>) {
        for chunk in text.utf8_chunks() {
            for char in chunk.valid().chars() {
                if std::mem::replace(&mut self.has_cr, char == '\r') && char != '\n' {
                    output.extend(b"\\r");
                }
                let reorders = matches!(char, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
                match char {
                    '\r' => {}
                    '\t' | '\n' => output.push(char as u8),
                    _ if char.is_control() || reorders => {
                        output.extend(format!("\\u{:04x}", u32::from(char)).bytes())
                    }
                    _ => output.extend(char.encode_utf8(&mut [0; 4]).bytes()),
                }
            }
            output.extend(chunk.invalid().escape_ascii());
        }
    }
}

#[derive(Clone, Copy)]
pub struct Screen {
    pub has_colors: bool,
    pub is_terminal: bool,
}

pub struct Pieces<'a> {
    emit: Emit<'a, Piece>,
    text: Vec<u8>,
    is_first: bool,
    has_colors: bool,
    harmless: Option<Harmless>,
}

impl<'a> Pieces<'a> {
    pub fn new(emit: Emit<'a, Piece>, screen: Screen) -> Self {
        let harmless = screen.is_terminal.then(Harmless::default);
        Self { emit, text: Vec::new(), is_first: true, has_colors: screen.has_colors, harmless }
    }

    pub fn write_in(&mut self, color: &ColorSpec, text: &[u8]) -> io::Result<()> {
        self.set_color(color)?;
        self.write_all(text)?;
        self.reset()
    }

    /// Hands on what is left.
    pub fn finish(mut self, stats: Option<Stats>) -> io::Result<()> {
        self.hand_on()?;
        stats.map_or(Ok(()), |stats| (self.emit)(Piece::Stats(stats)))
    }

    fn hand_on(&mut self) -> io::Result<()> {
        if self.text.is_empty() {
            return Ok(());
        }
        let piece = if std::mem::take(&mut self.is_first) { Piece::First } else { Piece::Further };
        (self.emit)(piece(std::mem::take(&mut self.text)))
    }
}

impl Write for Pieces<'_> {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        match &mut self.harmless {
            Some(harmless) => harmless.write(text, &mut self.text),
            None => self.text.extend_from_slice(text),
        }
        if self.text.len() >= PIECE_BYTES {
            self.hand_on()?;
        }
        Ok(text.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl WriteColor for Pieces<'_> {
    fn supports_color(&self) -> bool {
        self.has_colors
    }

    fn set_color(&mut self, color: &ColorSpec) -> io::Result<()> {
        if self.has_colors { Ansi::new(&mut self.text).set_color(color) } else { Ok(()) }
    }

    fn reset(&mut self) -> io::Result<()> {
        if self.has_colors { Ansi::new(&mut self.text).reset() } else { Ok(()) }
    }
}
