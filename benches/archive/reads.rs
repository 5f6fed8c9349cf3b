//! Reads files by name from an archive or a zip, on one thread, and prints how many it read a
//! second and a checksum of them. `large.py` also builds it with the last release's library.
//!
//!     random-reads ARCHIVE FILE_OF_NAMES

use std::error::Error;
use std::hash::{DefaultHasher, Hasher};
use std::time::{Duration, Instant};

use squeeze::archive::Archive;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result<()> {
    let [_, path, names] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("expected an archive, and a file of names".into());
    };
    let names = std::fs::read_to_string(names)?;
    #[cfg(feature = "zip-peer")]
    if path.ends_with(".zip") {
        let mut zip = zip::ZipArchive::new(std::io::BufReader::new(std::fs::File::open(path)?))?;
        return time(&names, |name| {
            let mut file = zip.by_name(name)?;
            let mut content = Vec::with_capacity(file.size().try_into()?);
            std::io::Read::read_to_end(&mut file, &mut content)?;
            Ok(content)
        });
    }
    let archive = Archive::open(path)?;
    time(&names, |name| Ok(archive.read(&archive.find(name)?.ok_or("a name is missing")?)?))
}

fn time(names: &str, mut read: impl FnMut(&str) -> Result<Vec<u8>>) -> Result<()> {
    let (mut checksum, mut spent) = (DefaultHasher::new(), Duration::ZERO);
    for name in names.lines() {
        let start = Instant::now();
        let content = read(name)?;
        spent += start.elapsed();
        checksum.write(&content);
    }
    println!("{:.0} {:x}", names.lines().count() as f64 / spent.as_secs_f64(), checksum.finish());
    Ok(())
}
