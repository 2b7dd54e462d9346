//! A headless Chromium, driven by its DevTools protocol over a pair of pipes.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

/// Chromium reads commands from descriptor 3 and answers on 4. As root it has no sandbox.
const START: &str = r#"
    if [ "$(id -u)" = 0 ]; then set -- --no-sandbox "$@"; fi
    exec "${CHROMIUM:-chromium}" --headless --disable-gpu --disable-dev-shm-usage --disable-quic \
        --no-first-run --disable-background-networking --disable-component-update --disable-sync \
        --remote-debugging-pipe "$@" 3<&0 4>&1 >/dev/null 2>&1 </dev/null"#;

pub struct Browser {
    process: Child,
    answers: BufReader<ChildStdout>,
    last_id: u64,
    /// That of its one tab.
    session: Value,
    events: Vec<Value>,
    _profile: TempDir,
}

#[derive(Clone, Copy)]
pub enum Key {
    Tab,
    Enter,
    Space,
    Slash,
}

impl Browser {
    pub fn start() -> Browser {
        let profile = TempDir::new().unwrap();
        let mut process = Command::new("sh")
            .args([
                "-c",
                START,
                "sh",
                &format!("--user-data-dir={}", profile.path().display()),
            ])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut browser = Browser {
            answers: BufReader::new(process.stdout.take().unwrap()),
            process,
            last_id: 0,
            session: Value::Null,
            events: Vec::new(),
            _profile: profile,
        };
        browser.open_tab();
        browser
    }

    fn open_tab(&mut self) {
        let tab = self.ask("Target.createTarget", json!({ "url": "about:blank" }));
        let attach = json!({ "targetId": tab["targetId"], "flatten": true });
        self.session = self.ask("Target.attachToTarget", attach)["sessionId"].clone();
        for domain in ["Page", "Network", "Runtime", "Log"] {
            self.ask(&format!("{domain}.enable"), json!({}));
        }
    }

    pub fn ask(&mut self, method: &str, parameters: Value) -> Value {
        self.last_id += 1;
        let mut command = json!({ "id": self.last_id, "method": method, "params": parameters });
        if !self.session.is_null() {
            command["sessionId"] = self.session.clone();
        }
        let commands = self.process.stdin.as_mut().unwrap();
        commands
            .write_all(format!("{command}\0").as_bytes())
            .unwrap();
        loop {
            let message = self.receive();
            if message["id"] == self.last_id {
                assert!(message["error"].is_null(), "{method}: {message}");
                return message["result"].clone();
            }
        }
    }

    fn receive(&mut self) -> Value {
        let mut bytes = Vec::new();
        self.answers.read_until(0, &mut bytes).unwrap();
        assert!(
            bytes.pop().is_some(),
            "Chromium ended, or did not start; set CHROMIUM to its path"
        );
        let message: Value = serde_json::from_slice(&bytes).unwrap();
        if message["method"].is_string() {
            self.events.push(message.clone());
        }
        message
    }

    /// Loads the page anew, as a visitor who follows a link does.
    pub fn open(&mut self, file: &Path, fragment: &str) {
        self.load("about:blank");
        self.load(&format!("file://{}{fragment}", file.display()));
    }

    fn load(&mut self, address: &str) {
        self.events.clear();
        self.ask("Page.navigate", json!({ "url": address }));
        while self.events_of("Page.loadEventFired").next().is_none() {
            self.receive();
        }
    }

    /// The value of a JavaScript expression.
    #[track_caller]
    pub fn value(&mut self, expression: &str) -> Value {
        let question =
            json!({ "expression": expression, "returnByValue": true, "awaitPromise": true });
        let answer = self.ask("Runtime.evaluate", question);
        assert!(answer["exceptionDetails"].is_null(), "{answer}");
        answer["result"]["value"].clone()
    }

    /// The texts of the elements that match, but for hidden ones.
    pub fn shown(&mut self, selector: &str) -> Vec<String> {
        let elements = format!("Array.from(document.querySelectorAll({}))", json!(selector));
        let texts =
            format!("{elements}.filter(it => it.checkVisibility()).map(it => it.textContent)");
        serde_json::from_value(self.value(&texts)).unwrap()
    }

    pub fn type_text(&mut self, text: &str) {
        self.ask("Input.insertText", json!({ "text": text }));
    }

    pub fn press(&mut self, key: Key) {
        let (name, code, text) = match key {
            Key::Tab => ("Tab", 9, ""),
            Key::Enter => ("Enter", 13, "\r"),
            Key::Space => (" ", 32, " "),
            Key::Slash => ("/", 191, "/"),
        };
        for kind in ["keyDown", "keyUp"] {
            let event =
                json!({ "type": kind, "key": name, "windowsVirtualKeyCode": code, "text": text });
            self.ask("Input.dispatchKeyEvent", event);
        }
    }

    fn events_of(&self, method: &str) -> impl Iterator<Item = &Value> {
        self.events
            .iter()
            .filter(move |event| event["method"] == method)
    }

    /// Checks that the page asked for no file but itself, and wrote nothing to the console.
    #[track_caller]
    pub fn assert_quiet(&mut self) {
        self.value("null");
        let requests = self.events_of("Network.requestWillBeSent");
        let addresses = requests.filter_map(|event| event["params"]["request"]["url"].as_str());
        let files: Vec<_> = addresses
            .filter(|address| !address.starts_with("data:"))
            .collect();
        assert_eq!(files.len(), 1, "{files:?}");
        for method in [
            "Runtime.exceptionThrown",
            "Runtime.consoleAPICalled",
            "Log.entryAdded",
            "Page.javascriptDialogOpening",
        ] {
            assert_eq!(self.events_of(method).next(), None);
        }
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // Chromium ends when its commands do.
        drop(self.process.stdin.take());
        let _ = self.process.wait();
    }
}
