# make               build the program, the libraries, the header and the man page
# make install       install those below PREFIX (/usr/local) and DESTDIR; `make uninstall` removes them
# make prerequisites install the Debian or Ubuntu packages that those two need
# make deb           install what is missing, and build a Debian package
# make run           install what is missing, build, serve, and post a sample
# make test          install what is missing, build, and run the tests (ONLY=word picks some)
# make lint          check the format and run the linters (FILES=... picks C files)
# make format        rewrite the C files in the project's format
# make fuzz          fuzz the readers and the decoder
# make bench         measure the codec beside Draco (CORPUS=dir for real meshes; ARGS=--help lists the choices)
# make bench-server  measure the server under load (ARGS=--help lists the choices)
# make bench-voxels  time refined voxels beside a uniform grid (MESH=file; the default is a sample)
# make deploy-check  validate the Compose, Kubernetes and systemd files
# make image-test    build the container image with buildah, and run a job in it; needs root
# make release-test  try the package and the README's commands in fresh Debian roots; needs root
BUILD ?= build
CFLAGS ?= -O2 -g
JOBS ?= $(shell nproc)

VERSION := $(shell sed -n 's/^.define QP_VERSION "\(.*\)"/\1/p' proto/quadpress.h)
SONAME := libquadpress.so.$(firstword $(subst ., ,$(VERSION)))
SHARED_FILE := libquadpress.so.$(VERSION)

# Fused multiply-adds would make results depend on the instruction set. GCC 12's straight-line vectoriser drops the
# rounding from a pair of (double)(float) casts.
BASE_FLAGS := -std=c11 -D_GNU_SOURCE -I. -fopenmp -ffp-contract=off -fno-tree-slp-vectorize -fno-math-errno -fPIC \
	-fvisibility=hidden
WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla
AVX2_FLAGS := $(if $(filter x86_64-%,$(shell $(CC) -dumpmachine 2>/dev/null)),-mavx2)
LIB_LIBS := -ljansson -lpng -lexpat -lzstd -lz -lsleef -lm
SERVER_LIBS := -lnettle -luv -lsqlite3 -ldl
# Of libpq and libmicrohttpd only the headers are needed here: they are loaded on demand.
BASE_FLAGS += -isystem $(or $(shell pg_config --includedir 2>/dev/null),/usr/include/postgresql)
# server/main.c says why.
STATIC_OPENMP := $(if $(findstring clang,$(shell $(CC) --version 2>/dev/null)),,-l:libgomp.a)
LINK = $(CC) -fopenmp -Wl,--as-needed $(CFLAGS) $(LDFLAGS)

find = $(sort $(shell find $(1) -name '$(2)' 2>/dev/null))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(call find,$(1),*.c))
LIB_OBJECTS := $(call objects,simd core proto)
SERVER_OBJECTS := $(filter-out %/server/main.o,$(call objects,server))
SUPPORT_OBJECTS := $(call objects,tests/support)
UNIT_TESTS := $(patsubst tests/unit/%.c,$(BUILD)/tests/%,$(wildcard tests/unit/test_*.c))
FILES ?= $(call find,simd core proto server tests,*.[ch])
TIDY_STAMPS := $(patsubst %.c,$(BUILD)/tidy/%.ok,$(filter %.c,$(FILES)))
LINTERS := $(BUILD)/linters

# Goals that install packages first build in a second make, in parallel unless the caller has said how.
SUBMAKE_FLAGS = --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS))

.PHONY: all test-programs prerequisites run test deploy-check image-test release-test clean
.PHONY: lint lint-format lint-tidy lint-scripts linters format
.SECONDARY:
.DELETE_ON_ERROR:

# ---- Building ----

all: $(BUILD)/quadpress $(BUILD)/libquadpress.a $(BUILD)/libquadpress.so
test-programs: all $(BUILD)/sample.ply $(UNIT_TESTS)

$(BUILD)/obj/simd/avx2%o $(BUILD)/tidy/simd/avx2%ok: ISA_FLAGS := $(AVX2_FLAGS)
$(BUILD)/obj/tests/%.o: WARNINGS := -Wall -Wextra
$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(BASE_FLAGS) $(ISA_FLAGS) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c $< -o $@

