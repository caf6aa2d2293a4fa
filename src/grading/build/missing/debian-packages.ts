/** Which Debian package has a header, a library or a tool: by a table, by the project's own list, or by Debian's naming. */
import { posix } from "node:path";

export interface Need {
  /** A `module` is what pkg-config, Meson's `dependency` or CMake's `find_package` looks for. */
  kind: "header" | "library" | "module" | "tool" | "macro" | "Perl module" | "Python module";
  name: string;
}

/** Each package's headers or their folders, its libraries after `-l`, and its modules in lower case. */
const LIBRARIES: Record<string, string> = {
  "zlib1g-dev": "zlib.h zconf.h -lz zlib",
  "libbz2-dev": "bzlib.h -lbz2 bzip2",
  "liblzma-dev": "lzma.h -llzma liblzma",
  "libzstd-dev": "zstd.h -lzstd libzstd zstd",
  "liblz4-dev": "lz4.h lz4hc.h lz4frame.h -llz4 liblz4",
  "liblzo2-dev": "lzo/ -llzo2 lzo2",
  "libbrotli-dev": "brotli/ -lbrotlidec -lbrotlienc libbrotlidec libbrotlienc",
  "libdeflate-dev": "libdeflate.h -ldeflate libdeflate",
  "libarchive-dev": "archive.h archive_entry.h -larchive libarchive",
  "libzip-dev": "zip.h -lzip libzip",
  "libncurses-dev":
    "curses.h ncurses.h term.h termcap.h ncursesw/ -lcurses -lncurses -lncursesw -ltinfo -ltermcap curses ncurses ncursesw tinfo",
  "libreadline-dev": "readline/ -lreadline -lhistory readline",
  "libedit-dev": "histedit.h editline/ -ledit libedit",
  "libfl-dev": "-lfl -ll",
  "libbison-dev": "-ly",
  "libpcre3-dev": "pcre.h pcreposix.h -lpcre libpcre",
  "libpcre2-dev": "pcre2.h -lpcre2-8 libpcre2-8",
  "libonig-dev": "oniguruma.h -lonig oniguruma",
  "libssl-dev": "openssl/ -lssl -lcrypto openssl libssl libcrypto",
  "libgcrypt20-dev": "gcrypt.h -lgcrypt libgcrypt",
  "libgnutls28-dev": "gnutls/ -lgnutls gnutls",
  "nettle-dev": "nettle/ -lnettle -lhogweed nettle",
  "libsodium-dev": "sodium.h -lsodium libsodium",
  "libmd-dev": "-lmd libmd",
  "libxxhash-dev": "xxhash.h -lxxhash libxxhash",
  "libgmp-dev": "gmp.h -lgmp gmp",
  "libmpfr-dev": "mpfr.h -lmpfr mpfr",
  "libgsl-dev": "gsl/ -lgsl gsl",
  "libfftw3-dev": "fftw3.h -lfftw3 -lfftw3f fftw3 fftw3f",
  "libxml2-dev": "libxml/ -lxml2 libxml-2.0 libxml2",
  "libxslt1-dev": "libxslt/ -lxslt libxslt",
  "libexpat1-dev": "expat.h -lexpat expat",
  "libyaml-dev": "yaml.h -lyaml yaml-0.1",
  "libjansson-dev": "jansson.h -ljansson jansson",
  "libjson-c-dev": "json-c/ -ljson-c json-c",
  "libcjson-dev": "cjson/ -lcjson libcjson cjson",
  "libsqlite3-dev": "sqlite3.h -lsqlite3 sqlite3",
  "libgdbm-dev": "gdbm.h -lgdbm",
  "libdb-dev": "db.h -ldb",
  "libpng-dev": "png.h -lpng -lpng16 libpng libpng16 png",
  "libjpeg-dev": "jpeglib.h -ljpeg libjpeg jpeg",
  "libtiff-dev": "tiff.h tiffio.h -ltiff libtiff-4 tiff",
  "libgif-dev": "gif_lib.h -lgif gif",
  "libfreetype-dev": "ft2build.h -lfreetype freetype2 freetype",
  "libogg-dev": "ogg/ -logg ogg",
  "libvorbis-dev": "vorbis/ -lvorbis -lvorbisfile vorbis vorbisfile",
  "libflac-dev": "FLAC/ -lFLAC flac",
  "libsndfile1-dev": "sndfile.h -lsndfile sndfile",
  "libasound2-dev": "alsa/ -lasound alsa",
  "libx11-dev": "X11/Xlib.h -lX11 x11",
  "libglib2.0-dev": "glib.h glib/ gio/ glib-object.h -lglib-2.0 glib-2.0 gio-2.0 gobject-2.0 gthread-2.0",
  "libcurl4-openssl-dev": "curl/ -lcurl libcurl curl",
  "libpcap-dev": "pcap.h pcap/ -lpcap libpcap pcap",
  "libevent-dev": "event.h event2/ -levent libevent",
  "libuv1-dev": "uv.h -luv libuv",
  "libidn2-dev": "idn2.h -lidn2 libidn2",
  "libicu-dev": "unicode/ -licuuc icu-uc icu-i18n icu",
  "libunistring-dev": "-lunistring",
  "libutf8proc-dev": "utf8proc.h -lutf8proc libutf8proc",
  "libbsd-dev": "bsd/ -lbsd libbsd libbsd-overlay",
  "libpopt-dev": "popt.h -lpopt popt",
  "libmagic-dev": "magic.h -lmagic libmagic",
  "libgc-dev": "gc.h gc/ -lgc bdw-gc",
  "libffi-dev": "ffi.h -lffi libffi",
  "libltdl-dev": "ltdl.h -lltdl",
  "libelf-dev": "libelf.h gelf.h -lelf libelf",
  "libacl1-dev": "sys/acl.h acl/ -lacl libacl",
  "libattr1-dev": "attr/ -lattr libattr",
  "libcap-dev": "sys/capability.h -lcap libcap",
  "libseccomp-dev": "seccomp.h -lseccomp libseccomp",
  "libselinux1-dev": "selinux/ -lselinux libselinux",
  "uuid-dev": "uuid/ -luuid uuid",
  "uthash-dev": "uthash.h utlist.h utarray.h",
  "libcmocka-dev": "cmocka.h -lcmocka cmocka",
  "libcunit1-dev": "CUnit/ -lcunit cunit",
  check: "check.h -lcheck check",
};

