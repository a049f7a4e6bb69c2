PREFIX ?= /usr/local
ARCHES ?= amd64 arm64 armhf
# A tag such as v1.2.0 names a release; any other commit is named by its date.
VERSION ?= $(or $(shell git describe --tags --match 'v[0-9]*' 2>/dev/null | sed 's/^v//; s/-/+/g'),0.0~git$(shell git log -1 --format=%cd --date=format:%Y%m%d.%H%M 2>/dev/null || echo 0))
BIN ?= bin
PACKAGES ?= ./...
BUILD = CGO_ENABLED=0 go build -trimpath -ldflags '-s -w -X github.com/necorpia/necorpia/internal/host/version.release=$(VERSION)'
PROGRAMS = necorpiad necorpia-sink necorpia-lab

.PHONY: all demo test lint install deb system-test clean

all:
	$(BUILD) -o $(BIN)/ ./cmd/...

demo: all
	$(BIN)/necorpia-lab demo

# Tests that need more than Go skip, and leave their reason in a file.
test:
	@skips=$$(mktemp) && trap 'rm -f "$$skips"' EXIT && \
	NECORPIA_SKIPS=$$skips go test -count=1 -timeout=15m -parallel=6 $(TESTFLAGS) $(PACKAGES) && \
	if [ -s "$$skips" ]; then echo "Skipped:"; sort -u "$$skips"; else echo "Nothing was skipped."; fi

lint:
	@unformatted=$$(gofmt -l .) && [ -z "$$unformatted" ] || { echo "gofmt would change: $$unformatted"; exit 1; }
	go vet ./...
	golangci-lint run

# Under sudo, Go is often not in PATH; the programs that make built are then used.
install: $(if $(shell command -v go),all)
	for program in $(PROGRAMS); do packaging/stage $$program $(BIN) '$(DESTDIR)' '$(PREFIX)' || exit; done

deb: all
	for arch in $(ARCHES); do \
		GOARCH=$$(echo $$arch | sed s/armhf/arm/) GOARM=6 $(BUILD) -o dist/$$arch/ ./cmd/... && \
		for program in $(PROGRAMS); do packaging/build-deb $$program $$arch '$(VERSION)' dist/$$arch $(BIN) dist || exit; done && \
		rm -r dist/$$arch || exit; \
	done

# Needs root and qemu: see docs/architecture.md.
system-test:
	$(MAKE) deb ARCHES=amd64
	packaging/systemtest/run dist '$(VERSION)'

clean:
	rm -rf bin dist