$(BUILD)/obj/server/web/assets.o: proto/openapi.json $(filter-out %.c %.h,$(wildcard server/web/*))

$(BUILD)/libquadpress.a: $(LIB_OBJECTS)
$(BUILD)/obj/server.a: $(SERVER_OBJECTS)
$(BUILD)/libquadpress.a $(BUILD)/obj/server.a:
	@rm -f $@
	$(AR) rcs $@ $^

# It is never unloaded, since OpenMP's idle threads would lose their code.
$(BUILD)/$(SHARED_FILE): $(LIB_OBJECTS) proto/exports.map
	$(LINK) -shared -Wl,-soname,$(SONAME),--version-script,proto/exports.map,-z,nodelete $(LIB_OBJECTS) $(LIB_LIBS) -o $@

$(BUILD)/libquadpress.so: $(BUILD)/$(SHARED_FILE)
	ln -sf $(SHARED_FILE) $(BUILD)/$(SONAME)
	ln -sf $(SONAME) $@

$(BUILD)/quadpress: $(BUILD)/obj/server/main.o $(BUILD)/obj/server.a $(BUILD)/libquadpress.a
	$(LINK) $^ $(STATIC_OPENMP) $(SERVER_LIBS) $(LIB_LIBS) -o $@

$(BUILD)/tests/test_memory: TEST_FLAGS := -Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc
$(BUILD)/tests/%: $(BUILD)/obj/tests/unit/%.o $(SUPPORT_OBJECTS) $(BUILD)/obj/server.a $(BUILD)/libquadpress.a
	@mkdir -p $(@D)
	$(LINK) $(TEST_FLAGS) $^ -lcmocka $(SERVER_LIBS) $(LIB_LIBS) -o $@

$(BUILD)/tools/%: $(BUILD)/obj/tests/tools/%.o
	@mkdir -p $(@D)
	$(LINK) $^ -lm -o $@

$(BUILD)/sample.ply: $(BUILD)/tools/sample
	$< > $@

clean:
	rm -rf $(BUILD)

# ---- Running and testing ----

prerequisites:
	@bash deploy/install-packages.sh build

run:
	@bash deploy/install-packages.sh build run
	@echo "Building in $(BUILD)/"
	@$(MAKE) $(SUBMAKE_FLAGS) -s all $(BUILD)/sample.ply
	@bash deploy/demo.sh $(BUILD)

test:
	@bash deploy/install-packages.sh build test
	@bash deploy/install-npm.sh tests/e2e/validator/package.json $(BUILD)/validator
	@$(MAKE) $(SUBMAKE_FLAGS) -s test-programs
	@python3 -B tests/run.py --build $(BUILD) $(ONLY)

deploy-check: linters
	@bash deploy/install-packages.sh validate
	@bash tests/deploy/validate.sh $(LINTERS)

image-test:
	@bash deploy/install-packages.sh build image
	@$(MAKE) $(SUBMAKE_FLAGS) -s $(BUILD)/quadpress $(BUILD)/sample.ply
	@bash tests/deploy/image.sh $(BUILD)

release-test:
	@bash deploy/install-packages.sh release
	@$(MAKE) --no-print-directory deb $(BUILD)/sample.ply
	@bash tests/deploy/release.sh $(BUILD) $(VERSION) $(ONLY)

# ---- Linting ----

lint:
	@bash deploy/install-packages.sh build test lint
	@$(MAKE) $(SUBMAKE_FLAGS) -k lint-format lint-tidy lint-scripts

lint-format:
	@clang-format --dry-run --Werror $(FILES)

lint-tidy: $(TIDY_STAMPS)

# The analyser takes nearly all of the time. It is spared the checkers for other languages and systems, which cost
# something at every step even so, and most of its page faults.
NOT_FOR_C := osx.* optin.osx.* cplusplus.* optin.cplusplus.* webkit.* fuchsia.* optin.mpi.* nullability.* \
	optin.performance.GCDAntipattern apiModeling.google.* apiModeling.llvm.*
# How far it follows the paths of one function. This is its own default.
TIDY_STEPS ?= 225000
comma := ,
TIDY := GLIBC_TUNABLES=glibc.malloc.hugetlb=1:glibc.malloc.top_pad=67108864:glibc.malloc.tcache_count=1000 \
	clang-tidy --quiet --checks='$(subst $() ,$(comma),$(addprefix -clang-analyzer-,$(NOT_FOR_C)))'

# A file is linted again when it or a header has changed. Without carets, clang also drops its count of the warnings
# that it hid in system headers.
$(BUILD)/tidy/%.ok: %.c .clang-tidy Makefile
	@mkdir -p $(@D)
	@$(CC) $(BASE_FLAGS) $(ISA_FLAGS) $(CPPFLAGS) -MM -MP -MT $@ -MF $(@:.ok=.d) $<
	@$(TIDY) $< -- $(BASE_FLAGS) $(ISA_FLAGS) $(CPPFLAGS) -fno-caret-diagnostics \
		-Xclang -analyzer-config -Xclang max-nodes=$(TIDY_STEPS)
	@touch -r $(@:.ok=.d) $@

linters:
	@bash deploy/install-npm.sh tests/lint/package.json $(LINTERS)

lint-scripts: linters
	@shellcheck .ci/run deploy/package/completion/quadpress $(call find,deploy tests,*.sh)
	@flake8 tests
	@NODE_PATH=$(abspath $(LINTERS))/node_modules $(LINTERS)/node_modules/.bin/eslint -c tests/lint/eslint.config.js \
		$(call find,server tests,*.js)
	@$(LINTERS)/node_modules/.bin/tsc --noEmit --allowJs --checkJs --strict --skipLibCheck --target es2022 \
		$(wildcard server/web/*.js)

format:
	@bash deploy/install-packages.sh lint
	@clang-format -i $(FILES)

include deploy/package/package.mk
-include tests/bench/bench.mk tests/fuzz/fuzz.mk tests/golden/golden.mk
-include $(call find,$(BUILD)/obj $(BUILD)/tidy,*.d)
