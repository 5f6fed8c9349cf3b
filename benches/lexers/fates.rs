//! Shows the check what the trainer's lexer skips. For each line of a language, a name and a length,
//! between tabs, it reads a text, and writes that with a NUL in place of each skipped byte.

#[allow(dead_code, reason = "the library's module is borrowed whole")]
#[path = "../../src/training/lexer/mod.rs"]
mod lexer;

use std::error::Error;
use std::io::{self, BufRead, Read, Write};

use lexer::{Fate, GAP, Keep, Source};

fn main() -> Result<(), Box<dyn Error>> {
    let (mut input, mut output, mut line) =
        (io::stdin().lock(), io::stdout().lock(), String::new());
    while input.read_line(&mut line)? > 0 {
        let [language, name, len] = line.trim_end().split('\t').collect::<Vec<_>>()[..] else {
            return Err(format!("not a request: {line}").into());
        };
        let mut text = vec![0; len.parse()?];
        input.read_exact(&mut text)?;
        let readers = lexer::readers(language, Some(name.as_ref()));
        let keep = Keep { comments: false, strings: false };
        let fates = lexer::fates(readers, keep, Source { text: &text, is_cut: false });
        for (byte, _) in text.iter_mut().zip(fates).filter(|(_, fate)| *fate == Fate::Skipped) {
            *byte = GAP;
        }
        output.write_all(&text)?;
        output.flush()?;
        line.clear();
    }
    Ok(())
}
