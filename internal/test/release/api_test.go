package release

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/packages"

	"github.com/necorpia/necorpia/internal/test/need"
)

func TestNoExportedNameChangedIncompatibly(t *testing.T) {
	for _, commit := range Commits {
		t.Run(commit[:7], func(t *testing.T) {
			for _, change := range breakingChanges(t, Source(t, commit), Root(t)) {
				t.Error(change)
			}
		})
	}
}

func TestOnlyABreakOfAPublicPackageCounts(t *testing.T) {
	before := writeModule(t, "func Kept() {}\nfunc Changed(int) {}")
	after := writeModule(t, "func Kept() {}\nfunc Changed(string) {}\nfunc Added() {}")
	changes := breakingChanges(t, before, after)
	if len(changes) != 1 || !strings.Contains(changes[0], "public.Changed") {
		t.Errorf("the breaking changes are %q", changes)
	}
}

// writeModule writes a module that has the same code in a public and in an internal package.
func writeModule(t *testing.T, code string) string {
	dir := t.TempDir()
	need.NoError(t, os.WriteFile(filepath.Join(dir, "go.mod"), []byte("module example\n"), 0o600))
	for _, folder := range []string{"public", "internal"} {
		need.NoError(t, os.Mkdir(filepath.Join(dir, folder), 0o700))
		need.NoError(t, os.WriteFile(filepath.Join(dir, folder, "p.go"), []byte("package p\n"+code), 0o600))
	}
	return dir
}

func breakingChanges(t *testing.T, before, after string) (messages []string) {
	report := apidiff.ModuleChanges(publicPackages(t, before), publicPackages(t, after))
	for _, change := range report.Changes {
		if !change.Compatible {
			messages = append(messages, change.Message)
		}
	}
	return messages
}

// publicPackages loads the packages that another module could import.
func publicPackages(t *testing.T, dir string) *apidiff.Module {
	config := &packages.Config{Dir: dir, Env: buildEnvironment(), Mode: packages.NeedName | packages.NeedModule}
	all, err := packages.Load(config, "./...")
	need.NoError(t, err)
	var paths []string
	for _, p := range all {
		if p.Name != "main" && !slices.Contains(strings.Split(p.PkgPath, "/"), "internal") {
			paths = append(paths, p.PkgPath)
		}
	}
	if len(paths) == 0 {
		t.Fatalf("%s has no public package", dir)
	}

	config.Mode |= packages.NeedTypes
	public, err := packages.Load(config, paths...)
	need.NoError(t, err)
	module := &apidiff.Module{Path: public[0].Module.Path}
	for _, p := range public {
		if len(p.Errors) > 0 {
			t.Fatalf("%s does not compile: %v", p.PkgPath, p.Errors)
		}
		module.Packages = append(module.Packages, p.Types)
	}
	return module
}
