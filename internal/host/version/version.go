// Package version names the release that a program was built from.
package version

import (
	"runtime/debug"
	"strings"
)

// release is set by the linker in the builds of the Makefile.
var release string

// String returns the release's name, or "development" if the build has none.
func String() string {
	if release != "" {
		return release
	}
	info, ok := debug.ReadBuildInfo()
	if !ok || info.Main.Version == "" || info.Main.Version == "(devel)" {
		return "development"
	}
	return strings.TrimPrefix(info.Main.Version, "v")
}
