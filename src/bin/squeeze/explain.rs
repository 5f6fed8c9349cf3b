//! `--explain`: a text cut into its tokens and copies, and then where the bits went.

use std::fmt::Write;
use std::path::Path;

use anstyle::{Ansi256Color, Style};
use squeeze::{BuiltinModel, Compressor, Piece};

use crate::arguments::Arguments;
use crate::common::failure::Result;
use crate::common::output::print;
use crate::common::terminal::{Escaped, percent};
use crate::input::Input;
use crate::models::Models;

/// A range of bits per byte.
struct Band {
    below: usize,
    label: &'static str,
    /// Neighbours take the two in turn, which shows where they meet.
    shades: [u8; 2],
}

const BANDS: [Band; 4] = [
    Band { below: 1, label: "under 1", shades: [153, 117] },
    Band { below: 2, label: "1 to 2", shades: [157, 114] },
    Band { below: 4, label: "2 to 4", shades: [229, 221] },
    Band { below: usize::MAX, label: "4 or more", shades: [217, 210] },
];

fn on(shade: u8) -> Style {
    const BLACK: Ansi256Color = Ansi256Color(16);
    BLACK.on(Ansi256Color(shade))
}

pub fn print_file(path: &Path, arguments: &Arguments, models: &Models) -> Result<()> {
    let input = Input::open(path, arguments)?;
    let (name, text) = (input.name, input.read_whole()?);
    let given = models.given_for(arguments, name, &text)?.cloned();
    let model = given.unwrap_or_else(|| BuiltinModel::choose(Some(name), &text).model());
    let level = arguments.level.unwrap_or_default();
    let pieces = squeeze::explain(&model, level, &text);
    let mut frame = Vec::new();
    Compressor::new(&model, level).compress_into(&text, &mut frame);

    let has_colour =
        anstream::AutoStream::choice(&std::io::stdout()) != anstream::ColorChoice::Never;
    let mut page = if has_colour { coloured(&text, &pieces) } else { marked(&text, &pieces) };
    let (from, to) = (text.len() as u64, frame.len() as u64);
    let _ = writeln!(
        page,
        "\n{}: {from} -> {to} bytes ({}), model {}, level {}\n",
        Escaped::path(name),
        percent(to, from),
        crate::models::label(model.id()),
        level.get(),
    );
    print((page + &account(&pieces, 8 * to)).as_bytes())
}

/// Each piece with its text, escaped. A character stays whole, in the piece that it starts in.
fn shown(text: &[u8], pieces: &[Piece]) -> impl Iterator<Item = (Piece, String)> {
    let (mut start, mut cut) = (0, 0);
    pieces.iter().filter_map(move |&piece| {
        cut += piece.bytes;
        let end = cut + text[cut..].iter().take(3).take_while(|&&byte| byte >> 6 == 2).count();
        let mut escaped = String::new();
        for part in text[start..end].split_inclusive(|byte| b"\n\t".contains(byte)) {
            let _ = match part {
                [rest @ .., layout @ (b'\n' | b'\t')] => {
                    write!(escaped, "{}{}", Escaped(rest), char::from(*layout))
                }
                _ => write!(escaped, "{}", Escaped(part)),
            };
        }
        start = end;
        (!escaped.is_empty()).then_some((piece, escaped))
    })
}

fn coloured(text: &[u8], pieces: &[Piece]) -> String {
    let mut page = String::new();
    for (index, (piece, text)) in shown(text, pieces).enumerate() {
        let cost = piece.bits() as usize / piece.bytes;
        let band = BANDS.iter().find(|band| cost < band.below).expect("the last band has no end");
        let style = on(band.shades[index % 2]);
        let style = if piece.distance_bits.is_some() { style.underline() } else { style };
        // A colour that ran over a line's end would fill the rest of the row.
        let paint = |line: &str| match line {
            "" => String::new(),
            _ => format!("{style}{line}{style:#}"),
        };
        page += &text.split('\n').map(paint).collect::<Vec<_>>().join("\n");
    }
    page += "\nbits per byte:";
    for Band { label, shades: [shade, _], .. } in BANDS {
        let _ = write!(page, " {0} {label} {0:#}", on(shade));
    }
    page + "; copies are underlined"
}

fn marked(text: &[u8], pieces: &[Piece]) -> String {
    let mark = |(piece, text): (Piece, String)| match piece.distance_bits {
        Some(_) => format!("«{text}»"),
        None => format!("{text}·"),
    };
    shown(text, pieces).map(mark).collect::<String>()
        + "\na token ends with ·, and «a copy» is in quotes"
}

fn account(pieces: &[Piece], frame_bits: u64) -> String {
    const KINDS: [&str; 3] = ["single bytes", "longer tokens", "copies"];
    let kind = |piece: &Piece| match piece.distance_bits {
        Some(_) => 2,
        None => usize::from(piece.bytes > 1),
    };
    let coded_bits: u64 = pieces.iter().map(|piece| u64::from(piece.bits())).sum();
    let all_bits = coded_bits.max(frame_bits);
    let mut table = String::new();
    let mut row = |[name, count, bytes, bits, share, cost]: [&str; 6]| {
        let line = format!("{name:20}{count:>8}{bytes:>10}{bits:>10}{share:>8}{cost:>11}");
        table += &format!("{}\n", line.trim_end());
    };
    row(["", "pieces", "bytes", "bits", "share", "bits/byte"]);
    for (index, name) in KINDS.into_iter().enumerate() {
        let of_kind = || pieces.iter().filter(|piece| kind(piece) == index);
        let bytes: usize = of_kind().map(|piece| piece.bytes).sum();
        let bits: u64 = of_kind().map(|piece| u64::from(piece.bits())).sum();
        let cost = format!("{:.2}", bits as f64 / bytes.max(1) as f64);
        let (count, share) = (of_kind().count().to_string(), percent(bits, all_bits));
        row([name, &count, &bytes.to_string(), &bits.to_string(), &share, &cost]);
    }
    let distance_bits = pieces.iter().filter_map(|piece| piece.distance_bits).map(u64::from).sum();
    let rest = [("  their distances", distance_bits), ("headers and codes", all_bits - coded_bits)];
    for (name, bits) in rest {
        row([name, "", "", &bits.to_string(), &percent(bits, all_bits), ""]);
    }
    if frame_bits < coded_bits {
        table += "the model does not fit: the frame is smaller, as it stores or deflates instead\n";
    }
    table
}
