# make          build the program and the libraries
# make run      install what is missing, build, serve, and post a sample
# make test     install what is missing, build, and run the tests (ONLY=word picks some)
# make lint     check the format and run the linters (FILES=... picks C files)
# make format   rewrite the C files in the project's format
BUILD ?= build
CFLAGS ?= -O2 -g
JOBS ?= $(shell nproc)

# Fused multiply-adds would make results depend on the instruction set. GCC 12's straight-line vectoriser drops the
# rounding from a pair of (double)(float) casts.
BASE_FLAGS := -std=c11 -D_GNU_SOURCE -I. -fopenmp -ffp-contract=off -fno-tree-slp-vectorize -fno-math-errno -fPIC \
	-fvisibility=hidden
WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla
AVX2_FLAGS := $(if $(filter x86_64-%,$(shell $(CC) -dumpmachine 2>/dev/null)),-mavx2)
LIB_LIBS := -ljansson -lexpat -lzip -lzstd -lz -lm
SERVER_LIBS := -lmicrohttpd -luv -lsqlite3
LINK = $(CC) -fopenmp -Wl,--as-needed $(CFLAGS) $(LDFLAGS)

find = $(sort $(shell find $(1) -name '$(2)' 2>/dev/null))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(call find,$(1),*.c))
LIB_OBJECTS := $(call objects,simd core proto)
SERVER_OBJECTS := $(filter-out %/server/main.o,$(call objects,server))
SUPPORT_OBJECTS := $(call objects,tests/support)
UNIT_TESTS := $(patsubst tests/unit/%.c,$(BUILD)/tests/%,$(wildcard tests/unit/test_*.c))
FILES ?= $(call find,simd core proto server tests,*.[ch])
TIDY_TARGETS := $(addprefix tidy/,$(filter %.c,$(FILES)))

# Goals that install packages first build in a second make, in parallel unless the caller has said how.
SUBMAKE_FLAGS = --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS))

.PHONY: all test-programs run test lint lint-format lint-tidy lint-scripts format clean $(TIDY_TARGETS)
.SECONDARY:
.DELETE_ON_ERROR:

# ---- Building ----

all: $(BUILD)/quadpress $(BUILD)/libquadpress.a $(BUILD)/libquadpress.so
test-programs: $(BUILD)/quadpress $(BUILD)/sample.ply $(UNIT_TESTS)

$(BUILD)/obj/simd/avx2%o tidy/simd/avx2%c: ISA_FLAGS := $(AVX2_FLAGS)
$(BUILD)/obj/tests/%.o: WARNINGS := -Wall -Wextra
$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(BASE_FLAGS) $(ISA_FLAGS) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c $< -o $@

$(BUILD)/libquadpress.a: $(LIB_OBJECTS)
$(BUILD)/obj/server.a: $(SERVER_OBJECTS)
$(BUILD)/libquadpress.a $(BUILD)/obj/server.a:
	@rm -f $@
	$(AR) rcs $@ $^

$(BUILD)/libquadpress.so: $(LIB_OBJECTS)
	$(LINK) -shared $^ $(LIB_LIBS) -o $@

$(BUILD)/quadpress: $(BUILD)/obj/server/main.o $(BUILD)/obj/server.a $(BUILD)/libquadpress.a
	$(LINK) $^ $(SERVER_LIBS) $(LIB_LIBS) -o $@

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

run:
	@bash deploy/install-packages.sh build run
	@echo "Building in $(BUILD)/"
	@$(MAKE) $(SUBMAKE_FLAGS) -s all $(BUILD)/sample.ply
	@bash deploy/demo.sh $(BUILD)

test:
	@bash deploy/install-packages.sh build test
	@bash deploy/install-validator.sh $(BUILD)/validator
	@$(MAKE) $(SUBMAKE_FLAGS) -s all test-programs
	@python3 -B tests/run.py --build $(BUILD) $(ONLY)

# ---- Linting ----

lint:
	@bash deploy/install-packages.sh build test lint
	@$(MAKE) $(SUBMAKE_FLAGS) -k lint-format lint-tidy lint-scripts

lint-format:
	@clang-format --dry-run --Werror $(FILES)

lint-tidy: $(TIDY_TARGETS)

# Without carets, clang also drops its count of the warnings that it hid in system headers.
$(TIDY_TARGETS): tidy/%:
	@clang-tidy --quiet $* -- $(BASE_FLAGS) $(ISA_FLAGS) $(CPPFLAGS) -fno-caret-diagnostics

lint-scripts:
	@shellcheck .ci/run $(call find,deploy tests,*.sh)
	@flake8 tests

format:
	@bash deploy/install-packages.sh lint
	@clang-format -i $(FILES)

-include tests/fuzz/fuzz.mk
-include $(call find,$(BUILD)/obj,*.d)
