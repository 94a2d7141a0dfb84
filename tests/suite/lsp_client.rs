//! A small editor that talks to `firth lsp`. Places are written as `file line:column`, counting from 0.

use crate::common::Scratch;
use lsp_server::{Message, Notification, Request, ResponseError};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::io::BufReader;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

/// A server that is silent for this long is taken to hang.
const PATIENCE: Duration = Duration::from_secs(300);

pub struct Client {
    pub server: Child,
    incoming: Receiver<Message>,
    root: String,
    version: i32,
    texts: BTreeMap<String, String>,
    /// The latest diagnostics of each file, with their version.
    published: BTreeMap<String, Value>,
    /// What the server has asked to be shown.
    pub shown: Vec<String>,
}

pub fn place(position: &Value) -> String {
    format!("{}:{}", position["line"], position["character"])
}

impl Client {
    pub fn new(scratch: &Scratch, options: &[&str]) -> Client {
        Client::of(scratch, scratch.firth().arg("lsp").args(options))
    }

    pub fn of(scratch: &Scratch, command: &mut Command) -> Client {
        let mut server = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (mut output, (sender, incoming)) =
            (BufReader::new(server.stdout.take().unwrap()), mpsc::channel());
        std::thread::spawn(move || {
            while let Ok(Some(message)) = Message::read(&mut output)
                && sender.send(message).is_ok()
            {}
        });
        let root = format!("file://{}/", scratch.0.canonicalize().unwrap().display());
        let (texts, published, shown) = Default::default();
        let mut client = Client { server, incoming, root, version: 0, texts, published, shown };
        client.request("initialize", json!({"capabilities": {}, "rootUri": client.root})).unwrap();
        client.notify("initialized", json!({}));
        client
    }

    pub fn uri(&self, file: &str) -> String {
        if file.contains(':') { file.to_owned() } else { format!("{}{file}", self.root) }
    }

    fn file_of(&self, uri: &str) -> String {
        uri.strip_prefix(&self.root).unwrap_or(uri).to_owned()
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        let message = Message::from(Notification::new(method.to_owned(), params));
        message.write(self.server.stdin.as_mut().unwrap()).unwrap();
    }

    /// Takes one message, and gives it if it is a response.
    fn receive(&mut self) -> Option<Result<Value, ResponseError>> {
        match self.incoming.recv_timeout(PATIENCE).expect("the server has ended, or hangs") {
            Message::Response(response) => return Some(response.response_result),
            Message::Notification(Notification { params, .. }) => match params["uri"].as_str() {
                Some(uri) => _ = self.published.insert(self.file_of(uri), params),
                None => self.shown.push(params["message"].as_str().unwrap().to_owned()),
            },
            Message::Request(request) => panic!("{request:?}"),
        }
        None
    }

    pub fn request(&mut self, method: &str, params: Value) -> Result<Value, ResponseError> {
        let message = Message::from(Request::new(1.into(), method.to_owned(), params));
        message.write(self.server.stdin.as_mut().unwrap()).unwrap();
        std::iter::repeat_with(|| self.receive()).flatten().next().unwrap()
    }

    /// Opens a document, and gives its diagnostics.
    pub fn open(&mut self, file: &str, text: &str) -> Vec<String> {
        self.version += 1;
        self.texts.insert(file.to_owned(), text.to_owned());
        let document =
            json!({"uri": self.uri(file), "languageId": "forth", "version": self.version, "text": text});
        self.notify("textDocument/didOpen", json!({"textDocument": document}));
        self.await_diagnostics(file)
    }

    /// Replaces the text between two lines and columns, and gives the new diagnostics.
    pub fn edit(&mut self, file: &str, from: (u32, u32), to: (u32, u32), text: &str) -> Vec<String> {
        self.version += 1;
        let [start, end] = [from, to].map(|(line, character)| json!({"line": line, "character": character}));
        let document = json!({"uri": self.uri(file), "version": self.version});
        let changes = json!([{"range": {"start": start, "end": end}, "text": text}]);
        self.notify("textDocument/didChange", json!({"textDocument": document, "contentChanges": changes}));
        self.await_diagnostics(file)
    }

    fn await_diagnostics(&mut self, file: &str) -> Vec<String> {
        while self.published.get(file).is_none_or(|latest| latest["version"] != self.version) {
            self.receive();
        }
        self.diagnostics(file)
    }

