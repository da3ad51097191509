BUILD ?= build
CFLAGS ?= -O2 -g

# Fused multiply-adds would make results depend on the instruction set.
BASE_FLAGS := -std=c11 -D_GNU_SOURCE -I. -fopenmp -ffp-contract=off -fno-math-errno -fPIC -fvisibility=hidden
WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla
LIB_LIBS := -ljansson -lz -lm
SERVER_LIBS := -lmicrohttpd -luv -lsqlite3

sources = $(sort $(shell find $(1) -name '*.c'))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(1))
LIB_OBJECTS := $(call objects,$(call sources,simd core proto))
SERVER_OBJECTS := $(call objects,$(call sources,server))
SUPPORT_OBJECTS := $(call objects,$(call sources,tests/support))
UNIT_TESTS := $(patsubst tests/unit/%.c,$(BUILD)/tests/%,$(wildcard tests/unit/test_*.c))

.PHONY: all clean
.SECONDARY:
all: $(BUILD)/quadpress $(BUILD)/libquadpress.a $(BUILD)/libquadpress.so

$(BUILD)/obj/simd/avx2%.o: ISA_FLAGS := -mavx2
$(BUILD)/obj/tests/%.o: WARNINGS := -Wall -Wextra
$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(BASE_FLAGS) $(ISA_FLAGS) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c $< -o $@

$(BUILD)/libquadpress.a: $(LIB_OBJECTS)
	rm -f $@
	$(AR) rcs $@ $^

$(BUILD)/libquadpress.so: $(LIB_OBJECTS)
	$(CC) -shared -fopenmp $(CFLAGS) $(LDFLAGS) $^ $(LIB_LIBS) -o $@

$(BUILD)/quadpress: $(SERVER_OBJECTS) $(BUILD)/libquadpress.a
	$(CC) -fopenmp $(CFLAGS) $(LDFLAGS) $^ $(SERVER_LIBS) $(LIB_LIBS) -o $@

$(BUILD)/tests/%: $(BUILD)/obj/tests/unit/%.o $(SUPPORT_OBJECTS) $(BUILD)/libquadpress.a
	@mkdir -p $(@D)
	$(CC) -fopenmp $(CFLAGS) $(LDFLAGS) $^ -lcmocka $(LIB_LIBS) -o $@

clean:
	rm -rf $(BUILD)

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
