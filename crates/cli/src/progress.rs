//! Showing a backfill: a bar on a terminal, and otherwise an occasional line in the log.

use std::{
    io::{self, IsTerminal, Write},
    sync::LazyLock,
    time::Duration,
};

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};
use mcp3_indexer::health::Progress;
use mcp3_store::{Store, Stream};

const TICK: Duration = Duration::from_millis(200);
const TICKS_PER_LINE: u64 = 50;
const TEMPLATE: &str = "{prefix} {wide_bar} {percent:>3}%  {msg}, {eta} left";

static SCREEN: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Standard error, with the bars taken off the screen while a line is written.
pub(crate) struct Log;

impl Write for Log {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        SCREEN.suspend(|| io::stderr().write_all(line)).map(|()| line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stderr().flush()
    }
}

/// Runs until it is dropped, and shows nothing while every stream is current.
pub(crate) async fn show(store: Store, streams: Vec<Stream>) {
    let style = ProgressStyle::with_template(TEMPLATE).expect("the template is valid");
    let mut bars: Vec<Option<ProgressBar>> = vec![None; streams.len()];
    for tick in 1.. {
        tokio::time::sleep(TICK).await;
        for (&stream, bar) in streams.iter().zip(&mut bars) {
            let progress = Progress::read(&store, stream).await.ok();
            let Some(progress) = progress.filter(|progress| {
                progress.silence.is_some() && progress.cursor.lag() > 0 && !progress.is_current()
            }) else {
                *bar = None;
                continue;
            };
            if io::stderr().is_terminal() {
                let bar = bar.get_or_insert_with(|| {
                    let name = format!("{} {:#}", stream.kind(), stream.address());
                    SCREEN.add(
                        ProgressBar::no_length()
                            .with_style(style.clone())
                            .with_prefix(name)
                            .with_finish(ProgressFinish::AndClear),
                    )
                });
                let cursor = &progress.cursor;
                bar.set_length((cursor.head + 1).saturating_sub(cursor.start));
                bar.set_position(cursor.next.saturating_sub(cursor.start));
                bar.set_message(progress.to_string());
            } else if tick % TICKS_PER_LINE == 0 {
                tracing::info!("{stream}: {progress}");
            }
        }
    }
}
