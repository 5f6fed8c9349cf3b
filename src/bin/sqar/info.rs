//! `info`: what an archive holds, and where its bytes go.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::PathBuf;

use clap::Args;
use serde_json::{Value, json};
use squeeze::archive::{self, Archive, Share};

use crate::common::failure::{About, Result};
use crate::common::options::Shared;
use crate::common::streams;
use crate::common::terminal::{Escaped, percent};
use crate::printing::Harmless;
use crate::show::{set_name, stdout_failure};
use crate::usage::misuse;
use crate::web::Web;

/// At a terminal, a table has at most so many names, so that the totals stay in sight.
const SCREEN_ROWS: usize = 12;

#[derive(Args)]
pub struct Info {
    /// The archive, or its URL
    archive: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    web: Web,
}

pub fn run(arguments: &Info, shared: &Shared) -> Result<()> {
    if !shared.selection().takes_all() {
        misuse("info counts every member; `sqar list` takes --include, --exclude and -g");
    }
    let archive = arguments.web.open(&arguments.archive)?;
    let (info, stdout) = (archive.info().about(&arguments.archive)?, streams::stdout()?);
    let is_terminal = stdout.is_terminal();
    let mut output = BufWriter::new(stdout.lock());
    let written = if arguments.json {
        let line = as_json(&archive, &info).to_string().into_bytes();
        let line = if is_terminal { Harmless::line(&line) } else { line };
        output.write_all(&line).and_then(|()| writeln!(output))
    } else {
        let rows = if is_terminal { SCREEN_ROWS } else { usize::MAX };
        write_text(&archive, &info, rows, &mut output)
    };
    written.and_then(|()| output.flush()).map_err(stdout_failure)
}

fn file_bytes(archive: &Archive) -> u64 {
    archive.committed_bytes() + archive.uncommitted_bytes()
}

/// The parts that make up the file.
fn parts(archive: &Archive, info: &archive::Info) -> Vec<(&'static str, u64)> {
    vec![
        ("text", info.text_bytes),
        ("index", info.index_bytes),
        ("filters", info.filter_bytes),
        ("originals", info.original_bytes),
        ("unused", info.superseded_bytes + archive.uncommitted_bytes()),
    ]
}

fn as_json(archive: &Archive, info: &archive::Info) -> Value {
    let shares = |shares: &[Share]| -> Value {
        let object = |share: &Share| {
            let mut object =
                json!({"files": share.files, "size": share.size, "bytes": share.bytes});
            set_name(&mut object, "name", &share.name);
            object
        };
        shares.iter().map(object).collect()
    };
    json!({
        "format": archive.format_version(),
        "members": archive.len(),
        "files": info.files,
        "folders": info.folders,
        "links": info.links,
        "releases": info.releases,
        "originals": info.originals,
        "size": info.size,
        "bytes": file_bytes(archive),
        "parts": parts(archive, info).into_iter().collect::<Value>(),
        "reclaimable": info.reclaimable_bytes,
        "top_folders": shares(&info.top_folders),
        "suffixes": shares(&info.suffixes),
    })
}

fn write_text(
    archive: &Archive,
    info: &archive::Info,
    most_rows: usize,
    output: &mut impl Write,
) -> io::Result<()> {
    let (archive::Info { files, folders, links, size, .. }, total) = (info, file_bytes(archive));
    writeln!(output, "format      {:>13}", archive.format_version())?;
    let members = archive.len();
    writeln!(
        output,
        "members     {members:>13}  files: {files}, folders: {folders}, links: {links}"
    )?;
    writeln!(output, "releases    {:>13}", info.releases)?;
    writeln!(output, "originals   {:>13}", info.originals)?;
    writeln!(output, "unpacked    {size:>13}")?;
    writeln!(output, "archive     {total:>13} {:>7} of that", percent(total, *size))?;
    for (part, bytes) in parts(archive, info) {
        writeln!(output, "  {part:<10}{bytes:>13} {:>7}", percent(bytes, total))?;
    }
    let (bytes, share) = (info.reclaimable_bytes, percent(info.reclaimable_bytes, total));
    writeln!(output, "reclaimable {bytes:>13} {share:>7} is about what `sqar repack` would drop")?;

    for (heading, dot, shares) in
        [("top folder", "", &info.top_folders), ("suffix", ".", &info.suffixes)]
    {
        writeln!(output, "\n  about bytes   share      unpacked    files  {heading}")?;
        for Share { name, files, size, bytes, .. } in shares.iter().take(most_rows) {
            let name =
                if name.is_empty() { "(none)".into() } else { format!("{dot}{}", Escaped(name)) };
            writeln!(
                output,
                "{bytes:>13} {:>7} {size:>13} {files:>8}  {name}",
                percent(*bytes, total)
            )?;
        }
        if let more @ 1.. = shares.len().saturating_sub(most_rows) {
            writeln!(output, "and {more} more, which are printed to a pipe or with --json")?;
        }
    }
    Ok(())
}
