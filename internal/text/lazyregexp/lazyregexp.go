// Package lazyregexp compiles a regular expression when it is first used.
// Compiled at the start, a node's patterns would take nearly 1 MB of memory,
// and a node that only relays uses almost none of them.
package lazyregexp

import (
	"os"
	"regexp"
	"strings"
	"sync"
)

// A Regexp has those methods of regexp.Regexp that are needed so far. It is
// safe for concurrent use.
type Regexp struct {
	compiled func() *regexp.Regexp
}

// New is regexp.MustCompile, put off until the first use. In a test program it
// compiles at once, so that any test of a package finds a mistyped pattern.
func New(pattern string) *Regexp {
	r := deferred(pattern)
	if len(os.Args) > 0 && strings.HasSuffix(os.Args[0], ".test") {
		r.compiled()
	}
	return r
}

func deferred(pattern string) *Regexp {
	compile := func() *regexp.Regexp { return regexp.MustCompile(pattern) }
	return &Regexp{compiled: sync.OnceValue(compile)}
}

// MatchString reports whether s holds a match.
func (r *Regexp) MatchString(s string) bool { return r.compiled().MatchString(s) }

// FindString returns the first match, or "".
func (r *Regexp) FindString(s string) string { return r.compiled().FindString(s) }

// FindStringSubmatch returns the first match and its groups, or nil.
func (r *Regexp) FindStringSubmatch(s string) []string { return r.compiled().FindStringSubmatch(s) }

// FindAllString returns the first n matches, or all if n is negative.
func (r *Regexp) FindAllString(s string, n int) []string { return r.compiled().FindAllString(s, n) }

// FindAllStringIndex returns where the first n matches start and end, or all if n is negative.
func (r *Regexp) FindAllStringIndex(s string, n int) [][]int {
	return r.compiled().FindAllStringIndex(s, n)
}

// ReplaceAllString replaces each match with template, in which $1 is the first group.
func (r *Regexp) ReplaceAllString(s, template string) string {
	return r.compiled().ReplaceAllString(s, template)
}

// ReplaceAllStringFunc replaces each match with what replace makes of it.
func (r *Regexp) ReplaceAllStringFunc(s string, replace func(string) string) string {
	return r.compiled().ReplaceAllStringFunc(s, replace)
}
