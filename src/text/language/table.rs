//! The table of the kinds of file.

use super::Language;
use super::Role::{Borrowing, DataOrProse, Programming, Supporting};

/// How many kinds, from the first, `Language::all` yields.
pub const PROGRAMMING_AND_TEXT: usize = 11;
/// How many `Language::every` yields: those with a built-in model, and `text`.
pub const WITH_MODEL_AND_TEXT: usize = 20;

/// Of two that tie for a file or a tree, the earlier wins.
#[rustfmt::skip]
pub static LANGUAGES: [Language; 23] = [
    Language {
        name: "cpp",
        role: Programming,
        suffixes: &[
            "cpp", "cc", "cxx", "c++", "h", "hpp", "hh", "hxx", "h++", "inl", "ipp", "tpp", "tcc",
            "txx", "cppm", "ccm", "cxxm", "ixx", "cu", "cuh", "ino",
        ],
        file_names: "",
        interpreters: "",
    },
    Language {
        name: "c",
        role: Programming,
        suffixes: &["c", "h"],
        file_names: "",
        interpreters: "",
    },
    Language {
        name: "python",
        role: Programming,
        suffixes: &["py", "pyi", "pyw"],
        file_names: "SConstruct SConscript wscript",
        interpreters: "python pythonw pypy uv",
    },
    Language {
        name: "rust",
        role: Programming,
        suffixes: &["rs"],
        file_names: "",
        interpreters: "rust-script",
    },
    Language {
        name: "go",
        role: Programming,
        suffixes: &["go"],
        file_names: "",
        interpreters: "",
    },
    Language {
        name: "java",
        role: Programming,
        suffixes: &["java"],
        file_names: "",
        interpreters: "java",
    },
    Language {
        name: "js",
        role: Programming,
        suffixes: &["js", "mjs", "cjs", "jsx", "ts", "mts", "cts", "tsx"],
        file_names: "",
        interpreters: "node nodejs deno bun ts-node tsx",
    },
    Language {
        name: "text",
        role: DataOrProse,
        suffixes: &[],
        file_names: "",
        interpreters: "",
    },
    Language {
        name: "csharp",
        role: Programming,
        suffixes: &["cs", "csx"],
        file_names: "",
        interpreters: "dotnet dotnet-script",
    },
    Language {
        name: "php",
        role: Programming,
        suffixes: &["php", "phtml", "php3", "php4", "php5", "php7"],
        file_names: "",
        interpreters: "php",
    },
    Language {
        name: "ruby",
        role: Programming,
        suffixes: &["rb", "rake", "gemspec", "podspec", "jbuilder"],
        file_names: "Rakefile Gemfile Guardfile Podfile Vagrantfile Brewfile config.ru Capfile Fastfile",
        interpreters: "ruby jruby",
    },
    Language {
        name: "shell",
        role: Supporting,
        suffixes: &["sh", "bash", "zsh", "ksh", "bats", "ebuild", "eclass"],
        file_names: ".bashrc .bash_profile .bash_aliases .bash_logout .profile .zshrc .zshenv \
            .zprofile PKGBUILD APKBUILD",
        interpreters: "sh bash dash ash ksh mksh zsh bats",
    },
    Language {
        name: "sql",
        role: Supporting,
        suffixes: &["sql", "ddl", "psql", "pgsql", "mysql"],
        file_names: "",
        interpreters: "",
    },
    Language {
        name: "build",
        role: Supporting,
        suffixes: &["cmake", "mk", "mak", "make", "am", "ac", "m4"],
        file_names: "CMakeLists.txt Makefile makefile GNUmakefile Kbuild meson.build \
            meson.options meson_options.txt configure.in Makefile.*",
        interpreters: "make gmake cmake",
    },
    Language {
        name: "html",
        role: DataOrProse,
        suffixes: &[
            "html", "htm", "xhtml", "shtml", "vue", "svelte", "erb", "ejs", "hbs", "jsp", "cshtml",
        ],
        file_names: "",
        interpreters: "",
    },
    Language {
        name: "css",
        role: DataOrProse,
        suffixes: &["css", "scss", "sass", "less"],
        file_names: "",
        interpreters: "",
    },
    Language {
        name: "xml",
        role: DataOrProse,
        suffixes: &[
            "xml", "svg", "xsd", "xsl", "xslt", "dtd", "rng", "wsdl", "xaml", "resx", "ui", "qrc",
            "glade", "plist", "csproj", "vbproj", "vcproj", "vcxproj", "filters", "props",
            "targets", "nuspec", "pom", "xlf", "xliff", "rss", "atom", "docbook", "storyboard",
            "xib",
        ],
        file_names: "",
        interpreters: "",
    },
    Language {
        name: "json",
        role: DataOrProse,
        suffixes: &[
            "json", "jsonc", "json5", "jsonl", "ndjson", "geojson", "ipynb", "webmanifest", "har",
            "avsc",
        ],
        file_names: "composer.lock Pipfile.lock flake.lock deno.lock bun.lock .babelrc \
            .eslintrc .jshintrc",
        interpreters: "",
    },
    Language {
        name: "yaml",
        role: DataOrProse,
        suffixes: &[
            "yaml", "yml", "toml", "ini", "cfg", "cff", "properties", "desktop", "service",
        ],
        file_names: "Cargo.lock poetry.lock uv.lock pdm.lock yarn.lock Gemfile.lock \
            Podfile.lock pubspec.lock Pipfile .clang-format .clang-tidy .editorconfig \
            .gitconfig .gitmodules .flake8 .pylintrc .coveragerc",
        interpreters: "",
    },
    Language {
        name: "markdown",
        role: DataOrProse,
        suffixes: &["md", "markdown", "mdx", "rst", "txt", "text", "adoc", "asciidoc", "rdoc"],
        file_names: "README* LICENSE* LICENCE* COPYING* COPYRIGHT NOTICE AUTHORS CONTRIBUTORS \
            CONTRIBUTING THANKS NEWS CHANGES CHANGELOG* ChangeLog* HISTORY INSTALL \
            TODO",
        interpreters: "",
    },
    Language {
        name: "kotlin",
        role: Borrowing("java"),
        suffixes: &["kt", "kts"],
        file_names: "",
        interpreters: "kotlin kscript",
    },
    Language {
        name: "swift",
        role: Borrowing("js"),
        suffixes: &["swift"],
        file_names: "",
        interpreters: "swift",
    },
    Language {
        name: "lua",
        role: Borrowing("python"),
        suffixes: &["lua", "luau", "rockspec", "nse"],
        file_names: "",
        interpreters: "lua luajit texlua",
    },
];
