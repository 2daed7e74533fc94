# `make help` lists the targets.

CONFIG ?= release
BUILD ?= build
JOBS ?= $(shell nproc)
# The programs run on any machine of this architecture, unless ARCH=-march=native is given.
ARCH ?=
PREFIX ?= /usr/local
VERSION := 0.1.0
# Debian's interpreter sees Debian's Python packages; the first one on PATH may not.
PYTHON ?= $(firstword $(wildcard /usr/bin/python3) python3)
CC_ALG ?= $(shell sed -n 's/^.define CC_ALG //p' config.h)

ifeq ($(MAKELEVEL)$(filter -j%,$(MAKEFLAGS)),0)
MAKEFLAGS += -j$(JOBS)
endif
MAKEFLAGS += --no-print-directory --no-builtin-rules
.DELETE_ON_ERROR:
.SECONDARY:
.DEFAULT_GOAL := all

# ---- Configurations: each has its own folder ----

# For a flag that only g++ has.
IS_CLANG := $(findstring clang,$(shell $(CXX) --version 2>/dev/null))
if_gcc = $(if $(IS_CLANG),,$1)

FLAGS_release := -O3 -DNDEBUG $(ARCH)
FLAGS_debug := -O0 -g
FLAGS_asan := -O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all
# TSan ignores fences, and warns of it. Ours order atomic accesses only, so it reports no false race.
FLAGS_tsan := -O1 -g1 -fsanitize=thread $(call if_gcc,-Wno-tsan)
ifeq ($(FLAGS_$(CONFIG)),)
$(error CONFIG=$(CONFIG) is not one of: release debug asan tsan)
endif

OBJ := $(BUILD)/$(CONFIG)
BIN := $(if $(filter release,$(CONFIG)),$(BUILD),$(OBJ))
SANITIZED := $(filter asan tsan,$(CONFIG))

STANDARD := -std=c++20 -Wall -Wextra -Wshadow
LANGUAGE := $(STANDARD) -I.
# The sanitizers bring their own allocator.
ALLOCATOR := $(if $(SANITIZED),,-DTICKWORK_JEMALLOC)
# g++ 12 warns wrongly of overlap inside std::string (its bug 105329).
OPTIONS := $(call if_gcc,-Wno-restrict) -pthread $(FLAGS_$(CONFIG)) $(ALLOCATOR) $(CXXFLAGS)
COMPILE := $(CXX) $(LANGUAGE) -I$(OBJ)/moved $(OPTIONS)
WERROR := $(if $(filter true 1,$(CI)),-Werror)
LIBS := -lboost_context -ltbb -lnuma -lfmt $(if $(SANITIZED),,-ljemalloc) $(LDFLAGS)
TEST_LIBS := -lgmock -lgtest_main -lgtest
Q := $(if $(V),,@)

# ---- Protocols: NAME.h or NAME/NAME.h, with an optional `// family: NAME` line ----

