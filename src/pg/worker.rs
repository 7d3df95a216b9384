//! A second thread, which parses while the backend writes, and leaves the backend free to notice a
//! cancel.
//!
//! The thread owns all that it touches and never calls PostgreSQL. Input that PostgreSQL owns is
//! copied to it in blocks.

use super::memory::heap_bytes;
use rdb2rdf_common::error::{Error, Result, SqlState};
use rdb2rdf_common::{interrupt, limits};
use std::io::{self, Cursor, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, TrySendError, sync_channel};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// Enough for the JSON-LD parser's recursion at the stated limits. Only the part that is used takes
/// memory. Frames are several times larger in a build that is not optimized.
const STACK_BYTES: usize = if cfg!(debug_assertions) { 768 } else { 96 } * limits::MEGABYTE;
const BLOCK_BYTES: u64 = 1 << 20;
const BLOCKS_AHEAD: usize = 16;

enum Event<T, R> {
    Item(T),
    WantsInput,
    Done(Result<R>),
}

pub enum Outcome<T, R> {
    Item(T),
    /// Nothing has come for a moment.
    Waiting,
    Done(R),
}

/// The worker's end of the line.
pub struct Line<T, R> {
    events: SyncSender<Event<T, R>>,
    blocks: Receiver<Vec<u8>>,
}

fn stopped() -> Error {
    Error::new(SqlState::CANCELED, "the work was stopped")
}

impl<T, R> Line<T, R> {
    pub fn send(&self, item: T) -> Result<()> {
        self.events.send(Event::Item(item)).map_err(|_| stopped())
    }

    /// The input that the backend feeds.
    pub fn input(&self) -> impl Read {
        Fed {
            line: self,
            block: Cursor::default(),
            ended: false,
        }
    }
}

struct Fed<'l, T, R> {
    line: &'l Line<T, R>,
    block: Cursor<Vec<u8>>,
    ended: bool,
}

impl<T, R> Read for Fed<'_, T, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.ended && self.block.position() == self.block.get_ref().len() as u64 {
            let block = self.line.blocks.try_recv().or_else(|_| {
                // If the queue is full, the backend is about to wake anyway.
                let _ = self.line.events.try_send(Event::WantsInput);
                self.line.blocks.recv().map_err(|_| stopped())
            })?;
            (self.ended, self.block) = (block.is_empty(), Cursor::new(block));
        }
        self.block.read(buffer)
    }
}

pub struct Worker<'a, T, R> {
    /// `None` once all of it has been sent.
    input: Option<Box<dyn Read + 'a>>,
    unsent: Option<Vec<u8>>,
    blocks: SyncSender<Vec<u8>>,
    events: Receiver<Event<T, R>>,
    /// Last, so that the channels are closed, and the thread woken, before it is waited for.
    _thread: Thread,
}

impl<'a, T: Send + 'static, R: Send + 'static> Worker<'a, T, R> {
    /// Starts `work`, which may take `memory` bytes beside what a parser may hold.
    pub fn start(
        input: Option<Box<dyn Read + 'a>>,
        memory: usize,
        work: impl FnOnce(&Line<T, R>) -> Result<R> + Send + 'static,
    ) -> Result<Self> {
        let (event_sender, events) = sync_channel(2);
        let (blocks, block_receiver) = sync_channel(BLOCKS_AHEAD);
        let must_stop = Arc::new(AtomicBool::new(false));
        let (flag, ceiling) = (
            Arc::clone(&must_stop),
            heap_bytes() + memory + limits::PARSER_BYTES,
        );
        let handle = spawn_without_signals(move || {
            interrupt::install(move || match heap_bytes() > ceiling {
                true => Err(Error::limit("the document needs too much memory to parse")
                    .with_hint("It may nest too deeply.")),
                false if flag.load(Relaxed) => Err(stopped()),
                false => Ok(()),
            });
            let line = Line {
                events: event_sender,
                blocks: block_receiver,
            };
            let _ = line.events.send(Event::Done(work(&line)));
        })?;
        Ok(Self {
            input,
            unsent: None,
            blocks,
            events,
            _thread: Thread {
                handle: Some(handle),
                must_stop,
            },
        })
    }

    pub fn next(&mut self) -> Result<Outcome<T, R>> {
        interrupt::check()?;
        self.feed()?;
        match self.events.recv_timeout(Duration::from_millis(50)) {
            Ok(Event::Item(item)) => self.feed().map(|()| Outcome::Item(item)),
            Ok(Event::Done(result)) => result.map(Outcome::Done),
            Ok(Event::WantsInput) | Err(RecvTimeoutError::Timeout) => Ok(Outcome::Waiting),
            Err(RecvTimeoutError::Disconnected) => {
                Err(Error::bad_rdf("the parser failed on this document"))
            }
        }
    }

    /// Waits for work that sends no items.
    pub fn finish(mut self) -> Result<R> {
        loop {
            if let Outcome::Done(result) = self.next()? {
                return Ok(result);
            }
        }
    }

    fn feed(&mut self) -> Result<()> {
        while let Some(input) = &mut self.input {
            let mut block = self.unsent.take().unwrap_or_default();
            if block.is_empty() {
                input.take(BLOCK_BYTES).read_to_end(&mut block)?;
            }
            let is_last = block.is_empty();
            match self.blocks.try_send(block) {
                Ok(()) if !is_last => {}
                Ok(()) | Err(TrySendError::Disconnected(_)) => self.input = None,
                Err(TrySendError::Full(block)) => {
                    self.unsent = Some(block);
                    break;
                }
            }
        }
        Ok(())
    }
}

struct Thread {
    handle: Option<JoinHandle<()>>,
    must_stop: Arc<AtomicBool>,
}

impl Drop for Thread {
    fn drop(&mut self) {
        self.must_stop.store(true, Relaxed);
        let deadline = Instant::now() + Duration::from_millis(500);
        while self
            .handle
            .as_ref()
            .is_some_and(|handle| !handle.is_finished())
            && Instant::now() < deadline
        {
            std::thread::sleep(Duration::from_micros(50));
        }
        // A thread that is stuck in a name lookup or a connect cannot be woken. It ends by itself
        // when that times out.
        if let Some(handle) = self.handle.take_if(|handle| handle.is_finished()) {
            let _ = handle.join();
        }
    }
}

/// PostgreSQL's signal handlers must run on the backend's thread. A new thread inherits the mask of
/// its maker.
fn spawn_without_signals(work: impl FnOnce() + Send + 'static) -> io::Result<JoinHandle<()>> {
    // SAFETY: `sigfillset` and `pthread_sigmask` initialize the sets, and the mask is restored
    // before returning.
    unsafe {
        let (mut all, mut before) = (std::mem::zeroed(), std::mem::zeroed());
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_SETMASK, &all, &mut before);
        let handle = std::thread::Builder::new()
            .name("rdb2rdf".to_owned())
            .stack_size(STACK_BYTES)
            .spawn(work);
        libc::pthread_sigmask(libc::SIG_SETMASK, &before, std::ptr::null_mut());
        handle
    }
}
