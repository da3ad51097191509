# The benchmarks. The Makefile's first lines list them.
.PHONY: bench bench-server bench-voxels

$(BUILD)/obj/tests/bench/peers.o $(BUILD)/tidy/tests/bench/peers.ok: \
	BASE_FLAGS += $(patsubst -I%,-isystem %,$(shell pkg-config --cflags-only-I gts))
$(BUILD)/bench/peers: PEER_LIBS := -lgts -lmeshoptimizer
$(BUILD)/bench/readers: PEER_LIBS := -lassimp
$(BUILD)/bench/%: $(BUILD)/obj/tests/bench/%.o $(BUILD)/obj/server.a $(BUILD)/libquadpress.a
	@mkdir -p $(@D)
	$(LINK) $^ $(PEER_LIBS) $(LIB_LIBS) -o $@

bench:
	@bash deploy/install-packages.sh build bench
	@$(MAKE) $(SUBMAKE_FLAGS) -s $(addprefix $(BUILD)/,quadpress tools/sample bench/peers bench/kernels bench/readers)
	@TEST_BUILD=$(BUILD) python3 -B tests/bench/codec.py $(CORPUS) $(ARGS)

bench-server:
	@bash deploy/install-packages.sh build bench
	@$(MAKE) $(SUBMAKE_FLAGS) -s $(BUILD)/quadpress $(BUILD)/sample.ply
	@TEST_BUILD=$(BUILD) python3 -B tests/bench/server.py $(ARGS)

bench-voxels:
	@bash deploy/install-packages.sh build
	@$(MAKE) $(SUBMAKE_FLAGS) -s $(BUILD)/bench/voxels $(BUILD)/sample.ply
	@$(BUILD)/bench/voxels $(or $(MESH),$(BUILD)/sample.ply)
