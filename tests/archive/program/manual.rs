//! Runs the commands of the README and the guide, and checks what the guide says that they print.
//!
//! With `SQUEEZE_PROGRAMS`, the programs in that folder are run in place of this build's.

use std::{env, fs};

use super::mounting;
use super::server::{Answer, Server, honest, message};

const README: &str = include_str!("../../../README.md");
const GUIDE: &str = include_str!("../../../docs/guide.md");

/// The files that the pages take for granted.
const FILES: &str = r#"mv a.cpp main.cpp; mkdir src train www; TOKEN=8f3a
cp $PROJECT/src/lib.rs src; cp $PROJECT/train/main.rs train
for version in 3 4; do
    mkdir -p redis/src; printf 'int parse_header(void);\nint patch = %s;\n' $version > redis/src/net.c
    tar -czf redis-7.2.$version.tar.gz redis
done
mkdir packages; cp redis-*.tar.gz packages
"#;

/// The texts of the fenced blocks in a language.
fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    let fenced = page.split("```").skip(1).step_by(2);
    fenced.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
}

/// `https://example.org` serves the working folder's archives, and without ranges below `/whole`.
fn run(script: &str) -> String {
    let folder = super::shell::folder();
    let top = folder.path().to_owned();
    let server = Server::new(move |request| {
        let file = fs::read(top.join(request.target.rsplit('/').next().unwrap())).unwrap();
        match request.target.starts_with("/whole") {
            true => Answer::Send(message("200 OK", &file)),
            false => honest(&file, request),
        }
    });
    let line = |line: &str| match line.strip_prefix("sqar mount ") {
        Some(_) if !mounting::has_fuse() => String::new(),
        Some(_) => format!(
            "{} & server=$!; until is_mounted mnt; do kill -0 $server; done; ls mnt/*; down INT 0\n",
            line.split('#').next().unwrap()
        ),
        None if line.starts_with("sqar diff ") => format!("status 1 {line}\n"),
        None => format!("{}\n", line.replace("https://example.org", &server.origin())),
    };
    let commands: String = script.lines().map(line).collect();
    let script =
        format!("{}{}{FILES}exec > printed\n{commands}", super::PRELUDE, mounting::PRELUDE);
    super::shell::run_in(&folder, &script, |command| {
        if let Ok(programs) = env::var("SQUEEZE_PROGRAMS") {
            command.env("PATH", format!("{programs}:{}", env::var("PATH").unwrap()));
        }
    });
    fs::read_to_string(folder.path().join("printed")).unwrap()
}

#[test]
fn the_commands_of_the_readme_and_the_guide_work() {
    for page in [README, GUIDE] {
        let mut blocks_to_run = blocks(page, "sh");
        blocks_to_run.retain(|block| !block.contains("par2") || super::shell::has("par2"));
        let printed = run(&blocks_to_run.concat());
        assert!(printed.contains("int parse_header(void);"), "{printed}");
        blocks(page, "text").iter().for_each(|shown| assert!(printed.contains(shown), "{printed}"));
    }
}

#[test]
fn the_guides_recipe_for_git_leaves_nothing_out() {
    let recipe = blocks(GUIDE, "bash").concat();
    super::shell(&format!(
        r#"needs git
        printf '[user]\nname = a\nemail = a@example.org\n[protocol "file"]\nallow = always\n' > .gitconfig
        git -C repo init; git -C repo add .; git -C repo commit -m first
        mkdir -p project/tests; cd project; git init; echo '$Format:%H$' > id; echo test > tests/a
        printf 'tests export-ignore\nid export-subst\n' > .gitattributes; echo id > .gitignore
        git add -f .; git commit -m first; git tag v1
        git submodule add ~/repo sub; git commit -m second; git tag v2
        {recipe}
        sqar extract -C ../o ../project.sqar; diff -r -x .git . ../o/v2; [ ! -e ../o/v2/sub/.git ]
        diff -r -x .git -x sub -x .gitmodules . ../o/v1"#
    ));
}