    /// The diagnostics that the server has sent, each as `line:column-column severity: message`.
    pub fn diagnostics(&mut self, file: &str) -> Vec<String> {
        self.request("firth/nothing", Value::Null).unwrap_err();
        let describe = |found: &Value| {
            let severity =
                ["error", "warning", "note", "hint"][found["severity"].as_u64().unwrap() as usize - 1];
            let (start, end) = (place(&found["range"]["start"]), &found["range"]["end"]["character"]);
            format!("{start}-{end} {severity}: {}", found["message"].as_str().unwrap())
        };
        self.published[file]["diagnostics"].as_array().unwrap().iter().map(describe).collect()
    }

    /// Asks about the place of `|` in `marked`, which without that is a piece of the file as it was opened.
    pub fn ask(
        &mut self,
        method: &str,
        file: &str,
        marked: &str,
        mut params: Value,
    ) -> Result<Value, ResponseError> {
        let text = &self.texts[file];
        let before =
            &text[..text.find(&marked.replacen('|', "", 1)).expect(marked) + marked.find('|').unwrap()];
        let character = before.rsplit('\n').next().unwrap().encode_utf16().count();
        params["position"] = json!({"line": before.matches('\n').count(), "character": character});
        params["textDocument"] = json!({"uri": self.uri(file)});
        self.request(&format!("textDocument/{method}"), params)
    }

    pub fn location(&self, location: &Value) -> String {
        let uri = location["uri"].as_str();
        uri.map_or("none".to_owned(), |uri| {
            format!("{} {}", self.file_of(uri), place(&location["range"]["start"]))
        })
    }

    pub fn hover(&mut self, file: &str, marked: &str) -> String {
        let answer = self.ask("hover", file, marked, json!({})).unwrap();
        answer["contents"]["value"].as_str().unwrap_or("none").to_owned()
    }

    pub fn definition(&mut self, file: &str, marked: &str) -> String {
        let answer = self.ask("definition", file, marked, json!({})).unwrap();
        self.location(&answer)
    }

    pub fn references(&mut self, file: &str, marked: &str) -> Vec<String> {
        let answer = self.ask("references", file, marked, json!({"context": {"includeDeclaration": true}}));
        answer.unwrap().as_array().unwrap().iter().map(|found| self.location(found)).collect()
    }

    pub fn completions(&mut self, file: &str, marked: &str) -> Vec<String> {
        let answer = self.ask("completion", file, marked, json!({})).unwrap();
        answer["items"]
            .as_array()
            .unwrap()
            .iter()
            .map(|item| item["label"].as_str().unwrap().to_owned())
            .collect()
    }

    /// The places that a renaming changes, or why it is refused.
    pub fn rename(&mut self, file: &str, marked: &str, name: &str) -> Result<Vec<String>, String> {
        let answer =
            self.ask("rename", file, marked, json!({"newName": name})).map_err(|error| error.message)?;
        let mut places = Vec::new();
        for (uri, edits) in answer["changes"].as_object().unwrap() {
            for edit in edits.as_array().unwrap() {
                assert_eq!(edit["newText"], name);
                let (start, end) = (place(&edit["range"]["start"]), &edit["range"]["end"]["character"]);
                places.push(format!("{} {start}-{end}", self.file_of(uri)));
            }
        }
        Ok(places)
    }

    pub fn symbols(&mut self, file: &str) -> Vec<String> {
        let answer =
            self.request("textDocument/documentSymbol", json!({"textDocument": {"uri": self.uri(file)}}));
        answer
            .unwrap()
            .as_array()
            .unwrap()
            .iter()
            .map(|symbol| symbol["name"].as_str().unwrap().to_owned())
            .collect()
    }

    /// The inlay hints, each as `line:column label`.
    pub fn hints(&mut self, file: &str) -> Vec<String> {
        let range = json!({"start": {"line": 0, "character": 0}, "end": {"line": 9999, "character": 0}});
        let answer = self.request(
            "textDocument/inlayHint",
            json!({"textDocument": {"uri": self.uri(file)}, "range": range}),
        );
        let describe =
            |hint: &Value| format!("{} {}", place(&hint["position"]), hint["label"].as_str().unwrap());
        answer.unwrap().as_array().unwrap().iter().map(describe).collect()
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        _ = self.server.kill().and_then(|()| self.server.wait());
    }
}
