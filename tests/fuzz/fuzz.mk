# make fuzz     run each libFuzzer target for FUZZ_SECONDS (ONLY="ply qpz" picks some)
FUZZ_SECONDS ?= 120
FUZZ_BUILD ?= $(BUILD)/fuzz
FUZZ_SANITIZERS := address,undefined,float-cast-overflow
FUZZ_CFLAGS := -O1 -g -fsanitize=fuzzer-no-link,$(FUZZ_SANITIZERS) -fno-sanitize-recover=all -fno-omit-frame-pointer

.PHONY: fuzz
fuzz:
	@bash deploy/install-packages.sh build fuzz
	@$(MAKE) $(SUBMAKE_FLAGS) -s $(BUILD)/quadpress $(BUILD)/sample.ply
	@$(MAKE) $(SUBMAKE_FLAGS) -s CC=clang BUILD=$(FUZZ_BUILD) CFLAGS="$(FUZZ_CFLAGS)" $(FUZZ_BUILD)/fuzzer
	@bash tests/fuzz/run.sh $(BUILD) $(FUZZ_BUILD) $(FUZZ_SECONDS) $(ONLY)

$(BUILD)/fuzzer: $(patsubst %,$(BUILD)/obj/tests/%.o,fuzz/fuzzer support/fuzz_targets support/archives) \
		$(BUILD)/obj/server.a $(BUILD)/libquadpress.a
	$(LINK) -fsanitize=fuzzer $^ $(SERVER_LIBS) $(LIB_LIBS) -o $@

# ASan looks for the C++ runtime only as it starts, and without it ends a process at assimp's first exception.
ifneq ($(findstring address,$(CFLAGS)),)
LIB_LIBS += -Wl,--push-state,--no-as-needed -l:libstdc++.so.6 -Wl,--pop-state
endif
