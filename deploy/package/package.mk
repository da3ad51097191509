# Installing and packaging. docs/install.md has the variables.
PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share
LDCONFIG ?= ldconfig

.PHONY: install uninstall deb

all: $(BUILD)/include/quadpress.h $(BUILD)/quadpress.1

# One header: core/public.h, without its first comment and its guard, takes the place of its #include.
$(BUILD)/include/quadpress.h: proto/quadpress.h core/public.h
	@mkdir -p $(@D)
	sed '1,/^#define QP_CORE_PUBLIC_H/d; $$d' core/public.h | \
		sed -e '/^#include "core\/public.h"/{r /dev/stdin' -e 'd}' $< | cat -s >$@

$(BUILD)/quadpress.1: deploy/package/manual.sh deploy/package/manual.1.in $(BUILD)/quadpress
	bash $^ >$@

# Calls $(1) with the mode, the sources and the folder of each group of files, so that both goals know the same ones.
define each_installed
$(call $(1),755,$(BUILD)/quadpress,$(BINDIR))
$(call $(1),644,$(BUILD)/libquadpress.a $(BUILD)/$(SHARED_FILE),$(LIBDIR))
$(call $(1),644,$(BUILD)/include/quadpress.h,$(INCLUDEDIR))
$(call $(1),644,$(BUILD)/quadpress.1,$(DATADIR)/man/man1)
$(call $(1),644,deploy/package/completion/quadpress,$(DATADIR)/bash-completion/completions)
$(call $(1),644,README.md LICENSE deploy/quadpress.service,$(DATADIR)/doc/quadpress)
$(call $(1),644,$(wildcard docs/*.*),$(DATADIR)/doc/quadpress/docs)
endef
put_files = install -D -m $(1) -t "$(DESTDIR)$(3)" $(2)
remove_files = rm -f $(foreach file,$(notdir $(2)),"$(DESTDIR)$(3)/$(file)")

# Only root can, and a staged tree is not what programs load.
refresh_loader = $(if $(DESTDIR),,[ "$$(id -u)" != 0 ] || PATH="$$PATH:/sbin" $(LDCONFIG))
below_prefix = $(patsubst $(PREFIX)/%,$${prefix}/%,$(1))

install: all
	$(call each_installed,put_files)
	ln -sf $(SHARED_FILE) "$(DESTDIR)$(LIBDIR)/$(SONAME)"
	ln -sf $(SONAME) "$(DESTDIR)$(LIBDIR)/libquadpress.so"
	sed -e 's|@PREFIX@|$(PREFIX)|; s|@VERSION@|$(VERSION)|; s|@LIBS@|$(LIB_LIBS)|' \
		-e 's|@LIBDIR@|$(call below_prefix,$(LIBDIR))|; s|@INCLUDEDIR@|$(call below_prefix,$(INCLUDEDIR))|' \
		deploy/package/quadpress.pc.in | install -D -m 644 /dev/stdin "$(DESTDIR)$(LIBDIR)/pkgconfig/quadpress.pc"
	$(refresh_loader)

uninstall:
	$(call each_installed,remove_files)
	$(call remove_files,,$(SONAME) libquadpress.so,$(LIBDIR))
	$(call remove_files,,quadpress.pc,$(LIBDIR)/pkgconfig)
	for folder in "$(DESTDIR)$(DATADIR)/doc/quadpress"/docs "$(DESTDIR)$(DATADIR)/doc/quadpress"; do \
		[ ! -d "$$folder" ] || rmdir --ignore-fail-on-non-empty "$$folder"; done
	$(refresh_loader)

deb:
	@bash deploy/install-packages.sh build deb
	@$(MAKE) $(SUBMAKE_FLAGS) -s all
	@stage=$$(mktemp -d) && trap 'rm -rf "$$stage"' EXIT && \
		$(MAKE) --no-print-directory -s install DESTDIR="$$stage" PREFIX=/usr \
			LIBDIR=/usr/lib/$$(dpkg-architecture -qDEB_HOST_MULTIARCH) && \
		bash deploy/package/deb.sh "$$stage" $(VERSION) $(or $(DEB_DIR),$(BUILD))
