//! The third-party programs that are timed. Their sources stay in their own repositories.

/// A public repository on GitHub, at one commit.
pub(crate) struct Source {
    pub(crate) owner: &'static str,
    pub(crate) name: &'static str,
    pub(crate) commit: &'static str,
}

pub(crate) struct Program {
    pub(crate) name: &'static str,
    pub(crate) source: Source,
    /// The parts of the repository that it needs. None means all of it.
    pub(crate) paths: &'static [&'static str],
    /// Where it runs, within the repository.
    pub(crate) folder: &'static str,
    pub(crate) args: &'static [&'static str],
    /// A shell command that is given the output, and prints the results without times and the like.
    pub(crate) filter: &'static str,
    /// The digest of what the filter must print.
    pub(crate) sha256: &'static str,
}

/// Programs that share a geometric mean.
pub(crate) struct Group {
    pub(crate) name: &'static str,
    pub(crate) programs: &'static [Program],
}

pub(crate) const GROUPS: [Group; 2] =
    [Group { name: "appbench", programs: APPBENCH }, Group { name: "others", programs: OTHERS }];

const RPYFORTH: Source =
    Source { owner: "pli-tmu", name: "rpyforth", commit: "ad0fc227be5ba834342a20ef32f8754c0336e6ab" };
const FFL: Source =
    Source { owner: "irdvo", name: "ffl", commit: "753d418081a48afe8c86196261fda3299d93ac98" };
const SHOOTOUT: Source =
    Source { owner: "kragen", name: "shootout", commit: "71aa4ec4cd15940c59f1a1bb71ac1ff1572a55c2" };
const MAL: Source =
    Source { owner: "kanaka", name: "mal", commit: "2bbfaa54cca4908efc90b4173b1406e260788e8a" };
const PENTOMINO: Source =
    Source { owner: "benhoyt", name: "python-pentomino", commit: "af1e78b5b6c5bd39ed84d716700bb47688ae28b3" };

const APPBENCH: &[Program] = &[
    Program {
        name: "benchgc",
        source: RPYFORTH,
        paths: &["appbench/appbench-1.4"],
        folder: "appbench/appbench-1.4/benchgc",
        args: &["-m", "16M", "../setup/gforth.fs", "-e", "64000 include bench-gc5.fs"],
        filter: "grep -av '^active'",
        sha256: "da50ec345da88ec368f842c6d5d10dd44f08cb48071e8d676acf5e097efeda52",
    },
    Program {
        name: "brainless",
        source: RPYFORTH,
        paths: &["appbench/appbench-1.4"],
        folder: "appbench/appbench-1.4/brainless",
        args: &["-m", "16M", "../setup/gforth.fs", "-e", "include benchmark.fs benchmark"],
        filter: r"sed -E 's/[0-9]+ ms,//; s/\(-?[0-9]+ Hz\)//g'",
        sha256: "4df978dbb6dffd009fc6c7878f78485940dc858e58b6e791084036e5b728205d",
    },
    Program {
        name: "cd16sim",
        source: RPYFORTH,
        paths: &["appbench/appbench-1.4"],
        folder: "appbench/appbench-1.4/cd16sim",
        args: &[
            "-m",
            "16M",
            "../setup/gforth.fs",
            "-e",
            ": 3drop 2drop drop ; include bench.f 1000000 benchmark .stats",
        ],
        filter: "sed -E 's/-?[0-9]+ seconds elapsed//'",
        sha256: "a57774d6f6cf99d9f392dc13a52d0d5020ae619de38ceb9aa7f9b836065a937a",
    },
    Program {
        name: "fcp",
        source: RPYFORTH,
        paths: &["appbench/appbench-1.4"],
        folder: "appbench/appbench-1.4/fcp",
        args: &["-m", "16M", "../setup/gforth.fs", "-e", "include fcp-1.31-64.f bench"],
        filter: r"sed -E 's/ +[0-9]+\.[0-9]{3} / T /; s/[0-9]+ nps//; /bytes used/d'",
        sha256: "61afdfd3b5590044ff6bbf5cc9ec5fe919af10bc2c2b063935824a3097223f6c",
    },
    Program {
        name: "lexex",
        source: RPYFORTH,
        paths: &["appbench/appbench-1.4"],
        folder: "appbench/appbench-1.4/lexex",
        args: &["-m", "16M", "../setup/gforth.fs", "-e", "include run.fth"],
        filter: "grep -av 'Time taken' | sed 's/<0> *//g'; cat stt.fth; rm stt.fth",
        sha256: "1a7fd4d229e1b0c2c47e5a6fbdd4f44979cb967c84b85459b7cec2cb79300992",
    },
];

