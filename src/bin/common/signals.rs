//! Keeps a signal from leaving an output half made.

/// Turns a limit on the size of files into an ordinary write error.
pub fn survive_size_limit() {
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default());
}

/// The signals that ask a server to end, which then no longer end the program by themselves.
#[cfg(target_os = "linux")]
pub fn endings() -> std::io::Result<signal_hook::iterator::Signals> {
    use signal_hook::consts::signal::*;

    let hang_up = Some(SIGHUP).filter(|&signal| !is_ignored(signal));
    signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGQUIT].into_iter().chain(hang_up))
}

/// From now on, Ctrl-C first removes the unfinished files. Windows runs the handler as a thread.
#[cfg(windows)]
pub fn watch() {
    /// `STATUS_CONTROL_C_EXIT`, which the program would have ended with.
    const INTERRUPTED: u32 = 0xC000_013A;

    super::unfinished::track();
    // It fails if it has been set before.
    let _ = ctrlc::set_handler(|| {
        super::unfinished::abandon();
        std::process::exit(INTERRUPTED as i32);
    });
}

/// From now on, a signal that ends the program first removes the unfinished files.
#[cfg(unix)]
#[allow(unsafe_code)]
pub fn watch() {
    use signal_hook::consts::signal::*;

    static STARTED: std::sync::Once = std::sync::Once::new();
    STARTED.call_once(|| {
        super::unfinished::track();
        let fatal = [SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGXCPU, SIGALRM, SIGUSR1, SIGUSR2, SIGABRT];
        for signal in fatal.into_iter().filter(|&signal| !is_ignored(signal)) {
            let handler = move || super::unfinished::end_by(signal);
            // SAFETY: the handler never waits, allocates or panics, and calls only `unlink` and
            // what raises the signal again.
            let _ = unsafe { signal_hook::low_level::register(signal, handler) };
        }
    });
}

/// Whether the parent, such as `nohup`, asked for that.
#[cfg(unix)]
#[allow(unsafe_code)]
fn is_ignored(signal: std::ffi::c_int) -> bool {
    use nix::libc;

    // SAFETY: zeros are a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}
