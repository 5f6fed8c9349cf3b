PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
# Cargo's profile: release or dev.
PROFILE ?= release
CARGO_TARGET_DIR ?= ../target
OBJCOPY ?= objcopy

built := $(CARGO_TARGET_DIR)/$(if $(filter dev,$(PROFILE)),debug,$(PROFILE))
version := $(shell sed -n 's/^version = "\(.*\)"/\1/p' ../Cargo.toml)
functions := $(shell sed -n 's/^pub .*extern "C" fn \(squeeze_[a-z0-9_]*\).*/\1/p' src/*.rs)

.PHONY: all install header

all:
	cargo build --profile $(PROFILE) --target-dir "$(CARGO_TARGET_DIR)"
	$(MAKE) "$(built)/sealed/libsqueeze.a"

# Cargo's archive exports Rust's standard library, which clashes with any other Rust library's. So
# it is linked into one object, in which only our functions stay global.
$(built)/sealed/libsqueeze.a: $(built)/libsqueeze.a Makefile
	mkdir -p "$(@D)"
	$(LD) -r --gc-sections --force-group-allocation $(functions:%=-u %) -o "$(@D)/squeeze.o" "$<"
	$(OBJCOPY) $(functions:%=-G %) -R .llvmbc -R .llvmcmd --strip-debug "$(@D)/squeeze.o"
	$(AR) rcs "$@" "$(@D)/squeeze.o"

# Under sudo there is often no cargo, and what `make` has built is installed.
install: $(if $(shell command -v cargo),all)
	install -D -m 644 include/squeeze.h "$(DESTDIR)$(PREFIX)/include/squeeze.h"
	install -D -m 644 "$(built)/sealed/libsqueeze.a" "$(DESTDIR)$(LIBDIR)/libsqueeze.a"
	install -m 755 "$(built)/libsqueeze.so" "$(DESTDIR)$(LIBDIR)/libsqueeze.so.0"
	ln -sf libsqueeze.so.0 "$(DESTDIR)$(LIBDIR)/libsqueeze.so"
	install -d "$(DESTDIR)$(LIBDIR)/pkgconfig"
	sed -e 's|@PREFIX@|$(PREFIX)|' -e 's|@LIBDIR@|$(LIBDIR)|' -e 's|@VERSION@|$(version)|' \
		squeeze.pc.in > "$(DESTDIR)$(LIBDIR)/pkgconfig/squeeze.pc"

header:
	WRITE_HEADER=1 cargo test --test header