PROTOCOL_DIR := concurrency_control/protocols
PROTOCOLS := $(sort $(basename $(notdir $(wildcard $(PROTOCOL_DIR)/*))))
FAULTY_DIR := tests/conformance/faulty
FAULTY := $(basename $(notdir $(wildcard $(FAULTY_DIR)/*.h)))
EXAMPLE_DIR := docs/examples
EXAMPLES := $(basename $(notdir $(wildcard $(EXAMPLE_DIR)/*.h)))
header_of = $(firstword $(wildcard $(addsuffix /$1.h,\
  $(PROTOCOL_DIR) $(PROTOCOL_DIR)/$1 $(FAULTY_DIR) $(EXAMPLE_DIR))))
choose = -include $(call header_of,$1) -DCC_ALG=$(shell echo $1 | tr a-z A-Z) \
  -include $(OBJ)/workloads.h
family_of = $(shell sed -n 's|^// family: ||p' $(call header_of,$1) /dev/null)
FAMILIES := $(sort $(foreach p,$(PROTOCOLS),$(call family_of,$p)))
CHOSEN := $(shell echo $(CC_ALG) | tr A-Z a-z)

# ---- Sources ----

under = $(sort $(shell find $1 -name '$2' 2>/dev/null))

# Most of a file's compile time goes to headers that its neighbours include too, so the sources of
# a folder are compiled as one batch, and their private names must differ. BATCH=off compiles each
# alone. So always are those that have flags of their own, or that one program alone links.
ALONE := %/main.cpp benchmarks/micro/% benchmarks/rundb/build_info.cpp system/parallel.cpp \
  system/simulator/fiber.cpp system/simulator/machine.cpp tests/fuzz/% tests/$(PROTOCOL_DIR)/% \
  $(EXAMPLE_DIR)/% $(if $(filter off,$(BATCH)),%)
# A protocol or a workload that a user adds need not keep that rule.
BATCHED := append driver f1 hotset key_value rundb schedule smallbank tao tpcc ycsb
ALONE += $(PROTOCOL_DIR)/% \
  $(addsuffix %,$(filter-out $(BATCHED:%=benchmarks/%/),$(wildcard benchmarks/*/)))
# Optimising the code that reads flags and prints results would only slow the build.
COLD := $(addprefix benchmarks/rundb/,cluster_settings conflict_report describe main result_json result_summary \
  settings simulation warnings) benchmarks/driver/command_line \
  $(basename $(wildcard benchmarks/schedule/*.cpp)) benchmarks/histcheck/main
unit_of = $(if $(filter $(ALONE),$1),$(1:.cpp=),$(dir $1)$(if $(filter $(COLD),$(1:.cpp=)),cold_)batch)
units = $(sort $(foreach source,$1,$(call unit_of,$(source))))
objects = $(patsubst %,$(OBJ)/%.o,$(call units,$1))

# The one source file that is compiled for each protocol.
ENGINE := benchmarks/rundb/engine_instance.cpp
LIBRARY_SOURCES := $(call under,system storage concurrency_control,*.cpp)
DRIVER_SOURCES := $(filter-out $(ENGINE) %/main.cpp benchmarks/micro/%,\
  $(call under,benchmarks,*.cpp))
ARCHIVES := $(OBJ)/libdriver.a $(OBJ)/libtickwork.a

# Tests in tests/conformance run under every protocol, and tests/$(PROTOCOL_DIR)/NAME_test.cpp
# under its own. The other C++ tests share one binary, which has TicToc.
SUPPORT_SOURCES := $(call under,tests/support,*.cpp)
CONFORMANCE_SOURCES := $(call under,tests/conformance,*.cpp)
SUITE := $(OBJ)/libsupport.a $(OBJ)/libconformance.a
# The suite's quick tier is these two: the tests that play schedules, and a few runs of each kind.
SCHEDULES := Schedules.*:Phantoms.*:GapConflicts.*:LowerLevel.*
QUICK := Transactions.*/default:Simulated.*/default:SimulatedChurn.*/default:Threaded.Ycsb/default
UNIT_SOURCES := $(filter-out tests/support/% tests/conformance/% tests/fuzz/% tests/$(PROTOCOL_DIR)/%,\
  $(call under,tests,*.cpp))

CPP_FILES := config.h $(call under,system storage concurrency_control benchmarks tests $(EXAMPLE_DIR),*.h) \
  $(call under,system storage concurrency_control benchmarks tests $(EXAMPLE_DIR),*.cpp)
SOURCES := $(filter-out $(ENGINE),$(filter %.cpp,$(CPP_FILES)))
BATCHES := $(filter %batch,$(call units,$(SOURCES)))

# ---- Building ----

.PHONY: all rundb $(PROTOCOLS) $(FAMILIES) FORCE
all: $(PROTOCOLS) $(BIN)/histcheck
$(PROTOCOLS): %: $(BIN)/rundb_%
$(foreach p,$(PROTOCOLS),$(foreach f,$(call family_of,$p),$(eval $f: $p)))

rundb: $(addprefix $(BIN)/rundb_,$(filter $(CHOSEN),$(PROTOCOLS)))
	$(if $^,,$(error CC_ALG=$(CC_ALG) is not one of: $(PROTOCOLS)))
	$(Q)cp -f $< $(BIN)/rundb

# These files change only when their text does, so what depends on them is rebuilt only then.
record = @mkdir -p $(@D); echo '$1' | cmp -s - $@ || echo '$1' > $@
generate = @mkdir -p $(@D); $1 >$@.new && if cmp -s $@.new $@; then rm $@.new; else mv $@.new $@; fi
$(OBJ)/flags: FORCE | $(OBJ)/moved
	@echo '$(COMPILE) $(LIBS)' | cmp -s - $@ || scripts/prerequisites compiler '$(COMPILE)' '$(LIBS)'
	$(call record,$(COMPILE) $(LIBS))
$(OBJ)/moved: scripts/packaging/moved_headers
	@scripts/packaging/install moved $@; touch $@
# An archive from `make dist` has no git, and names its commit in a file.
COMMIT = $(shell cat .commit 2>/dev/null || \
  git describe --always --dirty --abbrev=12 2>/dev/null || echo unknown)
$(OBJ)/commit: FORCE
	$(call record,$(COMMIT))
# Workloads are found in the folders of benchmarks/, by their base class.
$(OBJ)/workloads.h: FORCE
	$(call generate,scripts/kit/list_workloads $(sort $(wildcard benchmarks/*/*.h)))
$(BATCHES:%=$(OBJ)/%.cpp): $(OBJ)/%.cpp: FORCE
	$(call generate,awk -f scripts/batch.awk $(foreach source,$(filter $(dir $*)%,$(SOURCES)),\
	  $(if $(filter $*,$(call unit_of,$(source))),$(source))))

# The shipped machines are compiled in, each as its name and its text.
MACHINES := $(sort $(wildcard system/simulator/machines/*.toml))
$(OBJ)/machines.inc: $(MACHINES) system/simulator/machines
	@mkdir -p $(@D); for file in $(MACHINES); do \
	  printf '{"%s", R"toml(\n%s\n)toml"},\n' "$$(basename $$file .toml)" "$$(cat $$file)"; done >$@
$(OBJ)/system/simulator/machine.o: $(OBJ)/machines.inc
$(OBJ)/system/simulator/machine.o: private EXTRA = -idirafter $(OBJ)

define compile
@mkdir -p $(@D); echo "  CXX  $@" >&2
$(Q)$(COMPILE) $(WERROR) $1 -MMD -MP -c $< -o $@
endef
define link
@echo "  LINK $@" >&2
$(Q)$(COMPILE) $(filter %.o,$^) $(filter %.a,$^) $1 $(LIBS) -o $@
endef

$(OBJ)/%.o: %.cpp $(OBJ)/flags
	$(call compile,$(EXTRA))
# g++ takes the parts of a batch for headers, where a class may have no member of a private type.
$(BATCHES:%=$(OBJ)/%.o): %.o: %.cpp $(OBJ)/flags
	$(call compile,$(call if_gcc,-Wno-subobject-linkage) $(EXTRA))
$(OBJ)/engines/%.o: $(ENGINE) $(OBJ)/workloads.h $(OBJ)/flags
	$(call compile,$(call choose,$*) $(EXTRA))
# The recorded dependencies miss a header that has moved into a folder.
$(foreach p,$(PROTOCOLS),$(eval $(OBJ)/engines/$p.o: $(call header_of,$p)))

$(OBJ)/benchmarks/rundb/build_info.o: $(OBJ)/commit
$(OBJ)/benchmarks/rundb/build_info.o: private EXTRA = -DTICKWORK_COMMIT='"$(COMMIT)"' \
  -DTICKWORK_VERSION='"$(VERSION)"' -DTICKWORK_FLAGS='"$(strip $(FLAGS_$(CONFIG)) $(CXXFLAGS))"'
# TSan cannot follow oneTBB or a switch of stacks. These two files tell it what happens instead.
$(OBJ)/system/parallel.o $(OBJ)/system/simulator/fiber.o: private EXTRA = \
  $(if $(filter tsan,$(CONFIG)),-fno-sanitize=thread -DTICKWORK_ANNOTATE_FOR_TSAN)
$(OBJ)/tests/%.o: private EXTRA = -O0
$(call objects,$(COLD:=.cpp)) $(patsubst %,$(OBJ)/engines/%.o,$(FAULTY) $(EXAMPLES)): private EXTRA = -O0
# The suite reads thousands of schedules under every variant of every protocol.
$(call objects,$(wildcard benchmarks/schedule/*.cpp)): private EXTRA = -O1

$(OBJ)/libtickwork.a: $(call objects,$(LIBRARY_SOURCES))
$(OBJ)/libdriver.a: $(call objects,$(DRIVER_SOURCES))
$(OBJ)/libsupport.a: $(call objects,$(SUPPORT_SOURCES))
$(OBJ)/libconformance.a: $(call objects,$(CONFORMANCE_SOURCES))
$(ARCHIVES) $(SUITE):
	$(Q)rm -f $@; $(AR) qcs $@ $^

$(BIN)/rundb_%: $(OBJ)/engines/%.o $(OBJ)/benchmarks/rundb/main.o $(ARCHIVES)
	$(call link)
$(BIN)/histcheck: $(OBJ)/benchmarks/histcheck/main.o $(ARCHIVES)
	$(call link)

MICRO_LIBS := -lbenchmark_main -lbenchmark
$(OBJ)/micro_indexes: $(OBJ)/benchmarks/micro/indexes.o $(ARCHIVES)
	$(call link,$(MICRO_LIBS))
$(OBJ)/micro_%: $(OBJ)/engines/%.o $(OBJ)/benchmarks/micro/transactions.o $(ARCHIVES)
	$(call link,$(MICRO_LIBS))

$(OBJ)/test_units: $(OBJ)/engines/tictoc.o $(call objects,$(UNIT_SOURCES)) $(OBJ)/libsupport.a \
    $(ARCHIVES)
	$(call link,$(TEST_LIBS))
.SECONDEXPANSION:
$(OBJ)/test_%: $(OBJ)/engines/%.o $(call objects,$(CONFORMANCE_SOURCES)) \
    $$(call objects,$$(wildcard tests/$(PROTOCOL_DIR)/$$*_test.cpp)) $(OBJ)/libsupport.a $(ARCHIVES)
	$(call link,$(TEST_LIBS))

$(OBJ)/%.d: ;
-include $(call under,$(OBJ),*.d)

include tests/fuzz/fuzz.mk

# ---- Installing ----

# What a protocol or a workload outside the tree needs; see scripts/kit/kit.mk.
KIT := $(ARCHIVES) $(OBJ)/benchmarks/rundb/main.o $(OBJ)/settings.mk
$(OBJ)/settings.mk: $(OBJ)/flags Makefile
	@printf '%s\n' 'TICKWORK_COMPILE := $(CXX) $(STANDARD) $(OPTIONS)' 'TICKWORK_LIBS := $(LIBS)' \
	  'TEST_LIBS := $(TEST_LIBS)' 'SCHEDULES := $(SCHEDULES)' 'QUICK := $(QUICK)' >$@

.PHONY: install kit kit-suite headers dist
DESTINATION = "$(DESTDIR)$(PREFIX)"
install: all $(KIT)
	@scripts/packaging/install kit $(DESTINATION) $(OBJ)
	@if echo '#include <gmock/gmock.h>' | $(COMPILE) -xc++ -E - >/dev/null 2>&1; then \
	  $(MAKE) $(SUITE) && scripts/packaging/install suite $(DESTINATION) $(OBJ); \
	else echo "warning: GoogleTest is missing, so the conformance suite is not installed" >&2; fi
	@scripts/packaging/install rest $(DESTINATION) $(VERSION) $(PROTOCOLS:%=$(BIN)/rundb_%) \
	  $(BIN)/histcheck

# A folder that builds against this checkout asks for these.
kit: $(OBJ)/kit/made
kit-suite: $(OBJ)/kit/lib/tickwork/libconformance.a
$(OBJ)/kit/made: $(KIT) $(ENGINE) $(filter %.h,$(CPP_FILES)) \
    $(wildcard scripts/kit/* scripts/packaging/*)
	@scripts/packaging/install kit $(@D) $(OBJ); touch $@
$(OBJ)/kit/lib/tickwork/libconformance.a: $(OBJ)/kit/made $(SUITE)
	@scripts/packaging/install suite $(OBJ)/kit $(OBJ)

# The headers as they are installed, for the examples.
headers:
	@scripts/packaging/install headers $(BUILD)/include

ARCHIVE := $(BUILD)/tickwork-$(VERSION).tar.gz
dist:
	@mkdir -p $(BUILD)
	@git diff --quiet HEAD || echo "warning: uncommitted changes are not in the archive" >&2
	@git archive --prefix=tickwork-$(VERSION)/ -o $(ARCHIVE) \
	  --add-virtual-file=tickwork-$(VERSION)/.commit:$$(git describe --always --abbrev=12) HEAD
	@echo $(ARCHIVE)

# ---- Running and checking ----

.PHONY: run speed microbench test test-long test-slurm test-programs check-cpp check-python sanitize lint format clean help
COMPARED := $(filter tictoc silo no_wait mvto mvtl dst_2pl,$(PROTOCOLS))
run:
	@scripts/setup run
	@$(MAKE) $(COMPARED)
	@TICKWORK_BIN=$(abspath $(BIN)) scripts/tickwork sweep compare

speed: all
	@TICKWORK_BIN=$(abspath $(BIN)) $(PYTHON) scripts/measure_speed.py $(ARGS)

MICRO_PROGRAMS := $(addprefix $(OBJ)/micro_,indexes $(PROTOCOLS))
microbench:
	@scripts/setup test
	@$(MAKE) $(MICRO_PROGRAMS)
	@set -e; for program in $(MICRO_PROGRAMS); do $$program --benchmark_min_time=0.1 $(ARGS); done

test-long:
	@scripts/setup test
	@$(MAKE) all
	@TICKWORK_BIN=$(abspath $(BIN)) $(PYTHON) -m pytest -q -p no:cacheprovider -m long tests

test-slurm:
	@scripts/setup slurm
	@$(MAKE) tictoc silo
	@TICKWORK_BIN=$(abspath $(BIN)) scripts/test_slurm

# The threaded tests run one program at a time, so that their threads have cores to meet on.
test:
	@scripts/setup test
	@$(MAKE) test-programs
	@$(MAKE) -O check-side-by-side
	@for check in $(CHECKS); do $(MAKE) $$check FILTER='Threaded*' || exit; done

TEST_PROGRAMS := $(addprefix $(OBJ)/test_,units $(PROTOCOLS) $(if $(SANITIZED),,$(EXAMPLES)))
FAULTY_PROGRAMS := $(addprefix $(OBJ)/test_,$(FAULTY))
test-programs: all $(TEST_PROGRAMS) $(FAULTY_PROGRAMS)

# check/NAME runs one test program, on the tests that match FILTER.
FILTER ?= *
CHECKS := $(TEST_PROGRAMS:$(OBJ)/test_%=check/%)
.PHONY: $(CHECKS)
check-cpp: $(CHECKS)
$(CHECKS): check/%: $(OBJ)/test_%
	@echo "== $< $(FILTER)"; $< --gtest_brief=1 --gtest_filter='$(FILTER)'
quick/%: $(OBJ)/test_% $(BIN)/rundb_%
	@$< --gtest_brief=1 --gtest_filter='$(SCHEDULES)' && $< --gtest_brief=1 --gtest_filter='$(QUICK)'
# Two halves, side by side. The tests that run make in the checkout are all in pytest/others.
.PHONY: pytest/benchmarks pytest/others
check-python: pytest/others pytest/benchmarks
pytest/benchmarks pytest/others: pytest/%: all $(FAULTY_PROGRAMS)
	@TICKWORK_BIN=$(abspath $(BIN)) $(PYTHON) -m pytest -q -p no:cacheprovider -m 'not long' \
	  $(if $(filter others,$*),tests --ignore) tests/benchmarks
# The longest goes first.
.PHONY: check-side-by-side
check-side-by-side: override FILTER = -Threaded*
check-side-by-side: check-python check-cpp

# Fibers share one thread, so TSan gets the tests that have real ones.
sanitize:
	@scripts/setup test
	@$(MAKE) -O CONFIG=asan check-cpp
	@TSAN_OPTIONS=halt_on_error=1 $(MAKE) -O CONFIG=tsan check-cpp \
	  FILTER='*Thread*:*Index*:Log.*:ParallelFor.*:InsertSequence*:Simulator.*'

# One protocol is built and run with clang, a file at a time, which shows a missing include.
# What depends on the processor is parsed for aarch64.
CROSS_CHECKED = $(ENGINE) $(shell grep -l '__x86_64__' $(LIBRARY_SOURCES) $(DRIVER_SOURCES))
.PHONY: portability
portability: $(OBJ)/workloads.h
	@scripts/setup portability
	@$(MAKE) CXX=clang++ BUILD=$(BUILD)/clang CONFIG=debug BATCH=off tictoc
	$(BUILD)/clang/debug/rundb_tictoc -t2 --rows 1000 --txns 5000 --verify | grep '^verified *yes'
	clang++ --target=aarch64-linux-gnu -idirafter /usr/include $(LANGUAGE) -Werror -fsyntax-only \
	  $(call choose,tictoc) $(CROSS_CHECKED)

# `make tidy/FILE` checks one file, and so finds the place of a fault that a batch has.
TIDY := $(addprefix tidy/,$(SOURCES) $(BATCHES:=.cpp))
TIDY_ENGINES := $(addprefix tidy-engine/,$(PROTOCOLS) $(FAULTY) $(EXAMPLES))
tidy = @echo "  TIDY $*" >&2; clang-tidy --quiet --config-file=.clang-tidy $1 -- $(LANGUAGE) $(ALLOCATOR) $2 2>/dev/null
.PHONY: $(TIDY) $(TIDY_ENGINES) tidy
tidy: $(patsubst %,tidy/%.cpp,$(call units,$(SOURCES))) $(TIDY_ENGINES)
$(BATCHES:%=tidy/%.cpp): tidy/%: $(OBJ)/%
$(TIDY): tidy/%: | headers $(OBJ)/machines.inc
	$(call tidy,$(or $<,$*),-isystem $(BUILD)/include -idirafter $(OBJ))
$(TIDY_ENGINES): tidy-engine/%: $(OBJ)/workloads.h
	$(call tidy,$(ENGINE),$(call choose,$*) \
	  $(if $(filter $(EXAMPLES),$*),$(addprefix -include ,$(wildcard $(EXAMPLE_DIR)/workloads/*.h))))

lint:
	@scripts/setup lint
	@clang-format --dry-run -Werror $(CPP_FILES)
	$(PYTHON) scripts/check_includes.py
	$(PYTHON) -m flake8 scripts scripts/tickwork tests
	$(PYTHON) -m mypy --strict --python-version 3.10 --cache-dir=$(BUILD)/mypy scripts scripts/tickwork
	@$(MAKE) tidy

format:
	@clang-format -i $(CPP_FILES)

clean:
	rm -rf $(BUILD)

help:
	@echo 'make run        install what is missing, build, and print a short comparison'
	@echo 'make test       install what is missing, build, and run the tests'
	@echo 'make            build every $(BIN)/rundb_<protocol> and $(BIN)/histcheck'
	@echo 'make PROTOCOL   build one of: $(PROTOCOLS)'
	@echo 'make FAMILY     build one family: $(FAMILIES)'
	@echo 'make CC_ALG=SILO rundb   build $(BIN)/rundb for that protocol'
	@echo 'make quick/PROTOCOL      the quick tier of the suite for one; check/PROTOCOL is all of it'
	@echo 'make test-long  the tests that take minutes each'
	@echo 'make test-slurm the sweeps on a private one-node Slurm cluster; needs root'
	@echo 'make lint       clang-format, clang-tidy, flake8, mypy, and the direction of includes'
	@echo 'make sanitize   the C++ tests under ASan with UBSan, then under TSan'
	@echo 'make portability build one protocol with clang, and check the syntax for aarch64'
	@echo 'make fuzz       libFuzzer on each of the FUZZERS for FUZZ_SECONDS ($(FUZZ_SECONDS)); needs clang'
	@echo 'make speed      measure the protocols, and write the table in docs/performance.md'
	@echo 'make microbench Google Benchmark on the indexes and each protocol; ARGS are passed on'
	@echo 'make install    install the programs, the library and the kit in PREFIX ($(PREFIX))'
	@echo 'make dist       make a source archive of the last commit'
	@echo 'make format     apply clang-format'
	@echo 'make clean      remove $(BUILD)/'
	@echo 'Settings: CONFIG=release|debug|asan|tsan BUILD=folder JOBS=n BATCH=off ARCH=flags CXXFLAGS=flags V=1'