const OTHERS: &[Program] = &[
    Program {
        name: "ffl-sha256",
        source: FFL,
        paths: &[],
        folder: ".",
        args: &[
            "-e",
            "[defined] fpath [if] fpath path= ~+ [then]",
            "-e",
            "include ffl/sh2.fs sh2-create h create b 4096 allot b 4096 65 fill : go 600 0 do b 4096 h sh2-update loop ; go h sh2-finish sh2+to-string type cr",
        ],
        filter: "cat",
        sha256: "093bb9de878f444d5718a364706af8ac61d5b40895fa548c16881b152d72719f",
    },
    Program {
        name: "nbody",
        source: SHOOTOUT,
        paths: &["bench/nbody"],
        folder: "bench",
        args: &["-m", "16M", "-e", r#": arg drop s" 500000" ;"#, "nbody/nbody.gforth"],
        filter: "cat",
        sha256: "7fee18aa4de449f07aa173bae7a37df103ff0317ed8055566e6f3c9358c09b2c",
    },
    Program {
        name: "fannkuch",
        source: SHOOTOUT,
        paths: &["bench/fannkuch"],
        folder: "bench",
        args: &["-m", "16M", "-e", r#": arg drop s" 10" ;"#, "fannkuch/fannkuch.gforth"],
        filter: "cat",
        sha256: "434a247ac82639ee127b5cdf37b15404cb095c6009f2fcc8f29e67f90555ea33",
    },
    Program {
        name: "binarytrees",
        source: SHOOTOUT,
        paths: &["bench/binarytrees"],
        folder: "bench",
        args: &["-m", "16M", "-e", r#": arg drop s" 15" ;"#, "binarytrees/binarytrees.gforth"],
        filter: "cat",
        sha256: "125400d579b0dac5f0edf39c8682f01a0d4249f2596b6f81fe0a6423863eb294",
    },
    Program {
        name: "spectralnorm",
        source: SHOOTOUT,
        paths: &["bench/spectralnorm"],
        folder: "bench",
        args: &["-m", "16M", "-e", r#": arg drop s" 800" ;"#, "spectralnorm/spectralnorm.gforth"],
        filter: "cat",
        sha256: "b5be7bffdca4020a8ce5a6388315a1ec0440eb2e9c9c50b256201570a737e578",
    },
    Program {
        name: "mal-fib",
        source: MAL,
        paths: &["impls/forth", "impls/tests"],
        folder: "impls/forth",
        args: &[
            "-m",
            "64M",
            "-e",
            ": next-arg 0 0 ; ' bye constant real-bye defer bye ' noop is bye",
            "stepA_mal.fs",
            "-e",
            r#"s\" (load-file \"../tests/computations.mal\")" rep 2drop s" (fib 18)" rep type cr real-bye is bye"#,
        ],
        filter: "cat",
        sha256: "78317d382534387b2a1a1e888f031bd4b080f8bfdf278948910ba791bcecca8b",
    },
    Program {
        name: "pentomino",
        source: PENTOMINO,
        paths: &[],
        folder: ".",
        args: &["-e", ": key? false ; : page ;", "pentom.fs"],
        filter: "grep -av 'Elapsed time'",
        sha256: "4e64226df7bb8fb39d2927b67fe7208fdee78c0a4b37a01f9a8d3e1889f0d5c1",
    },
];