/** Each package's commands. The first is the one that it is known by. */
const TOOLS: Record<string, string> = {
  bison: "bison yacc",
  flex: "flex lex",
  texinfo: "makeinfo texi2any texi2dvi",
  autoconf: "autoconf autoreconf autoheader autom4te",
  automake: "automake aclocal",
  libtool: "libtoolize",
  "libtool-bin": "libtool",
  gettext: "msgfmt msgmerge xgettext",
  intltool: "intltoolize intltool-update intltool-merge",
  "gtk-doc-tools": "gtkdocize",
  python3: "python3",
  "python-is-python3": "python",
  "python3-docutils": "rst2man rst2man.py rst2html",
  "python3-sphinx": "sphinx-build",
  "python3-pytest": "pytest pytest-3",
  "g++": "g++ c++",
  groff: "groff nroff",
  "xz-utils": "xz",
  tcl: "tclsh",
  dejagnu: "runtest",
  "protobuf-c-compiler": "protoc-c",
  graphviz: "dot",
  bsdextrautils: "hexdump col column",
};
const TOOLS_NAMED_AS_PACKAGES = `asciidoc asciidoctor autogen autopoint bc byacc bzip2 doxygen ed file gawk gengetopt git
  gperf help2man lemon m4 meson nasm pandoc patch po4a ragel re2c ronn ruby scdoc txt2man unzip xmlto xsltproc xxd yasm zip`;

