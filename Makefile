# make            builds dist/pagetide and dist/pagetide-bench; RUNTIME=linux-arm64 builds for Arm
# make demo       shows a job beside file I/O, before and after pagetide; `make bench` measures every case
# make test       runs every test; `make fuzz` fuzzes every parser
# make install    installs under PREFIX, staged in DESTDIR if that is set; `make uninstall` undoes it
# make packages   puts a .deb, an .rpm and a tarball in dist/; `make deb`, `make rpm` and `make tarball` build one

DOTNET ?= dotnet
PREFIX ?= /usr/local
host_runtime := linux-$(if $(filter aarch64,$(shell uname -m)),arm64,x64)
RUNTIME ?= $(host_runtime)

machine := $(if $(filter linux-arm64,$(RUNTIME)),aarch64,x86_64)
cross := $(if $(filter-out $(host_runtime),$(RUNTIME)),$(machine)-linux-gnu-)
version := $(shell sed -n 's|.*<Version>\(.*\)</Version>.*|\1|p' Directory.Build.props)

sources = $(shell find $(1) src/Pagetide.Core src/Pagetide.Linux -type f) $(wildcard *.props src/*.props)
publish = $(DOTNET) publish $(1) -c Release -r $(RUNTIME) -o artifacts/publish/$(@F) \
	-p:SourceRevisionId=$(shell packaging/commit)

# The two programs share projects, which must not be built twice at once.
.NOTPARALLEL:
.PHONY: all install uninstall packages deb rpm tarball clean
all: dist/pagetide dist/pagetide-bench

dist/pagetide: $(call sources,src/Pagetide.Cli) dist/.$(RUNTIME)
	@packaging/check-toolchain '$(DOTNET)' '$(RUNTIME)' '$(cross)gcc'
	$(call publish,src/Pagetide.Cli) -p:CppCompilerAndLinker=$(cross)gcc -p:ObjCopyName=$(cross)objcopy
	install -D artifacts/publish/pagetide/pagetide $@

dist/pagetide-bench: $(call sources,src/Pagetide.Bench) dist/.$(RUNTIME)
	@packaging/check-toolchain '$(DOTNET)' '$(RUNTIME)'
	$(call publish,src/Pagetide.Bench) --self-contained -p:PublishSingleFile=true
	install -D artifacts/publish/pagetide-bench/pagetide-bench $@

# Records what dist/ was built for, so that another RUNTIME rebuilds it.
dist/.$(RUNTIME):
	@mkdir -p dist && rm -f dist/.linux-* && touch $@

export PREFIX DESTDIR
install: all
	@packaging/install

uninstall:
	@packaging/install --undo

packages: deb rpm tarball

deb rpm tarball: all
	@packaging/pack $@ $(version) $(machine)

.PHONY: demo bench
demo: all
	@dist/pagetide-bench run --seconds 6 --out artifacts/demo

# For example: make bench CASES="small write" ROUNDS=9 SECONDS=3
bench: all
	@ROUND_SECONDS='$(SECONDS)' scripts/measure.sh $(CASES)

# PART=daemon or PART=inputs measures one half.
.PHONY: growth
growth: all
	@$(DOTNET) run --project tests/Pagetide.Growth -- $(PART)

# What the system tests need in dist/. The script builds it, once it has installed the packages for that.
TESTED = packages

.PHONY: test
test:
	@DOTNET='$(DOTNET)' scripts/test $(TESTED)

# For example: make fuzz TARGETS="config status" SECONDS=600
.PHONY: fuzz
fuzz:
	@DOTNET='$(DOTNET)' FUZZ_SECONDS='$(SECONDS)' scripts/fuzz $(TARGETS)

SOAK_MINUTES ?= 30

.PHONY: soak
soak:
	@scripts/install-packages tests/packages.txt
	@$(MAKE) --no-print-directory dist/pagetide
	DOTNET='$(DOTNET)' SOAK_MINUTES=$(SOAK_MINUTES) scripts/system-tests SoakTest

clean:
	rm -rf artifacts dist
