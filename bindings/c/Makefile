PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
# Cargo's profile: release or dev.
PROFILE ?= release
CARGO_TARGET_DIR ?= ../target

built := $(CARGO_TARGET_DIR)/$(if $(filter dev,$(PROFILE)),debug,$(PROFILE))
version := $(shell sed -n 's/^version = "\(.*\)"/\1/p' ../Cargo.toml)

.PHONY: all install header

all:
	cargo build --profile $(PROFILE) --target-dir "$(CARGO_TARGET_DIR)"

# Under sudo there is often no cargo, and what `make` has built is installed.
install: $(if $(shell command -v cargo),all)
	install -D -m 644 include/squeeze.h "$(DESTDIR)$(PREFIX)/include/squeeze.h"
	install -D -m 644 "$(built)/libsqueeze.a" "$(DESTDIR)$(LIBDIR)/libsqueeze.a"
	install -m 755 "$(built)/libsqueeze.so" "$(DESTDIR)$(LIBDIR)/libsqueeze.so.0"
	ln -sf libsqueeze.so.0 "$(DESTDIR)$(LIBDIR)/libsqueeze.so"
	install -d "$(DESTDIR)$(LIBDIR)/pkgconfig"
	sed -e 's|@PREFIX@|$(PREFIX)|' -e 's|@LIBDIR@|$(LIBDIR)|' -e 's|@VERSION@|$(version)|' \
		squeeze.pc.in > "$(DESTDIR)$(LIBDIR)/pkgconfig/squeeze.pc"

header:
	WRITE_HEADER=1 cargo test --test header
