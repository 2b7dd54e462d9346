//! These start this test executable again, so that they need no cargo and run on any system.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use super::*;

const ROLE: &str = "CARGO_XFAIL_TEST_ROLE";
const PORT: &str = "CARGO_XFAIL_TEST_PORT";

// The roles in which this executable is started.
const CHILD_THAT_WAITS: &str = "waits";
const CHILD_THAT_LEAVES: &str = "leaves";
const GRANDCHILD: &str = "grandchild";

fn acting_as(role: &str) -> Command {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args([
        "--exact",
        "process::tests::a_grandchild_that_holds_the_pipes_does_not_hang_us",
    ]);
    command.env(ROLE, role);
    command
}

/// The grandchild answers over a socket for as long as it lives.
fn act(role: &str) -> ! {
    if role == GRANDCHILD {
        let port = std::env::var(PORT).unwrap().parse().unwrap();
        let mut socket = TcpStream::connect(("127.0.0.1", port)).unwrap();
        let _ = io::copy(&mut socket.try_clone().unwrap(), &mut socket);
        std::process::exit(0);
    }
    let mut grandchild = acting_as(GRANDCHILD).spawn().unwrap();
    if role == CHILD_THAT_WAITS {
        grandchild.wait().unwrap();
    }
    io::stderr().write_all(b"last words").unwrap();
    std::process::exit(3)
}

struct Tree {
    child: Process,
    grandchild: TcpStream,
}

/// Starts a child in this role, and waits until the grandchild has connected.
fn start_tree(role: &str) -> Tree {
    let listener = TcpListener::bind(("127.0.0.1", 0)).unwrap();
    let mut command = acting_as(role);
    command.env(PORT, listener.local_addr().unwrap().port().to_string());
    let child = Process::spawn(command, "test").unwrap();
    let (grandchild, _) = listener.accept().unwrap();
    Tree { child, grandchild }
}

fn answers(socket: &mut TcpStream) -> bool {
    socket
        .write_all(b"?")
        .and_then(|()| socket.read_exact(&mut [0]))
        .is_ok()
}

#[test]
fn a_grandchild_that_holds_the_pipes_does_not_hang_us() {
    if let Ok(role) = std::env::var(ROLE) {
        act(&role);
    }
    let Tree {
        child,
        mut grandchild,
    } = start_tree(CHILD_THAT_LEAVES);
    let mut printed = Vec::new();
    let end = child
        .finish(None, |_, chunk| printed.extend_from_slice(chunk))
        .unwrap();
    assert_eq!(end, End::Exited(3));
    assert!(String::from_utf8_lossy(&printed).contains("last words"));
    assert!(answers(&mut grandchild));
}

#[test]
fn a_timeout_ends_the_whole_tree() {
    let Tree {
        child,
        mut grandchild,
    } = start_tree(CHILD_THAT_WAITS);
    assert!(answers(&mut grandchild));
    let limit = Duration::from_millis(1);
    assert_eq!(
        child.finish(Some(limit), |_, _| {}).unwrap(),
        End::TimedOut(limit)
    );
    grandchild
        .set_read_timeout(Some(Duration::from_secs(60)))
        .unwrap();
    let end = grandchild.read(&mut [0]).map_err(|error| error.kind());
    assert!(
        matches!(end, Ok(0) | Err(io::ErrorKind::ConnectionReset)),
        "{end:?}"
    );
}

#[test]
fn only_windows_ignores_the_case_of_a_variables_name() {
    assert_eq!(
        platform::is_same_variable("Path".as_ref(), "PATH".as_ref()),
        cfg!(windows)
    );
}
