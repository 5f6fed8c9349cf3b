//! Writes a frame so that the caller can be stopped at once, though a long block at a high level
//! takes seconds: such work is done on a thread that can be left to itself.

use std::io::{self, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::{mem, panic, thread};

use squeeze::{Compressor, Error, Result, Writer};

use crate::signals::{INTERVAL, IsStopped};

/// This much takes a fraction of a second at any level.
pub const QUICK_BYTES: usize = 256 << 10;

type Frame = Writer<Vec<u8>>;
type Step = fn(&mut Frame) -> io::Result<()>;

/// After it was stopped, every call fails.
pub struct StoppableWriter {
    frame: Option<Box<Frame>>,
    /// How much text it has had since a block was last known to end.
    unflushed: usize,
}

impl StoppableWriter {
    pub fn new(compressor: Compressor) -> Self {
        Self { frame: Some(Box::new(Writer::new(compressor, Vec::new()))), unflushed: 0 }
    }

    /// This and the next two return the frame's next bytes.
    pub fn write(&mut self, text: Vec<u8>, is_stopped: IsStopped<'_>) -> Result<Vec<u8>> {
        self.advance(text, |_| Ok(()), is_stopped)
    }

    pub fn flush(&mut self, text: Vec<u8>, is_stopped: IsStopped<'_>) -> Result<Vec<u8>> {
        self.advance(text, Write::flush, is_stopped).inspect(|_| self.unflushed = 0)
    }

    pub fn finish(&mut self, text: Vec<u8>, is_stopped: IsStopped<'_>) -> Result<Vec<u8>> {
        self.advance(text, Writer::try_finish, is_stopped)
    }

    pub fn into_compressor(self) -> Option<Compressor> {
        self.frame.map(|frame| frame.into_parts().0)
    }

    fn advance(&mut self, text: Vec<u8>, then: Step, is_stopped: IsStopped<'_>) -> Result<Vec<u8>> {
        let mut frame = self.frame.take().ok_or(Error::Cancelled)?;
        self.unflushed = self.unflushed.saturating_add(text.len());
        let work = move || frame.write_all(&text).and_then(|()| then(&mut frame)).map(|()| frame);
        let frame = if self.unflushed <= QUICK_BYTES { work() } else { aside(work, is_stopped)? };
        Ok(mem::take(self.frame.insert(frame.map_err(Error::Write)?).get_mut()))
    }
}

/// Waits for `work` unless it is stopped. With no thread to be had, it does the work itself.
pub fn aside<T: Send + 'static, Work: FnOnce() -> T + Send + 'static>(
    work: Work,
    is_stopped: IsStopped<'_>,
) -> Result<T> {
    let ((give, given), (answer, answered)) = (mpsc::channel::<Work>(), mpsc::channel());
    let serve = move || _ = given.recv().map(|work| answer.send(work()));
    let Ok(thread) = thread::Builder::new().spawn(serve) else { return Ok(work()) };
    _ = give.send(work);
    while !is_stopped() {
        match answered.recv_timeout(INTERVAL) {
            Ok(result) => return Ok(result),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                panic::resume_unwind(thread.join().expect_err("only a panic leaves no answer"))
            }
        }
    }
    Err(Error::Cancelled)
}
