/** What a failed build is said to lack. The logs are in the words of the real tools. */
import { expect, test } from "vitest";
import { describeMissing } from "../../src/grading/build/missing/missing.ts";

const BOX = {
  headers: ["/usr/include/stdio.h", "/usr/include/openssl/sha.h"],
  libraries: ["m", "crypto"],
  modules: ["openssl"],
  tools: ["sh", "cc", "make", "perl"],
  packages: ["libssl-dev", "pkg-config"],
  notFound: [] as string[],
};

function explain(log: string, tree: Record<string, string> = {}, notFound: string[] = [], given: string[] = []) {
  const files = Object.entries(tree).map(([path, content]) => ({ path, content }));
  return describeMissing({ log, files }, { ...BOX, notFound }, given);
}
const flagIn = (text?: string) => /--packages (\S+)$/.exec(text ?? "")?.[1];
const NO_ZLIB = "a.c:1:10: fatal error: zlib.h: No such file or directory\n    1 | #include <zlib.h>\n";

test.each([
  [NO_ZLIB, "zlib1g-dev"],
  [
    "/usr/bin/ld: cannot find -lreadline: No such file\n/usr/bin/ld: cannot find -lgmp: No such file",
    "libgmp-dev,libreadline-dev",
  ],
  ["make: bison: No such file or directory\n/bin/sh: 1: flex: not found\n", "bison,flex"],
  ["./missing: line 81: makeinfo: command not found", "texinfo"],
  ["/usr/bin/env: 'python3': No such file or directory", "python3"],
  ["Package 'libxml-2.0', required by 'virtual:world', not found", "libxml2-dev"],
  ['meson.build:2:0: ERROR: Dependency "glib-2.0" not found, tried pkgconfig', "libglib2.0-dev"],
  ["meson.build:2:0: ERROR: Program 'gperf' not found or not executable", "gperf"],
  [
    "-- Could NOT find PNG\nCMake Error at a.cmake:230 (message):\n  Could NOT find ZLIB (missing: ZLIB_LIBRARY)\n",
    "zlib1g-dev",
  ],
  ["CMake Error at a.cmake:230 (message):\n  Could NOT find BISON (missing: BISON_EXECUTABLE)\n", "bison"],
  [
    "checking for png.h... no\nchecking for initscr in -lncurses... no\nconfigure: error: no terminal library",
    "libncurses-dev",
  ],
  ["./configure: line 9: git: command not found\nconfigure: error: libpopt is required", "libpopt-dev"],
  ["configure.ac:5: error: possibly undefined macro: AC_PROG_LIBTOOL", "libtool"],
])("%j asks for %s", (log, packages) => {
  expect(flagIn(explain(log))).toBe(packages);
});

test("a name that is not known is a guess, unless debian/control has it", () => {
  const log = "a.c:1:10: fatal error: frob/frob.h: No such file or directory\n    1 | #include <frob/frob.h>\n";
  expect(explain(log)).toContain("the header frob/frob.h: perhaps in libfrob-dev, which is a guess");
  expect(explain(log, { "debian/control": "Build-Depends: libfrob2-dev\n" })).toContain("frob.h: in libfrob2-dev");
});

test.each([
  'a.c:1:10: fatal error: own.h: No such file or directory\n    1 | #include "own.h"\n',
  "make: ./generate: No such file or directory",
  "make: git: No such file or directory\na.c:3:1: error: expected ';'",
])("%j is no matter of packages", (log) => {
  expect(explain(log, { Makefile: "LIBS = -lz" })).toBeUndefined();
});

test("the flag keeps the packages that were given", () => {
  expect(flagIn(explain(NO_ZLIB, {}, [], ["bison"]))).toBe("bison,zlib1g-dev");
});

test.each([
  [
    "configure.ac",
    `PKG_CHECK_MODULES([A], [jansson >= 2.0 openssl])
PKG_CHECK_MODULES([B], [libpng], [png=yes], [png=no])
AC_CHECK_LIB([popt], [poptGetContext], [], [AC_MSG_ERROR([popt, please])])
AC_CHECK_HEADERS([lzma.h])
if test "$with_gmp" = yes; then
  AC_CHECK_LIB(gmp, mpz_init, , AC_MSG_ERROR(no))
fi`,
  ],
  [
    "CMakeLists.txt",
    `find_package(Threads REQUIRED)
pkg_check_modules(A REQUIRED IMPORTED_TARGET jansson>=2.0 popt)
find_package(LibLZMA)
# find_package(PNG REQUIRED)
if(WITH_GMP)
  find_library(GMP gmp REQUIRED)
endif()`,
  ],
  [
    "meson.build",
    `deps = [dependency('threads'), dependency('jansson', version: '>=2'), cc.find_library('popt')]
lzma = dependency('liblzma', required: false)
if get_option('gmp')
  gmp = dependency('gmp')
endif`,
  ],
])("%s tells of what is required after the first lack, and not of what is optional", (path, content) => {
  const text = explain(NO_ZLIB, { [path]: content, configure: "" }, ["lzma.h", "gmp.h", "windows.h"]);
  expect(flagIn(text)).toBe("libjansson-dev,libpopt-dev,zlib1g-dev");
});

test("the tools that write C are found through scripts, and debian/control adds no option", () => {
  const text = explain("checking for flex... no\nconfigure: error: cannot find output from flex; giving up", {
    "Makefile.am": "calc_SOURCES = calc.y\ntable.h: table.txt\n\t$(srcdir)/fix-table\nmanual:\n\tdoxygen conf\n",
    "fix-table": "ed table.h <<EOF\nw\nEOF\n",
    "calc.c": "",
    "debian/control":
      "Build-Depends: debhelper (>= 11), bison,\n ed, flex, libreadline-dev | libedit-dev, kyua <!nocheck>\nHomepage: a\n",
  });
  expect(text?.split("\n")).toEqual([
    "The build needs these, and the sandbox lacks them:",
    "- the tool flex: in flex",
    "By its files, it probably needs these too:",
    "- the tool ed: in ed",
    "- the tool bison: in bison",
    "debian/control also names libreadline-dev, which it may do without.",
    "Give --packages bison,ed,flex",
  ]);
});

test("a script of the project's own that Meson looks for is no tool to install", () => {
  const files = [
    { path: "meson.build", content: "find_program('dot')\nfind_program('check-symbols')\n" },
    { path: "tests/check-symbols", content: "#!/bin/sh\n", executable: true },
  ];
  const log = "meson.build:1:0: ERROR: Program 'dot' not found or not executable";
  expect(flagIn(describeMissing({ log, files }, BOX))).toBe("graphviz");
});
