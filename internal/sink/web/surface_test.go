package web

import (
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/necorpia/necorpia/internal/host/metrics"
	"github.com/necorpia/necorpia/internal/sink/sinkstatus"
	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/internal/test/surface"
)

// A ServeMux cannot list its routes, so they are read from the source.
var routeInSource = regexp.MustCompile(`\.Handle(?:Func)?\("([^"]+)"`)

func TestTheSurfaceOfRoutesOnlyGrows(t *testing.T) {
	items := slices.Concat(
		ownRoutes(t),
		slices.Collect(maps.Keys(metrics.Pages[sinkstatus.Report](nil))),
		surface.JSON[readingsPage](t, "/api/v1/readings"),
		surface.JSON[nodesAnswer](t, "/api/v1/nodes"),
	)
	for _, parameter := range parameters {
		items = append(items, "/api/v1/readings ?"+parameter)
	}
	surface.Check(t, "route", items)
}

// ownRoutes returns the routes that this package adds, but for the page's own, which may change.
func ownRoutes(t *testing.T) (routes []string) {
	paths, err := filepath.Glob("*.go")
	need.NoError(t, err)
	for _, path := range paths {
		if strings.HasSuffix(path, "_test.go") {
			continue
		}
		source, err := os.ReadFile(path)
		need.NoError(t, err)
		for _, match := range routeInSource.FindAllStringSubmatch(string(source), -1) {
			if !strings.HasPrefix(match[1], "/page/") {
				routes = append(routes, match[1])
			}
		}
	}
	return routes
}
