RUNTIME ?= linux-$(if $(filter aarch64,$(shell uname -m)),arm64,x64)
DOTNET ?= dotnet

sources = $(shell find $(1) src/Pagetide.Core src/Pagetide.Linux -type f) $(wildcard *.props src/*.props)

.PHONY: all clean
all: dist/pagetide dist/pagetide-bench

dist/pagetide: $(call sources,src/Pagetide.Cli)
	$(DOTNET) publish src/Pagetide.Cli -c Release -r $(RUNTIME) -o artifacts/publish/pagetide
	install -D artifacts/publish/pagetide/pagetide $@

dist/pagetide-bench: $(call sources,src/Pagetide.Bench)
	$(DOTNET) publish src/Pagetide.Bench -c Release -r $(RUNTIME) --self-contained -p:PublishSingleFile=true -o artifacts/publish/pagetide-bench
	install -D artifacts/publish/pagetide-bench/pagetide-bench $@

# What the system tests need in dist/. The script builds it, once it has installed the packages for that.
TESTED = all

.PHONY: test
test:
	@DOTNET='$(DOTNET)' scripts/test $(TESTED)

clean:
	rm -rf artifacts dist
