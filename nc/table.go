package nc

import (
	"math/bits"
	"slices"
)

const (
	maxTableEntries = 1 << 16

	// A table has about 2^spareBucketBits buckets for each entry, so that most probes
	// find an empty one. The bounds keep it worth its set-up, and small enough for a cache.
	spareBucketBits = 3
	minBucketBits   = 11
	maxBucketBits   = 18
)

// A term is a choice of one column in each of some subvectors. Terms over
// different subvectors add up.
type term struct {
	// syndrome is a linear digest of what is left of the columns after
	// reduction. A whole tuple is in the span when it is zero.
	syndrome uint64
	// hash is that of one member of the span with these columns; the others
	// differ from it by the free rows.
	hash uint64
	// start is where the points that draw these columns begin, rounded down.
	start uint64
}

func (t term) plus(u term) term {
	return term{syndrome: t.syndrome ^ u.syndrome, hash: t.hash ^ u.hash, start: t.start + u.start}
}

// A tupleList holds the hashes and the starts of some terms, as draw.First takes them.
type tupleList struct{ hashes, starts []uint64 }

// resize keeps the first n terms, or makes room for that many.
func (l *tupleList) resize(n int) {
	if n > cap(l.hashes) {
		l.hashes = append(make([]uint64, 0, 2*n), l.hashes...)
		l.starts = append(make([]uint64, 0, 2*n), l.starts...)
	}
	l.hashes = l.hashes[:n]
	l.starts = l.starts[:n]
}

// A table holds all the terms over some subvectors, in buckets by syndrome. A link
// to an entry is its place plus one, so that 0 ends a bucket.
type table struct {
	entries []term
	heads   []int32 // by bucket: the link to its first entry
	next    []int32 // by entry: the link to the next of its bucket
	buckets int     // that are not empty
	shift   uint    // from a scrambled syndrome to its bucket

	// After pack, these hold the entries again, with those of a bucket side by side.
	packed tupleList
	runs   []run // by the first entry of a bucket

	hits []hit
}

// A run is the places of a packed bucket.
type run struct{ first, end int32 }

// A hit is the place of a term that was looked up, and a link into its bucket.
type hit struct{ term, link int32 }

func bucketOf(syndrome uint64, shift uint) uint64 {
	return syndrome * 0x9e3779b97f4a7c15 >> (shift % 64)
}

// fill replaces the entries by the sums of one term of each list, which are count in all.
func (t *table) fill(lists [][]term, count int) {
	entries := append(slices.Grow(t.entries[:0], count), term{})
	for _, terms := range lists {
		old := entries
		entries = entries[:len(old)*len(terms)]
		for i := len(terms) - 1; i >= 0; i-- { // The first block overwrites old, so it comes last.
			block := entries[i*len(old):][:len(old)]
			added := terms[i]
			for j := range old {
				block[j] = old[j].plus(added)
			}
		}
	}
	t.entries = entries
	t.link()
}

func (t *table) link() {
	entries := t.entries
	bucketBits := min(max(bits.Len(uint(len(entries)))+spareBucketBits, minBucketBits), maxBucketBits)
	shift := uint(64 - bucketBits)
	heads := zeroed(t.heads, 1<<bucketBits)
	next := resized(t.next, len(entries))
	buckets := 0
	for i := range entries {
		head := &heads[bucketOf(entries[i].syndrome, shift)]
		buckets += 1 - isLink(*head)
		next[i] = *head
		*head = int32(i + 1)
	}
	t.heads = heads
	t.next = next
	t.buckets = buckets
	t.shift = shift
}

// isLink returns 1, or 0 for the end of a bucket, with no branch to mispredict.
func isLink(link int32) int { return int(uint32(-link) >> 31) }

// pack lays out the entries for bucket.
func (t *table) pack() {
	count := len(t.entries)
	t.packed.resize(count)
	t.runs = resized(t.runs, count)
	var end int32
	// The first entry of a bucket is the last that joined it.
	for head := count - 1; int(end) < count; head-- {
		if t.heads[bucketOf(t.entries[head].syndrome, t.shift)] != int32(head+1) {
			continue
		}
		first := end
		for link := int32(head + 1); link != 0; link = t.next[link-1] {
			entry := t.entries[link-1]
			t.packed.hashes[end] = entry.hash
			t.packed.starts[end] = entry.start
			end++
		}
		t.runs[head] = run{first: first, end: end}
	}
}

// bucket returns the entries of a packed table that follow from the link of a new hit.
func (t *table) bucket(link int32) tupleList {
	run := t.runs[link-1]
	return tupleList{hashes: t.packed.hashes[run.first:run.end], starts: t.packed.starts[run.first:run.end]}
}

// lookUp returns a hit for each term that, added to syndrome, falls in a bucket
// with entries. Their syndromes may differ from the sum. The hits last until the next call.
func (t *table) lookUp(syndrome uint64, terms []term) []hit {
	t.hits = resized(t.hits, len(terms))
	hits, heads, shift := t.hits, t.heads, t.shift
	count := 0
	for i := range terms {
		link := heads[bucketOf(syndrome^terms[i].syndrome, shift)]
		hits[count] = hit{term: int32(i), link: link}
		count += isLink(link)
	}
	return hits[:count]
}

// advance adds the next entry of each hit to the prefix and the hit's term, and appends
// the sums whose syndrome is zero to matched. It returns the hits that have more entries.
func (t *table) advance(prefix term, terms []term, hits []hit, matched *tupleList) []hit {
	old := len(matched.hashes)
	matched.resize(old + len(hits))
	hashes := matched.hashes[old:]
	starts := matched.starts[old:][:len(hashes)]
	entries := t.entries
	next := t.next[:len(entries)]
	found := 0
	left := 0
	for _, h := range hits {
		own, entry := &terms[h.term], &entries[h.link-1]
		h.link = next[h.link-1]
		hits[left] = h
		left += isLink(h.link)
		if prefix.syndrome^own.syndrome == entry.syndrome {
			hashes[found] = prefix.hash ^ own.hash ^ entry.hash
			starts[found] = prefix.start + own.start + entry.start
			found++
		}
	}
	matched.resize(old + found)
	return hits[:left]
}
