// Package manual checks that what the README and the manual refer to exists.
package manual

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/necorpia/necorpia/internal/test/need"
)

var project = os.DirFS("../../..")

var (
	codeBlock = regexp.MustCompile("(?ms)^```.*?^```")
	heading   = regexp.MustCompile(`(?m)^#+ (.*)$`)
	// link matches a link into the project. Any other has a scheme, and so a colon.
	link = regexp.MustCompile(`\]\(([^():]+)\)`)
	// notInAnchor matches what GitHub leaves out when it makes an anchor of a heading.
	notInAnchor = regexp.MustCompile(`[^\pL\pN _-]`)
	// citedTest matches a name such as `sim.TestClones`, with or without its package.
	citedTest    = regexp.MustCompile("`((?:\\w+\\.)?(?:Test|Fuzz|Benchmark)[A-Z]\\w*)`")
	declaredTest = regexp.MustCompile(`(?m)^func ((?:Test|Fuzz|Benchmark)\w+)\(`)
)

func TestEachLinkHasItsTarget(t *testing.T) {
	for _, page := range pages(t) {
		for _, target := range matches(link, prose(t, page)) {
			file, anchor, _ := strings.Cut(target, "#")
			linked := page
			if file != "" {
				linked = path.Join(path.Dir(page), file)
			}
			_, err := fs.Stat(project, linked)
			switch {
			case err != nil:
				t.Errorf("%s links to %s: %v", page, target, err)
			case anchor != "" && !slices.Contains(anchors(t, linked), anchor):
				t.Errorf("%s links to %s, and %s has no such heading", page, target, linked)
			}
		}
	}
}

func TestTheReadmeLinksToEachPage(t *testing.T) {
	links := matches(link, prose(t, "README.md"))
	for _, page := range pages(t) {
		if page != "README.md" && !slices.Contains(links, page) {
			t.Errorf("README.md has no link to %s", page)
		}
	}
}

func TestEachCitedTestExists(t *testing.T) {
	declared := declaredTests(t)
	cited := 0
	for _, page := range pages(t) {
		for _, name := range matches(citedTest, prose(t, page)) {
			cited++
			if !declared[name] {
				t.Errorf("%s cites %s, which does not exist", page, name)
			}
		}
	}
	if cited == 0 {
		t.Error("found no cited test; has the way of citing them changed?")
	}
}

func pages(t *testing.T) []string {
	t.Helper()
	docs, err := fs.Glob(project, "docs/*.md")
	need.NoError(t, err)
	return append(docs, "README.md")
}

// prose returns a page without its code blocks.
func prose(t *testing.T, page string) string {
	t.Helper()
	return codeBlock.ReplaceAllString(read(t, page), "")
}

func anchors(t *testing.T, page string) (all []string) {
	t.Helper()
	for _, title := range matches(heading, prose(t, page)) {
		words := notInAnchor.ReplaceAllString(strings.ToLower(title), "")
		all = append(all, strings.ReplaceAll(words, " ", "-"))
	}
	return all
}

// declaredTests returns the name of each test, both alone and after that of its folder.
func declaredTests(t *testing.T) map[string]bool {
	t.Helper()
	declared := make(map[string]bool)
	err := fs.WalkDir(project, ".", func(file string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(file, "_test.go") {
			return err
		}
		folder := path.Base(path.Dir(file))
		for _, name := range matches(declaredTest, read(t, file)) {
			declared[name] = true
			declared[folder+"."+name] = true
		}
		return nil
	})
	need.NoError(t, err)
	return declared
}

func read(t *testing.T, file string) string {
	t.Helper()
	text, err := fs.ReadFile(project, file)
	need.NoError(t, err)
	return string(text)
}

// matches returns the first group of each match.
func matches(pattern *regexp.Regexp, text string) (all []string) {
	for _, match := range pattern.FindAllStringSubmatch(text, -1) {
		all = append(all, match[1])
	}
	return all
}