/** What `autoreconf` reports as undefined. */
const MACROS: [RegExp, string][] = [
  [/^AX_/, "autoconf-archive"],
  [/^LT_|LIBTOOL/, "libtool"],
  [/^AM_(GNU_GETTEXT|ICONV)|^AC_LIB_/, "gettext"],
  [/^IT_/, "intltool"],
  [/^GTK_DOC/, "gtk-doc-tools"],
];

const byName = (table: Record<string, string>) =>
  new Map(Object.entries(table).flatMap(([name, has]) => has.split(" ").map((each) => [each, name] as const)));
const PACKAGE_OF_LIBRARY = byName(LIBRARIES);
const PACKAGE_OF_TOOL = byName(TOOLS);
for (const name of TOOLS_NAMED_AS_PACKAGES.split(/\s+/)) PACKAGE_OF_TOOL.set(name, name);

export function findKnownPackage({ kind, name }: Need): string | undefined {
  switch (kind) {
    case "header":
      return PACKAGE_OF_LIBRARY.get(name) ?? PACKAGE_OF_LIBRARY.get(name.replace(/\/.*/, "/"));
    case "library":
      return PACKAGE_OF_LIBRARY.get(`-l${name}`);
    case "module":
      return PACKAGE_OF_LIBRARY.get(name.toLowerCase());
    case "tool":
      // Automake's own Makefiles ask for one version of it, as in aclocal-1.15.
      return PACKAGE_OF_TOOL.get(name.replace(/-1\.\d+$/, ""));
    case "macro":
      return MACROS.find(([pattern]) => pattern.test(name))?.[1];
    case "Perl module":
    case "Python module":
      return undefined;
  }
}

/** As in `foo` for <foo/bar.h>, <libfoo.h>, -lfoo and the module foo-1.0. */
function getStem({ name }: Need): string {
  const [first = ""] = name.toLowerCase().split("/");
  return posix
    .basename(first, ".h")
    .replace(/^lib|-[\d.]+$/g, "")
    .replaceAll("_", "-");
}

/** By Debian's rules for names, which many packages follow and some do not. */
export function guessPackage(need: Need): string | undefined {
  const name = need.name.toLowerCase().replace(/::|_/g, "-");
  const guesses: Record<Need["kind"], string> = {
    header: `lib${getStem(need)}-dev`,
    library: `lib${getStem(need)}-dev`,
    module: `lib${getStem(need)}-dev`,
    tool: name,
    macro: "",
    "Perl module": `lib${name}-perl`,
    "Python module": `python3-${name}`,
  };
  return /^[a-z0-9][a-z0-9.+-]+$/.test(guesses[need.kind]) ? guesses[need.kind] : undefined;
}

/** The one of a Debian source's build dependencies whose name differs from the guess only by a version. */
export function findListedPackage(need: Need, listed: string[]): string | undefined {
  const plain = (name: string) => name.replace(/^lib|[-\d.]/g, "");
  const guess = guessPackage(need);
  return guess && listed.find((name) => plain(name) === plain(guess));
}

const FOR_PACKAGING = /^(debhelper|dh-|dpkg|cdbs$|quilt$|autotools-dev$|d-shlibs$|po-debconf$|chrpath$|lsb-release$)/;

/** What `debian/control` asks for to build the programs: of alternatives the first, and nothing for tests or manuals alone. */
export function parseBuildDepends(control: string): string[] {
  const fields = control.replace(/^#.*\n/gm, "").match(/(?<=^Build-Depends(-Arch)?:).*(\n[ \t].*)*/gim) ?? [];
  const isForUs = (entry: string) => !/<!no(check|doc)|\[(?![^\]]*(!|linux|amd64))/.test(entry);
  const entries = fields.flatMap((field) => field.split(",")).filter(isForUs);
  const names = entries.flatMap((entry) => /^\s*([a-z0-9][a-z0-9.+-]+)/.exec(entry)?.[1] ?? []);
  return names.filter((name) => !FOR_PACKAGING.test(name));
}
