// Package draw turns a packet's hash into the point that picks its indices, and
// finds among many hashes one whose point picks given indices.
//
// A point is a fraction of 2^64, and the indices are its digits. So the points that
// pick the same indices form an interval.
package draw

// Point returns the point of a hash. One multiplication would not do: sums of
// hashes would too often have the sums of their indices.
func Point(hash uint64) uint64 {
	x := hash * 0x9e3779b97f4a7c15
	return (x ^ x>>32) * 0xbf58476d1ce4e5b9
}

// Within reports whether the point of hash is from start to start+width.
func Within(hash, start, width uint64) bool { return Point(hash)-start <= width }

// First returns the least i with Within(hash^hashes[i], start+starts[i], width), or
// len(hashes) if there is none. starts must be at least as long as hashes.
func First(hashes, starts []uint64, hash, start, width uint64) int {
	return first(hashes, starts[:len(hashes)], hash, start, width)
}

// firstFrom is First, in plain Go, for the hashes from place i on.
func firstFrom(i int, hashes, starts []uint64, hash, start, width uint64) int {
	for ; i < len(hashes); i++ {
		if Point(hash^hashes[i])-start-starts[i] <= width {
			break
		}
	}
	return i
}