#[test]
fn pip_npm_and_cargo_install_from_a_mount_as_the_guide_says() {
    let (prelude, commands) = (mounting::PRELUDE, blocks(GUIDE, "shell").concat());
    super::shell(&format!(
        r#"{prelude} needs fuse pip npm; export CARGO_HOME=$PWD/home PIP_TARGET=site npm_config_update_notifier=false
        PATH=$(dirname {cargo}):$PATH; unset CARGO_TARGET_DIR; sum() {{ sha256sum < $1 | cut -c -64; }}
        mkdir -p in/pypi in/npm in/crates/index/1 package p-1.0.0/src src mnt; echo 'pub const A: u8 = 7;' > p-1.0.0/src/lib.rs
        forge '
        about = {{"METADATA": "Metadata-Version: 2.1\nName: p\nVersion: 1.0\n", "WHEEL": "Wheel-Version: 1.0\n", "RECORD": ""}}
        members = [("p-1.0.dist-info/" + name, text, 0o644) for name, text in about.items()]
        write("in/pypi/p-1.0-py3-none-any.whl", zipped([("p.py", "A = 7", 0o644), *members]))'
        echo "p==1.0 --hash=sha256:$(sum in/pypi/*)" > requirements.txt
        echo '{{"name": "p", "version": "1.0.0"}}' > package/package.json; tar -czf in/npm/p-1.0.0.tgz package
        echo '{{"dependencies": {{"p": "1.0.0"}}}}' > package.json
        integrity=sha512-$(forge 'import base64, hashlib; print(base64.b64encode(hashlib.sha512(read("in/npm/p-1.0.0.tgz")).digest()).decode())')
        printf '{{"lockfileVersion": 3, "packages": {{"": %s, "node_modules/p": {{"version": "1.0.0", "resolved": "%s", "integrity": "%s"}}}}}}' \
            "$(cat package.json)" http://127.0.0.1/p-1.0.0.tgz $integrity > package-lock.json
        echo 'package = {{ name = "p", version = "1.0.0" }}' > p-1.0.0/Cargo.toml; tar -czf in/crates/p-1.0.0.crate p-1.0.0
        echo '{{"name": "p", "vers": "1.0.0", "deps": [], "features": {{}}, "cksum": "'$(sum in/crates/*.crate)'"}}' > in/crates/index/1/p
        printf 'package = {{ name = "q", edition = "2021" }}\ndependencies.p = "1"\nworkspace = {{}}\n' > Cargo.toml; echo 'pub use p::A;' > src/lib.rs
        cargo generate-lockfile --offline --config 'source.crates-io.replace-with="in"' --config 'source.in.local-registry="in/crates"'
        grep $(sum in/crates/*.crate) Cargo.lock; sqar import --exact mirror.sqar in; rm -rf in home
        sqar mount --originals mirror.sqar mnt & server=$!; until is_mounted mnt; do kill -0 $server; sleep 0.02; done
        {commands}
        down INT 0; grep 7 site/p.py; cmp package/package.json node_modules/p/package.json; [ -e target/debug/libq.rlib ]"#,
        cargo = env!("CARGO"),
    ));
}

#[test]
fn each_error_in_the_guide_is_one_that_a_program_gives() {
    let printed = run(
        r#"train -q repo > own.freq; squeeze -q -f own.freq main.cpp; noisy_tree t; sqar create -q x.sqar t
        head -c 999 x.sqar > cut.sqar; cp x.sqar bad.sqar; flip bad.sqar 9999
        said() { (set +x; "$@" 2>&1 > /dev/null || true); }
        said squeeze -dc main.cpp.sqz; said squeeze main.cpp; said squeeze -c -f main.cpp
        said sqar cat x.sqar net.c; said sqar list redis-7.2.3.tar.gz; said sqar list cut.sqar
        said sqar list $PROJECT/tests/archive/golden/unsupported-version.sqar; said sqar test bad.sqar
        said flock x.sqar sqar add x.sqar src; said sqar list https://example.org/whole/x.sqar
        said squeeze -dc $PROJECT/tests/golden/bad-counted-id.sqz -f $PROJECT/tests/golden/good-counted.freq
        said sqar list --exclude '*.o' x.sqar"#,
    );
    let table = GUIDE.split("## The commonest errors").nth(1).unwrap();
    let quoted: Vec<_> =
        table.lines().filter_map(|row| row.strip_prefix("| `")?.split('`').next()).collect();
    assert!(!quoted.is_empty());
    quoted.iter().for_each(|words| assert!(printed.contains(words), "{words}: {printed}"));
}
