//go:build purego || !amd64

package draw

func first(hashes, starts []uint64, hash, start, width uint64) int {
	return firstFrom(0, hashes, starts, hash, start, width)
}
