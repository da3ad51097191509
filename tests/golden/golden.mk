# make golden        add the golden files that are missing; none is ever replaced
# make golden-clang  build the library with clang, and open the golden files with that
.PHONY: golden golden-clang

test-programs: $(BUILD)/golden-digest

$(BUILD)/golden-digest: $(BUILD)/obj/tests/golden/digest.o $(BUILD)/libquadpress.a
	$(LINK) $^ $(LIB_LIBS) -o $@

golden:
	@$(MAKE) $(SUBMAKE_FLAGS) -s $(BUILD)/quadpress $(BUILD)/golden-digest
	@TEST_BUILD=$(BUILD) PYTHONPATH=tests:tests/e2e python3 -B -m golden.add

golden-clang:
	@bash deploy/install-packages.sh build clang
	@$(MAKE) $(SUBMAKE_FLAGS) -s CC=clang BUILD=$(BUILD)/clang CFLAGS=-O1 WARNINGS= $(BUILD)/clang/golden-digest
	@python3 -B tests/run.py --build $(BUILD)/clang test_golden_files.Digests
